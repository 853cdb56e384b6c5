"""A user's table of radio modes, as spreadsheets and people write it."""

import re
from pathlib import Path

from lazynode_hil.errors import InputError
from lazynode_host.basics.model import RadioMode
from lazynode_host.basics.quantities import parse_quantity
from lazynode_host.radios.mode_columns import find_columns, is_header, power_unit, rate_scale
from lazynode_host.traces.notes import LineError, Notes
from lazynode_host.traces.options import TraceOptions
from lazynode_host.traces.tables.delimited import read_delimited
from lazynode_host.traces.tables.layout import ERROR_VALUE, layout_under
from lazynode_host.traces.tables.source import read_bytes, to_utf8
from lazynode_host.traces.tables.table import Table

_LARGEST_BYTES = 1 << 20
_MOST_TITLE_LINES = 20
_IGNORED_LINE = re.compile(rf"\s*(?!{ERROR_VALUE.pattern})(#.*|sep=.\s*|[,;\s]*)")
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}(?![\d.]).*")
_NO_MODE = "it holds no mode; it needs the header power_w,rate_bps and a row for each"


def read_modes(path: Path) -> list[RadioMode]:
    """Every mode that delivers something, in the file's order."""
    try:
        if not (modes := _modes(_table(path))):
            raise InputError(_NO_MODE)
    except InputError as error:
        joint = "," if isinstance(error, LineError) else ":"
        raise InputError(f"{path}{joint} {error}") from error
    return modes


def _table(path: Path) -> Table:
    data, notes = read_bytes(str(path.absolute())), Notes(TraceOptions())
    if len(data) > _LARGEST_BYTES:
        raise InputError("it is over 1 MiB, too large for a radio table; is it a trace?")
    lines = to_utf8(data, notes).decode().split("\n")
    lines = ["" if _IGNORED_LINE.fullmatch(line) else line.rstrip() for line in lines]
    filled = [number for number, line in enumerate(lines, 1) if line]
    layout = layout_under(lines[: filled[0] + _MOST_TITLE_LINES], is_header) if filled else None
    if filled and layout is None:
        raise LineError(
            filled[0],
            "the header must name the column power_w and the column rate_bps, "
            "or the like with units, such as Power (mW),Rate (kbit/s)",
        )
    if layout is None or filled[-1] == layout.first_line:
        raise InputError(_NO_MODE)
    # A spreadsheet may pad a row with any number of empty cells.
    text = "".join(line.rstrip(layout.delimiter + " ") + "\n" for line in lines)
    return read_delimited(text.encode(), notes, layout)


def _modes(table: Table) -> list[RadioMode]:
    (power, unit_of_power), (rate, unit_of_rate) = find_columns(table.names)
    columns = [table.cells(index).fill_null("") for index in range(len(table.names))]
    named = table.matching("name")[-1:]
    modes = []
    for line, surplus, *cells in zip(table.lines, table.surplus, *columns, strict=True):
        if not (unit_of_power or unit_of_rate) and rate_scale(cells[rate].strip("()[]")):
            unit_of_power, unit_of_rate = (cells[at].strip("()[]") for at in (power, rate))
            continue  # The units have their own row.
        try:
            if surplus > 0:
                raise InputError(
                    f"there are more values than the {len(cells)} columns; "
                    "write decimals with a point, or separate the columns with semicolons"
                )
            power_w = _power_w(_decimal(cells[power], power, table), unit_of_power)
            rate_bps = _rate_bps(_decimal(cells[rate], rate, table), unit_of_rate)
            if rate_bps != 0 or not power_w >= 0:  # Else a row for "off". A node can always sleep.
                modes.append(RadioMode(power_w, rate_bps, cells[named[0]] if named else ""))
        except InputError as error:
            raise LineError(line, str(error)) from error
    return modes


def _decimal(cell: str, index: int, table: Table) -> str:
    if not cell:
        raise InputError(f"{table.names[index]} is missing")
    if ERROR_VALUE.match(cell):
        raise InputError(f"{table.names[index]} is the error {cell}; correct its formula")
    if table.delimiter != ";" and _MAYBE_THOUSANDS.fullmatch(cell):
        raise InputError(f"the comma in {cell!r} is ambiguous; use a point, or leave it out")
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell) and _has_decimal_commas(table):
        raise InputError(
            f"the point in {cell!r} may group thousands; use a comma, or leave it out"
        )
    return cell.replace(",", ".")


def _has_decimal_commas(table: Table) -> bool:
    columns = (table.cells(index) for index, _ in find_columns(table.names))
    return any(cells.str.contains(r"\d,\d").any() for cells in columns)


def _power_w(cell: str, unit: str) -> float:
    if cell[-1] not in "0123456789.":
        return parse_quantity(cell, "power")
    if not (symbol := power_unit(unit)):
        raise InputError(f"the power {cell!r} has no unit; name its column, say, Power (mW)")
    return parse_quantity(cell + symbol, "power")


def _rate_bps(cell: str, unit: str) -> float:
    own = re.fullmatch(r"(.*[\d.])\s*([A-Za-z][A-Za-z/ ]+)", cell)
    if own and rate_scale(own[2]):
        cell, unit = own[1], own[2]
    try:
        number = float(cell)
    except ValueError:
        raise InputError(f"cannot read {cell!r} as a rate; write a plain number") from None
    if not (scale := rate_scale(unit)):
        raise InputError(f"the rate {cell!r} has no unit; name its column, say, Rate (kbit/s)")
    if unit == "Bps":  # A header in title case has lost the difference.
        raise InputError("Bps may be bits or bytes; write bps or B/s")
    return number * scale
