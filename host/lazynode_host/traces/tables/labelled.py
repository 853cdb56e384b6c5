"""Lines such as `V: 5.0 I: 10 mA` as a `Table`, with a column for each label."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from statistics import median

import numpy as np
import polars as pl

from lazynode_hil.errors import InputError
from lazynode_host.basics.quantities import DAY_S
from lazynode_host.basics.showing import counted
from lazynode_host.traces.cells.stamps import parse_times_of_day
from lazynode_host.traces.cells.units import parse_unit
from lazynode_host.traces.notes import Notes, listing, quote
from lazynode_host.traces.tables.source import check_columns, check_rows, head_lines
from lazynode_host.traces.tables.table import SAMPLE_ROWS, Table
from lazynode_host.traces.tables.truncation import COMPARED_ROWS, drops_last_row

Key = tuple[str, str]  # A label, and the kind of its unit: "Solar: 5 V" is not "Solar: 9 mA".
Reading = tuple[str, str]  # A value and its unit.

_TIME = r"\d\d?:\d\d(?::\d\d)?(?:\.\d+)?(?:Z|[-+]\d\d:?\d\d| ?[AP]M\b)?"
_STAMP = rf"(?:\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}(?:[T ]{_TIME})?|{_TIME})"
_NUMBER = r"[-+]?(?:\d+(?:\.\d*|,\d+(?![\w.]*[:=]))?|\.\d+)(?:[eE][-+]?\d*(?![a-z]))?"
_VALUE = re.compile(rf"[:=]\s*({_STAMP}|(?!0x){_NUMBER}|[^\s,;|:=]+(?=[,;|]|$|\s+[^\s:=]|\s+$))")
_LEAD = re.compile(rf"\s*\[?(?:({_STAMP})|(\d+(?:\.\d+)?))\]?(?:\s*(?:[,;|:]|-?>|-)\s*|\s+)")
_ESP_LEAD = re.compile(r"[EWIDV] \((\d+)\) [\w.-]+: ")
_PAIR = re.compile(r"(?:[^\W\d]\w*|[)\]])\s*[:=]\s*[-+.\d]")
_BARE_CELL = re.compile(r"(?:^|[,;|\t])\s*[-+]?\d[\d.]*\s*(?:$|[,;|\t])")
_SEPARATOR = re.compile(r"[,;|\t]|\s-\s")
_OTHER_UNIT = re.compile(r"%.*|[°*º].*|[CFK]|deg\w*|[hk]?Pa|[kM]?Hz|ppm|rpm|[kM]?[oO]hms?|.+/.+")
_LEADING = "leading"  # The kind of a stamp or a count that opens a line, with no label.
_RARE = 0.1
_LONGEST_LINE = 2000


@dataclass
class _Row:
    line: int
    heading: str
    readings: dict[Key, Reading] = field(default_factory=dict)


def is_labelled(text: bytes) -> bool:
    """Whether labels recur, on more lines than hold bare numbers. Settings are labelled once."""
    labels: Counter[Key] = Counter()
    bare = 0
    for line in head_lines(text):
        # The first test spares an ordinary table the parsing.
        if readings := _parse(line) if re.search(r"=|\D:|: ", line) else {}:
            labels.update(key for key, (value, _) in readings.items() if value[-1].isdigit())
        elif re.match(r'\s*["\[]?[-+.]?\d', line) or _BARE_CELL.search(line):
            bare += 1
    recurring = (times for (_, kind), times in labels.items() if kind != _LEADING)
    return max(recurring, default=0) > max(bare, 1)


def read_labelled(text: bytes, stamps: pl.Series | None, notes: Notes) -> Table:
    """`stamps` are a serial monitor's, one for each line."""
    check_rows(text.count(b"\n"))
    lines = text.decode().split("\n")
    parsed = list(map(_parse, lines))
    counts = Counter(key for readings in parsed for key in readings)
    least = max(2, _RARE * max(times for key, times in counts.items() if key[1] != _LEADING))
    keys = [key for key, times in counts.items() if times >= least]
    check_columns(len(keys))
    if parsed[-1] and _is_cut(parsed, notes):
        lines[-1], parsed[-1] = "", {}
    known = set(keys)
    kept = [{key: value for key, value in row.items() if key in known} for row in parsed]
    kept = [row if any(kind != _LEADING for _, kind in row) else {} for row in kept]
    rows = _group(lines, kept, _after_breaks(kept) or _after_pauses(kept, stamps), notes)
    if len(rows) < sum(map(bool, kept)):
        _refuse_one_unit(keys, notes)
    columns = [_column(key, rows) for key in keys]
    # "Panel A" and "Panel B" over blocks of the same labels are two series.
    headings = Counter(row.heading for row in rows)
    if sum(times > 1 for heading, times in headings.items() if heading) > 1:
        columns.append(("source", pl.Series([row.heading for row in rows])))
    if lost := [
        number for number, row in enumerate(kept) if not row and _PAIR.search(lines[number])
    ]:
        notes.warn(
            f"dropped {counted(len(lost), 'line')} whose labels hardly recur "
            f"(first at line {lost[0] + 1}: {quote(lines[lost[0]])})"
        )
    names = [name for name, _ in columns]
    if "v" in names:  # Beside a voltage, "i" is a current rather than an index.
        names = ["I" if name == "i" else name for name in names]
    return Table.from_text(names, [cells for _, cells in columns], [row.line for row in rows])


