"""What the weather formats share."""

import polars as pl

from lazynode_host.traces.tables.table import Table

LIGHT = "W/m2"


def rename(table: Table, names: dict[int, str]) -> None:
    """Name the columns of a format with no header, whose title may have passed for one."""
    table.names = [names.get(index, "") for index in range(len(table.names))]
    table.sample = [row for row in table.sample if row[0].isdigit()]
    table.keep(table.lines > len(table.preamble))
    table.surplus[table.surplus > 0] = 0


def flag_as_bad(table: Table, index: int, bad: int) -> int:
    """Add a column for `Dialect.quality`, from flags in which `bad` marks a bad sample."""
    flags = table.loaders[index]
    table.names.append("")
    table.loaders.append(lambda: (flags().cast(pl.Float64, strict=False) == bad).cast(pl.Float64))
    return len(table.names) - 1
