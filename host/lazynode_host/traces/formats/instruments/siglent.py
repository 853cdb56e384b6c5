"""Siglent's oscilloscopes, whose settings name their channel: `Vertical Units,CH1:V`."""

import re

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.formats.instruments import waveform
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table

_MARK = re.compile(rb"(?m)^(Record Length,Analog:|Sample Interval,(CH?\d|Analog):)")


def read(text: bytes, notes: Notes) -> tuple[Table, Dialect] | None:
    if not _MARK.search(text[:2000]):
        return None
    rows = waveform.head_rows(text)
    line = waveform.first_sample(rows)
    settings = waveform.settings(rows[:line])
    units = dict(re.findall(r"(\w+):(\w+)", " ".join(settings.get("vertical units", []))))
    sources = settings.get("source") or list(units) or ["CH1"]
    stated = settings.get("second", []) + [""] * len(sources)
    names = [
        waveform.channel(source, units.get(source) or ("" if unit == "Value" else unit))
        for source, unit in zip(sources, stated, strict=False)
    ]
    if sum(map(bool, rows[line])) > len(names):
        names.insert(0, waveform.TIME)
    increment = "".join(settings.get("sample interval", [])[:1]).rpartition(":")[2]
    return waveform.read_waveform("Siglent", text, line, names, increment, notes)
