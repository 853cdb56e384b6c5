"""Refuse a column whose rows take turns between several quantities."""

from lazynode_hil.errors import InputError
from lazynode_host.traces.cells.units import names_quantity, parse_unit
from lazynode_host.traces.notes import Notes, listing, quote
from lazynode_host.traces.tables.layout import cell_unit, is_value
from lazynode_host.traces.tables.table import Table

_PROBED_ROWS = 40


def refuse_interleaved(table: Table, notes: Notes) -> None:
    if notes.options.where:
        return
    mixed = None
    for index, name in enumerate(table.names):
        cells = table.sampled(index)[:_PROBED_ROWS]
        labels = list(dict.fromkeys(cells))
        if 1 < len(labels) <= len(cells) / 2 and not any(map(is_value, labels)):
            cycles = cells[len(labels) :] == cells[: -len(labels)]
            quantities = sum(bool(names_quantity(cell) or parse_unit(cell)) for cell in labels)
            if cycles + (not name) + (quantities > 1) >= 2:
                raise InputError(
                    f"{table.label(index)} tells several series apart: "
                    f"{listing(map(quote, labels))}; "
                    f"choose one with --where {quote(f'{name or index + 1}={labels[0]}')}"
                )
        symbols = (cell_unit(cell) for cell in cells if cell[-1].isalpha())
        units = [unit for symbol in symbols if symbol and (unit := parse_unit(symbol))]
        kinds = {unit.kind: unit.symbol for unit in units}
        if sum(sum(unit.kind == kind for unit in units) > 1 for kind in kinds) > 1:
            mixed = f"{table.label(index)} holds several series, in {listing(kinds.values())}"
    if mixed:
        raise InputError(f"{mixed}; give each its own column, or a label such as 'V: 5.0'")
