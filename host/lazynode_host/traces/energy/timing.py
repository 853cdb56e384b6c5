"""When the energy of each row arrives: never before it was harvested."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Arrivals, Floats
from lazynode_host.basics.quantities import DAY_S
from lazynode_host.traces.energy import sampling
from lazynode_host.traces.energy.intervals import find_intervals
from lazynode_host.traces.energy.rule import Rule
from lazynode_host.traces.energy.stamping import Stamping
from lazynode_host.traces.formats.dialect import PLAIN, Dialect
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.steps import find_gaps


@dataclass(frozen=True)
class Timing:
    """`gaps` are among the steps from row to row. Time 0 is `origin_s` after the first stamp."""

    arrivals: Arrivals
    gaps: NDArray[np.bool_]
    gap_time_s: float
    origin_s: float = 0.0
    resumes_s: Floats = field(default_factory=lambda: np.empty(0))


def time_rows(
    time_s: Floats,
    values: Floats,
    step_s: float,
    rule: Rule,
    stamping: Stamping,
    dialect: Dialect,
    notes: Notes,
) -> Timing:
    fill = rule == "samples" and _holds_through_gaps(dialect, notes)
    measured = stamping.length_s is not None or stamping.dates is not None
    merely_held = rule == "samples" and stamping.mark == "start" and not measured
    if stamping.mark and rule != "counter" and not merely_held:
        return _over_intervals(time_s, values, step_s, rule, stamping, fill)
    long = find_gaps(np.diff(time_s), step_s)
    silent = dialect.on_change and notes.options.gaps != "zero"
    gaps = long & (dialect.name != PLAIN and not silent)
    gap_time_s = float((time_s[1:][gaps] - time_s[:-1][gaps] - step_s).sum())
    if rule == "arrivals":
        return Timing(Arrivals(time_s, np.nan_to_num(values)), gaps, gap_time_s)
    if rule == "samples":
        held = sampling.hold(time_s, values, step_s, through_gaps=fill)
        return Timing(held, gaps, gap_time_s, resumes_s=time_s[1:][long & (not fill)])
    if len(values) < 2:
        raise InputError("a running total needs two readings to show a gain; add rows")
    read_s = _reading_times_s(time_s, step_s, stamping)
    gains = Arrivals(read_s[1:] - read_s[0], sampling.increments(values, notes))
    resumes_s = sampling.counter_resumes_s(gains, long, step_s)
    return Timing(gains, gaps, gap_time_s, float(read_s[0]), resumes_s)


def _holds_through_gaps(dialect: Dialect, notes: Notes) -> bool:
    return (notes.use("gaps") or ("hold" if dialect.on_change else "zero")) == "hold"


def _over_intervals(
    time_s: Floats, values: Floats, step_s: float, rule: Rule, stamping: Stamping, fill: bool
) -> Timing:
    is_energy = rule == "arrivals"
    found = find_intervals(time_s, step_s, stamping, is_energy=is_energy, fill_gaps=fill)
    if is_energy:
        energy_j = np.nan_to_num(values)
    else:
        power_w = sampling.one_power_a_stamp(time_s, values, step_s)
        energy_j = power_w * (found.end_s - found.start_s)
    origin_s = float(found.start_s.min())
    return Timing(
        Arrivals(found.end_s - origin_s, energy_j),
        found.gaps,
        found.gap_time_s,
        origin_s,
        found.start_s[1:][found.gaps & (not fill)] - origin_s,
    )


def _reading_times_s(time_s: Floats, step_s: float, stamping: Stamping) -> Floats:
    """A total that is filed under an interval, or a day, includes it."""
    if stamping.mark != "start":
        return time_s
    if stamping.dates is not None:
        return time_s + DAY_S
    return find_intervals(time_s, step_s, stamping, is_energy=True, fill_gaps=False).end_s
