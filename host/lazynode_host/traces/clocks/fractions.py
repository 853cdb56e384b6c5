"""Columns that refine a coarser one: `Fractional Seconds`, `ms` or `tv_usec` beside a stamp."""

import re
from dataclasses import replace

import numpy as np

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Floats
from lazynode_host.traces.clocks.clock import RowTimes
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.numbers import read_numbers
from lazynode_host.traces.tables.table import Table

_FRACTION = r"(frac(tion(al)?)?|sub)[ _-]?(of[ _](a[ _])?)?(s|secs?|seconds?)|sec(ond)?s?.?frac\w*"
_PER_SECOND = {
    rf"({_FRACTION})( ?[(\[]s[)\]])?": 1.0,
    r"ms|msecs?|milli(s|secs?|.?seconds?)": 1e3,
    r"[uµμ](s|secs?)|micro(s|secs?|.?seconds?)": 1e6,
    r"ns|nsecs?|nano(s|secs?|.?seconds?)": 1e9,
}


def per_second(table: Table, index: int) -> float | None:
    """How many of a column's units make a second, if its name allows it to be a fraction."""
    for names, units in _PER_SECOND.items():
        pattern = rf"(?i)((tv|time|timestamp|stamp)[ _.(\[]+)?({names})[)\]]?"
        if re.fullmatch(pattern, table.names[index]):
            return units
    return None


def _fraction_s(table: Table, index: int, notes: Notes) -> Floats:
    return read_numbers(table, index, notes) / (per_second(table, index) or 1.0)


def _is_fraction(fraction_s: Floats) -> bool:
    return bool(((fraction_s >= 0) & (fraction_s <= 1)).any() and not (fraction_s > 1).any())


def find_fraction(table: Table, notes: Notes) -> int | None:
    """The whole column is looked at, since a timer also stays below a second at first."""
    for index in range(len(table.names)):
        units = per_second(table, index)
        if units == 1 or (units and _is_fraction(_fraction_s(table, index, notes.draft()))):
            return index
    return None


def add_fraction(clock: RowTimes, table: Table, index: int, notes: Notes) -> RowTimes:
    fraction_s = _fraction_s(table, index, notes)
    if not _is_fraction(fraction_s):
        others = "+".join(str(column + 1) for column in clock.columns)
        raise InputError(
            f"{table.label(index)} does not hold fractions of a second; correct it, or leave it "
            f"out with --time-column {others}"
        )
    if (np.nan_to_num(clock.seconds + clock.base_s % 1) % 1).any():  # It has its own already.
        return clock
    return replace(clock, columns=(*clock.columns, index), seconds=clock.seconds + fraction_s)
