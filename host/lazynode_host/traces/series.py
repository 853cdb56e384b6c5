"""One table may hold several sensors, told apart by a column. They are not one harvest."""

import re
from itertools import pairwise

import numpy as np
import polars as pl

from lazynode_hil.errors import InputError
from lazynode_host.traces.cells.units import names_quantity, parse_unit
from lazynode_host.traces.clocks.clock import RowTimes
from lazynode_host.traces.formats.dialect import PLAIN, Dialect
from lazynode_host.traces.notes import Notes, listing, quote
from lazynode_host.traces.steps import usual_step
from lazynode_host.traces.tables.layout import cell_unit, is_value
from lazynode_host.traces.tables.table import SAMPLE_ROWS, Indices, Table

_NUMBERED = r"([ _.-]?(id|name|key|no|nr|num|number|code|sn))?\.?"
_SOURCE = (
    r"[#_ ]*(sensor|channel|node|mote|device|stations?|stn|site|meter|panel|inverter|plant|"
    rf"location|city|wbanno|serial){_NUMBERED}"
)
_SERIES = (
    r"_?(source|register|field|measurement|topic|variable|parameter|metric|series|type|name|id)"
    rf"{_NUMBERED}|.*[ _](id|key)"
)
_PLACE = r"lat(itude)?|lon(g|gitude)?"
_DECIMAL = re.compile(r"-?\d+[.,]\d*[1-9]\d*")
_PROBED_ROWS = 40


def apply_where(table: Table, notes: Notes) -> None:
    if (text := notes.use("where")) is None:
        return
    # A comma parts two conditions only before a column's name, since values have commas too.
    names = "|".join(re.escape(name) for name in table.names if name)
    for condition in re.split(rf"(?i),\s*(?=(?:{names or '$'}|\d+)\s*=)", text):
        name, equals, value = condition.partition("=")
        if not equals:
            raise InputError(f"cannot read --where {quote(condition)}; write COLUMN=VALUE")
        (index,) = table.select(name, "--where")
        cells = table.cells(index).cast(pl.String)
        matches = (cells == value.strip()).fill_null(False).to_numpy()
        if not matches.any():
            raise InputError(
                f"no row has {quote(condition)}; set --where to one of {_values(cells)}"
            )
        table.keep(matches)
        # Units are learnt from the sample, and another series may have others.
        table.sample = [row for row in table.sample if row[index : index + 1] == [value.strip()]]
    if not table.sample:
        heads = (table.cells(index).head(SAMPLE_ROWS) for index in range(len(table.names)))
        texts = (head.cast(pl.String).fill_null("") for head in heads)
        table.sample = [list(row) for row in zip(*texts, strict=True)]


def _values(cells: pl.Series) -> str:
    return listing(map(quote, cells.drop_nulls().unique(maintain_order=True).head(100)))


def refuse_mixed_series(
    table: Table, rows: Indices, clock: RowTimes, used: set[int], dialect: Dialect, notes: Notes
) -> None:
    """`used` are the columns of the harvest."""
    index = _named_key(table, rows, clock, used, dialect)
    other_way = ""
    if index is None and dialect.name != PLAIN:
        index = _unnamed_key(table, rows, clock, used)
        if index is not None and any(map(is_value, table.sampled(index))):
            other_way = (
                "if it only numbers the parts of each stamp's interval, set --sample-period "
                "and --stamp start; else "
            )
    if index is None:
        return
    cells = table.cells(index).gather(rows).drop_nulls()
    raise _several(table, index, cells, notes, other_way)


def _several(
    table: Table, index: int, cells: pl.Series, notes: Notes, other_way: str = ""
) -> InputError:
    name = table.names[index]
    key = name if name and "=" not in name and table.names.count(name) == 1 else index + 1
    conditions = ",".join(filter(None, (notes.options.where, f"{key}={cells[0]}")))
    return InputError(
        f"{table.label(index)} tells several series apart: {_values(cells)}; {other_way}"
        f"choose one with --where {conditions!r}"
    )


