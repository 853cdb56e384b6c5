"""TMY2, the fixed-width forerunner of TMY3."""

import re
import tempfile
from pathlib import Path

import polars as pl

from lazynode_hil.errors import InputError
from lazynode_hil.extras import require
from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.formats.weather.common import LIGHT
from lazynode_host.traces.tables.table import Table

TMY2_START = re.compile(rb" ?\d{5} .{25,32} [NS] +\d+ +\d+ [EW] +\d+ +\d+ +-?\d+ *\n \d{20}")


def read_tmy2(text: bytes) -> tuple[Table, Dialect]:
    """The fixed-width forerunner of TMY3, through pvlib."""
    require("pvlib", extra="formats", purpose="reading TMY2")
    from pvlib.iotools import read_tmy2 as read

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "weather.tm2")
        path.write_bytes(text.rstrip(b"\n") + b"\n")
        try:
            frame, _ = read(path)
        except (ValueError, IndexError) as error:
            raise InputError(f"damaged TMY2 file ({error}); download it again") from error
    frame["year"] += 1900
    names = ("year", "month", "day", "hour", "GHI", "DNI", "DHI")
    table = Table.from_columns({name: pl.Series(frame[name].to_numpy()) for name in names})
    table.lines += 1
    return table, Dialect(
        "TMY2",
        units=dict.fromkeys((4, 5, 6), LIGHT),
        preferred=(4,),
        stamp_lag="step",
        standard_time=True,
        missing_from=9999,
    )
