"""The EnHANTs data set of indoor light."""

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table


def recognise(table: Table, notes: Notes) -> Dialect | None:
    # Its wall clock drifts from its count of seconds, which the data set's users go by.
    time, light = table.matching("sec"), table.matching(r"irr,? ?microW/cm\^?2")
    return Dialect("EnHANTs", clock=(time[0],)) if time and light else None
