"""Solcast. Each row is the mean of the `period` up to its `period_end`."""

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.formats.weather.common import LIGHT
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table


def recognise(table: Table, notes: Notes) -> Dialect | None:
    end = table.matching("period_?end")
    light = table.matching("ghi|dni|dhi|ebh|gti|gti_?(fixed_?tilt|tracking)")
    rooftop = table.matching("pv_power_rooftop")
    if not (end and (light or rooftop)):
        return None
    return Dialect(
        "Solcast",
        units=dict.fromkeys(light, LIGHT) | dict.fromkeys(rooftop, "kW"),
        preferred=tuple((table.matching("gti") or table.matching("ghi")) + rooftop),
        clock=(end[0],),
        stamp_lag="step",
    )
