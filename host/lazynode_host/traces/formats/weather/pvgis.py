"""The European Commission's PVGIS: hourly series and typical years."""

import polars as pl

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.formats.weather.common import LIGHT
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.numbers import read_numbers
from lazynode_host.traces.tables.table import Table


def recognise(table: Table, notes: Notes) -> Dialect | None:
    light = table.matching(r"G[bdr]?\([hin]\)")
    if not (light and table.matching(r"time(\(UTC\))?")):
        return None
    total = table.matching(r"G\([hi]\)")
    components = table.matching(r"G[bdr]\(i\)")
    if not total and len(components) < 3:
        return None
    if not total:
        beam, diffuse, reflected = (read_numbers(table, index, notes) for index in components)
        name = "+".join(table.names[index] for index in components)
        total = [table.append(name, pl.Series(beam + diffuse + reflected))]
    return Dialect(
        "PVGIS hourly" if table.matching("time") else "PVGIS typical year",
        units=dict.fromkeys(light + total, LIGHT) | dict.fromkeys(table.matching("P"), "W"),
        preferred=(total[0],),
        standard_time=True,
        has_legend=True,
    )
