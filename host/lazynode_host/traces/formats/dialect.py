"""What a known format says about its table, beyond what the header does."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Dialect:
    """Columns count from 0. The user's options override all of this.

    `units` are those that the header leaves out. `preferred` columns win over others of their
    kind. `clock` is the columns that tell the time. A `stamp_lag` of "step" says that a stamp
    ends its interval, and one in seconds that it is so much later still.
    `missing_from` is the least value that means "missing". `quality` maps a column to that of
    its flag, where 1 is bad.

    `stamp_starts` says that a stamp begins its interval. `instants` are columns that have no
    interval, whatever the others have. A source that writes only `on_change` has no gaps.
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
    stamp_starts: bool = False
    instants: tuple[int, ...] = ()
    on_change: bool = False


GENERIC = Dialect("table")
PLAIN = "plain"
