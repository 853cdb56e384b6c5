"""A loaded trace: its arrivals, and how the file was understood."""

from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Arrivals, Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Trace:
    """The result of `read_trace`.

    `history` holds what arrived before `start_s`, on the clock of the uncut trace.
    `sampled` arrivals each hold the harvest of the interval that ends with them.
    That interval begins with the arrival before, or at one of `resumes_s`: the ends of gaps,
    on the clock of the uncut trace.
    `stamps` says what the time of a row was taken to mark.
    `area_m2` is the area that scaled the energy, or None if the source is not light.
    `started_at` is the calendar time of time 0, if the source has a calendar.
    `rows`, `sample_period_s` and the gaps describe the whole source, before any cut.
    """

    name: str
    format: str
    arrivals: Arrivals
    warnings: tuple[str, ...] = ()
    history: Arrivals = field(default_factory=lambda: Arrivals([], []))
    start_s: float = 0.0
    sampled: bool = False
    resumes_s: Floats = field(default_factory=lambda: np.empty(0))
    area_m2: float | None = None
    started_at: datetime | None = None
    time_column: str | None = None
    time_unit: str | None = None
    stamps: str | None = None
    columns: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    conversion: str = ""
    rows: int = 0
    sample_period_s: float | None = None
    gaps: int = 0
    gap_time_s: float = 0.0

    @property
    def duration_s(self) -> float:
        """The time of the last arrival."""
        return float(self.arrivals.time_s[-1]) if len(self.arrivals) else 0.0

    def require_light(self) -> None:
        if self.area_m2 is None:
            raise InputError(f"{self.name} is not light, so no area scales it; leave out --area")
