"""What the weather formats share."""

import polars as pl

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.tables.table import Table

LIGHT = "W/m2"


def rename(table: Table, names: dict[int, str]) -> None:
    """Name the columns of a format with no header, whose title may have passed for one."""
    table.names = [names.get(index, "") for index in range(len(table.names))]
    table.sample = [row for row in table.sample if row[0].isdigit()]
    table.keep(table.lines > len(table.preamble))
    table.surplus[table.surplus > 0] = 0


def noaa_dialect(table: Table, name: str, light: dict[int, str]) -> Dialect:
    """SURFRAD and SOLRAD share their clock, and follow each reading with its flag."""
    rename(table, {0: "year", 2: "month", 3: "day", 4: "hour", 5: "minute", **light})
    return Dialect(
        name,
        units=dict.fromkeys(light, LIGHT),
        preferred=(8,),
        clock=(0, 2, 3, 4, 5),
        stamp_lag="step",
        standard_time=True,
        quality={index: index + 1 for index in light},
    )


def flag_as_bad(table: Table, index: int, bad: int) -> int:
    """Add a column for `Dialect.quality`, from flags in which `bad` marks a bad sample."""
    flags = table.loaders[index]
    table.names.append("")
    table.loaders.append(lambda: (flags().cast(pl.Float64, strict=False) == bad).cast(pl.Float64))
    return len(table.names) - 1
