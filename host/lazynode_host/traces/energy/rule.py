"""Whether a column holds samples of power, a running total, or an energy for each row."""

import re
from typing import Literal

import numpy as np

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Floats
from lazynode_host.basics.quantities import DAY_S, HOUR_S
from lazynode_host.traces.formats.dialect import PLAIN, Dialect
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table

Rule = Literal["samples", "counter", "arrivals"]
_RUNNING = re.compile(
    r"(?i)cumul|kumul|accum|\bcum[ _]|running|counter|life.?time|to.?date|z[aä]e?hler"
)
_TOTAL = re.compile(r"(?i)tot(al|wh)|(?<!square)(?<!square.)(?<!para)(?<!pyrano)meter")
# A total of one of these runs only where there are several rows to each.
_PERIODS_S = {
    re.compile(rf"(?i)(?<![a-z])e?(?:{words})"): period_s
    for words, period_s in {
        "interval|period": 0,
        "hourly|(?<=per.)hour": HOUR_S,
        "daily|today|day|tages": DAY_S,
        "week": 7 * DAY_S,
        "month|monat": 28 * DAY_S,
        "year|annual|jahres": 365 * DAY_S,
    }.items()
}
_SURE_RISES = 10
_SURE_STEPS = 50


def choose_rule(
    table: Table,
    column: int,
    values: Floats,
    step_s: float,
    *,
    is_energy: bool,
    dialect: Dialect,
    notes: Notes,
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
    if column in dialect.counters:
        return "counter"
    if dialect.stamp_lag or dialect.stamp_starts:
        return "arrivals"
    name = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", table.names[column])
    steps = np.diff(known := values[~np.isnan(values)])
    rises = int((steps > 0).sum())
    rising = rises > 4 * (steps < 0).sum()
    running, total = _RUNNING.search(name), _TOTAL.search(name)
    period_s = next((s for pattern, s in _PERIODS_S.items() if pattern.search(name)), None)
    if period_s is not None and step_s >= 0.9 * period_s and not running:
        return "arrivals"
    named = running or total or period_s
    # A few days' totals may well rise. A meter stands far above what one day adds to it.
    doubtful = (
        rising
        and total
        and not (running or period_s)
        and step_s >= 0.9 * DAY_S
        and rises < _SURE_RISES
        and known[0] < _SURE_STEPS * steps.max()
    )
    if rising and named and not doubtful:
        return "counter"
    if doubtful or (rising and rises >= _SURE_RISES):
        raise InputError(
            f"{label} hardly ever falls, like a running total; set --cumulative if it is one, "
            "or --no-cumulative if each row is an arrival"
        )
    if named or (rising and rises > 1):
        notes.warn(f"each row of {label} was read as an arrival; for a total set --cumulative")
    return "arrivals"
