"""Find the table in a text: its delimiter, where its rows begin, and its header."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from lazynode_hil.errors import InputError
from lazynode_host.traces.cells.stamps import stamp_kind
from lazynode_host.traces.cells.units import names_quantity, names_time, parse_unit
from lazynode_host.traces.tables.numeric_header import is_numeric_header
from lazynode_host.traces.tables.table import SAMPLE_ROWS, Row

SPACES = " "
_DELIMITERS = ("\t", ";", "|", ",", SPACES)
_NUMBER = re.compile(
    r"[-+−(]?(?:\d+(?:,\d+|\.\d*)?|[.,]\d+|\d{1,3}(?:[.,'’\s]\d{3})+(?:[.,]\d+)?)"
    r"(?:[eE][-+−]?\d+)?[-)]?\s*(?P<unit>[^\W\d].*)?"
)
_MOST_HEADER_ROWS = 12
_SHORT_TABLE_LINES = 200
# Such as #DIV/0!, in any language. A remark that is shouted is still a comment.
ERROR_VALUE = re.compile(
    r"#(?!TODO|FIXME|NOTE|NB|WARN|IMPORTANT)[¡¿]?([A-Z/0]+[!?]|N/[AD]\b|NV\b)"
)


@dataclass(frozen=True)
class Layout:
    """Lines count from 0. `names` is empty if there is no header."""

    delimiter: str
    preamble: list[Row]
    names: Row
    first_line: int
    width: int
    sample: list[Row]


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with or without a unit."""
    match = _NUMBER.fullmatch(cell)
    return match is not None and (not match["unit"] or bool(parse_unit(match["unit"])))


def cell_unit(cell: str) -> str | None:
    """The `mW` of `12 mW`."""
    match = _NUMBER.fullmatch(cell)
    return match["unit"] if match and is_number(cell) else None


@lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    return len(cell) <= 64 and (is_number(cell) or stamp_kind(cell) is not None)


def split_line(line: str, delimiter: str) -> Row:
    if delimiter == SPACES:
        line = line.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip().lstrip("\ufeff") for cell in cells]


def _shape(row: Row) -> tuple[int, int] | None:
    """A row's width, and where its first value is."""
    if row and re.match(r"#(?![A-Z])", row[0]):
        return None
    return next(((len(row), index) for index, cell in enumerate(row) if is_value(cell)), None)


def _usual_shape(rows: list[Row]) -> tuple[int, int] | None:
    # Squared, so that a few full rows outweigh many lines of "setting,value".
    weights: Counter[tuple[int, int]] = Counter()
    for row in rows:
        if shape := _shape(row):
            weights[shape] += sum(map(is_value, row)) ** 2
    return weights.most_common(1)[0][0] if weights else None


