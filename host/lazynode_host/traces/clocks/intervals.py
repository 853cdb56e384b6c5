"""Rows that give both ends of their interval, in one cell or in separate columns."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import polars as pl

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Floats
from lazynode_host.basics.quantities import DAY_S, HOUR_S
from lazynode_host.traces.cells.stamps import split_interval
from lazynode_host.traces.clocks.clock import RowTimes
from lazynode_host.traces.notes import LineError
from lazynode_host.traces.steps import usual_step
from lazynode_host.traces.tables.table import Table

_ENDS = {
    "start": r"start(ed|ing)?|begin(n|ning)?|from|von|anfang|d[eé]but",
    "end": r"end(e|ed|ing)?|stop(ped)?|finish(ed)?|to|until|bis|fin",
}
_DURATION = r"^P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?$"


def named_end(table: Table, columns: tuple[int, ...]) -> str | None:
    """Whether these columns are named as the "start" or as the "end"."""
    text = " ".join(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", table.names[i]) for i in columns)
    found = [
        end
        for end, words in _ENDS.items()
        if re.search(rf"(?i)\b(time|date)?({words})(time|date|zeit)?\b", text)
    ]
    return found[0] if len(found) == 1 else None


def split_column(table: Table, index: int) -> tuple[Table, Table] | None:
    """The table with the starts in this column, and with the ends, if its cells hold both."""
    cells = table.sampled(index)[:40]
    parts = [part for part in map(split_interval, cells) if part]
    if 2 * len(parts) <= len(cells):
        parts = _hour_ranges(cells)
    # In 10:00-05:00, an "end" that never changes is an offset from UTC.
    ends = {end for _, _, end in parts}
    if not parts or (len(ends) == 1 < len(set(parts)) and not parts[0][2].startswith("P")):
        return None
    mark = parts[0][1]
    # A date may have the same mark within it, as in 2024/06/21/2024/06/22.
    within = parts[0][0].count(mark)
    pattern = rf"^((?:.*?{re.escape(mark)}){{{within}}}.*?)\s*{re.escape(mark)}\s*(.*)$"
    both = table.loaders[index]().str.extract_groups(pattern).struct.unnest()

    def side(at: int) -> Table:
        loaders = [*table.loaders[:index], both.to_series(at).clone, *table.loaders[index + 1 :]]
        sample = [[""] * index + [part[2 * at]] for part in parts]
        for row, whole in zip(sample, table.sample, strict=False):
            row[:] = [*whole[:index], row[index], *whole[index + 1 :]]
        return replace(table, loaders=loaders, sample=sample)

    return side(0), side(1)


def _hour_ranges(cells: list[str]) -> list[tuple[str, str, str]]:
    """In `2024-06-21 10:00-11:00`, only the next row tells an end from an offset from UTC."""
    matches = [re.fullmatch(r"(.*[ T](\d\d:\d\d))-(\d\d:\d\d)", cell) for cell in cells]
    found = [match for match in matches if match]
    joined = sum(one[3] == other[2] for one, other in pairwise(found))
    varied = len({match[3] for match in found}) > 1
    return [(m[1], "-", m[3]) for m in found] if varied and 2 * joined >= len(cells) else []


def durations_s(cells: pl.Series) -> Floats:
    """The ISO 8601 durations of `2024-06-21T10:00/PT15M`."""
    fields = cells.str.extract_groups(_DURATION).struct.unnest().cast(pl.Float64, strict=False)
    length_s: Floats = fields.fill_null(0).to_numpy() @ np.array([DAY_S, HOUR_S, 60, 1.0])
    return np.where(length_s > 0, length_s, np.nan)


def join_ends(start: RowTimes, end: RowTimes, table: Table) -> RowTimes:
    if start.date_known != end.date_known and end.kind == "calendar":
        raise InputError(
            f"{table.label(start.columns[0])} may have the day or month first; "
            "set --date-order dmy or mdy"
        )
    length_s = ((end.base_s - start.base_s) + (end.seconds - start.seconds)).round(9)
    if end.kind == "dateless":
        length_s %= DAY_S
    elif start.kind == "calendar":
        usual_s = usual_step(length_s)
        # 23:00 to 00:00, where both ends share one date.
        length_s[(length_s < -HOUR_S) & (length_s > -DAY_S) & (usual_s < DAY_S)] += DAY_S
        if start.offset_s is None and usual_s <= HOUR_S:
            week_s = (start.base_s + start.seconds - 3 * DAY_S) % (7 * DAY_S)  # From a Sunday.
            changed = (np.abs(length_s - usual_s) == HOUR_S) & (week_s < 4 * HOUR_S)
            length_s[changed] = usual_s
    if (backward := length_s < 0).any():
        raise LineError(
            table.lines[backward.argmax()],
            "the interval ends before it starts; correct it, or choose one end with --time-column",
        )
    columns = tuple(dict.fromkeys(start.columns + end.columns))
    return with_lengths(replace(start, columns=columns), length_s + _last_tick_s(start, length_s))


def with_lengths(start: RowTimes, length_s: Floats) -> RowTimes:
    """A row with no readable end has no readable time."""
    seconds = np.where(np.isnan(length_s), np.nan, start.seconds)
    return replace(start, seconds=seconds, length_s=length_s)


def _last_tick_s(start: RowTimes, length_s: Floats) -> float:
    """An end such as 00:59, or 31 January, names the last tick within the interval."""
    known = ~np.isnan(length_s)
    if start.kind == "elapsed" or known.sum() < 2:
        return 0.0
    start_s, length_s = start.seconds[known], length_s[known]
    order = np.argsort(start_s, kind="stable")
    pause_s = float(np.median(np.diff(start_s[order]) - length_s[order][:-1]))
    round_s = {1.0: 60, 60.0: 300, float(DAY_S): DAY_S}.get(pause_s)
    return pause_s if round_s and not ((length_s + pause_s) % round_s).any() else 0.0
