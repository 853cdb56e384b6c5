"""Delimited text as a `Table`. polars splits the fields; this keeps count of the lines."""

import csv
import io
import re
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lazynode_hil.errors import InputError
from lazynode_host.traces.notes import LineError, Notes
from lazynode_host.traces.tables.layout import ERROR_VALUE, SPACES, Layout, find_layout, split_line
from lazynode_host.traces.tables.source import (
    HEAD_BYTES,
    HEAD_LINES,
    check_columns,
    check_rows,
    head_lines,
)
from lazynode_host.traces.tables.table import Indices, Table
from lazynode_host.traces.tables.truncation import COMPARED_ROWS, drops_last_row

_CHUNK_BYTES = 2**22
_NEWLINE, _QUOTE, _HASH = b'\n"#'

Census = tuple[NDArray[np.int32], NDArray[np.bool_]]


def read_delimited(text: bytes, notes: Notes, layout: Layout | None = None) -> Table:
    """`text` is as `to_utf8` gives it. The layout is found, unless the caller knows it."""
    if not text[:HEAD_BYTES].strip():
        raise InputError("it is empty; a trace needs at least one row")
    check_rows(text.count(b"\n") - HEAD_LINES)
    head = head_lines(text)
    if not head:
        raise LineError(1, "the line is over 1 MiB long; a trace has one sample on each line")
    layout = layout or find_layout(head, notes.options.decimal)
    delimiter, width = layout.delimiter, max(layout.width, len(layout.names))
    check_columns(width)

    # A header of our own, with one spare name, makes polars accept rows of any width.
    header = delimiter.join(map(str, range(width + 1))).encode() + b"\n"
    skipped_bytes = sum(len(line.encode()) + 1 for line in head[: layout.first_line])
    is_ended = text.endswith(b"\n")
    body = b"".join((header, memoryview(text)[skipped_bytes:], b"" if is_ended else b"\n"))
    if delimiter == SPACES:
        body = _single_spaced(body)
    census = _take_census(body, delimiter)
    if census is None:
        body, lines = _requote(body, delimiter, layout.first_line)
        census = _take_census(body, delimiter)
        assert census is not None
    else:
        lines = np.arange(1, len(census[0]) + 1) + layout.first_line
    widths, filled = census

    load = partial(_load, body, delimiter)
    surplus = np.minimum(widths - layout.width, 0)
    named_width = len(layout.names) or width
    if (widths > named_width).any():
        surplus[load(named_width).is_not_null().to_numpy() | (widths > width + 1)] = 1
    if any(any(row[named_width:]) for row in layout.sample):
        surplus[widths > named_width + 1] = 1
    table = Table(
        names=layout.names + [""] * (width - len(layout.names)),
        loaders=[partial(load, index) for index in range(width)],
        sample=layout.sample,
        lines=lines,
        surplus=surplus,
        preamble=layout.preamble,
        delimiter=delimiter,
        named_width=named_width,
        load_floats=partial(_load_floats, body, delimiter, width),
    )
    if not is_ended and filled.sum() > 1 and filled[-1]:
        filled[-1] = not _is_cut(text, delimiter, int(lines[-1]), int(filled.sum()), notes)
    table.keep(filled)
    if not len(table):
        raise InputError("every row is a comment; remove the # from the rows of the trace")
    return table


def _is_cut(text: bytes, delimiter: str, line: int, rows: int, notes: Notes) -> bool:
    tail = text[-HEAD_BYTES:].rsplit(b"\n", COMPARED_ROWS + 1)[-min(rows, COMPARED_ROWS + 1) :]
    *above, last = (split_line(row.decode(errors="replace"), delimiter) for row in tail)
    index = len(last) - 1
    cells = [row[index] for row in above if 0 <= index < len(row)]
    return bool(last) and drops_last_row(last[index], cells, line, notes)


