"""NOAA's US Climate Reference Network: its 5-minute and hourly files."""

import re

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.formats.weather.common import LIGHT, flag_as_bad, rename
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table

# The station, the date and time in UTC and in local time, a version, a longitude and a latitude.
_ROW = re.compile(r"\d{4,5}( \d{8} \d{1,4}){2} \S+( -?\d+\.\d+){2}")
_GHI_BY_WIDTH = {23: 10, 38: 13}
_ERRONEOUS = 3


def recognise(table: Table, notes: Notes) -> Dialect | None:
    ghi = _GHI_BY_WIDTH.get(len(table.names))
    if ghi is None or not any(_ROW.fullmatch(" ".join(row[:8])) for row in table.sample[:5]):
        return None
    clocks = {1: "UTC date", 2: "hhmm", 3: "local date", 4: "local time"}
    rename(table, {0: "WBANNO", **clocks, ghi: "GHI"})
    return Dialect(
        "CRN",
        units={ghi: LIGHT},
        preferred=(ghi,),
        clock=(1, 2),
        stamp_lag="step",
        standard_time=True,
        quality={ghi: flag_as_bad(table, ghi + 1, _ERRONEOUS)},
    )
