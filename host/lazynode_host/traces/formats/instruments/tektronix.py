"""Tektronix's oscilloscopes, with their settings above the samples or to the left of them."""

import re

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.formats.instruments import waveform
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.layout import is_number
from lazynode_host.traces.tables.table import Row, Table

_MARKS = [re.compile(rb'(?m)^"?%b"?,' % name) for name in (b"Record Length", b"Sample Interval")]
_BLOCK = 6  # A setting, its value and its unit; then time, sample and a blank.


def read(text: bytes, notes: Notes) -> tuple[Table, Dialect] | None:
    if not all(mark.search(text[:2000]) for mark in _MARKS):
        return None
    rows = waveform.head_rows(text)
    if len(rows[0]) > 4 and all(map(is_number, rows[0][3:5])):
        line, names = 0, _names_beside(rows)
    else:
        line = waveform.first_sample(rows)
        names = _names_above(rows[:line], sum(map(bool, rows[line])))
    increment = "".join(waveform.settings(rows).get("sample interval", [])[:1])
    return waveform.read_waveform("Tektronix", text, line, names, increment, notes)


def _names_beside(rows: list[Row]) -> Row:
    names = []
    for left in range(0, len(rows[0]) - 4, _BLOCK):
        settings = waveform.settings([row[left : left + 2] for row in rows])
        (source,) = settings.get("source") or [f"CH{left // _BLOCK + 1}"]
        (unit,) = settings.get("vertical units") or ["V"]
        names += ["", "", "", "" if left else waveform.TIME, waveform.channel(source, unit), ""]
    return names[:-1]


def _names_above(rows: list[Row], width: int) -> Row:
    header = [cell for cell in rows[-1] if cell] if rows else []
    if len(header) != width or not re.match(r"(?i)time|second|ch\d", header[0]):
        header = ["TIME"] * (width > 1) + [f"CH{number}" for number in range(1, max(width, 2))]
    timed = not header[0].upper().startswith("CH")
    stated = waveform.settings(rows).get("vertical units", [])
    units = [unit for unit in stated if unit != "Vertical Units"] + [""] * width
    return [waveform.TIME] * timed + list(map(waveform.channel, header[timed:], units))
