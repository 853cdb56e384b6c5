"""JSON and JSON Lines as a `Table`: the one series in a document, wherever it is."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

import polars as pl

from lazynode_hil.errors import InputError
from lazynode_host.basics.showing import counted
from lazynode_host.traces.cells.units import header_unit, names_time, parse_unit
from lazynode_host.traces.notes import LineError, Notes, listing, quote
from lazynode_host.traces.tables.layout import is_number, is_value
from lazynode_host.traces.tables.source import check_columns, check_rows, head_lines
from lazynode_host.traces.tables.table import SAMPLE_ROWS, Table

Columns = dict[str, list[Any]]

_START = re.compile(rb'\s*((\[\s*)*\{\s*"|\[\s*\[\s*[-"\d])')
_RECORD_LINE = re.compile(r'\{\s*".*\}\s*')
# Keys that only wrap the fields, and say nothing about what was measured.
_WRAPPER = re.compile(r"(?i)(decoded_)?payload|data|fields|values|readings?|measurements?")
_UNIT_KEYS = ("unit", "units", "unit_of_measurement")


@dataclass(frozen=True)
class _Series:
    path: str
    columns: Columns

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), []))

    def has(self, test: Callable[[str], bool]) -> bool:
        heads = (cells[:SAMPLE_ROWS] for cells in self.columns.values())
        return any(test(str(cell)) for cell in chain(*heads) if _is_scalar(cell))

    def is_telling(self) -> bool:
        """Whether it has a clock or a unit, unlike a list of settings or of devices."""
        named = any(not name or names_time(name) or header_unit(name) for name in self.columns)
        return named or self.has(lambda cell: is_value(cell) and not is_number(cell))


def is_json(text: bytes) -> bool:
    if _START.match(text):
        return True
    # A device may greet before its first record.
    lines = [line for line in head_lines(text) if re.search(r"\d", line)]
    return 2 * sum(bool(_RECORD_LINE.fullmatch(line)) for line in lines) > max(len(lines), 2)


def read_json(text: bytes, notes: Notes) -> Table:
    """Rows count from 1, except in JSON Lines, where they keep their lines."""
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if text.lstrip()[:2] in (b"[\n", b"[{", b"{\n") or not any(
                map(_RECORD_LINE.fullmatch, head_lines(text))
            ):
                raise LineError(
                    error.lineno, f"broken JSON ({error.msg}); download it again"
                ) from error
            records, lines = _read_lines(text, notes)
            return _as_table(_fields(records), lines)
        table = _as_table(_choose(document, notes).columns)
    except (RecursionError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError("this JSON is nested too deeply, or a number is too long") from error
    if isinstance(document, dict):  # The site, as the same service's CSV gives it.
        site = {key: str(value) for key, value in document.items() if _is_scalar(value)}
        table.preamble = [list(site), list(site.values())] if site else []
    return table


def _read_lines(text: bytes, notes: Notes) -> tuple[list[Any], list[int]]:
    check_rows(text.count(b"\n"))
    records, lines, broken = [], [], []
    for number, line in enumerate(text.decode().split("\n"), 1):
        try:
            record = json.loads(line.rstrip(", "))
        except json.JSONDecodeError:
            record = None
        if isinstance(record, dict):
            records.append(record)
            lines.append(number)
        elif line.strip():
            broken.append(number)
    if len(broken) > len(records):
        raise LineError(broken[0], "broken JSON; write one document, or one record on each line")
    if broken:
        notes.warn(
            f"dropped {counted(len(broken), 'line')} with no whole record "
            f"(first at line {broken[0]})"
        )
    return records, lines


def _choose(document: Any, notes: Notes) -> _Series:
    found = [series for series in _search(document, "", {}) if series.has(is_number)]
    if not found:
        raise InputError("this JSON holds no list of records and no arrays of numbers; export CSV")
    found = [series for series in found if len(series) > 1] or found
    rivals = [series for series in found if series.is_telling()] or found
    every = listing(quote(series.path) for series in rivals)
    if (wanted := notes.use("sheet")) is not None:
        named = {str(number): series for number, series in enumerate(rivals, 1)}
        named |= {series.path: series for series in found}
        if str(wanted) not in named:
            raise InputError(f"there is no list {quote(wanted)}; set --sheet to one of {every}")
        return named[str(wanted)]
    if len(rivals) > 1:
        raise InputError(f"the trace may be any of the lists {every}; choose one with --sheet")
    return rivals[0]


def _search(node: Any, path: str, parent: dict[str, Any]) -> Iterator[_Series]:
    """Every series at or below `node`. `parent` may state its units and name its columns."""
    if isinstance(node, dict):
        for columns in _parallel(node):
            name = path or "+".join(columns)
            yield _Series(name, _with_units(_with_units(columns, path, node), path, parent))
        for key, child in node.items():
            if key != "inputs" or "outputs" not in node:  # PVGIS repeats the question.
                yield from _search(child, f"{path}.{key}".lstrip("."), node)
    elif isinstance(node, list) and node:
        check_rows(len(node))
        if all(type(row) is dict for row in node):
            yield _Series(path or ".", _with_units(_fields(node), path, parent))
            if not any(map(_holds_series, node[:SAMPLE_ROWS])):
                return
        elif all(type(row) is list and all(map(_is_scalar, row)) for row in node):
            yield _Series(path or ".", _with_units(_transposed(node, parent), path, parent))
            return
        for number, child in enumerate(node, 1):
            if not _is_scalar(child):
                yield from _search(child, f"{path}[{number}]", {})


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _holds_series(node: Any) -> bool:
    """Whether a record has a list of rows or parallel arrays in it, not just an [x, y, z]."""
    if isinstance(node, dict):
        arrays = [key for key, value in node.items() if isinstance(value, list)]
        return any(map(names_time, arrays)) or any(map(_holds_series, node.values()))
    return isinstance(node, list) and len(node) > 1 and not _is_scalar(node[0])


def _parallel(node: dict[str, Any]) -> Iterator[Columns]:
    """Arrays of one length are the columns of one table. So are maps with the same stamps."""
    arrays: dict[int, Columns] = {}
    maps: dict[tuple[str, ...], Columns] = {}
    for key, value in node.items():
        if isinstance(value, list) and value and all(map(_is_scalar, value)):
            arrays.setdefault(len(value), {})[key] = value
        elif _is_keyed_by_stamps(value):
            maps.setdefault(tuple(value), {})[key] = list(value.values())
    if not {"columns", "data"} <= node.keys():  # Else the arrays only label pandas' rows.
        yield from arrays.values()
    for keys, columns in maps.items():
        yield columns if keys[0] == "0" and len(columns) > 1 else {"time": list(keys)} | columns


def _is_keyed_by_stamps(node: Any) -> bool:
    is_flat = isinstance(node, dict) and bool(node) and all(map(_is_scalar, node.values()))
    return is_flat and all(map(is_value, list(node)[:SAMPLE_ROWS]))


def _transposed(rows: list[list[Any]], parent: dict[str, Any]) -> Columns:
    width = max(map(len, rows))
    check_columns(width)
    names = parent.get("columns")
    if len(rows) > 1 and all(isinstance(cell, str) and not is_value(cell) for cell in rows[0]):
        names, rows = rows[0], rows[1:]
    if not (isinstance(names, list) and len(set(map(str, names))) == len(names) == width):
        names = [" " * index for index in range(width)]  # Blank, yet distinct.
    columns = {
        str(name): [row[index] if index < len(row) else None for row in rows]
        for index, name in enumerate(names)
    }
    index = parent.get("index")
    if isinstance(index, list) and len(index) == len(rows) and index[0] != 0:
        return {"time": index} | columns
    return columns


def _fields(records: list[Any]) -> Columns:
    """A column for each field of any record. Nested fields are named `outer.inner`."""
    keys = dict.fromkeys(chain.from_iterable(records))
    check_columns(len(keys))
    columns: Columns = {}
    for key in keys:
        cells = [record.get(key) for record in records]
        if dict not in set(map(type, cells)):
            columns[key] = cells
            continue
        inner = _fields([cell if type(cell) is dict else {} for cell in cells])
        units = {str(unit) for name in _UNIT_KEYS for unit in inner.get(name, []) if unit}
        if len(units) == 1 and "value" in inner and len(inner) == 2:
            columns[f"{key} ({units.pop()})"] = inner["value"]
            continue
        for name, values in inner.items():
            is_bare = _WRAPPER.fullmatch(key) and name not in keys and name not in columns
            columns[name if is_bare else f"{key}.{name}"] = values
    return columns


def _with_units(columns: Columns, path: str, parent: dict[str, Any]) -> Columns:
    """Units stand beside a list, as `"unit": "Wh"` or as `"hourly_units": {name: unit}`."""
    units: dict[str, Any] = {}
    for key in (*_UNIT_KEYS, f"{path.rpartition('.')[2]}_units"):
        stated = parent.get(key)
        if isinstance(stated, dict):
            units |= stated
        elif isinstance(stated, str) and parse_unit(stated):
            units |= dict.fromkeys(("value", "values"), stated)
    units = {n: u for n, u in units.items() if not names_time(n) or parse_unit(str(u))}
    return {f"{n} ({units[n]})" if n in units else n: cells for n, cells in columns.items()}


def _as_table(columns: Columns, lines: list[int] | None = None) -> Table:
    if not columns:
        raise InputError("its records are empty; a trace needs at least one row")
    texts = [
        pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.String)
        for cells in columns.values()
    ]
    return Table.from_text([name.strip() for name in columns], texts, lines)
