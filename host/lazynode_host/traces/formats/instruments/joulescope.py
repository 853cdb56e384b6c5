"""Joulescope's exports."""

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table

_JOULESCOPE_UNITS = {"current": "A", "voltage": "V", "power": "W", "energy": "J"}


def recognise(table: Table, notes: Notes) -> Dialect | None:
    """The statistics record, and the waveform export with names such as `JS220-000415.i`."""
    names = [name for name in table.names if name != "time"]
    if names == ["current", "voltage", "power", "charge", "energy"]:
        units = {table.names.index(name): unit for name, unit in _JOULESCOPE_UNITS.items()}
    else:
        units = {
            index: unit
            for letter, unit in {"i": "A", "v": "V", "p": "W"}.items()
            for index in table.matching(rf"JS\d{{3}}[-\w]*\.{letter}")
        }
    if not units:
        return None
    units |= dict.fromkeys(table.matching("time"), "s")
    return Dialect("Joulescope", units=units, counters=tuple(table.matching("energy")))
