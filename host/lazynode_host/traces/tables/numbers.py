"""Numbers written as text: decimal commas, digit groups, units in cells, and sentinels."""

import re

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Floats
from lazynode_host.traces.cells.units import Unit, parse_unit
from lazynode_host.traces.notes import LineError, Notes, quote
from lazynode_host.traces.tables.table import Table

_RESPELLINGS = {
    "−": "-",
    r'^=?"(.*)"$|^\x27(.*)$': "${1}${2}",
    r"^\((.*)\)$|^(.*\d)-$": "-${1}${2}",
    r"[ '’](\d{3})\b": "${1}",
}
_NINES = (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999)
_SURE_SENTINELS = [-value for value in (*_NINES, 6999, 7999, 9900, 32767, 32768)]
_POSSIBLE_SENTINELS = (-99, -99.9, -99.99, *_NINES[3:], 32767, 65535, 2**31 - 1, 2**32 - 1)
_OVERLOAD = 9e37  # SCPI instruments write 9.9e37.


def _only_decimal(mark: str) -> str:
    """Matches a number in which `mark` cannot be grouping the thousands."""
    mark, other = re.escape(mark), re.escape(",."[mark == ","])
    return (
        rf"^[-+]?(\d*{mark}(\d\d?|\d{{4,}})|(0?|\d{{4,}}){mark}\d+|\d*{mark}\d+[eE][-+]?\d+"
        rf"|\d{{1,3}}({other}\d{{3}})+{mark}\d+|\d{{1,3}}({other}\d{{3}}){{2,}})$"
    )


def read_numbers(table: Table, index: int, notes: Notes, unit: Unit | None = None) -> Floats:
    """A column's values as written, or in `unit` if cells state their own; else NaN."""
    if notes.use("decimal") != "," and table.delimiter != ";":
        values = table.floats(index)
        if values is not None and _marks_in_sample(table) != [","]:
            return values.to_numpy()
    cells = table.cells(index)
    if cells.dtype != pl.String:
        return cells.cast(pl.Float64).to_numpy()
    scale: Floats | float = 1.0
    if cells.str.contains(r"[0-9][^0-9.,eE]|[^0-9.,eE+-][0-9]|[^\x00-\x7f]").any():
        cells, scale = _respell(cells, unit)
    mark = notes.use("decimal") or _decimal_mark(cells, table, index, notes)
    group = ",."[mark == ","]
    if cells.str.contains(group, literal=True).any():
        grouped = rf"^[-+]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{mark}\d*)?$"
        stray = cells.str.contains(group, literal=True) & ~cells.str.contains(grouped)
        cells = cells.set(stray.fill_null(False), None).str.replace_all(group, "", literal=True)
    if mark == ",":
        cells = cells.str.replace(",", ".", literal=True)
    numbers: Floats = cells.cast(pl.Float64, strict=False).to_numpy()
    return numbers * scale


def _marks_in_sample(table: Table) -> list[str]:
    """The decimal marks that the first rows of all columns prove."""
    cells = pl.Series([cell for row in table.sample for cell in row], dtype=pl.String)
    return [mark for mark in ".," if cells.str.contains(_only_decimal(mark)).any()]


def _respell(cells: pl.Series, unit: Unit | None) -> tuple[pl.Series, Floats | float]:
    cells = cells.str.normalize("NFKC")
    for pattern, replacement in _RESPELLINGS.items():
        cells = cells.str.replace_all(pattern, replacement)
    if unit is None:
        return cells, 1.0
    suffixes = cells.str.extract(r"^[-+]?[\d.,]+(?:[eE][-+]?\d+)?\s*([\p{L}&&[^eE]].*)$")
    factors = {
        suffix: own.scale / unit.scale
        for suffix in suffixes.drop_nulls().unique(maintain_order=True).head(100)
        if (own := parse_unit(suffix)) and (own.kind, own.decibels) == (unit.kind, unit.decibels)
    }
    if not factors:
        return cells, 1.0
    known = suffixes.set(~suffixes.is_in(list(factors)).fill_null(False), None).fill_null("")
    scale = known.replace_strict(factors, default=1.0, return_dtype=pl.Float64).to_numpy()
    return cells.str.strip_suffix(known).str.strip_chars(), scale


def _decimal_mark(cells: pl.Series, table: Table, index: int, notes: Notes) -> str:
    present = [mark for mark in ".," if cells.str.contains(mark, literal=True).any()]
    if not present:
        return "."
    if len(present) == 1 and cells.head(1000).str.contains(_only_decimal(present[0])).any():
        return present[0]
    proof = {mark: cells.str.contains(_only_decimal(mark)).arg_true() for mark in ".,"}
    marks = [mark for mark in proof if len(proof[mark])]
    if len(marks) == 2:
        row = min(proof.values(), key=len)[0]
        raise LineError(
            table.lines[row],
            f"{quote(cells[row])} has another decimal mark than the rest of "
            f"{table.label(index)}; correct it, or set --decimal",
        )
    if len(marks := marks or _marks_in_sample(table)) == 1:
        return marks[0]
    unsure = cells.filter(cells.str.contains(r"^[-+]?\d{1,3}[.,]\d{3}$"))
    if not len(unsure):
        return "."
    mark = unsure[0][-4]
    question = f"the {mark!r} of {quote(unsure[0])} in {table.label(index)}"
    # Beside 12 and 980, the point of 1.234 is as likely to group thousands, in a file from a
    # country that separates fields by semicolons.
    if table.delimiter == ";" and (mark == "," or not cells.str.contains(r"^[1-9]\d*$").any()):
        notes.warn(f"{question} was read as a decimal mark; set --decimal if it groups thousands")
    elif mark == "," or table.delimiter == ";":
        raise InputError(f"{question} may mark decimals or thousands; set --decimal , or .")
    return str(mark)


def sentinels(values: Floats) -> NDArray[np.bool_]:
    """Where a logger wrote a stand-in, such as -9999, for a missing value."""
    found = np.abs(values) >= _OVERLOAD
    if (values <= -99).any() or (values >= 9999).any():
        found |= np.isin(values, _SURE_SENTINELS)
        # A reading may be 9999 by chance, but then others come near it.
        possible, sizes = np.isin(values, _POSSIBLE_SENTINELS), np.abs(values)
        largest = np.max(sizes, where=~(possible | found | np.isnan(values)), initial=0.0)
        found |= possible & (sizes > 3 * largest)
    return found
