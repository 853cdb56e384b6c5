"""Finer arrivals for a sampled trace, whose energy really flows in all through each interval."""

from dataclasses import replace

import numpy as np

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.basics.model import check_positive
from lazynode_host.traces.formats.dialect import PLAIN
from lazynode_host.traces.shaping.flow import flow_times_s
from lazynode_host.traces.trace import Trace

_MOST_ARRIVALS = 20_000_000


def split_trace(trace: Trace, step_s: float) -> Trace:
    """Share each arrival equally among steps of at most `step_s`, over its own interval."""
    check_positive("the step to split into", step_s)
    if not trace.sampled:
        way_out = "leave out --split"
        if trace.stamps and trace.format != PLAIN:
            way_out += ", or set --stamp start or end if each row is the energy of an interval"
        raise InputError(f"it lists single arrivals, not samples; {way_out}")
    # Whole, so that an interval with the start inside it is shared between both sides.
    time_s = np.r_[trace.history.time_s - trace.start_s, trace.arrivals.time_s]
    energy_j = np.r_[trace.history.energy_j, trace.arrivals.energy_j]
    flow_s = flow_times_s(trace)
    with np.errstate(over="ignore"):
        parts = np.maximum(np.ceil(flow_s / step_s * (1 - 1e-9)), 1)
    if parts.sum() > _MOST_ARRIVALS:
        raise InputError(f"it would have {parts.sum():.3g} arrivals; use a longer --split")
    whole = np.repeat(np.arange(len(parts)), parts.astype(np.intp))
    parts_after = np.cumsum(parts)[whole] - np.arange(1, len(whole) + 1)
    time_s = time_s[whole] - parts_after * (flow_s / parts)[whole]
    energy_j = (energy_j / parts)[whole]
    first = int(time_s.searchsorted(0.0, "right")) if trace.start_s else 0
    return replace(
        trace,
        history=Arrivals(time_s[:first] + trace.start_s, energy_j[:first]),
        arrivals=Arrivals(time_s[first:], energy_j[first:]),
    )


def clipped_share(arrivals: Arrivals, capacity_j: float) -> float:
    """The share of the harvest that even an empty store could not take in."""
    excess_j = float(np.maximum(arrivals.energy_j - capacity_j, 0.0).sum())
    return excess_j and excess_j / arrivals.total_energy_j
