"""Home Assistant's history export. It has a row only where the state changed."""

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table


def recognise(table: Table, notes: Notes) -> Dialect | None:
    state = table.matching("state")
    time = table.matching("last_changed") or table.matching("last_updated(_ts)?")
    if not (state and time):
        return None
    return Dialect("Home Assistant", preferred=(state[0],), clock=(time[0],), on_change=True)
