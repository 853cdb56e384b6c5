"""NREL's typical meteorological years."""

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table


def recognise(table: Table, notes: Notes) -> Dialect | None:
    ghi = table.matching(r"GHI \(W/m\^2\)")
    if not (ghi and table.matching(r"Date \(MM/DD/YYYY\)") and table.matching(r"ETR \(.*")):
        return None
    return Dialect("TMY3", preferred=(ghi[0],), stamp_lag="step", standard_time=True)
