"""A table may tell its harvest twice: as power, as voltage and current, or as energy."""

import numpy as np
import polars as pl

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Floats
from lazynode_host.traces.cells.units import Kind, Unit
from lazynode_host.traces.notes import Notes, listing
from lazynode_host.traces.tables.table import Table


def check_rivals(
    table: Table,
    chosen: list[int],
    found: dict[Kind, list[int]],
    units: dict[int, Unit | None],
    notes: Notes,
) -> None:
    """Refuse, or warn, where other columns than `chosen` tell another story in the first rows."""

    def first_values(index: int) -> Floats:
        cells = pl.Series([row[index].replace(",", ".") for row in table.sample], dtype=pl.String)
        unit = units[index]
        return (cells.cast(pl.Float64, strict=False) * (unit.scale if unit else 1)).to_numpy()

    label = " times ".join(map(table.label, chosen))
    if energies := [index for index in found.get("energy", []) if index not in chosen]:
        others = listing(map(table.label, energies))
        # A running total is usually worked out from the samples. Any other energy may not be.
        hinted = notes.options.voltage_v or notes.options.load_ohm
        if not hinted and any((np.diff(first_values(index)) < 0).any() for index in energies):
            raise InputError(f"the harvest may be {label} or {others}; choose with --column")
        notes.warn(f"read {label}; to read {others} instead, set --column")
    pair = found.get("voltage", []), found.get("current", [])
    if chosen == found.get("power") and len(pair[0]) == len(pair[1]) == 1:
        (voltage,), (current,) = pair
        stated_w = np.nansum(np.abs(first_values(chosen[0])))
        product_w = np.nansum(np.abs(first_values(voltage) * first_values(current)))
        if max(stated_w, product_w) > 2 * min(stated_w, product_w):
            notes.warn(
                f"read {label}, which is far from {table.label(voltage)} times "
                f"{table.label(current)}; for those set --column {voltage + 1}*{current + 1}"
            )
