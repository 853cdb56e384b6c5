"""From a table to a trace: a clock, a harvest, and the rule that makes arrivals of them."""

import numpy as np

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Floats
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.basics.showing import counted
from lazynode_host.traces.clocks.calendar import Calendar
from lazynode_host.traces.clocks.choice import choose_clock, clock_candidates
from lazynode_host.traces.clocks.rows import account_for_preamble, usable_rows
from lazynode_host.traces.clocks.straightening import straighten
from lazynode_host.traces.energy.plausibility import check_plausibility
from lazynode_host.traces.energy.rule import Rule, choose_rule
from lazynode_host.traces.energy.stamping import choose_stamping
from lazynode_host.traces.energy.timing import Timing, time_rows
from lazynode_host.traces.formats.dialect import PLAIN, Dialect
from lazynode_host.traces.harvest.choice import HarvestColumn, choose_harvest
from lazynode_host.traces.harvest.conversion import choose_conversion, read_harvest
from lazynode_host.traces.notes import LineError, Notes, quote
from lazynode_host.traces.series import apply_where, refuse_mixed_series
from lazynode_host.traces.steps import GAP_STEPS, find_gaps, is_coarse, usual_step
from lazynode_host.traces.tables.table import Indices, Table
from lazynode_host.traces.trace import Trace

_RULE_TEXT = {
    "samples": "held until the next sample",
    "counter": "as a running total",
    "arrivals": "arriving at each stamp",
}
_INTERVAL_TEXT = {
    "samples": "held through its interval",
    "arrivals": "arriving as its interval ends",
}
# Evenly spaced energies this far apart are more often a meter's intervals than single bursts.
_METERED_STEP_S = 300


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
    values, numeric = read_harvest(table, channels, conversion, dialect, notes)
    clock = choose_clock(table, groups, dialect, notes)
    column = channels[0].index
    rows = usable_rows(table, clock, column, numeric, dialect, notes)
    refuse_mixed_series(table, rows, clock, {one.index for one in channels}, dialect, notes)
    timeline = straighten(clock, rows, table.lines[rows], dialect, notes)
    rows, time_s, values = timeline.rows, timeline.time_s, values[timeline.rows]

    steps_s = np.diff(time_s)
    step_s = usual_step(steps_s) if clock.columns else notes.use("sample_period_s")
    stamping = choose_stamping(table, clock, rows, column, dialect, notes)
    rule = choose_rule(
        table, column, values, step_s, is_energy=conversion.is_energy, dialect=dialect, notes=notes
    )
    instants = rule == "arrivals" and stamping.mark is None
    _account_for_values(table, channels, rows, values, rule, dialect, notes)
    if not instants or clock.kind != "elapsed":
        time_s = time_s - time_s[0]
        if dialect.name == PLAIN and timeline.calendar:
            notes.warn(
                "the times look like Unix time, so the job starts at the first of them; "
                "set --time-unit s to count them from 0"
            )
    elif (time_s := time_s + clock.base_s)[0] < 0:
        raise LineError(table.lines[rows[0]], "the time is negative, but the job starts at 0")
    timing = time_rows(time_s, values, step_s, rule, stamping, dialect, notes)
    if dialect.name != PLAIN:
        _account_for_steps(table.lines[rows[1:]], steps_s, step_s, timing, rule, notes)
        if instants and timeline.calendar:
            _doubt_instants(steps_s, step_s, notes)
    rule_text = (_RULE_TEXT | _INTERVAL_TEXT if stamping.mark else _RULE_TEXT)[rule]
    trace = Trace(
        name=name,
        format=dialect.name,
        arrivals=timing.arrivals,
        sampled=not instants,
        resumes_s=timing.resumes_s,
        area_m2=conversion.area_m2,
        time_column=" + ".join(map(table.name, clock.columns)) or None,
        time_unit=clock.unit,
        stamps=str(stamping),
        columns=tuple(table.name(channel.index) for channel in channels),
        units=tuple(channel.unit.symbol for channel in channels),
        conversion=f"{conversion.text}, {rule_text}",
        rows=len(rows),
        sample_period_s=step_s or None,
        gaps=int(timing.gaps.sum()),
        gap_time_s=timing.gap_time_s,
    )
    check_plausibility(trace, table, channels, conversion, notes)
    return trace, timeline.calendar and timeline.calendar.later(timing.origin_s)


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


def _account_for_values(
    table: Table,
    channels: list[HarvestColumn],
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
            f"dropped {counted(missing.sum(), 'missing or unreadable sample')} "
            f"(first at line {line}: {cell}), {effect}"
        )
        values[missing] = np.nan
    if negative.any() and rule == "arrivals":
        line, cell = first(negative)
        raise LineError(line, f"the energy {cell} in {label} is negative; correct or delete it")
    if negative.any() and rule == "samples":
        reversed_sign = -values[negative].sum() > values[values > 0].sum()
        notes.warn(
            f"{counted(negative.sum(), 'negative sample')} counted as no harvest"
            + ("; they outweigh the rest, so check the sign" if reversed_sign else "")
        )


def _account_for_steps(
    lines: Indices, steps_s: Floats, step_s: float, timing: Timing, rule: Rule, notes: Notes
) -> None:
    if (gaps := timing.gaps).any():
        size = f"of over {GAP_STEPS} usual steps"
        if not find_gaps(steps_s[gaps], step_s).all():
            size = "between intervals"
        effect = "in which nothing arrives"
        if rule == "counter":
            effect = "whose energy arrives with the next reading"
        elif rule == "samples" and notes.options.gaps == "hold":
            effect = "through which the last sample was held"
        elif rule == "samples":
            effect = "counted as no harvest; --gaps hold would hold the last sample"
        notes.warn(
            f"{counted(gaps.sum(), 'gap')} {size} (first before "
            f"line {lines[gaps.argmax()]}), {format_quantity(timing.gap_time_s, 's')} in all, "
            f"{effect}"
        )
    if (repeats := steps_s == 0).any() and rule != "counter":
        effect = "the last sample of each holds" if rule == "samples" else "all of them arrive"
        if rule == "samples" and is_coarse(steps_s):
            effect = "the mean of each holds; for one series of even rows set --sample-period"
        notes.warn(
            f"{counted(repeats.sum(), 'repeated stamp')} (first at line "
            f"{lines[repeats.argmax()]}): {effect}"
        )


def _doubt_instants(steps_s: Floats, step_s: float, notes: Notes) -> None:
    if step_s >= _METERED_STEP_S and len(steps_s) > 1 and (steps_s == step_s).mean() > 0.5:
        notes.warn(
            "each energy arrives at its stamp; if it is that of an interval, say which end the "
            "stamp marks with --stamp start or end"
        )
