"""Which end of its interval a stamp marks: as the user, the format or the header says."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import polars as pl

from lazynode_host.basics.arrivals import Floats
from lazynode_host.basics.quantities import DAY_S, HOUR_S
from lazynode_host.traces.cells.units import header_unit
from lazynode_host.traces.clocks.clock import RowTimes
from lazynode_host.traces.formats.dialect import PLAIN, Dialect
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Indices, Table

Mark = Literal["start", "end"]
_MARKS: dict[Mark, str] = {
    "start": "start(s|ing|ed)?|begin(s|n|ning)?|from|von|anfang|d[eé]but|inicio|desde|van",
    "end": "end(s|e|ing|ed)?|stop|to|until|till|bis|fin|hasta|eind",
}
# Any other word may change the sense, as in "time since start".
_NEUTRAL = (
    "interval+[eo]?|period[eo]?|window|slot|hour|hr|half|day|week|month|date|time|stamp|datum|"
    "zeit|heure|fecha|hora|tijd|reading|read|billing|settlement|measurement|sample|valid|"
    "utc|gmt|local|[bcempw]e?[sd]t|cet|unix|epoch|iso|ts|dt|at|of|the|de|t"
)
_NAMES = {
    mark: re.compile(rf"(?:{_NEUTRAL})*(?:{words})(?:{_NEUTRAL})*(?:[mun]?s|h|min)?")
    for mark, words in _MARKS.items()
}
_REMARK = re.compile(
    r"(?i)\b(?:time ?stamps?|stamps?|times?)\b[^.;]{0,40}?\b(?:(end)|start|beginning) of "
    r"(?:the |each |its |their )?(?:[\w-]+ )?(?:interval|period|hour)"
)
_ISO_DURATION = r"^PT(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?$"
_SHORTEST_DAY_S = DAY_S - HOUR_S
_LONGEST_NAME = 48


@dataclass(frozen=True)
class Stamping:
    """A `mark` of None is an instant. `reason` completes "..., as".

    `length_s` is each row's interval where that is known. `regular` intervals all last the
    usual step. `dates` are stamps with no time of day, as NumPy days.
    An `inclusive` date is the last day of its interval, as in "week ending".
    """

    mark: Mark | None = None
    reason: str = ""
    length_s: Floats | float | None = None
    regular: bool = False
    dates: np.ndarray | None = None
    inclusive: bool = False

    def __str__(self) -> str:
        if self.mark is None:
            return "instants"
        return f"the {self.mark} of each interval, as {self.reason}"


def choose_stamping(
    table: Table, clock: RowTimes, rows: Indices, column: int, dialect: Dialect, notes: Notes
) -> Stamping:
    """`rows` are in order of time, and `column` is the harvest."""
    if dialect.name == PLAIN:
        return Stamping()
    if clock.length_s is not None:
        return Stamping("start", "the file gives both ends", clock.length_s[rows])
    stamping = _stated(table, clock, column, dialect)
    if (given := notes.use("stamp")) and given != stamping.mark:
        if stamping.mark:
            notes.warn(f"--stamp {given} overrides the {stamping.mark}, which {stamping.reason}")
        stamping = replace(stamping, mark=given, reason="--stamp says")
    dates = None if dialect.on_change else _dates(clock, rows)
    if dates is not None and stamping.mark is None:
        stamping = Stamping("start", "the dates have no time")
    if stamping.mark and (length_s := _stated_lengths(table, clock, rows)) is not None:
        return replace(stamping, length_s=length_s)
    return replace(stamping, dates=dates)


def _stated(table: Table, clock: RowTimes, column: int, dialect: Dialect) -> Stamping:
    if column in dialect.instants:
        return Stamping()
    if dialect.stamp_lag or dialect.stamp_starts:
        mark: Mark = "start" if dialect.stamp_starts else "end"
        return Stamping(mark, "the format says", regular=True)
    timeless = len(clock.columns) == 1 and ":" not in "".join(table.sampled(clock.columns[0]))
    for name in (table.names[index].lower() for index in clock.columns):
        name = "hour ending" if name == "he" else name
        for text in (re.sub(r"[(\[].*?[)\]]", "", name), name):
            letters = re.sub(r"[\W_]", "", text)[:_LONGEST_NAME]
            for mark, pattern in _NAMES.items():
                if pattern.fullmatch(letters):
                    return Stamping(
                        mark, "the header says", regular="hour" in letters, inclusive=timeless
                    )
    if remark := _REMARK.search(". ".join(" ".join(row) for row in table.preamble)):
        return Stamping("end" if remark[1] else "start", "the header says")
    return Stamping()


def _dates(clock: RowTimes, rows: Indices) -> np.ndarray | None:
    """The stamps as days, if all are midnights. Spreadsheets and frames write dates so."""
    zero_s = clock.base_s + (clock.offset_s or 0)
    if clock.kind != "calendar" or ((clock.seconds[rows[:2]] + zero_s) % DAY_S).all():
        return None
    wall_s = clock.seconds[rows] + zero_s
    days = np.round(wall_s / DAY_S)
    # Stamps with an offset are an hour from the first one's midnight after a clock change.
    off_s = np.abs(wall_s - days * DAY_S)
    steps_s = np.diff(wall_s)
    if not np.isin(off_s, (0,) if clock.offset_s is None else (0, HOUR_S)).all():
        return None
    if ((steps_s > 0) & (steps_s < _SHORTEST_DAY_S)).any():
        return None
    return days.astype("datetime64[D]")


def _stated_lengths(table: Table, clock: RowTimes, rows: Indices) -> Floats | None:
    """A column such as `Duration (min)`, or Solcast's `period` of `PT30M`."""
    for index in table.matching(r"(duration|period|interval)([ _]?length)?([ _(\[].*)?"):
        if index in clock.columns:
            continue
        unit = header_unit(table.names[index])
        if any(re.match(_ISO_DURATION, cell) for cell in table.sampled(index)[:1]):
            parts = table.cells(index).gather(rows).str.extract_groups(_ISO_DURATION)
            fields = parts.struct.unnest().cast(pl.Float64).fill_null(0).to_numpy()
            length_s: Floats = fields @ np.array([HOUR_S, 60.0, 1.0])
        elif unit and unit.kind == "time" and not re.search("(?i)start|end", table.names[index]):
            cells = table.cells(index).gather(rows)
            length_s = cells.cast(pl.Float64, strict=False).to_numpy() * unit.scale
        else:
            continue
        if (np.isfinite(length_s) & (length_s > 0)).all():
            return length_s
    return None
