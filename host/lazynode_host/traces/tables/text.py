"""Any text as a `Table`: delimited, labelled or JSON, with or without a monitor's stamps."""

from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.delimited import read_delimited
from lazynode_host.traces.tables.labelled import is_labelled, read_labelled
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
        table = read_labelled(text, notes)
    else:
        table = read_delimited(text, notes)
    return table if stamps is None else with_stamps(table, stamps, notes)
