"""lazynode's own trace, with the header `time_s,energy_j`."""

from lazynode_host.traces.cells.qualifiers import may_be_harvest
from lazynode_host.traces.cells.units import header_unit
from lazynode_host.traces.formats.dialect import PLAIN, Dialect
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table

_SAMPLED = ("power", "current")


def recognise(table: Table, notes: Notes) -> Dialect | None:
    time, energy = table.matching("time[ _-]?s"), table.matching("energy[ _-]?j")
    # Beside a power or a current, the energy is more often a logger's running total.
    measured = filter(None, map(header_unit, filter(may_be_harvest, table.names)))
    if not len(time) == len(energy) == 1 or any(unit.kind in _SAMPLED for unit in measured):
        return None
    return Dialect(
        PLAIN, units={time[0]: "s", energy[0]: "J"}, preferred=(energy[0],), clock=(time[0],)
    )
