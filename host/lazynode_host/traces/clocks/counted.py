"""A clock that is a number: time since a start, Unix time, or a spreadsheet's date."""

import re

import numpy as np
import polars as pl

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Floats
from lazynode_host.basics.quantities import DAY_S
from lazynode_host.traces.cells.units import Unit, header_unit, names_time, parse_unit
from lazynode_host.traces.clocks.clock import RowTimes
from lazynode_host.traces.formats.dialect import PLAIN, Dialect
from lazynode_host.traces.notes import Notes, quote
from lazynode_host.traces.steps import YEAR_S
from lazynode_host.traces.tables.layout import cell_unit
from lazynode_host.traces.tables.numbers import read_numbers
from lazynode_host.traces.tables.table import Table

_UNIX_RANGE_S = (946_684_800, 4_102_444_800)  # The years 2000 to 2099.
_SPREADSHEET_ZERO_S = -25569 * DAY_S
# A name that hints at a unit, but at none that is known: `Time (a.u.)`, `time_ticks`, `time_10ms`.
_OTHER_UNIT = re.compile(r"(?i)[(\[]|tick|cycle|[ _](\d+ ?[a-z]+|m|[cdp]s)$")
_GROUPED = re.compile(r"\d{1,3}(\D\d{3}){2,}")
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([012]\d(\d\d){0,2})?")


def time_unit(text: str) -> Unit:
    unit = parse_unit(text)
    if unit is None or unit.kind != "time":
        raise InputError(f"--time-unit {quote(text)} is unknown; use ns, us, ms, s, min, h or d")
    return unit


def stated_time_unit(table: Table, index: int, dialect: Dialect) -> Unit | None:
    in_cell = next(map(cell_unit, table.sampled(index)), None)
    unit = header_unit(table.names[index]) or parse_unit(dialect.units.get(index) or in_cell or "")
    return unit if unit and unit.kind == "time" else None


def _are_grouped_dates(cells: list[str]) -> bool:
    """A spreadsheet that takes YYYYMMDDHH for a number may write it as 2,024,060,110."""
    digits = (re.sub(r"\D", "", cell) for cell in cells if _GROUPED.fullmatch(cell))
    return 0 < len(cells) == sum(bool(_COMPACT_DATE.fullmatch(each)) for each in digits)


def read_count(table: Table, index: int, dialect: Dialect, notes: Notes) -> RowTimes:
    given, stated = notes.use("time_unit"), stated_time_unit(table, index, dialect)
    unit = time_unit(given) if given else stated
    if unit and stated and unit.scale != stated.scale:
        notes.warn(f"--time-unit {given} overrides the unit of {table.label(index)}")
    if not unit and _are_grouped_dates(table.sampled(index)):
        raise InputError(
            f"{table.label(index)} looks like dates whose digits were grouped; take the "
            "separators out, or set --time-unit if it is a count"
        )
    counts = read_numbers(table, index, notes, unit)
    counts = np.where(np.isfinite(counts), counts, np.nan)
    first = float(counts[np.isfinite(counts).argmax()])
    if dialect.name != PLAIN and not _unix_unit(first) and (late := _set_late(counts, unit)):
        counts = np.where(counts * late.scale < _UNIX_RANGE_S[0] / 2, np.nan, counts)
        first = float(counts[np.isfinite(counts).argmax()])
    if unit and (unix := _unix_unit(first)) and unix.scale < unit.scale:
        raise InputError(
            f"{table.label(index)} begins at {first:.4g} {unit.symbol}, which is "
            f"{first * unit.scale / YEAR_S:,.0f} years; "
            f"for Unix time set --time-unit {unix.symbol}"
        )
    if not unit and (packed_s := _packed_times_of_day(table, index, counts)) is not None:
        notes.warn(f"{table.label(index)} was read as hhmmss; for a count set --time-unit")
        return RowTimes((index,), "time of day", "dateless", packed_s)
    unit = unit or _guess_unit(table, index, counts, first, notes)
    per_second = 1 / unit.scale if unit.scale >= 1 else float(f"{1 / unit.scale:.15g}")
    for zero_s, spelt in ((0, "Unix time"), (_SPREADSHEET_ZERO_S, "spreadsheet date")):
        dated = _UNIX_RANGE_S[0] <= first * unit.scale + zero_s < _UNIX_RANGE_S[1]
        as_written = given and dialect.name == PLAIN and unit.scale == 1
        if not dated or bool(zero_s) != (unit.scale == DAY_S) or as_written:
            continue
        base = int(first)
        since = _counts_since(table, index, counts, base)
        lead = since[np.isfinite(since).argmax()] // 1
        seconds = (since - lead) / per_second
        return RowTimes(
            (index,),
            f"{unit.symbol} ({spelt})",
            "calendar",
            seconds.round(3) if zero_s else seconds,
            (base + lead) * unit.scale + zero_s,
            None if zero_s else 0,
        )
    if first * unit.scale >= _UNIX_RANGE_S[1] and dialect.name != PLAIN:
        # Julian days and the like count from long before any job.
        since = _counts_since(table, index, counts, int(first)) if first < 2**62 else counts
        return RowTimes((index,), unit.symbol, "elapsed", (since - np.nanmin(since)) * unit.scale)
    if unit.scale >= 1:
        return RowTimes((index,), unit.symbol, "elapsed", counts * unit.scale)
    # Whole ticks subtract exactly, so a long uptime costs no precision.
    ticks = first // 1 if first > 1e6 else 0.0
    return RowTimes(
        (index,), unit.symbol, "elapsed", (counts - ticks) / per_second, ticks / per_second
    )


