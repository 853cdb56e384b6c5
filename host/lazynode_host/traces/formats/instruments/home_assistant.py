"""Home Assistant's history export."""

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table


def recognise(table: Table, notes: Notes) -> Dialect | None:
    if table.names[:3] != ["entity_id", "state", "last_changed"]:
        return None
    return Dialect("Home Assistant", preferred=(1,))
