"""NOAA's SOLRAD stations."""

import re

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.formats.weather.common import noaa_dialect
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table


def recognise(table: Table, notes: Notes) -> Dialect | None:
    # The latitude, longitude, elevation and zone. SURFRAD has "m" in place of the zone.
    site = " ".join(cell for row in table.preamble for cell in row if cell)
    if len(table.names) < 18 or not re.search(r"\.\d+ \d+ -?\d\d? version \d", site):
        return None
    return noaa_dialect(table, "SOLRAD", {8: "global", 10: "direct", 12: "diffuse"})
