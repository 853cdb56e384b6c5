"""Qoitech's Otii."""

import re

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table


def recognise(table: Table, notes: Notes) -> Dialect | None:
    if table.names == ["Timestamp", "Value"] and re.fullmatch(
        r"\d{1,6}\.\d{6,}", table.sample[0][0]
    ):
        # Otii 3 writes one file for each channel, and names the quantity only in the file name.
        return Dialect("Otii", units={0: "s"})
    main = table.matching(r".+ Main (Current \(A\)|Voltage \(V\)|Power \(W\)|Energy \(J\))")
    if not main:
        return None
    counters = table.matching(r".*Energy \(J\)")
    return Dialect("Otii", preferred=tuple(main), counters=tuple(counters))
