"""A clock that is a number: time since a start, Unix time, or a spreadsheet's date."""

import re

import numpy as np
import polars as pl

from lazynode_hil.errors import InputError
from lazynode_host.arrivals import Floats
from lazynode_host.traces.cells.units import Unit, header_unit, names_time, parse_unit
from lazynode_host.traces.clocks.clock import Clock
from lazynode_host.traces.formats.dialect import PLAIN, Dialect
from lazynode_host.traces.notes import Notes, quote
from lazynode_host.traces.steps import DAY_S
from lazynode_host.traces.tables.layout import cell_unit
from lazynode_host.traces.tables.numbers import read_numbers
from lazynode_host.traces.tables.table import Table

_UNIX_RANGE_S = (946_684_800, 4_102_444_800)  # The years 2000 to 2099.
_SPREADSHEET_ZERO_S = -25569 * DAY_S
# A name that hints at a unit, but at none that is known: `Time (a.u.)`, `time_ticks`, `time_10ms`.
_OTHER_UNIT = re.compile(r"(?i)[(\[]|tick|cycle|[ _](\d+ ?[a-z]+|m|[cdp]s)$")


def time_unit(text: str) -> Unit:
    unit = parse_unit(text)
    if unit is None or unit.kind != "time":
        raise InputError(f"--time-unit {quote(text)} is unknown; use ns, us, ms, s, min, h or d")
    return unit


def stated_time_unit(table: Table, index: int, dialect: Dialect) -> Unit | None:
    in_cell = next(map(cell_unit, table.sampled(index)), None)
    unit = header_unit(table.names[index]) or parse_unit(dialect.units.get(index) or in_cell or "")
    return unit if unit and unit.kind == "time" else None


def read_count(table: Table, index: int, dialect: Dialect, notes: Notes) -> Clock:
    given, stated = notes.use("time_unit"), stated_time_unit(table, index, dialect)
    unit = time_unit(given) if given else stated
    if unit and stated and unit.scale != stated.scale:
        notes.warn(f"--time-unit {given} overrides the unit of {table.label(index)}")
    counts = read_numbers(table, index, notes, unit)
    counts = np.where(np.isfinite(counts), counts, np.nan)
    first = float(counts[np.isfinite(counts).argmax()])
    if not unit and (packed_s := _packed_times_of_day(table, index, counts)) is not None:
        notes.warn(f"{table.label(index)} was read as hhmmss; for a count set --time-unit")
        return Clock((index,), "time of day", "dateless", packed_s)
    unit = unit or _guess_unit(table, index, counts, first, notes)
    per_second = 1 / unit.scale if unit.scale >= 1 else float(f"{1 / unit.scale:.15g}")
    for zero_s, spelt in ((0, "Unix time"), (_SPREADSHEET_ZERO_S, "spreadsheet date")):
        dated = _UNIX_RANGE_S[0] <= first * unit.scale + zero_s < _UNIX_RANGE_S[1]
        if not dated or bool(zero_s) != (unit.scale == DAY_S) or (given and dialect.name == PLAIN):
            continue
        base = int(first)
        since = _counts_since(table, index, counts, base)
        lead = since[np.isfinite(since).argmax()] // 1
        seconds = (since - lead) / per_second
        return Clock(
            (index,),
            f"{unit.symbol} ({spelt})",
            "calendar",
            seconds.round(3) if zero_s else seconds,
            (base + lead) * unit.scale + zero_s,
            None if zero_s else 0,
        )
    if unit.scale >= 1:
        return Clock((index,), unit.symbol, "elapsed", counts * unit.scale)
    # Whole ticks subtract exactly, so a long uptime costs no precision.
    ticks = first // 1 if first > 1e6 else 0.0
    return Clock(
        (index,), unit.symbol, "elapsed", (counts - ticks) / per_second, ticks / per_second
    )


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
    for symbol in ("s", "ms", "us", "ns"):
        unit = time_unit(symbol)
        if _UNIX_RANGE_S[0] <= first * unit.scale < _UNIX_RANGE_S[1]:
            if not names_time(name):
                notes.warn(f"{label} was read as Unix time in {symbol}; else set --time-unit")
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
