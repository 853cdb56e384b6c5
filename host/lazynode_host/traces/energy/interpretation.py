"""From a table to a trace: a clock, a harvest, and the rule that makes arrivals of them."""

import re
from typing import Literal

import numpy as np

from lazynode_hil.errors import InputError
from lazynode_host.arrivals import Arrivals, Floats
from lazynode_host.quantities import format_quantity
from lazynode_host.traces.clocks.calendar import Calendar
from lazynode_host.traces.clocks.choice import choose_clock, clock_candidates
from lazynode_host.traces.clocks.straightening import straighten
from lazynode_host.traces.energy import sampling
from lazynode_host.traces.energy.rows import (
    account_for_preamble,
    apply_where,
    refuse_mixed_series,
    usable_rows,
)
from lazynode_host.traces.formats.dialect import PLAIN, Dialect
from lazynode_host.traces.harvest.choice import Channel, choose_harvest
from lazynode_host.traces.harvest.conversion import choose_conversion, read_harvest
from lazynode_host.traces.notes import LineError, Notes, count, quote
from lazynode_host.traces.steps import GAP_STEPS, find_gaps, is_coarse, usual_step
from lazynode_host.traces.tables.table import Indices, Table
from lazynode_host.traces.trace import Trace

Rule = Literal["samples", "counter", "arrivals"]
_COUNTER_NAME = re.compile(
    r"(?i)cumul|accum|\bcum[ _]|running|counter|lifetime|today|tot(al|wh)|meter"
)
_RULE_TEXT = {
    "samples": "held until the next sample",
    "counter": "as a running total",
    "arrivals": "arriving at each stamp",
}
_SURE_RISES = 10


def interpret(
    name: str, table: Table, dialect: Dialect, notes: Notes
) -> tuple[Trace, Calendar | None]:
    account_for_preamble(table, dialect, notes)
    apply_where(table, notes)
    groups = clock_candidates(table, dialect, notes)
    if not groups and not notes.options.sample_period_s:
        _refuse_clockless(table, dialect, notes)
    channels = choose_harvest(
        table, {index for group in groups for index in group}, dialect, notes
    )
    conversion = choose_conversion(table, channels, notes)
    clock = choose_clock(table, groups, dialect, notes)
    values, numeric = read_harvest(table, channels, conversion, dialect, notes)
    column = channels[0].index
    rows = usable_rows(table, clock, column, numeric, dialect, notes)
    refuse_mixed_series(table, rows, clock, dialect)
    timeline = straighten(clock, rows, table.lines[rows], dialect, notes)
    rows, time_s, values = timeline.rows, timeline.time_s, values[timeline.rows]

    rule = _choose_rule(table, column, values, conversion.is_energy, dialect, notes)
    _account_for_values(table, channels, rows, values, rule, dialect, notes)
    if rule != "arrivals" or clock.kind != "elapsed":
        time_s = time_s - time_s[0]
        if dialect.name == PLAIN and timeline.calendar:
            notes.warn(
                "the times look like Unix time, so the job starts at the first of them; "
                "set --time-unit s to count them from 0"
            )
    elif (time_s := time_s + clock.base_s)[0] < 0:
        raise LineError(table.lines[rows[0]], "the time is negative, but the job starts at 0")
    steps_s = np.diff(time_s)
    step_s = usual_step(steps_s) if clock.columns else notes.use("sample_period_s")
    gaps = find_gaps(steps_s, step_s) & (dialect.name != PLAIN)
    gap_time_s = float((steps_s[gaps] - step_s).sum())
    if dialect.name != PLAIN:
        _account_for_steps(table.lines[rows[1:]], steps_s, gaps, gap_time_s, rule, notes)
    trace = Trace(
        name=name,
        format=dialect.name,
        arrivals=_arrivals(time_s, values, step_s, rule, notes),
        sampled=rule != "arrivals",
        area_m2=conversion.area_m2,
        time_column=" + ".join(map(table.name, clock.columns)) or None,
        time_unit=clock.unit,
        columns=tuple(table.name(channel.index) for channel in channels),
        units=tuple(channel.unit.symbol for channel in channels),
        conversion=f"{conversion.text}, {_RULE_TEXT[rule]}",
        rows=len(rows),
        sample_period_s=step_s or None,
        gaps=int(gaps.sum()),
        gap_time_s=gap_time_s,
    )
    return trace, timeline.calendar


