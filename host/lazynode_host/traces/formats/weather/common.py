"""What the weather formats share."""

from lazynode_host.traces.tables.table import Table

LIGHT = "W/m2"


def rename(table: Table, names: dict[int, str]) -> None:
    """Name the columns of a format with no header, whose title may have passed for one."""
    table.names = [names.get(index, "") for index in range(len(table.names))]
    table.sample = [row for row in table.sample if row[0].isdigit()]
    table.keep(table.lines > len(table.preamble))
    table.surplus[table.surplus > 0] = 0