def _single_spaced(body: bytes) -> bytes:
    body = body.replace(b"\t", b" ")
    while b"  " in body:
        body = body.replace(b"  ", b" ")
    return body.replace(b"\n ", b"\n").replace(b" \n", b"\n")


def _take_census(body: bytes, delimiter: str) -> Census | None:
    """Each line's fields, and whether it is neither empty nor a comment.

    None if the quoting is loose or spans lines, since lines would then not be rows.
    """
    widths, filled = [np.empty(0, np.int32)], [np.empty(0, np.bool_)]
    start, quoted = body.index(b"\n") + 1, b'"' in body
    while start < len(body):
        stop = body.index(b"\n", min(start + _CHUNK_BYTES, len(body) - 1)) + 1
        chunk = np.frombuffer(body, np.uint8, stop - start, start)
        ends = np.flatnonzero(chunk == _NEWLINE)
        separators = np.flatnonzero(chunk == ord(delimiter))
        if quoted:
            quotes = np.flatnonzero(chunk == _QUOTE)
            edges = (ord(delimiter), _NEWLINE, _QUOTE)
            neighbours = np.r_[chunk[quotes[::2] - 1], chunk[quotes[1::2] + 1]]
            if (np.searchsorted(quotes, ends) % 2).any() or not np.isin(neighbours, edges).all():
                return None
            separators = separators[np.searchsorted(quotes, separators) % 2 == 0]
        starts = np.r_[0, ends[:-1] + 1]
        counts = np.diff(np.searchsorted(separators, ends), prepend=0)
        comment = chunk[starts] == _HASH
        for row in np.flatnonzero(comment):  # A spreadsheet's error value is no comment.
            opening = chunk[starts[row] :][:20].tobytes().decode(errors="ignore")
            comment[row] = not ERROR_VALUE.match(opening)
        widths.append((counts + 1).astype(np.int32))
        filled.append((ends - starts > counts) & ~comment)
        start = stop
    return np.concatenate(widths), np.concatenate(filled)


def _requote(body: bytes, delimiter: str, first_line: int) -> tuple[bytes, Indices]:
    """Rewrite loosely quoted text with one row on each line, and say where each row began."""
    source = io.TextIOWrapper(io.BytesIO(body), "utf-8", newline="\n")
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    output = io.StringIO()
    writer = csv.writer(output, delimiter=delimiter, lineterminator="\n")
    lines = [first_line]
    problem = "a quotation mark is not closed, and would swallow other rows; close or remove it"
    try:
        for row in reader:
            # Text may span lines, but a cell whose further lines are rows is a runaway.
            if any(re.search(rf"\n[-\d][^\n]*{re.escape(delimiter)}", cell) for cell in row):
                raise LineError(lines[-1], problem)
            writer.writerow([cell.replace("\n", " ") for cell in row])
            lines.append(first_line + reader.line_num)
    except csv.Error as error:
        raise LineError(lines[-1], problem) from error
    return output.getvalue().encode(), np.array(lines[1:-1], np.intp)


def _load(body: bytes, delimiter: str, index: int) -> pl.Series:
    """One column as trimmed text, with null for an empty cell."""
    frame = _read_column(body, delimiter, index, pl.String)
    cell = pl.first().str.strip_chars(" \t\u00a0\u3000\ufeff")
    return frame.select(pl.when(cell != "").then(cell)).to_series()


def _load_floats(body: bytes, delimiter: str, width: int, index: int) -> pl.Series | None:
    if index >= width:  # A computed column.
        return None
    try:
        return _read_column(body, delimiter, index, pl.Float64).to_series()
    except pl.exceptions.ComputeError:
        return None


def _read_column(
    body: bytes, delimiter: str, index: int, dtype: type[pl.DataType]
) -> pl.DataFrame:
    return pl.read_csv(
        body,
        separator=delimiter,
        columns=[index],
        infer_schema=False,
        schema_overrides={str(index): dtype},
        truncate_ragged_lines=True,
    )