def _refuse_clockless(table: Table, dialect: Dialect, notes: Notes) -> None:
    """Name everything that is missing at once."""
    problem = "found no column of times; set --sample-period to the time between rows"
    if len(table.names) > 1:
        problem += ", or --time-column"
    try:
        choose_harvest(table, set(), dialect, notes)
    except InputError as error:
        problem += f". Also, {error}"
    raise InputError(problem)


def _choose_rule(
    table: Table, column: int, values: Floats, is_energy: bool, dialect: Dialect, notes: Notes
) -> Rule:
    label, cumulative = table.label(column), notes.use("cumulative")
    if cumulative and not is_energy:
        raise InputError(
            f"--cumulative needs an energy, and {label} is not; set --column or --unit"
        )
    if not is_energy:
        return "samples"
    if cumulative is not None or dialect.name == PLAIN:
        return "counter" if cumulative else "arrivals"
    rising, rises = sampling.looks_like_counter(values)
    named = _COUNTER_NAME.search(table.names[column])
    if column in dialect.counters or (rising and named):
        return "counter"
    if rising and rises >= _SURE_RISES:
        raise InputError(
            f"{label} hardly ever falls, like a running total; set --cumulative if it is one, "
            "or --no-cumulative if each row is an arrival"
        )
    if named or (rising and rises > 1):
        notes.warn(f"each row of {label} was read as an arrival; for a total set --cumulative")
    return "arrivals"


def _account_for_values(
    table: Table,
    channels: list[Channel],
    rows: Indices,
    values: Floats,
    rule: Rule,
    dialect: Dialect,
    notes: Notes,
) -> None:
    def first(mask: np.ndarray) -> tuple[int, str]:
        row = int(rows[mask.argmax()])
        cells = (quote(table.cells(channel.index)[row]) for channel in channels)
        return table.lines[row], " x ".join(cells)

    label = " x ".join(table.label(channel.index) for channel in channels)
    missing, negative = ~np.isfinite(values), values < 0
    if missing.any():
        line, cell = first(missing)
        if dialect.name == PLAIN or missing.all():
            way_out = "write a finite number" if dialect.name == PLAIN else "check --column"
            raise LineError(line, f"{cell} in {label} is not a usable number; {way_out}")
        effect = "skipped" if rule == "counter" else "counted as no harvest"
        notes.warn(
            f"dropped {count(missing.sum(), 'missing or unreadable sample')} "
            f"(first at line {line}: {cell}), {effect}"
        )
        values[missing] = np.nan
    if negative.any() and rule == "arrivals":
        line, cell = first(negative)
        raise LineError(line, f"the energy {cell} in {label} is negative; correct or delete it")
    if negative.any() and rule == "samples":
        reversed_sign = -values[negative].sum() > values[values > 0].sum()
        notes.warn(
            f"{count(negative.sum(), 'negative sample')} counted as no harvest"
            + ("; they outweigh the rest, so check the sign" if reversed_sign else "")
        )


def _account_for_steps(
    lines: Indices, steps_s: Floats, gaps: np.ndarray, gap_time_s: float, rule: Rule, notes: Notes
) -> None:
    if gaps.any():
        effect = "in which nothing arrives"
        if rule == "counter":
            effect = "whose energy arrives with the next reading"
        elif rule == "samples" and notes.options.gaps == "hold":
            effect = "through which the last sample was held"
        elif rule == "samples":
            effect = "counted as no harvest; --gaps hold would hold the last sample"
        notes.warn(
            f"{count(gaps.sum(), 'gap')} of over {GAP_STEPS} usual steps (first before "
            f"line {lines[gaps.argmax()]}), {format_quantity(gap_time_s, 's')} in all, {effect}"
        )
    if (repeats := steps_s == 0).any() and rule != "counter":
        effect = "the last sample of each holds" if rule == "samples" else "all of them arrive"
        if rule == "samples" and is_coarse(steps_s):
            effect = "the mean of each holds; for evenly spaced rows set --sample-period"
        notes.warn(
            f"{count(repeats.sum(), 'repeated stamp')} (first at line "
            f"{lines[repeats.argmax()]}): {effect}"
        )


def _arrivals(time_s: Floats, values: Floats, step_s: float, rule: Rule, notes: Notes) -> Arrivals:
    if rule == "samples":
        return sampling.hold(time_s, values, step_s, through_gaps=notes.use("gaps") == "hold")
    if rule == "arrivals":
        return Arrivals(time_s, np.nan_to_num(values))
    if len(values) < 2:
        raise InputError("a running total needs two readings to show a gain; add rows")
    return Arrivals(time_s[1:], sampling.increments(values, notes))
