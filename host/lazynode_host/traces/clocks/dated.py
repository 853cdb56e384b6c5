"""Read the columns that tell the time: stamps, calendar fields, or a count."""

import re
from dataclasses import replace
from typing import Literal

import numpy as np
import polars as pl

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Floats
from lazynode_host.basics.quantities import DAY_S
from lazynode_host.traces.cells.stamps import (
    Stamps,
    parse_stamps,
    parse_times_of_day,
    possible_orders,
    stamp_kind,
)
from lazynode_host.traces.clocks.clock import RowTimes
from lazynode_host.traces.clocks.counted import (
    read_count,
    read_since_midnight,
    stated_time_unit,
    time_unit,
)
from lazynode_host.traces.clocks.digits import digit_layout, month_layout, separate
from lazynode_host.traces.clocks.fractions import add_fraction, per_second
from lazynode_host.traces.clocks.intervals import (
    durations_s,
    join_ends,
    named_end,
    split_column,
    with_lengths,
)
from lazynode_host.traces.clocks.roles import role
from lazynode_host.traces.formats.dialect import PLAIN, Dialect
from lazynode_host.traces.notes import Notes, quote
from lazynode_host.traces.steps import GAP_STEPS, usual_step
from lazynode_host.traces.tables.numbers import read_numbers
from lazynode_host.traces.tables.table import Table

_FIELD_S = {"day": DAY_S, "day of year": DAY_S, "hour": 3600, "minute": 60, "second": 1}
_FIELD_LIMITS = {"day": 367, "day of year": 367, "hour": 24, "minute": 60, "second": 61}
_STAMPS = ("date", "datetime", "time")


def read_clock(table: Table, columns: tuple[int, ...], dialect: Dialect, notes: Notes) -> RowTimes:
    """One moment for each row, and the length of its interval if both ends are there."""
    if len(columns) > 1 and per_second(table, columns[-1]):
        clock = read_clock(table, columns[:-1], dialect, notes)
        return add_fraction(clock, table, columns[-1], notes)
    ends = {index: named_end(table, (index,)) for index in columns}
    if {"start", "end"} <= set(ends.values()):
        start, end = (
            _read_moments(table, tuple(i for i in columns if ends[i] != other), dialect, notes)
            for other in ("end", "start")
        )
        return join_ends(start, end, table)
    for index in columns:
        if sides := split_column(table, index):
            start = _read_moments(sides[0], columns, dialect, notes)
            if sides[1].sampled(index)[0].startswith("P"):
                return with_lengths(start, durations_s(sides[1].cells(index)))
            return join_ends(
                start, _read_moments(sides[1], columns, dialect, notes.draft()), table
            )
    return _read_moments(table, columns, dialect, notes)


def _is_count(table: Table, index: int, part: str | None, notes: Notes) -> bool:
    if part not in (*_STAMPS, "hhmm", "hhmmss"):
        return True
    # Ten digits are YYYYMMDDHH, unless they are said to be Unix time of the 2030s.
    given = notes.options.time_unit
    unix = all(re.fullmatch(r"\d{10}", cell) for cell in table.sampled(index))
    return bool(given and unix and time_unit(given).scale == 1)


def _read_moments(
    table: Table, columns: tuple[int, ...], dialect: Dialect, notes: Notes
) -> RowTimes:
    roles = {role(table, index, chosen=True): index for index in columns}
    if len(columns) == 1 and _is_count(table, columns[0], next(iter(roles)), notes):
        (index,) = columns
        has_unit = notes.options.time_unit or stated_time_unit(table, index, dialect)
        if has_unit or dialect.name == PLAIN or not month_layout(table.sampled(index)):
            return read_count(table, index, dialect, notes)
        notes.warn(f"{table.label(index)} was read as YYYYMM; for a count set --time-unit")
        return _read_dates(table, index, np.zeros(len(table)), notes)
    if roles.keys() == {"date", None} and len(columns) == 2:
        since_s = read_since_midnight(table, roles[None], dialect, notes)
        return replace(_read_dates(table, roles["date"], since_s, notes), columns=columns)
    if None in roles or len(roles) < len(columns):
        names = " and ".join(map(table.label, columns))
        raise InputError(f"{names} do not make one date and time; correct --time-column")
    has_day = bool(roles.keys() & {"date", "datetime", "year", "month"})
    date = roles.pop("datetime", roles.pop("date", None))
    seconds, half = np.zeros(len(table)), roles.pop("am or pm", None)
    if "time" in roles:
        seconds += _read_times(table, roles.pop("time"), len(columns) == 1, notes)
    fields = {str(part): read_numbers(table, index, notes) for part, index in roles.items()}
    if "hhmmss" in fields:
        fields["hhmm"], fields["second"] = np.divmod(fields.pop("hhmmss"), 100)
    if "hhmm" in fields:
        fields["hour"], fields["minute"] = np.divmod(fields.pop("hhmm"), 100)
    for part in fields.keys() & _FIELD_S.keys():
        # Alone beside a date, the minutes or the seconds count from midnight.
        alone = len(columns) == 2 and len(fields) == 1 and not part.startswith("day")
        most = DAY_S / _FIELD_S[part] if alone else _FIELD_LIMITS[part]
        if has_day:
            seconds[(fields[part] < 0) | (fields[part] > most)] = np.nan
        seconds += (fields[part] - part.startswith("day")) * _FIELD_S[part]
    if half is not None:
        is_pm = (table.cells(half).str.to_uppercase() == "PM").cast(pl.Float64).to_numpy()
        seconds += (is_pm - (seconds % DAY_S >= DAY_S / 2)) * DAY_S / 2
    if date is not None:
        return replace(_read_dates(table, date, seconds, notes), columns=columns)
    if not fields.keys() & {"year", "month"}:
        kind: Literal["elapsed", "dateless"] = "dateless"
        if fields.keys() & {"day", "day of year"}:
            kind = "elapsed"
        return RowTimes(columns, "time of day", kind, seconds)
    leap = "month" in fields and ((fields["month"] == 2) & (fields.get("day") == 29)).any()
    year = fields.get("year", np.full(len(table), 2004.0 if leap else 2001.0))
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    month = fields.get("month", np.ones(len(table)))
    valid = (year >= 1800) & (year < 2300) & (month >= 1) & (month <= 12)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype("datetime64[M]")
    if "month" in fields and "day" in fields:
        days = (months + 1).astype("datetime64[D]") - months.astype("datetime64[D]")
        valid &= (fields["day"] >= 1) & (fields["day"] < days.astype(np.float64) + 1)
    seconds += np.where(valid, months.astype("datetime64[s]").astype(np.float64), np.nan)
    return RowTimes(columns, "calendar fields", "calendar", seconds)


