"""Any text as a `Table`: delimited, labelled or JSON, with or without a monitor's stamps."""

from itertools import pairwise

from lazynode_host.traces.cells.units import parse_unit
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.delimited import read_delimited
from lazynode_host.traces.tables.labelled import is_labelled, read_labelled
from lazynode_host.traces.tables.layout import is_value
from lazynode_host.traces.tables.monitor import split_stamps, with_stamps, without_boot_noise
from lazynode_host.traces.tables.records import is_json, read_json
from lazynode_host.traces.tables.table import Table


def read_text(text: bytes, notes: Notes) -> Table:
    """`text` is as `to_utf8` gives it."""
    text, stamps = split_stamps(text)
    text = without_boot_noise(text)
    if is_json(text):
        table = read_json(text, notes)
    elif is_labelled(text):
        table = read_labelled(text, stamps, notes)
    else:
        table = read_delimited(text, notes)
        _name_by_words(table)
    return table if stamps is None else with_stamps(table, stamps, notes)


def _name_by_words(table: Table) -> None:
    """With no header, the words of `Solar 5.0 V 10 mA` name its numbers."""
    if any(table.names):
        return
    columns = [set(table.sampled(index)) for index in range(len(table.names))]
    # In `V 5.0 A 10` the symbols come before their numbers.
    if any(map(is_value, columns[-1])):
        return
    words: list[str] = []
    for index, (cells, after) in enumerate(pairwise(columns)):
        if not any(map(is_value, cells)):
            is_unit = index and table.names[index - 1]
            words += [] if is_unit else sorted(cells)
            continue
        if len(after) == 1 and parse_unit(unit := min(after)) and _is_constant(table, index + 1):
            table.names[index] = " ".join([*words, f"({unit})"])
        words = []


def _is_constant(table: Table, index: int) -> bool:
    """A meter may change its range far into a log."""
    return table.cells(index).drop_nulls().n_unique() == 1