def read_since_midnight(table: Table, index: int, dialect: Dialect, notes: Notes) -> Floats:
    """The seconds of a count that a date column completes."""
    given = notes.use("time_unit")
    unit = time_unit(given) if given else stated_time_unit(table, index, dialect)
    if unit is None:
        raise InputError(
            f"{table.label(index)} counts from midnight in no stated unit; "
            "set --time-unit (h, min, s, ...)"
        )
    since_s: Floats = read_numbers(table, index, notes, unit) * unit.scale
    if 10 * (outside := (since_s < 0) | (since_s > DAY_S)).sum() > len(table):
        raise InputError(
            f"{table.label(index)} does not fit within a day in {unit.symbol}; correct "
            f"--time-unit, or leave the date out with --time-column {index + 1}"
        )
    return np.where(outside, np.nan, since_s)


def _unix_unit(count: float) -> Unit | None:
    """The unit in which a count is Unix time."""
    units = map(time_unit, ("s", "ms", "us", "ns"))
    return next((u for u in units if _UNIX_RANGE_S[0] <= count * u.scale < _UNIX_RANGE_S[1]), None)


def _set_late(counts: Floats, unit: Unit | None) -> Unit | None:
    """The unit of Unix time to which a clock leaps once it is set, having begun near 0."""
    if not np.fmax.reduce(counts) >= _UNIX_RANGE_S[0]:
        return None
    known = counts[~np.isnan(counts)]
    after = int((known >= _UNIX_RANGE_S[0]).argmax())
    unix = _unix_unit(known[after])
    leaps = after and known[after - 1] < known[after] / 100 < known[-1] < 1.5 * known[after]
    return unix if unix and leaps and (unit is None or unit.scale >= unix.scale) else None


def _packed_times_of_day(table: Table, index: int, counts: Floats) -> Floats | None:
    """Seconds since midnight, if the numbers step more evenly as hhmmss than as a count."""
    if not all(
        re.fullmatch(r"[0-2]?\d([0-5]\d){2}(\.\d+)?", cell) for cell in table.sampled(index)
    ):
        return None
    hours, minutes, seconds = counts // 10_000, counts // 100 % 100, counts % 100
    if ((hours > 23) | (minutes > 59) | (seconds >= 60)).any():
        return None
    time_s: Floats = hours * 3600 + minutes * 60 + seconds
    known = ~np.isnan(counts)
    steps, steps_s = np.diff(counts[known]), np.diff(time_s[known]) % DAY_S
    evener = len(np.unique(steps_s.round(3))) < len(np.unique(steps.round(3)))
    return time_s if evener else None


def _counts_since(table: Table, index: int, counts: Floats, base: int) -> Floats:
    """Subtract before rounding: a double holds Unix time only to a quarter microsecond."""
    if base < 2**53 and all(map(str.isdigit, table.sampled(index))):
        return counts - base
    cells = table.cells(index)
    if cells.dtype.is_integer():
        return (cells - base).cast(pl.Float64).to_numpy()
    digits = cells.cast(pl.String).str.splitn(".", 2).struct.unnest()
    whole = pl.first().cast(pl.Int64, strict=False) - base
    fraction = ("0." + pl.last().fill_null("0")).cast(pl.Float64, strict=False)
    exact = digits.select(whole + fraction).to_series().to_numpy()
    # Other spellings, such as 1.7e9, are not digits around a point.
    return np.where(np.abs(exact - (counts - base)) <= 1e-12 * base, exact, counts - base)


def _guess_unit(table: Table, index: int, counts: Floats, first: float, notes: Notes) -> Unit:
    name, label = table.names[index], table.label(index)
    if unit := _unix_unit(first):
        if not names_time(name):
            notes.warn(f"{label} was read as Unix time in {unit.symbol}; else set --time-unit")
        return unit
    serial = _UNIX_RANGE_S[0] <= first * DAY_S + _SPREADSHEET_ZERO_S < _UNIX_RANGE_S[1]
    if serial and re.search("date|datum", name, re.IGNORECASE):
        return time_unit("d")
    centuries = (counts >= _UNIX_RANGE_S[1]).mean() > 0.5
    if serial or centuries or not names_time(name) or _OTHER_UNIT.search(name):
        days = ", or d for spreadsheet dates" if serial else ""
        raise InputError(f"{label} states no unit of time; set --time-unit (s, ms, ...{days})")
    notes.warn(f"{label} states no unit, and was read as seconds; else set --time-unit")
    return time_unit("s")
