"""NOAA's SURFRAD stations."""

import re

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.formats.weather.common import noaa_dialect
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table


def recognise(table: Table, notes: Notes) -> Dialect | None:
    site = " ".join(cell for row in table.preamble for cell in row)
    if len(table.names) < 16 or not re.search(r"\d m version \d", site):
        return None
    light = {8: "global", 10: "upwelling", 12: "direct", 14: "diffuse"}
    return noaa_dialect(table, "SURFRAD", light)