def _named_key(
    table: Table, rows: Indices, clock: RowTimes, used: set[int], dialect: Dialect
) -> int | None:
    entities = table.matching("entity_id|units?")
    sources = [] if dialect.name == PLAIN else table.matching(_SOURCE)
    others = [] if dialect.name == PLAIN else table.matching(_SERIES)
    for index in entities + sources + others:
        # A column called `sensor` or `panel` may well hold readings.
        readings = any(map(_DECIMAL.fullmatch, table.sampled(index)))
        if index in used or index in clock.columns or (readings and index not in entities):
            continue
        frame = pl.DataFrame({"key": table.cells(index).gather(rows), "s": clock.seconds[rows]})
        series = frame.drop_nulls().group_by("key")
        spans = series.agg(first=pl.min("s"), last=pl.max("s")).sort("first", "last")
        overlap = (spans["first"][1:] < spans["last"][:-1]).any()
        if index in sources:
            # Without a clock, nothing shows that one station's rows follow another's in time.
            overlap = overlap or not clock.columns or spans["first"].is_duplicated().any()
        if len(spans) > 1 and (index in entities or (overlap and len(spans) <= len(rows) / 2)):
            return index
    return None


def _unnamed_key(table: Table, rows: Indices, clock: RowTimes, used: set[int]) -> int | None:
    """Where stamps repeat, a column of labels that parts the repeats, whatever its name."""
    time_s = clock.seconds[rows]
    steps_s = np.diff(time_s)
    in_blocks, dated, keys = (steps_s < 0).any(), clock.kind == "calendar", {}
    if in_blocks and not dated:  # A timer may restart.
        return None
    stamps = pl.Series(time_s).n_unique() if in_blocks else 1 + int((steps_s > 0).sum())
    if stamps > 0.75 * len(rows):
        return None
    step_s, places = usual_step(steps_s), table.matching(_PLACE)
    for index in set(range(len(table.names))) - used - set(clock.columns):
        cells = table.sampled(index)
        is_key = dated and bool(cells) and not any(map(is_value, cells))
        is_key = is_key or index in places
        is_key = is_key or _takes_turns(cells, len(rows) / stamps, step_s)
        # Numbers may also be readings or fractions of a second, unless they change with the block.
        if not (is_key or in_blocks):
            continue
        key = table.cells(index).gather(rows)
        changes = key[1:].ne_missing(key[:-1]).to_numpy()
        if 1 < key.drop_nulls().n_unique() <= len(rows) / 2 and (
            is_key or not (changes & (steps_s > 0)).any()
        ):
            keys[index] = key
    frame = pl.DataFrame({"s": time_s} | {str(index): key for index, key in keys.items()})
    if frame.n_unique() < 0.95 * len(rows):
        return None
    parted = {index: frame.select("s", str(index)).n_unique() for index in sorted(keys)}
    best = max(parted, key=parted.__getitem__, default=None)
    return best if best is not None and parted[best] > stamps else None


def _takes_turns(cells: list[str], rows_a_stamp: float, step_s: float) -> bool:
    """Whether the same few values come round with every stamp, as readings would not."""
    distinct = set(cells)
    if step_s <= 1 and any(not cell.strip("0.") for cell in distinct):
        return False  # A count of the parts of a second.
    changes = sum(one != other for one, other in pairwise(cells))
    return 1 < len(distinct) <= 1.25 * rows_a_stamp and changes >= 0.9 * (len(cells) - 1)


def refuse_interleaved(table: Table, notes: Notes) -> None:
    """Rows that take turns between quantities show before any column has been understood."""
    if notes.options.where:
        return
    mixed = None
    for index, name in enumerate(table.names):
        cells = table.sampled(index)[:_PROBED_ROWS]
        labels = list(dict.fromkeys(cells))
        if 1 < len(labels) <= len(cells) / 2 and not any(map(is_value, labels)):
            cycles = cells[len(labels) :] == cells[: -len(labels)]
            quantities = sum(bool(names_quantity(cell) or parse_unit(cell)) for cell in labels)
            if cycles + (not name) + (quantities > 1) >= 2:
                raise _several(table, index, pl.Series(labels), notes)
        symbols = (cell_unit(cell) for cell in cells if cell[-1].isalpha())
        units = [unit for symbol in symbols if symbol and (unit := parse_unit(symbol))]
        kinds = {unit.kind: unit.symbol for unit in units}
        if sum(sum(unit.kind == kind for unit in units) > 1 for kind in kinds) > 1:
            mixed = f"{table.label(index)} holds several series, in {listing(kinds.values())}"
    if mixed:
        raise InputError(f"{mixed}; give each its own column, or a label such as 'V: 5.0'")
