"""Open-Meteo. Radiation is the mean of the step before its stamp, unless it is `_instant`."""

from lazynode_host.traces.cells.units import header_unit
from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.formats.weather.common import LIGHT
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table

_TILTED, _GLOBAL = "global_tilted_irradiance", "shortwave_radiation"
_LIGHT = f"{_TILTED}|{_GLOBAL}|(direct|diffuse|terrestrial)_radiation|direct_normal_irradiance"


def recognise(table: Table, notes: Notes) -> Dialect | None:
    light, time = table.matching(f"({_LIGHT}).*"), table.matching(r"(time|date)( \(.*\))?")
    has_site = any("utc_offset_seconds" in row for row in table.preamble)
    # Its own clients save the table without the lines about the site.
    own_names = table.matching(rf"(?-i:({_TILTED}|{_GLOBAL})(_instant|_sum)?)( \(.*\))?")
    if not (light and len(time) == 1 and (has_site or own_names)):
        return None
    sums, instants = table.matching(f"{_GLOBAL}_sum.*"), table.matching(f"({_LIGHT})_instant.*")
    totals = table.matching(f"{_TILTED}.*") or table.matching(f"{_GLOBAL}.*")
    bare = [i for i in light if not (unit := header_unit(table.names[i])) or unit.doubt]
    return Dialect(
        "Open-Meteo",
        units={index: "MJ/m2" if index in sums else LIGHT for index in bare},
        preferred=tuple([index for index in totals if index not in instants] or totals),
        clock=(time[0],),
        stamp_lag=0.0 if sums else "step",
        stamp_starts=bool(sums),
        instants=tuple(instants),
        standard_time=has_site,
    )