def _parse(line: str) -> dict[Key, Reading]:
    readings: dict[Key, Reading] = {}
    if line.startswith("#") or len(line) > _LONGEST_LINE:
        return readings
    if lead := _LEAD.match(line):
        readings["time" if lead[1] else "", _LEADING] = (lead[1] or lead[2], "")
        line = line[lead.end() :]
    elif lead := _ESP_LEAD.match(line):
        readings["time", _LEADING] = (lead[1], "ms")
        line = line[lead.end() :]
    pieces = _VALUE.split(line)
    for (key, unit), value in zip(_keys(tuple(pieces[::2])), pieces[1::2], strict=False):
        readings[key] = (value, unit)
    return readings if len(readings) > bool(lead) else {}


@lru_cache(maxsize=1024)
def _keys(texts: tuple[str, ...]) -> list[tuple[Key, str]]:
    """The key and the unit of each of a line's values, from the texts around them."""
    if any(map(_BARE_CELL.search, texts)):
        return []
    label = texts[0].strip(" \t>,;|")
    found: list[tuple[Key, str]] = []
    for index, text in enumerate(texts[1:], 1):
        unit, following = _unit_and_label(text, is_last=index == len(texts) - 1)
        if not re.search(r"[^\W\d]", label):
            return []
        kind = known.kind if (known := parse_unit(unit)) else ""
        if any(key == (label, kind) for key, _ in found):
            label = f"{label} {index}"
        found.append(((label, kind), unit))
        label = following
    return found


def _unit_and_label(text: str, is_last: bool) -> tuple[str, str]:
    """Split what stands between two values, such as ` mA  Bus voltage`."""
    first, *rest = _SEPARATOR.split(text)
    if is_last or any(part.strip() for part in rest):
        return first.strip(" ()[]"), " ".join(" ".join(rest).split())
    words = first.split()
    is_glued = not text[:1].isspace()
    if len(words) > 1 and (is_glued or parse_unit(words[0]) or _OTHER_UNIT.fullmatch(words[0])):
        # In "5 V (mV): 9" or "5 W per m2 T: 9" the first word is not the whole of a unit.
        length = 3 if words[1] in ("per", "/") else 0 if words[1][0] in "([" else 1
        return " ".join(words[:length]).strip("()[]"), " ".join(words[length:])
    return "", " ".join(words)


