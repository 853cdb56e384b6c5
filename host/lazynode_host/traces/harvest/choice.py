"""Decide which columns are the harvest, and in what units. Refuse where two are as likely."""

import re
from dataclasses import dataclass

from lazynode_hil.errors import InputError
from lazynode_host.traces.cells.units import Kind, Unit, header_unit, may_be_harvest, parse_unit
from lazynode_host.traces.formats.dialect import GENERIC, PLAIN, Dialect
from lazynode_host.traces.harvest.rivals import check_rivals
from lazynode_host.traces.notes import Notes, listing, quote
from lazynode_host.traces.tables.layout import cell_unit, is_number
from lazynode_host.traces.tables.table import Table

LIGHT: tuple[Kind, ...] = ("irradiance", "irradiation", "lux")
_UNIT_EXAMPLES = "W, mW, J, kWh, V, uA, W/m2 or lux"
_GLOBAL_LIGHT = re.compile(r"(?i)(\b|_)(ghi|global)(\b|_)")


@dataclass(frozen=True)
class Channel:
    index: int
    unit: Unit


def choose_harvest(
    table: Table, clock_columns: set[int], dialect: Dialect, notes: Notes
) -> list[Channel]:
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
    else:
        chosen = _guess(table, {index: stated[index] for index in free}, given, dialect, notes)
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
            raise InputError(f"{table.label(index)} states no unit; set --unit ({_UNIT_EXAMPLES})")
        if unit.doubt and not given:
            notes.warn(f"{unit.doubt}; else set --unit")
        elif own and not own.doubt and (own.kind, own.scale) != (unit.kind, unit.scale):
            notes.warn(f"--unit {unit.symbol} overrides the unit of {table.label(index)}")
        channels.append(Channel(index, unit))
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


def _guess(
    table: Table, stated: dict[int, Unit | None], given: list[Unit], dialect: Dialect, notes: Notes
) -> list[int]:
    if dialect.name == PLAIN:
        return list(dialect.preferred)
    found: dict[Kind, list[int]] = {}
    for index, unit in stated.items():
        name = table.names[index]
        # The drop across a shunt measures the current. It is not the harvester's voltage.
        if (
            unit
            and unit.kind == "voltage"
            and "shunt" in name.lower()
            and not notes.options.load_ohm
        ):
            continue
        if unit and may_be_harvest(name):
            found.setdefault(unit.kind, []).append(index)
    for kind, columns in found.items():
        preferred = [index for index in columns if index in dialect.preferred]
        if kind in LIGHT and not preferred:
            preferred = [index for index in columns if _GLOBAL_LIGHT.search(table.names[index])]
        found[kind] = preferred or columns

    recipe = next((r for r in _recipes(given, notes) if all(kind in found for kind in r)), None)
    if recipe is None:
        numeric = [index for index in stated if any(map(is_number, table.sampled(index)))]
        columns = [index for index in dialect.preferred if index in stated] or numeric
        if len(columns) == max(len(given), 1):
            return columns
        raise InputError(
            f"found no column of power, energy, voltage, current or light among "
            f"{listing(map(table.label, stated or range(len(table.names))))}; "
            "set --column and --unit"
        )
    for kind in recipe:
        if len(found[kind]) > 1:
            example = "VOLTAGE*CURRENT" if len(recipe) == 2 else found[kind][0] + 1
            raise InputError(
                f"the {kind} may be {listing(map(table.label, found[kind]))}; "
                f"choose with --column, as in --column {example}"
            )
    chosen = [found[kind][0] for kind in recipe]
    if dialect is GENERIC and not given and recipe[0] not in LIGHT:
        check_rivals(table, chosen, found, stated, notes)
    return chosen


def _recipes(given: list[Unit], notes: Notes) -> list[tuple[Kind, ...]]:
    """The sets of quantities that make a harvest, the likeliest under these options first."""
    options = notes.options
    pair: tuple[Kind, ...] = ("voltage", "current")
    if len(given) > 1:
        return [tuple(unit.kind for unit in given)]
    if given:
        paired = given[0].kind in pair and not (options.voltage_v or options.load_ohm)
        return [pair, (given[0].kind,)] if paired else [(given[0].kind,)]
    light: list[tuple[Kind, ...]] = [(kind,) for kind in LIGHT]
    hinted: list[tuple[Kind, ...]] = []
    if options.cumulative:
        hinted += [("energy",), ("irradiation",), ("charge",)]
    if options.voltage_v:
        hinted += [("current",), ("charge",)]
    if options.load_ohm:
        hinted += [("voltage",), ("current",)]
    if options.area_m2 or options.efficiency:
        hinted += light
    return [
        *hinted,
        ("power",),
        pair,
        ("energy",),
        *light,
        ("current",),
        ("voltage",),
        ("charge",),
    ]
