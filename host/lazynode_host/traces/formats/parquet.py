"""Parquet, read as the frame that it holds."""

import io

import polars as pl

from lazynode_hil.errors import InputError
from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.formats.frames import open_frame
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.source import check_columns, check_rows, check_size
from lazynode_host.traces.tables.table import Table

_MAGIC = b"PAR1"
_CELL_BYTES = 8
_PANDAS_INDEX = "__index_level_0__"


def is_parquet(data: bytes) -> bool:
    """A text may begin with PAR1 too, as the name of a light sensor."""
    return data.startswith(_MAGIC) and (data.endswith(_MAGIC) or data[4:5] == b"\x15")


def read_parquet(data: bytes, notes: Notes) -> tuple[Table, Dialect]:
    try:
        scan = pl.scan_parquet(io.BytesIO(data))
        # The footer tells the size, before anything is unpacked.
        rows = scan.select(pl.len()).collect().item()
        scan = _flattened(scan)
        schema = scan.collect_schema()
        check_rows(rows)
        check_columns(len(schema))
        check_size(rows * len(schema) * _CELL_BYTES)
        frame = scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"broken Parquet ({reason}); copy or download it again") from error
    if _PANDAS_INDEX in schema:
        index = frame.drop_in_place(_PANDAS_INDEX)
        if not index.dtype.is_integer():  # Whole numbers only count the rows.
            frame.insert_column(0, index.alias(""))
    return open_frame(frame, notes)


def _flattened(scan: pl.LazyFrame) -> pl.LazyFrame:
    while nested := [name for name, kind in scan.collect_schema().items() if kind == pl.Struct]:
        for name in nested:
            scan = scan.with_columns(pl.col(name).name.prefix_fields(f"{name}.")).unnest(name)
    return scan
