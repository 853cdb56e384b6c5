"""What oscilloscopes' exports share: settings, then samples that are one increment apart."""

import math
import re

import numpy as np
import polars as pl

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Floats
from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.notes import Notes, quote
from lazynode_host.traces.tables.delimited import read_delimited
from lazynode_host.traces.tables.layout import Layout, is_number, split_line
from lazynode_host.traces.tables.numbers import read_numbers
from lazynode_host.traces.tables.source import head_lines
from lazynode_host.traces.tables.table import SAMPLE_ROWS, Row, Table

TIME = "Time (s)"
_NO_SAMPLES = "it holds an oscilloscope's settings but no samples; export it again"


def head_rows(text: bytes) -> list[Row]:
    return [split_line(line, ",") for line in head_lines(text)]


def settings(rows: list[Row]) -> dict[str, Row]:
    """The values of each `name,value` line, by its name in lower case."""
    return {row[0].lower(): [cell for cell in row[1:] if cell] for row in rows if row}


def first_sample(rows: list[Row]) -> int:
    line = next((line for line, row in enumerate(rows) if row and is_number(row[0])), None)
    if line is None:
        raise InputError(_NO_SAMPLES)
    return line


def channel(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def read_waveform(
    name: str, text: bytes, first_line: int, names: Row, increment: str, notes: Notes
) -> tuple[Table, Dialect]:
    """`names` are those of the file's columns. `TIME` among them is the file's own clock."""
    rows = [row for row in head_rows(text)[first_line:] if any(row)][:SAMPLE_ROWS]
    if not rows:
        raise InputError(_NO_SAMPLES)
    while not names[-1] and len(names) > len(rows[0]):
        names = names[:-1]
    sample = [(row + [""] * len(names))[: len(names)] for row in rows]
    table = read_delimited(text, notes, Layout(",", [], names, first_line, len(names), sample))
    counts: Floats = np.arange(len(table), dtype=np.float64)
    step_s = _seconds(increment)
    if TIME in names:
        # Printed times are rounded, and may repeat. They still show a decimated export.
        printed_s = read_numbers(table, names.index(TIME), notes)
        agrees = math.isclose(printed_s[-1] - printed_s[0], counts[-1] * step_s, rel_tol=0.01)
        if not agrees or (np.diff(printed_s) > 0).all():
            return table, Dialect(name, clock=(names.index(TIME),))
    elif not 0 < step_s < math.inf:
        raise InputError(f"cannot read {quote(increment)} as the increment; correct it")
    elif names[0] == "X":  # Counted samples, of which some may have been cut out.
        counts = read_numbers(table, 0, notes)
    time_s = counts * step_s
    clock = table.append("sample time (s)", pl.Series(time_s))
    table.sample = [[*row, str(at_s)] for row, at_s in zip(sample, time_s, strict=False)]
    return table, Dialect(name, clock=(clock,))


def _seconds(increment: str) -> float:
    match = re.fullmatch(r"\s*(\+?\d+\.?\d*(?:[eE][-+]?\d+)?)\s*([pnum]?)[sS]?\s*", increment)
    prefixes = {"": 1, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
    return float(match[1]) * prefixes[match[2]] if match else math.nan
