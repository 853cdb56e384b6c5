"""Warn where the size of a harvest, or the pace of its rows, speaks against its unit."""

import re

import numpy as np

from lazynode_host.basics.quantities import DAY_S
from lazynode_host.traces.cells.units import header_unit
from lazynode_host.traces.harvest.choice import HarvestColumn
from lazynode_host.traces.harvest.conversion import Conversion
from lazynode_host.traces.harvest.recipes import PAIR
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table
from lazynode_host.traces.trace import Trace

_BRIGHTEST_W_M2 = 2000.0  # The edges of clouds can lift sunlight well over the solar constant.
_DARKEST_DAY_W_M2 = 1.0  # An overcast winter day has a mean of about ten.
_GRID_STEP_S = 300.0  # Power stations and grids report no faster than this.
_SUN = re.compile(r"(?i)sol|sun|ghi|glob|short.?wave|pyr|poa|gti|sky|outdoor|slr|srad|g\([hi]\)")
_INDOORS = re.compile(r"(?i)indoor|inside|room|office|desk|lamp|cm\W*2|cm²")
_STATION = re.compile(r"(?i)generation|plant|farm|grid")


def check_plausibility(
    trace: Trace, table: Table, channels: list[HarvestColumn], conversion: Conversion, notes: Notes
) -> None:
    unit, index, step_s = channels[0].unit, channels[0].index, trace.sample_period_s or 0.0
    label = table.label(index)
    own_unit = notes.options.unit is None
    if own_unit and unit.caseless and _may_be_a_station(table, index, step_s):
        notes.warn(f"{unit.symbol} in {label} was read as milli, not mega; else set --unit")
    if own_unit and unit.period_s >= DAY_S and 0 < step_s < unit.period_s / 2:
        notes.warn(
            f"{label} was read as a mean power, but has several rows a day; "
            "for a running total set --cumulative, and --unit without the day"
        )
    if unit.kind in ("irradiance", "irradiation") and step_s and trace.arrivals.energy_j.size:
        _check_sunlight(trace, f"{table.names[index]} {unit.symbol}", label, conversion, notes)


def _may_be_a_station(table: Table, index: int, step_s: float) -> bool:
    if step_s < _GRID_STEP_S and not _STATION.search(table.names[index]):
        return False
    # Milliamperes or millivolts beside it show a small harvester.
    units = filter(None, map(header_unit, table.names))
    return not any(unit.kind in PAIR and unit.scale < 1 for unit in units)


def _check_sunlight(
    trace: Trace, name: str, label: str, conversion: Conversion, notes: Notes
) -> None:
    time_s, step_s = trace.arrivals.time_s, trace.sample_period_s or 0.0
    light_j_m2 = trace.arrivals.energy_j / conversion.factor
    peak_w_m2 = (light_j_m2 / np.maximum(np.diff(time_s, prepend=time_s[0]), step_s)).max()
    covered_s = len(time_s) * step_s
    mean_w_m2 = light_j_m2.sum() / covered_s
    # Less than a day may be all night, and light that is not called sunlight may be a lamp's.
    outdoors = (_SUN.search(name) or step_s >= DAY_S) and not _INDOORS.search(name)
    if peak_w_m2 > _BRIGHTEST_W_M2:
        notes.warn(
            f"{label} reaches {peak_w_m2:,.0f} W/m2, far above the solar constant of 1,361 W/m2; "
            "check --unit"
        )
    elif outdoors and covered_s >= 0.8 * DAY_S and 0 < mean_w_m2 < _DARKEST_DAY_W_M2:
        notes.warn(
            f"{label} has a mean of {mean_w_m2:.2g} W/m2, far below a dark day; "
            "if it is sunlight, check --unit"
        )