def _is_cut(parsed: list[dict[Key, Reading]], notes: Notes) -> bool:
    (label, _), reading = list(parsed[-1].items())[-1]
    above = [
        " ".join(other).strip()
        for row in parsed[-10 * COMPARED_ROWS : -1]
        for key, other in row.items()
        if key[0] == label
    ]
    return drops_last_row(" ".join(reading).strip(), above[-COMPARED_ROWS:], len(parsed), notes)


def _labels(readings: dict[Key, Reading]) -> list[Key]:
    return [key for key in readings if key[1] != _LEADING]


def _after_pauses(parsed: list[dict[Key, Reading]], stamps: pl.Series | None) -> Key | None:
    """The label that opens a block: a sketch prints its lines at once, and then waits."""
    head = {number: row for number, row in enumerate(parsed[:SAMPLE_ROWS]) if row}
    own = [row.get(("time", _LEADING), ("", ""))[0] for row in head.values()]
    cells = pl.Series(own, dtype=pl.String) if stamps is None else stamps.gather(list(head))
    # Only the time of day matters here.
    time_s = parse_times_of_day(cells.str.extract(rf"({_TIME})"))
    waits_s: dict[Key, list[float]] = {}
    for row, wait_s in zip(list(head.values())[1:], np.diff(time_s) % DAY_S, strict=True):
        if not np.isnan(wait_s):
            waits_s.setdefault(_labels(row)[0], []).append(wait_s)
    usual = sorted((median(waits), key) for key, waits in waits_s.items())
    return usual[-1][1] if len(usual) > 1 and usual[-1][0] > 2 * usual[-2][0] else None


def _after_breaks(parsed: list[dict[Key, Reading]]) -> Key | None:
    """The label that follows most blank lines, rules and headings."""
    firsts = Counter(_labels(row)[0] for before, row in pairwise(parsed) if row and not before)
    return next((key for key, times in firsts.items() if times > max(1, firsts.total() / 2)), None)


def _group(
    lines: list[str], parsed: list[dict[Key, Reading]], leader: Key | None, notes: Notes
) -> list[_Row]:
    """A row ends where a label comes again, or at the label that opens a block."""
    rows: list[_Row] = []
    heading = ""
    for number, (line, readings) in enumerate(zip(lines, parsed, strict=True), 1):
        if not (keys := _labels(readings)):
            heading = line.strip(" \t-=*#:") if re.search(r"[^\W\d]", line) else heading
            continue
        if not rows or keys[0] == leader or any(key in rows[-1].readings for key in keys):
            rows.append(_Row(number, heading))
            heading = ""
        rows[-1].readings = readings | rows[-1].readings
    is_block = len(rows) < sum(map(bool, parsed))
    if is_block and not leader and len(rows[-1].readings) < len(rows[0].readings):
        notes.warn(
            f"each sample was taken to begin with {quote(_labels(parsed[rows[0].line - 1])[0][0])}"
            ", which leaves the last one short; if the log begins within a sample, delete that one"
        )
    return rows


def _refuse_one_unit(keys: list[Key], notes: Notes) -> None:
    """One unit for lines of several quantities suggests that they were taken for one series."""
    options = notes.options
    kinds = {kind for _, kind in keys if kind not in ("", _LEADING, "time")}
    if options.unit and "*" not in options.unit and options.column is None and len(kinds) > 1:
        every = listing(quote(label) for label, kind in keys if kind != _LEADING)
        raise InputError(
            f"its lines hold several series, each with its own unit: {every}; "
            "choose one with --column, or leave out --unit"
        )


def _column(key: Key, rows: list[_Row]) -> tuple[str, pl.Series]:
    readings = [row.readings.get(key) for row in rows]
    units = {reading[1] for reading in readings if reading}
    if len(units) > 1:
        cells = [reading and " ".join(reading) for reading in readings]
        return key[0], pl.Series(cells, dtype=pl.String)
    name = f"{key[0]} ({units.pop()})" if any(units) else key[0]
    return name, pl.Series([reading and reading[0] for reading in readings], dtype=pl.String)
