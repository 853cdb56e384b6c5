"""NREL's National Solar Radiation Database."""

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.formats.weather.common import LIGHT
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table


def recognise(table: Table, notes: Notes) -> Dialect | None:
    if not any(row[:2] == ["Source", "Location ID"] for row in table.preamble):
        return None
    return Dialect(
        "NSRDB",
        units=dict.fromkeys(table.matching("(Clearsky )?(GHI|DNI|DHI)"), LIGHT),
        preferred=tuple(table.matching("GHI")),
        standard_time=True,
    )
