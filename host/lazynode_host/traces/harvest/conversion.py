"""Turn the chosen columns into watts or joules."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Floats
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.traces.cells.units import LIGHT
from lazynode_host.traces.formats.dialect import PLAIN, Dialect
from lazynode_host.traces.harvest.choice import HarvestColumn
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.options import flag
from lazynode_host.traces.tables.numbers import read_numbers, sentinels
from lazynode_host.traces.tables.table import Table

DAYLIGHT_LUMENS_PER_WATT = 120.0


@dataclass(frozen=True)
class Conversion:
    """The product of the channels in SI, to the power `exponent`, times `factor`."""

    is_energy: bool
    text: str
    factor: float = 1.0
    exponent: int = 1
    area_m2: float | None = None


def panel(notes: Notes, subject: str) -> tuple[float, float]:
    """The area and the efficiency, neither of which has a default."""
    missing = [flag(name) for name in ("area_m2", "efficiency") if notes.use(name) is None]
    if missing:
        raise InputError(
            f"{subject} is light, which needs {' and '.join(missing)} to become power; "
            "for example --area 25cm2 --efficiency 15%"
        )
    return notes.use("area_m2"), notes.use("efficiency")


def choose_conversion(table: Table, channels: list[HarvestColumn], notes: Notes) -> Conversion:
    kind, label = channels[0].unit.kind, table.label(channels[0].index)
    if len(channels) == 2:
        return Conversion(False, "voltage x current")
    if kind in LIGHT:
        area_m2, efficiency = panel(notes, label)
        factor, text = area_m2 * efficiency, f"{kind} x {area_m2:g} m2 x {efficiency * 100:g}%"
        if kind == "lux":
            efficacy = notes.use("lumens_per_watt") or DAYLIGHT_LUMENS_PER_WATT
            factor, text = factor / efficacy, f"{text} / {efficacy:g} lm/W"
            if notes.options.lumens_per_watt is None:
                notes.warn(
                    f"{efficacy:g} lux was taken as 1 W/m2, as in daylight; "
                    "for lamps set --lumens-per-watt (about 300 for white LEDs)"
                )
        return Conversion(kind == "irradiation", text, factor, area_m2=area_m2)
    if kind in ("current", "charge") and (voltage_v := notes.use("voltage_v")):
        text = f"{kind} x {format_quantity(voltage_v, 'V')}"
        return Conversion(kind == "charge", text, voltage_v)
    if kind in ("current", "voltage") and (load_ohm := notes.use("load_ohm")):
        operator, factor = ("x", load_ohm) if kind == "current" else ("/", 1 / load_ohm)
        text = f"{kind} squared {operator} {format_quantity(load_ohm, 'ohm')}"
        return Conversion(False, text, factor, exponent=2)
    if kind == "voltage":
        raise InputError(
            f"{label} is a voltage; set --load to the resistance that it is across, "
            "or name its current with --column VOLTAGE*CURRENT"
        )
    if kind in ("current", "charge"):
        raise InputError(f"{label} is a {kind}, and the file has no voltage; set --voltage")
    return Conversion(kind == "energy", kind)


def read_harvest(
    table: Table,
    channels: list[HarvestColumn],
    conversion: Conversion,
    dialect: Dialect,
    notes: Notes,
) -> tuple[Floats, NDArray[np.bool_]]:
    """Watts or joules for each row, NaN where missing; and which rows hold numbers at all."""
    product, numeric = np.ones(len(table)), np.ones(len(table), np.bool_)
    for channel in channels:
        values = read_numbers(table, channel.index, notes, channel.unit)
        numeric &= ~np.isnan(values)
        missing = ~np.isfinite(values)
        if dialect.name != PLAIN:
            missing |= sentinels(values)
        if dialect.missing_from is not None:
            missing |= values >= dialect.missing_from
        if channel.index in dialect.quality:
            missing |= read_numbers(table, dialect.quality[channel.index], notes) == 1
        product *= 10 ** (values / 10) if channel.unit.decibels else values
        product *= channel.unit.scale
        product[missing] = np.nan
    return product**conversion.exponent * conversion.factor, numeric
