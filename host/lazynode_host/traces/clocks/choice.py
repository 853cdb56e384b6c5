"""Decide which columns are the clock, and refuse where two clocks disagree."""

import re
from dataclasses import replace

import numpy as np

from lazynode_hil.errors import InputError
from lazynode_host.traces.cells.units import header_unit, names_time, parse_unit
from lazynode_host.traces.clocks.clock import RowTimes
from lazynode_host.traces.clocks.counted import stated_time_unit
from lazynode_host.traces.clocks.dated import read_clock
from lazynode_host.traces.clocks.direction import counts_down, falls, orient
from lazynode_host.traces.clocks.fractions import find_fraction
from lazynode_host.traces.clocks.intervals import named_end
from lazynode_host.traces.clocks.roles import find_roles, role
from lazynode_host.traces.clocks.straightening import straighten
from lazynode_host.traces.formats.dialect import PLAIN, Dialect
from lazynode_host.traces.notes import Notes, listing
from lazynode_host.traces.steps import usual_step
from lazynode_host.traces.tables.layout import is_number
from lazynode_host.traces.tables.numbers import read_numbers
from lazynode_host.traces.tables.table import Table

Columns = tuple[int, ...]
_DRIFT = 1e-3
_INTERVAL_NAME = re.compile(r"(?i)(\b|_)(dt|delta|duration|interval|period|step|gap)(\b|_)")


def clock_candidates(table: Table, dialect: Dialect, notes: Notes) -> list[Columns]:
    """Every group of columns that may tell the time. None do under `--sample-period`."""
    if (wanted := notes.use("time_column")) is not None:
        return [tuple(table.select(wanted, "--time-column", "+"))]
    if notes.use("sample_period_s"):
        return []
    if dialect.clock:
        return [dialect.clock]
    roles = find_roles(table)

    def fields(*parts: str) -> Columns:
        return tuple(roles[part][0] for part in parts if part in roles)

    days: list[Columns] = [(index,) for index in roles.get("date", [])]
    times: list[Columns] = [
        (index,) for part in ("time", "hhmm", "hhmmss") for index in roles.get(part, [])
    ]
    if "hour" in roles and not times:
        times = [fields("hour", "minute", "second") if "minute" in roles else fields("hour")]
    elif "second" in roles:
        times = [time + fields("second") * _lacks_seconds(table, time[0]) for time in times]
    times = [time + fields("am or pm") for time in times]
    if fields("day", "day of year") and not days:
        by_month = len(fields("month", "day")) == 2 or "day of year" not in roles
        days = [fields("year", "month", "day") if by_month else fields("year", "day of year")]
    groups: list[Columns] = [(index,) for index in roles.get("datetime", [])]
    if "second" in roles and "hour" not in roles:
        groups = [group + fields("second") * _lacks_seconds(table, group[0]) for group in groups]
    if days and times:
        groups += [days[min(n, len(days) - 1)] + time for n, time in enumerate(times)]
    elif not groups:
        groups = days + times
    taken = {index for group in days + times + groups for index in group}
    counts = [i for i in range(len(table.names)) if i not in taken and _counts(table, i, dialect)]
    if not groups and not counts and len(table.names) > 1:
        counts = _last_resort(table, notes)
    if groups == days and len(days) == 1 and "date" in roles:
        for index in counts:
            if _restarts_daily(table, days[0][0], index, notes):
                groups, days = [(*days[0], index)], []
                counts = [other for other in counts if other != index]
                break
    if not groups and not counts and len(months := fields("year", "month")) == 2:
        stamps = set(zip(*map(table.sampled, months), strict=False))
        groups = [months] if len(stamps) == len(table.sample) else []
    groups = _pair_ends(table, groups + [(index,) for index in counts])
    return _with_fraction(table, groups, days, dialect, notes)


def _lacks_seconds(table: Table, index: int) -> bool:
    return all(re.fullmatch(r"(.*[ T])?\d\d?:\d\d", cell) for cell in table.sampled(index))


