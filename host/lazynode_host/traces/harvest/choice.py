"""Decide which columns are the harvest, and in what units."""

from dataclasses import dataclass

from lazynode_hil.errors import InputError
from lazynode_host.traces.cells.units import Unit, header_unit, parse_unit
from lazynode_host.traces.formats.dialect import PLAIN, Dialect
from lazynode_host.traces.harvest.guess import guess_harvest
from lazynode_host.traces.notes import Notes, quote
from lazynode_host.traces.tables.layout import cell_unit
from lazynode_host.traces.tables.table import Table

_UNIT_EXAMPLES = "W, mW, J, kWh, V, uA, W/m2 or lux"


@dataclass(frozen=True)
class HarvestColumn:
    index: int
    unit: Unit


def choose_harvest(
    table: Table, clock_columns: set[int], dialect: Dialect, notes: Notes
) -> list[HarvestColumn]:
    """One channel, or a voltage and a current."""
    free = [index for index in range(len(table.names)) if index not in clock_columns]
    stated = {index: _stated_unit(table, index, dialect) for index in range(len(table.names))}
    given = _given_units(notes)
    if (wanted := notes.use("column")) is not None:
        chosen = table.select(wanted, "--column", "*")
        if both := clock_columns.intersection(chosen):
            raise InputError(
                f"{table.label(both.pop())} is the clock; correct --column or --time-column"
            )
    elif dialect.name == PLAIN:
        chosen = list(dialect.preferred)
    else:
        chosen = guess_harvest(
            table, {index: stated[index] for index in free}, given, dialect, notes
        )
    if len(given) == 1 and len(chosen) == 2:  # It names the one of the pair that is of its kind.
        units = [stated[index] for index in chosen]
        given = [given[0] if not unit or unit.kind == given[0].kind else unit for unit in units]
    if given and len(given) != len(chosen):
        raise InputError("--unit names two units; choose their columns with --column A*B")
    channels = []
    for position, index in enumerate(chosen):
        own = stated[index]
        unit = given[position] if given else own
        if unit is None:
            raise InputError(
                f"{table.label(index)} states no unit that is understood; "
                f"set --unit ({_UNIT_EXAMPLES})"
            )
        if unit.doubt and not given:
            notes.warn(f"{unit.doubt}; else set --unit")
        elif own and not own.doubt and (own.kind, own.scale) != (unit.kind, unit.scale):
            notes.warn(f"--unit {unit.symbol} overrides the unit of {table.label(index)}")
        channels.append(HarvestColumn(index, unit))
    kinds = sorted(channel.unit.kind for channel in channels)
    if len(kinds) > 1 and kinds != ["current", "voltage"]:
        raise InputError(
            f"--column multiplies a voltage by a current, not {' by '.join(kinds)}; "
            "correct it, or give both units, as in --unit V*mA"
        )
    return channels


def _given_units(notes: Notes) -> list[Unit]:
    text = notes.use("unit")
    if text is None:
        return []
    units = [parse_unit(part) for part in text.split("*")]
    known = [unit for unit in units if unit and unit.kind != "time"]
    if len(known) < len(units):
        raise InputError(f"--unit {quote(text)} is unknown; use one such as {_UNIT_EXAMPLES}")
    return known


def _stated_unit(table: Table, index: int, dialect: Dialect) -> Unit | None:
    if index in dialect.units:
        unit = parse_unit(dialect.units[index])
    else:
        unit = header_unit(table.names[index])
        in_cell = next(filter(None, map(cell_unit, table.sampled(index)[:20])), None)
        if not in_cell and index + 1 in table.matching("units?"):
            in_cell = next(iter(table.sampled(index + 1)), None)
        if in_cell and (unit is None or unit.doubt):
            unit = parse_unit(in_cell)
    return unit if unit and unit.kind != "time" else None
