"""EnergyPlus weather files."""

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.formats.weather.common import LIGHT, rename
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table


def recognise(table: Table, notes: Notes) -> Dialect | None:
    if len(table.names) < 16 or ["LOCATION"] not in (row[:1] for row in table.preamble):
        return None
    if not all(cell.isdigit() for cell in table.sample[-1][:5]):
        return None
    rename(table, {0: "year", 1: "month", 2: "day", 3: "hour", 4: "minute"})
    table.names[13:16] = ["GHI", "DNI", "DHI"]
    # The hour 1 is the day's first. With one row in each hour, the minute is 0 or 60 at whim.
    hourly = len(set(table.sampled(4))) == 1
    return Dialect(
        "EPW",
        units=dict.fromkeys((13, 14, 15), LIGHT),
        preferred=(13,),
        clock=(0, 1, 2, 3) if hourly else (0, 1, 2, 3, 4),
        stamp_lag="step" if hourly else 3600.0,
        standard_time=True,
        missing_from=9999,
    )