def _restarts_daily(table: Table, date: int, index: int, notes: Notes) -> bool:
    """Whether a count falls back just where the date changes, and so is the time of day."""
    restarts = np.diff(read_numbers(table, index, notes.draft())) < 0
    if not restarts.any():
        return False
    dates = table.cells(date)
    changes = (dates[1:] != dates[:-1]).fill_null(False).to_numpy()
    return bool(changes[restarts].all() and 2 * restarts.sum() > changes.sum())


def _pair_ends(table: Table, groups: list[Columns]) -> list[Columns]:
    """A start and an end are one clock, unless one is fixed, as the start of a whole run is."""
    starts, ends = (
        [group for group in groups if named_end(table, group) == end] for end in ("start", "end")
    )
    for start, end in zip(starts, ends, strict=False):
        moves = (
            len({tuple(row[i] for i in group if i < len(row)) for row in table.sample[:40]}) > 1
            for group in (start, end)
        )
        alike = role(table, start[-1]) == role(table, end[-1]) or len(start) == len(end) == 1
        if alike and (len(table.sample) == 1 or all(moves)):
            both = tuple(dict.fromkeys(start + end))
            groups = [both if group == start else group for group in groups if group != end]
    return groups


def _with_fraction(
    table: Table, groups: list[Columns], days: list[Columns], dialect: Dialect, notes: Notes
) -> list[Columns]:
    """Join a column of fractions to each clock that may count whole seconds."""
    fraction = find_fraction(table, notes)
    if fraction is None:
        return groups

    def in_seconds(group: Columns) -> bool:
        unit = stated_time_unit(table, group[0], dialect) if len(group) == 1 else None
        return group not in days and fraction not in group and (not unit or unit.scale == 1)

    if not any(map(in_seconds, groups)):
        return groups
    return [
        (*group, fraction) if in_seconds(group) else group
        for group in groups
        if group != (fraction,)
    ]


def _counts(table: Table, index: int, dialect: Dialect) -> bool:
    name = table.names[index]
    if _INTERVAL_NAME.search(name) or not any(map(is_number, table.sampled(index))):
        return False
    if stated_time_unit(table, index, dialect):
        only_a_unit = parse_unit(name) and name.lower() != "min"
        named = only_a_unit or re.match(
            r"[tT]\d|(?i:tv_sec|(start|end|stop)[ _(\[]+\w+\W*$)", name
        )
        return names_time(name) or index == 0 or bool(named)
    return names_time(name) and header_unit(name) is None


def _last_resort(table: Table, notes: Notes) -> list[int]:
    """The first column, if it may be a clock. If it is unreadable, the error will show it."""
    wanted = notes.options.column
    if header_unit(table.names[0]) or (wanted and 0 in table.select(wanted, "--column", "*")):
        return []
    name = table.names[0]
    dated = role(table, 0, chosen=True) in ("date", "datetime") and len({*table.sampled(0)}) > 1
    return [0] if notes.options.time_unit or not name or names_time(name) or dated else []


