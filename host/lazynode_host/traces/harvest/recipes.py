"""The sets of quantities that make a harvest, the likeliest first."""

from lazynode_host.traces.cells.units import LIGHT, Kind, Unit
from lazynode_host.traces.options import TraceOptions

Recipe = tuple[Kind, ...]
PAIR: Recipe = ("voltage", "current")
SELF_SUFFICIENT: list[Recipe] = [("power",), PAIR, ("energy",)]
_LIGHT: list[Recipe] = [(kind,) for kind in LIGHT]


def recipes(given: list[Unit], options: TraceOptions) -> tuple[list[Recipe], list[Recipe]]:
    """Those that the options ask for, and those to fall back on."""
    if len(given) > 1:
        return [tuple(unit.kind for unit in given)], []
    if given:
        paired = given[0].kind in PAIR and not (options.voltage_v or options.load_ohm)
        return [PAIR, (given[0].kind,)] if paired else [(given[0].kind,)], []
    asked: list[Recipe] = []
    if options.cumulative:
        asked += [("energy",), ("irradiation",), ("charge",)]
    if options.voltage_v:
        asked += [("current",), ("charge",)]
    if options.load_ohm:
        asked += [("voltage",), ("current",)]
    if options.area_m2 or options.efficiency:
        asked += _LIGHT
    return asked, [*SELF_SUFFICIENT, *_LIGHT, ("current",), ("voltage",), ("charge",)]
