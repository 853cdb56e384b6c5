"""What the user may say about a trace. Each field is one command-line option."""

import math
from dataclasses import dataclass, fields
from datetime import datetime, timedelta
from numbers import Real
from typing import Literal

from lazynode_hil.errors import InputError

_CHOICES = {
    "first_row": ("oldest", "newest"),
    "stamp": ("start", "end"),
    "gaps": ("zero", "hold"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
}
_TEXTS = ("unit", "time_unit", "timezone", "encoding", "where")
_POSITIVE = (
    "voltage_v",
    "load_ohm",
    "area_m2",
    "efficiency",
    "lumens_per_watt",
    "sample_period_s",
    "step_s",
    "split_s",
)


@dataclass(frozen=True, kw_only=True)
class TraceOptions:
    """How to read a trace. `None` means: as the file says, or refuse if it does not say.

    Columns and sheets are names, or numbers from 1. `start` is seconds into the trace, a
    duration such as "90d", or a date or a time on the file's own calendar.
    """

    column: str | int | None = None
    time_column: str | int | None = None
    unit: str | None = None
    time_unit: str | None = None
    cumulative: bool | None = None
    voltage_v: float | None = None
    load_ohm: float | None = None
    area_m2: float | None = None
    efficiency: float | None = None
    lumens_per_watt: float | None = None
    gaps: Literal["zero", "hold"] | None = None
    stamp: Literal["start", "end"] | None = None
    start: float | str | datetime | timedelta | None = None
    step_s: float | None = None
    split_s: float | None = None
    sample_period_s: float | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    first_row: Literal["oldest", "newest"] | None = None
    timezone: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    where: str | None = None

    def __post_init__(self) -> None:
        for name in _POSITIVE:
            if not isinstance(value := getattr(self, name), Real | None):
                raise InputError(f"{name} must be a number, with no unit, not {value!r:.40}")
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"{flag(name)} must be finite and above zero, not {value}")
        for name in _TEXTS:
            if not isinstance(value := getattr(self, name), str | None):
                raise InputError(f"{name} must be text, not {value!r:.40}")
        if isinstance(self.start, timedelta):
            object.__setattr__(self, "start", self.start.total_seconds())
        if not isinstance(self.start, Real | str | datetime | None):
            raise InputError(f"start must be seconds, text or a datetime, not {self.start!r:.40}")
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                listed = " or ".join(map(repr, choices))
                raise InputError(f"{flag(name)} must be {listed}, not {getattr(self, name)!r}")
        if self.efficiency is not None and self.efficiency > 1:
            raise InputError(
                f"--efficiency is a fraction up to 1, not {self.efficiency:g}; "
                "for per cent write, say, 15%"
            )

    def given(self) -> list[str]:
        """The names of the fields that were set."""
        return [item.name for item in fields(self) if getattr(self, item.name) is not None]


def flag(field: str) -> str:
    """The command-line spelling of a field: `area_m2` is `--area`."""
    stem, _, last = field.rpartition("_")
    return "--" + (stem if last in ("v", "ohm", "m2", "s") else field).replace("_", "-")
