"""Rigol's oscilloscopes, whose header gives a start and an increment in place of times."""

import re

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.formats.instruments.waveform import channel, head_rows, read_waveform
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table

_SEQUENCE = re.compile(rb"X,[^\n]*,Start,Increment,*\n[^\n]")
_INLINE = re.compile(rb"([^\n]*?), ?t0 ?=[^\n,]*, ?tInc ?=([^\n,]*)")


def read(text: bytes, notes: Notes) -> tuple[Table, Dialect] | None:
    if _SEQUENCE.match(text[:1000]):
        header, units = head_rows(text)[:2]
        start = header.index("Start")
        units += [""] * len(header)
        names = ["X", *map(channel, header[1:start], units[1:])]
        return read_waveform("Rigol", text, 2, names, units[start + 1], notes)
    if inline := _INLINE.match(text[:1000]):
        cells = inline[1].decode().split(",")
        names = [re.sub(r"^(CH\d)\(?([VAW])\)?$", r"\1 (\2)", cell.strip()) for cell in cells]
        names += ["", ""]  # Rows have an empty cell under each of the two settings.
        return read_waveform("Rigol", text, 1, names, inline[2].decode(errors="replace"), notes)
    return None
