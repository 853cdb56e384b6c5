"""The stations of NREL's Measurement and Instrumentation Data Center."""

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table


def recognise(table: Table, notes: Notes) -> Dialect | None:
    zone = table.matching("[ECMPH]ST|AKST")
    day = table.matching(r"DATE \(MM/DD/YYYY\)") or table.matching("Year|DOY")
    if not (zone and day):
        return None
    # Some stations' raw files have more fields than names. The named ones come first.
    table.surplus[table.surplus > 0] = 0
    return Dialect("MIDC", clock=(*day, zone[0]), standard_time=True)
