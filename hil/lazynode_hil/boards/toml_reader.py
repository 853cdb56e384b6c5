"""Reading a TOML data file, so that a wrong key gets one error with its name."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn

from lazynode_hil.errors import InputError
from lazynode_hil.files import read_input

_WORD_MAX = 0xFFFF_FFFF


class TomlSection:
    """One table of a file. `close` refuses the keys that nobody asked for."""

    def __init__(self, values: dict[str, Any], path: Path | str, prefix: str = "") -> None:
        self._values, self._path, self._prefix = values, path, prefix
        self._asked: set[str] = set()
        self._tables: list[TomlSection] = []

    def __contains__(self, key: str) -> bool:
        self._asked.add(key)
        return key in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def peek(self, key: str) -> Any:
        return self._values[key] if key in self else None

    def refuse(self, key: str, problem: str) -> NoReturn:
        raise InputError(f"{self._path}: {self._prefix}{key} {problem}")

    def take(self, key: str, kind: type, wanted: str) -> Any:
        if key not in self:
            self.refuse(key, f"is missing; it must be {wanted}")
        if type(self._values[key]) is not kind:
            self.refuse(key, f"must be {wanted}, not {self._values[key]!r}")
        return self._values[key]

    def text(self, key: str, pattern: str = ".+", wanted: str = "a line of text") -> str:
        value: str = self.take(key, str, wanted)
        if not re.fullmatch(pattern, value):
            self.refuse(key, f"must be {wanted}, not {value!r}")
        return value

    def number(self, key: str, least: int = 0, most: int = _WORD_MAX, step: int = 1) -> int:
        kind = "a whole number" if step == 1 else f"a multiple of {step}"
        wanted = f"{kind} from {least} to {most}"
        value: int = self.take(key, int, wanted)
        if not least <= value <= most or value % step:
            self.refuse(key, f"must be {wanted}, not {value}")
        return value

    def real(self, key: str, least: float, most: float) -> float:
        value = self.peek(key)
        if type(value) not in (int, float) or not least <= value <= most:
            self.refuse(key, f"must be a number from {least:g} to {most:g}, not {value!r}")
        return float(value)

    def numbered(self) -> Iterator[tuple[str, int]]:
        """Each key, with the whole number that it spells."""
        for key in self:
            if not re.fullmatch(r"[-+]?[0-9]{1,9}", key):
                self.refuse(key, "must have a whole number for its key")
            yield key, int(key)

    def tables(self, key: str) -> "list[TomlSection]":
        listed = self.take(key, list, "a list of tables")
        if not listed or not all(isinstance(values, dict) for values in listed):
            self.refuse(key, f"must be a list of tables, not {listed!r}")
        found = [
            TomlSection(values, self._path, f"{key}[{at}].") for at, values in enumerate(listed)
        ]
        self._tables += found
        return found

    def table(self, key: str) -> "TomlSection":
        values = self.take(key, dict, "a table") if key in self else {}
        self._tables.append(TomlSection(values, self._path, f"{self._prefix}{key}."))
        return self._tables[-1]

    def close(self) -> None:
        for key in sorted(self._values.keys() - self._asked):
            self.refuse(key, f"is not a setting; there are {', '.join(sorted(self._asked))}")
        for table in self._tables:
            table.close()


def read_table(path: Path, what: str, version: int) -> TomlSection:
    try:
        top = TomlSection(tomllib.loads(read_input(path, what).decode("utf-8-sig")), path)
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from error
    if (found := top.take("format", int, str(version))) != version:
        top.refuse("format", f"is {found}, but this lazynode reads {version}; upgrade lazynode")
    return top
