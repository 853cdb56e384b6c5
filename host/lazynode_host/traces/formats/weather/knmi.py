"""The hourly and daily station files of the Dutch weather service."""

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table


def recognise(table: Table, notes: Notes) -> Dialect | None:
    station, date, total = (table.matching(name) for name in ("STN", "YYYYMMDD", "Q"))
    if not (station and date and total):
        return None
    hour = table.matching("HH?")[:1]  # The hour 5 runs from 04:00 to 05:00 UTC.
    return Dialect(
        "KNMI",
        units={total[0]: "J/cm2"},
        preferred=(total[0],),
        clock=(date[0], *hour),
        stamp_lag="step" if hour else 0.0,
        stamp_starts=not hour,
        standard_time=True,
    )
