"""A spreadsheet as delimited text, so that it is laid out like any other table."""

from typing import TYPE_CHECKING

import polars as pl

from lazynode_hil.errors import InputError
from lazynode_hil.extras import require
from lazynode_host.traces.notes import Notes, listing, quote
from lazynode_host.traces.tables.delimited import read_delimited
from lazynode_host.traces.tables.table import Table

if TYPE_CHECKING:
    from fastexcel import ExcelReader

OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_workbook(data: bytes, notes: Notes) -> Table:
    """The sheet that `--sheet` names, or the only one that holds a table."""
    require("fastexcel", extra="formats", purpose="reading a workbook")
    import fastexcel

    try:
        book = fastexcel.read_excel(data)
        return _choose_sheet(book, notes)
    except fastexcel.FastExcelError as error:
        reason = str(error).partition("\n")[0]
        raise InputError(
            f"cannot open the workbook ({reason}); save it again, or as CSV"
        ) from error


def _choose_sheet(book: "ExcelReader", notes: Notes) -> Table:
    names, wanted = book.sheet_names, notes.use("sheet")
    if wanted is not None:
        by_number = {str(number): name for number, name in enumerate(names, 1)}
        name = wanted if wanted in names else by_number.get(str(wanted))
        if name is None:
            every = listing(map(quote, names))
            raise InputError(f"there is no sheet {quote(wanted)}; set --sheet to one of {every}")
        names = [name]
    if len(names) == 1:
        return read_delimited(_as_text(book, names[0]), notes)
    tables = {}
    for name in names:
        try:
            tables[name] = read_delimited(_as_text(book, name), notes)
        except InputError:
            continue  # A cover sheet, or notes.
    tables = {name: table for name, table in tables.items() if len(table.sample) > 1}
    if len(tables) != 1:
        every = listing(map(quote, tables or names))
        raise InputError(f"the trace may be on any of the sheets {every}; set --sheet")
    return tables.popitem()[1]


def _as_text(book: "ExcelReader", name: str) -> bytes:
    texts, floats = (
        book.load_sheet(name, header_row=None, skip_rows=0, dtypes=dtype).to_polars()
        for dtype in ("string", "float")
    )
    if texts.is_empty():
        return b"\n"
    columns = []
    for text, number in zip(texts, floats, strict=True):
        # As text, numbers come rounded to nine decimals, and a time of day with a date.
        numeric = number.is_not_null() & text.cast(pl.Float64, strict=False).is_not_null()
        exact = number.cast(pl.String).str.strip_suffix(".0")
        words = text.str.replace(r"^1899-12-3[01] ", "").str.replace_all(r"\s+", " ")
        columns.append(exact.zip_with(numeric, words))
    return pl.DataFrame(columns).write_csv(include_header=False).encode()
