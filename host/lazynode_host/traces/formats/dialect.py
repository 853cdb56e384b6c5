"""What a known format says about its table, beyond what the header does."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Dialect:
    """Columns count from 0. The user's options override all of this.

    `units` are those that the header leaves out. `preferred` columns win over others of their
    kind. `clock` is the columns that tell the time, and `stamp_lag` how long after the start
    of its interval a row is stamped: seconds, or one step. `missing_from` is the least value
    that means "missing". `quality` maps a column to that of its flag, where 1 is bad.
    """

    name: str
    units: dict[int, str] = field(default_factory=dict)
    preferred: tuple[int, ...] = ()
    counters: tuple[int, ...] = ()
    clock: tuple[int, ...] = ()
    stamp_lag: float | Literal["step"] = 0.0
    standard_time: bool = False
    missing_from: float | None = None
    quality: dict[int, int] = field(default_factory=dict)
    has_legend: bool = False


GENERIC = Dialect("table")
PLAIN = "plain"
