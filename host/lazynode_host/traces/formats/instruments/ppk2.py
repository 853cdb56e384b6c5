"""Nordic's Power Profiler Kit II."""

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table


def recognise(table: Table, notes: Notes) -> Dialect | None:
    time, current = table.matching(r"Timestamp\(ms\)"), table.matching(r"Current\(uA\)")
    return Dialect("Nordic PPK2") if time and current else None
