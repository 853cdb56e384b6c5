"""The Copernicus Atmosphere Monitoring Service: CAMS Radiation and McClear."""

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table


def recognise(table: Table, notes: Notes) -> Dialect | None:
    # McClear models a clear sky, and has no other GHI.
    total = table.matching("GHI") or table.matching("Clear sky GHI")
    if not (total and table.matching("Observation period") == [0]):
        return None
    return Dialect(
        "CAMS",
        units=dict.fromkeys(table.matching("(Clear sky )?(GHI|BHI|DHI|BNI)( no corr)?"), "Wh/m2"),
        preferred=(total[0],),
        clock=(0,),
        stamp_starts=True,
        standard_time=True,
    )