def _read_times(table: Table, index: int, alone: bool, notes: Notes) -> Floats:
    name, cells = table.names[index].lower(), table.sampled(index)
    minutes_first = False
    if alone and all(re.fullmatch(r"\d+:\d\d", cell) for cell in cells):
        given = notes.use("time_unit")
        minutes_first = time_unit(given).scale == 1 if given else "mm:ss" in name
        if not (given or "mm" in name):
            notes.warn(f"{quote(cells[0])} was read as hh:mm; for mm:ss set --time-unit s")
    return parse_times_of_day(table.cells(index), minutes_first=minutes_first)


def _read_dates(table: Table, index: int, time_s: Floats, notes: Notes) -> RowTimes:
    cells, name = table.cells(index), table.names[index].lower()
    sample = table.sampled(index)
    cells = cells.cast(pl.String)
    if not all(map(stamp_kind, sample)) and (
        layout := digit_layout(name, sample) or month_layout(sample)
    ):
        cells = separate(cells, layout)
        sample = cells.drop_nulls().head(len(sample)).to_list()
    orders = possible_orders(sample)
    hint = re.search(r"(d|m|y)\1+[-/.]?(d|m)\2+[-/.]?(d|y)\3+", name)
    if orders and notes.use("date_order"):
        orders = [notes.options.date_order or ""]
    elif orders and hint and "".join(hint.groups()) in ("dmy", "mdy", "ymd"):
        orders = ["".join(hint.groups())]
    readings = {order: parse_stamps(cells, order) for order in orders or ["ymd"]}
    readable = {order: ~np.isnan(stamps.seconds) for order, stamps in readings.items()}
    any_order = np.logical_or.reduce(list(readable.values()))
    fitting = {
        order: replace(stamps, seconds=stamps.seconds + time_s)
        for order, stamps in readings.items()
        if (readable[order] == any_order).all()
    }
    stamps, date_known = _settle_order(fitting, table, index, notes)
    utc = stamps.offset_s is None and re.search(r"(\b|_)(utc|gmt)(?![-+\w])", name)
    offset_s = 0 if utc else stamps.offset_s
    unit = "date and time"
    return RowTimes(
        (index,), unit, "calendar", stamps.seconds, stamps.base_s, offset_s, date_known
    )


def _settle_order(
    readings: dict[str, Stamps], table: Table, index: int, notes: Notes
) -> tuple[Stamps, bool]:
    """The one reading that makes sense, and whether its dates can be trusted."""
    example = f"{quote(table.sampled(index)[0])} in {table.label(index)}"
    if not readings:
        raise InputError(
            f"{table.label(index)} has some dates with the day first and some with the month "
            "first; correct them, or set --date-order"
        )
    steps = {
        order: np.abs(np.diff(stamps.seconds[~np.isnan(stamps.seconds)]))
        for order, stamps in readings.items()
    }
    first, *others = readings
    if all(np.allclose(steps[first], steps[order], rtol=0, atol=1e-6) for order in others):
        same_date = all(readings[order].base_s == readings[first].base_s for order in others)
        if not same_date:
            notes.warn(f"day or month first in {example}? Only --start would need --date-order")
        return readings[first], same_date
    # Hours that run through midnight show which field counts the days.
    smooth = [
        order
        for order, step_s in steps.items()
        if step_s.max() <= min(GAP_STEPS * usual_step(step_s), DAY_S / 2)
    ]
    if len(smooth) != 1:
        choices = " or ".join(readings)
        raise InputError(f"{example} may have the day or month first; set --date-order {choices}")
    notes.warn(f"dates were read as {smooth[0]}, the one --date-order that leaves no gaps")
    return readings[smooth[0]], True
