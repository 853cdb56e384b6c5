"""Decide which rows are samples, and account for every one that is not."""

import re

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lazynode_host.basics.showing import counted
from lazynode_host.traces.clocks.clock import RowTimes
from lazynode_host.traces.formats.dialect import GENERIC, PLAIN, Dialect
from lazynode_host.traces.notes import LineError, Notes, quote
from lazynode_host.traces.tables.layout import is_number, is_value
from lazynode_host.traces.tables.table import Indices, Table

_SUMMARY = re.compile(r"(?i)(grand )?(total|sum|gesamt|mean|average|min|max|end)")


def account_for_preamble(table: Table, dialect: Dialect, notes: Notes) -> None:
    """Rows of numbers above the table may be samples, from before a logger changed its columns."""
    if dialect is not GENERIC and dialect.name != PLAIN:
        return
    lines = [
        line
        for line, row in enumerate(table.preamble[: table.lines[0] - 1], 1)
        if row and is_value(row[0]) and any(map(is_number, row[1:]))
    ]
    if lines and dialect.name == PLAIN:
        raise LineError(lines[0], "these numbers are above the header; move or delete them")
    if lines:
        notes.warn(
            f"dropped {counted(len(lines), 'line')} of numbers above the table "
            f"(first at line {lines[0]})"
        )


def usable_rows(
    table: Table,
    clock: RowTimes,
    column: int,
    numeric: NDArray[np.bool_],
    dialect: Dialect,
    notes: Notes,
) -> Indices:
    """The rows that have a time. `numeric` says which have a number for the harvest."""
    timed = ~np.isnan(clock.seconds)
    if not clock.columns and numeric.any():
        timed[len(timed) - numeric[::-1].argmax() :] = False
    if not timed.any():
        raise LineError(
            table.lines[0],
            f"cannot read {quote(table.cells(clock.columns[0])[0])} as a time; "
            "set --time-column, or --date-order",
        )
    if not timed.all():
        _account_for_untimed(table, clock, column, timed, numeric, dialect, notes)
    by_number = str(notes.options.column).isdigit() and (table.surplus[timed] > 0).all()
    if (long := timed & (table.surplus > 0)).any() and not by_number:
        raise LineError(
            table.lines[long.argmax()],
            f"the row has more than the {table.named_width} fields of the first line; name "
            "every column, and quote any number or text that contains the delimiter",
        )
    if (short := timed & numeric & (table.surplus < 0)).any():
        notes.warn(
            f"{counted(short.sum(), 'row')} with too few fields (first at line "
            f"{table.lines[short.argmax()]}), read from the left"
        )
    return np.flatnonzero(timed)


def _account_for_untimed(
    table: Table,
    clock: RowTimes,
    column: int,
    timed: NDArray[np.bool_],
    numeric: NDArray[np.bool_],
    dialect: Dialect,
    notes: Notes,
) -> None:
    rows = np.flatnonzero(~timed)
    stamps, values = (
        table.cells(index).gather(rows).cast(pl.String)
        for index in ((*clock.columns, column)[0], column)
    )
    footer = rows >= len(timed) - timed[::-1].argmax()
    summary = footer & stamps.fill_null("").str.contains(f"^{_SUMMARY.pattern}").to_numpy()
    noted = (stamps.is_not_null() | values.is_not_null()).to_numpy()
    noted = noted & ~(footer & dialect.has_legend)
    _refuse_second_header(
        table, rows[~footer], stamps.filter(~footer), values.filter(~footer), column
    )
    lost = numeric[rows] & ~summary
    if dialect.name == PLAIN:
        lost |= noted & ~footer & (values != table.names[column]).fill_null(True).to_numpy()
    if lost.sum() > (0 if dialect.name == PLAIN else max(2, len(timed) / 10)):
        first = int(lost.argmax())
        others = f", nor those of {counted(lost.sum() - 1, 'more row')}" if lost.sum() > 1 else ""
        raise LineError(
            table.lines[rows[first]],
            f"cannot read {quote(stamps[first])} as a time{others}; correct or delete the row",
        )
    if noted.any():
        first = int(noted.argmax())
        notes.warn(
            f"dropped {counted(noted.sum(), 'line')} with no readable time (first at line "
            f"{table.lines[rows[first]]}: {quote(stamps[first] or values[first])})"
        )


def _refuse_second_header(
    table: Table, rows: Indices, stamps: pl.Series, values: pl.Series, column: int
) -> None:
    """A logger may repeat its header. A different one starts a different table."""
    for row, stamp, name in zip(rows, stamps.head(1000), values, strict=False):
        is_header = stamp and name and stamp in table.names and not is_number(name)
        if is_header and not table.names[column].startswith(name):
            raise LineError(
                table.lines[row], f"another table begins, with {quote(name)}; split the file here"
            )
