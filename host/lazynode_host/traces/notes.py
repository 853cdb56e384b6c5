"""The record of one reading: which options mattered, and what the user should be told."""

from collections.abc import Iterable
from typing import Any

from lazynode_hil.errors import InputError
from lazynode_host.traces.options import TraceOptions, flag

_MOST_LISTED = 8


class Notes:
    def __init__(self, options: TraceOptions) -> None:
        self.options = options
        self.warnings: list[str] = []
        self._used: set[str] = set()

    def use(self, field: str) -> Any:
        """The value of an option, which thereby counts as having had an effect."""
        self._used.add(field)
        return getattr(self.options, field)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def draft(self) -> "Notes":
        """Notes for an attempt, to `adopt` only if it is kept."""
        return Notes(self.options)

    def adopt(self, draft: "Notes") -> None:
        self._used |= draft._used
        for message in draft.warnings:
            self.warn(message)

    def warn_of_unused_options(self) -> None:
        for field in self.options.given():
            if field not in self._used:
                self.warn(f"{flag(field)} does not apply to this trace, and had no effect")


class LineError(InputError):
    """A fault at one line. The reader puts the file's name in front."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")


def quote(text: object) -> str:
    """Text from a file, short enough for a message."""
    whole = "" if text is None else str(text)
    return repr(whole if len(whole) <= 60 else whole[:57] + "...")


def listing(items: Iterable[str]) -> str:
    every = list(items)
    more = f" and {len(every) - _MOST_LISTED} more" if len(every) > _MOST_LISTED else ""
    return ", ".join(every[:_MOST_LISTED]) + more