def choose_clock(table: Table, groups: list[Columns], dialect: Dialect, notes: Notes) -> RowTimes:
    if not groups:
        period_s = notes.use("sample_period_s")
        order = -1 if notes.use("first_row") == "newest" else 1
        return RowTimes((), "s", "elapsed", np.arange(len(table), dtype=float)[::order] * period_s)
    if len(groups) == 1:
        clock = read_clock(table, groups[0], dialect, notes)
        return clock if dialect.name == PLAIN else orient(clock, table, notes)
    running: list[tuple[RowTimes, Notes, np.ndarray]] = []
    failures: dict[Columns, InputError] = {}
    for group in groups:
        draft = notes.draft()
        try:
            clock = read_clock(table, group, dialect, draft)
        except InputError as error:
            failures[group] = error
            continue
        steps_s = np.diff(clock.seconds[~np.isnan(clock.seconds)])
        rises, drops = (steps_s > 0).sum(), (steps_s < 0).sum()
        # The length of each interval, or a fixed start time, is no clock.
        if max(rises, drops) > 3 * min(rises, drops) and _advances(clock):
            try:
                running.append((clock, draft, _elapsed_s(clock, dialect, notes)))
            except InputError as error:
                failures[group] = error
    if not running and failures:
        raise next(iter(failures.values()))
    if not running:
        return orient(read_clock(table, groups[0], dialect, notes), table, notes)
    # A countdown says nothing against a clock that runs forward, or against a calendar.
    running = [entry for entry in running if not counts_down(table, entry[0])] or running
    dated = [clock for clock, _, _ in running if clock.kind != "elapsed"]
    if dated:
        running = [
            entry
            for entry in running
            if entry[0].kind != "elapsed" or falls(entry[0]) == falls(dated[0])
        ]
    if not all(_agree(running[0][2], other[2]) for other in running[1:]):
        spans = listing(
            f"{' + '.join(map(table.label, clock.columns))} spans {np.nanmax(elapsed_s):g} s"
            for clock, _, elapsed_s in running
        )
        raise InputError(f"its clocks disagree: {spans}; choose one with --time-column")
    for group in failures:
        notes.warn(f"{table.label(group[0])} may be the clock instead; if so, set --time-column")
    clock = _finest(running, notes)
    return clock if dated and clock.kind == "elapsed" else orient(clock, table, notes)


def _advances(clock: RowTimes) -> bool:
    """Whether it moves by more than the jitter of a column of interval lengths."""
    if clock.kind != "elapsed":
        return True
    known = clock.seconds[~np.isnan(clock.seconds)]
    return bool((np.diff(known) != 0).mean() > 0.5 or np.ptp(known) > 0.1 * abs(known[0]))


def _elapsed_s(clock: RowTimes, dialect: Dialect, notes: Notes) -> np.ndarray:
    rows = np.flatnonzero(~np.isnan(clock.seconds))
    timeline = straighten(clock, rows, rows, dialect, notes.draft())
    elapsed_s = np.full(len(clock.seconds), np.nan)
    elapsed_s[timeline.rows] = timeline.time_s - timeline.time_s[0]
    return elapsed_s


def _agree(one_s: np.ndarray, other_s: np.ndarray) -> bool:
    """Within the drift of a crystal, and the rounding of a clock that repeats itself."""
    both = ~np.isnan(one_s + other_s)
    if not both.any():
        return False
    allowed_s = _DRIFT * np.nanmax(one_s)
    for time_s in (one_s[both], other_s[both]):
        steps_s = np.abs(np.diff(time_s))
        if (steps_s == 0).any():
            allowed_s += usual_step(steps_s)
        elif not (time_s % 1).any():
            allowed_s += min(1, usual_step(steps_s) / 2)
    return bool(np.abs(one_s[both] - other_s[both]).max() <= allowed_s)


def _finest(running: list[tuple[RowTimes, Notes, np.ndarray]], notes: Notes) -> RowTimes:
    """Of clocks that agree, the one that repeats itself least, with any other's calendar."""
    clock, draft, _ = max(
        running,
        key=lambda entry: ((np.abs(np.diff(entry[2])) > 0).sum(), entry[0].kind == "calendar"),
    )
    notes.adopt(draft)
    dated = next((other for other, _, _ in running if other.kind == "calendar"), None)
    if clock.kind != "elapsed" or dated is None or (np.diff(clock.seconds) < 0).any():
        return clock
    row = np.isfinite(dated.seconds + clock.seconds).argmax()
    base_s = dated.base_s + dated.seconds[row] - clock.seconds[row]
    return replace(
        dated, columns=clock.columns, unit=clock.unit, seconds=clock.seconds, base_s=base_s
    )