def _choose_delimiter(lines: list[str], decimal: str | None) -> str:
    """The delimiter that leaves the fewest characters outside numbers and stamps."""
    probes = [line for line in lines if re.search(r"\d", line)]
    probes = probes[:: len(probes) // 60 + 1]
    unexplained = {}
    for delimiter in _DELIMITERS:
        if delimiter == decimal == "," and not any('"' in line for line in probes):
            continue
        rows = [split_line(line, delimiter) for line in probes]
        shape = _usual_shape(rows)
        if shape and shape[0] > 1:
            cells = (cell for row in rows for cell in row if not is_value(cell))
            unexplained[delimiter] = sum(len("".join(cell.split())) for cell in cells)
    if SPACES in unexplained and not _may_be_spaced(probes[len(probes) // 2].strip(), lines):
        del unexplained[SPACES]
    return min(unexplained, key=unexplained.__getitem__, default="\t")


def _may_be_spaced(row: str, lines: list[str]) -> bool:
    """Spaces also occur within cells: in names, in "12 mW", in stamps that are not understood."""
    if "\t" in row:
        cells = [cell.strip() for cell in row.split("\t")]
        return any(not is_value(cell) and is_number((cell.split() or [""])[0]) for cell in cells)
    marks = [mark for mark in ",;|" if mark in row]
    headers = [line for line in lines if not re.search(r"\d", line)]
    return not (
        is_value(row)
        or any(mark in word for word in row.split() if not is_value(word) for mark in marks)
        or any(line.count(mark) == row.count(mark) for line in headers for mark in marks)
    )


def find_layout(lines: list[str], decimal: str | None) -> Layout:
    """Lay out a table from its first lines."""
    top = _short_table_header(lines)
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0], re.IGNORECASE):
        delimiter = declared[1] if declared[1] in _DELIMITERS else ","
    else:
        delimiter = _choose_delimiter(lines[top:], decimal)
    rows = [split_line(line, delimiter) for line in lines]
    shape = _usual_shape(rows[top:])
    if shape is None:
        raise InputError(
            "found no rows of numbers; a trace is a table such as the line "
            "time_s,energy_j and then one row for each arrival"
        )
    width = shape[0]
    start = _first_data_line(rows, shape)
    sample = [row for row in rows[start:] if len(row) == width and _shape(row)][:SAMPLE_ROWS]
    heads = _header_rows(rows, start, shape, delimiter)
    if not heads:
        while start and len(rows[start - 1]) == width and _shape(rows[start - 1]):
            start -= 1
        first, below = rows[start], [row for row in sample if row is not rows[start]]
        if below and _names_its_clock(first):
            return Layout(delimiter, rows[: start + 1], first, start + 1, width, below)
        if is_numeric_header(first, below):
            return Layout(delimiter, rows[: start + 1], [], start + 1, width, below)
        return Layout(delimiter, rows[:start], [], start, width, sample)
    last_line, names = _merge(heads)
    if delimiter == SPACES:  # One name may stand over "2024-06-01 12:00 PM".
        for index, cell in enumerate(sample[0]):
            if len(names) < width and (stamp_kind(cell) == "time" or cell in ("AM", "PM")):
                names.insert(index, "")
        if len(names) > width:  # Some name has a space in it, and nothing says which.
            names = []
    first_line = last_line + 1
    early = [row for row in rows[first_line:start] if len(row) == width and _shape(row)]
    return Layout(delimiter, rows[:start], names, first_line, width, early + sample)


def layout_under(lines: list[str], is_header: Callable[[Row], bool]) -> Layout | None:
    """The layout of a table whose header can be told by its names. It may have no rows."""
    for line, text in enumerate(lines):
        for delimiter in _DELIMITERS:
            if is_header(names := _as_names(split_line(text, delimiter), delimiter)):
                return Layout(delimiter, [], names, line + 1, len(names), [])
    return None


def _names_its_clock(row: Row) -> bool:
    """Such as `time,101,102`, where sensors or years name the other columns."""
    return not re.search(r"\d|:", row[0]) and names_time(row[0])


def _short_table_header(lines: list[str]) -> int:
    """The line of a short table's header, lest a site or settings above it outweigh it; or 0."""
    if len(lines) > _SHORT_TABLE_LINES:
        return 0
    best = (0, 0)
    for delimiter in _DELIMITERS[:-1]:
        if not any(delimiter in line for line in lines):
            continue
        rows = [split_line(line, delimiter) for line in lines]
        shapes = list(map(_shape, rows))
        for line, row in enumerate(rows):
            if len(row) < 2 or shapes[line] or not _is_telling(row):
                continue
            below = [shape for shape in shapes[line:] if shape]
            run = next((n for n, shape in enumerate(below) if shape != below[0]), len(below))
            # Lines above that repeat a shape and begin with a value are a table themselves.
            above = Counter(shape for shape in shapes[:line] if shape and shape[1] == 0)
            if run and below[0][0] == len(row) and max(above.values(), default=0) <= run:
                best = max(best, (run, line))
    # If many other rows follow, they are the table, and this is the header of a site.
    numbered = sum(bool(re.match(r'\s*"?[-+]?\d', line)) for line in lines[best[1] :])
    return best[1] if numbered <= 2 * best[0] else 0


def _first_data_line(rows: list[Row], shape: tuple[int, int]) -> int:
    """A spreadsheet pads every line alike, so numbers above the widest header are not data."""
    usual = [line for line, row in enumerate(rows) if _shape(row) == shape]
    headers = [
        line
        for line, row in enumerate(rows[: usual[-1]])
        if len(row) >= shape[0] and not any(map(is_value, row)) and _is_telling(row)
    ]
    widest = max(headers, key=lambda line: sum(map(bool, rows[line])), default=-1)
    fullest = max(sum(map(bool, rows[line])) for line in usual)
    # Full rows above it are a log that a header merely interrupts.
    # A single one, with no header of its own, is a site.
    above = [line for line in usual if line < widest and sum(map(bool, rows[line])) >= fullest]
    if len(above) > 1 or (above and headers[0] < above[0]):
        return usual[0]
    return next(line for line in usual if line > widest)


def _is_telling(row: Row) -> bool:
    """Whether a row has the names of a header, rather than a title or a device's name."""
    varied = len(set(row) - {""}) >= max(min(len(row), 2), sum(map(bool, row)) / 4)
    return varied and any(names_time(cell) or names_quantity(cell) for cell in row)


def _header_rows(
    rows: list[Row], start: int, shape: tuple[int, int], delimiter: str
) -> dict[int, Row]:
    """The rows of text above the data by line, the nearest first."""
    width, anchor = shape
    heads: dict[int, Row] = {}
    passed = 0
    for line in reversed(range(start)):
        row = _as_names(rows[line], delimiter)
        filled = [cell for cell in row if re.search(r"\w", cell)]
        commented = any(rows[line]) and rows[line][0].startswith(("#", "%", "//"))
        if not filled or (commented and len(row) != width):
            continue
        numbers = [cell for cell in filled if is_number(cell)]
        is_data = (
            2 * len(numbers) >= len(filled)
            or any(map(stamp_kind, filled))
            or any(map(is_value, row[anchor : anchor + 1]))
        )
        if not is_data and len(row) >= min(width, 2):
            heads[line] = row
        elif heads:
            break
        # Rows of the right width may be data that begins with missing values.
        passed += not (is_data and len(row) == width)
        if passed >= _MOST_HEADER_ROWS:
            break
    return heads


def _as_names(row: Row, delimiter: str) -> Row:
    if not row:
        return row
    names = [row[0].lstrip("#%/ "), *row[1:]]
    if delimiter != SPACES:
        return names
    return re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])*|[(\[][^)\]]*[)\]]", " ".join(names))


def _merge(heads: dict[int, Row]) -> tuple[int, Row]:
    """The header's last line, and the names with the units from the rows below them."""
    units = [line for line, row in heads.items() if any(map(parse_unit, row))]
    units = [line for line in units if not _is_telling(heads[line])]
    others = [line for line in heads if line not in units and len({*heads[line], ""}) > 2]
    telling = [line for line, row in heads.items() if _is_telling(row)]
    line = (
        telling[0]
        if telling
        else max(others or list(heads)[:1], key=lambda other: len(set(heads[other])))
    )
    names = list(heads[line])
    for below in (other for other in units if other > line):
        for index, cell in enumerate(heads[below][: len(names)]):
            if cell:
                names[index] = f"{names[index]} [{cell.strip('[]()')}]".strip()
    # Other text under the header is left among the rows, where it will be reported.
    return max(line, *units, *(other for other in heads if not heads[other][0]), 0), names
