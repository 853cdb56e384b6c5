"""A pandas or polars frame as a `Table`, to be read like any file. pandas is never imported."""

from functools import cache, partial
from typing import Any

import numpy as np
import polars as pl

from lazynode_hil.errors import InputError
from lazynode_host.traces.cells.stamps import stamp_kind
from lazynode_host.traces.formats import plain
from lazynode_host.traces.formats.dialect import GENERIC, Dialect
from lazynode_host.traces.formats.instruments import home_assistant
from lazynode_host.traces.formats.weather import nasa_power, open_meteo, solcast
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.source import check_rows
from lazynode_host.traces.tables.table import SAMPLE_ROWS, Table

# Formats that their columns' names alone give away.
_NAMED_FORMATS = (plain, open_meteo, nasa_power, solcast, home_assistant)
_HOURS_A_YEAR = 8760
_STAMP = "%Y-%m-%d %H:%M:%S%.f"


def open_frame(frame: Any, notes: Notes) -> tuple[Table, Dialect]:
    """Rows count from 1, and an index comes before the columns, as `to_csv` writes it."""
    if isinstance(frame, pl.LazyFrame):
        try:
            frame = frame.collect()
        except (pl.exceptions.PolarsError, OSError) as error:
            reason = str(error).partition("\n")[0]
            raise InputError(f"polars cannot collect it ({reason})") from error
    if isinstance(frame, pl.Series):
        frame = frame.to_frame()
    if isinstance(frame, pl.DataFrame):
        names, columns = frame.columns, frame.get_columns()
    else:
        names, columns = _pandas_columns(frame, notes)
    if not (len(frame) and columns):
        raise InputError("it is empty; a trace needs at least one row")
    check_rows(len(frame))
    heads = [_typed(column[:SAMPLE_ROWS]) for column in columns]
    typed = cache(lambda index: _typed(columns[index]))

    def floats(index: int) -> pl.Series | None:
        is_number = index < len(heads) and heads[index].dtype.is_numeric()
        return _numbers(typed(index)) if is_number else None

    table = Table(
        names=[
            f"{name or 'time'} [s]" if head.dtype == pl.Duration else name
            for name, head in zip(names, heads, strict=True)
        ],
        loaders=[partial(lambda index: _text(typed(index)), at) for at in range(len(names))],
        sample=[list(row) for row in zip(*(_text(h).fill_null("") for h in heads), strict=True)],
        lines=np.arange(1, len(frame) + 1),
        surplus=np.zeros(len(frame), np.int32),
        load_floats=floats,
    )
    # Repeated stamps may be several sites, which only a generic table is checked for.
    is_dated = (
        stamp_kind(table.sample[0][0]) in ("date", "datetime") and typed(0).is_unique().all()
    )
    known = next(filter(None, (form.recognise(table, notes) for form in _NAMED_FORMATS)), None)
    return table, known or (is_dated and _pvlib(table)) or GENERIC


def _pandas_columns(frame: Any, notes: Notes) -> tuple[list[str], list[Any]]:
    if frame.ndim == 1:
        frame = frame.to_frame("" if frame.name is None else frame.name)
    names = list(map(_name, frame.columns))
    columns = [frame.iloc[:, at].array for at in range(len(names))]
    levels = [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
    # Whole numbers with no name only number the rows, unless the user gives their unit.
    may_count = bool(notes.options.time_unit) and len(names) == 1
    levels = [
        level
        for level in levels
        if (
            may_count or level.dtype.kind not in "iu"
            if level.name is None
            else _name(level.name) not in names
        )
    ]
    return [_name(level.name) for level in levels] + names, [
        level.array for level in levels
    ] + columns


def _name(label: object) -> str:
    if isinstance(label, tuple):
        return " ".join(filter(None, map(_name, label)))
    # pandas numbers the columns that have no name from 0, and the reader from 1.
    return "" if label is None or isinstance(label, int | np.integer) else str(label).strip()


def _typed(column: Any) -> pl.Series:
    """Through NumPy, since polars would need pyarrow to take a column from pandas."""
    if isinstance(column, pl.Series):
        return column
    if str(column.dtype).startswith("period"):
        column = column.to_timestamp()
    if (zone := getattr(column.dtype, "tz", None)) is not None:
        known = column[~column.isna()]
        utc = pl.Series(column.tz_convert(None).to_numpy("datetime64[us]"))
        if not len(known):
            return utc
        try:
            return utc.dt.replace_time_zone("UTC").dt.convert_time_zone(str(zone))
        except pl.exceptions.PolarsError:
            return _stamps(utc, round(known[0].utcoffset().total_seconds()))
    if column.dtype.kind in "mM":
        return pl.Series(column.to_numpy(f"{column.dtype.kind}8[us]"))
    if column.dtype.kind in "iu" and not column.isna().any():
        return pl.Series(column.to_numpy(f"{column.dtype.kind}8"))
    if column.dtype.kind in "iuf":
        return pl.Series(column.to_numpy(np.float64, na_value=np.nan))
    cells = zip(column, column.isna(), strict=True)
    return pl.Series([None if missing else str(cell) for cell, missing in cells], dtype=pl.String)


def _stamps(utc: pl.Series, offset_s: int) -> pl.Series:
    hours, minutes = divmod(abs(offset_s) // 60, 60)
    wall = utc + np.timedelta64(offset_s // 60 * 60, "s").item()
    return wall.dt.to_string(f"{_STAMP}{'+-'[offset_s < 0]}{hours:02}:{minutes:02}")


def _numbers(column: pl.Series) -> pl.Series:
    return column.cast(pl.Float64).fill_nan(None)


def _text(column: pl.Series) -> pl.Series:
    """The cells that a file would hold, with null for an empty one."""
    dtype = column.dtype
    if isinstance(dtype, pl.Datetime):
        return column.dt.to_string(_STAMP + "%:z" * bool(dtype.time_zone))
    if dtype == pl.Time:
        return column.dt.to_string("%H:%M:%S%.f")
    if dtype == pl.Duration:
        column = column.dt.total_microseconds() / 1e6
    if column.dtype.is_float():
        return _numbers(column).cast(pl.String).str.strip_suffix(".0")
    if dtype.is_nested() or dtype in (pl.Object, pl.Binary):
        column = pl.Series([None if cell is None else str(cell) for cell in column.to_list()])
    return column.cast(pl.String).str.strip_chars().replace("", None)


def _pvlib(table: Table) -> Dialect | None:
    """pvlib's names imply W/m2. Its index tells the time, whatever other columns do."""
    total = table.matching("poa_global") or table.matching(r"ghi( \(W/m\^2\))?")
    if not total:
        return None
    light = table.matching("ghi|dni|dhi|poa_.*|(ghi|dni|dhi)_(extra|clear)")
    # pvlib keeps the stamps of TMY3 and SURFRAD at the ends of their intervals.
    ends = table.matching(r"Date \(MM/DD/YYYY\)|uw_solar_flag")
    # One column of TMY3 still shows it: its year begins at 01:00.
    whole_year = len(table) == _HOURS_A_YEAR and table.sample[0][0][4:19] == "-01-01 01:00:00"
    return Dialect(
        "pvlib",
        units=dict.fromkeys(light, "W/m2"),
        preferred=(total[0],),
        clock=(0,),
        stamp_lag="step" if ends or whole_year else 0.0,
        missing_from=9999,
        quality=dict(zip(table.matching("ghi"), table.matching("ghi_flag"), strict=False)),
    )
