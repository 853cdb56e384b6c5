"""The time of each row, as the file tells it."""

from dataclasses import dataclass
from typing import Literal

from lazynode_host.basics.arrivals import Floats


@dataclass(frozen=True)
class RowTimes:
    """`seconds` of each row, NaN where unreadable, after `base_s` of the clock's own scale.

    A "calendar" counts Unix time, in UTC if it has an `offset_s`, and else on a wall clock.
    A "dateless" one counts from a midnight, and an "elapsed" one from anywhere.
    Where a file gives both ends of each row, `seconds` is the start and `length_s` the rest.
    """

    columns: tuple[int, ...]
    unit: str
    kind: Literal["calendar", "dateless", "elapsed"]
    seconds: Floats
    base_s: float = 0.0
    offset_s: int | None = None
    date_known: bool = True
    length_s: Floats | None = None
