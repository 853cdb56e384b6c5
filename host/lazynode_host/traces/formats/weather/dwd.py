"""The solar station files of the German weather service: by 10 minutes, hours or days."""

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table


def recognise(table: Table, notes: Notes) -> Dialect | None:
    station, stamp = table.matching("STATIONS_ID"), table.matching("MESS_DATUM")
    total = table.matching("GS_10|FG_LBERG|FG_STRAHL")
    if not (station and stamp and total):
        return None
    daily = bool(table.matching("FG_STRAHL"))
    return Dialect(
        "DWD",
        units=dict.fromkeys(total + table.matching("DS_10|FD_LBERG|FD_STRAHL"), "J/cm2"),
        preferred=(total[0],),
        clock=(stamp[0],),  # In UTC. MESS_DATUM_WOZ is true solar time.
        stamp_lag=0.0 if daily else "step",
        stamp_starts=daily,
        standard_time=True,
    )
