"""NOAA's SURFRAD stations."""

import re

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.formats.weather.common import LIGHT, rename
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table


def recognise(table: Table, notes: Notes) -> Dialect | None:
    site = " ".join(cell for row in table.preamble for cell in row)
    if len(table.names) < 16 or not re.search(r"\d m version \d", site):
        return None
    rename(table, {0: "year", 2: "month", 3: "day", 4: "hour", 5: "minute"})
    light = {8: "global", 10: "upwelling", 12: "direct", 14: "diffuse"}
    for index, name in light.items():
        table.names[index] = name
    return Dialect(
        "SURFRAD",
        units=dict.fromkeys(light, LIGHT),
        preferred=(8,),
        clock=(0, 2, 3, 4, 5),
        stamp_lag="step",
        standard_time=True,
        quality={index: index + 1 for index in light},
    )
