"""The times at which a study starts its jobs, on the clock of the trace's arrivals."""

import math

import numpy as np

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Floats
from lazynode_host.basics.quantities import DAY_S, format_quantity
from lazynode_host.traces import Trace

_GOLDEN = (math.sqrt(5) - 1) / 2
_MOST_DAYS = 100_000


def spread_starts_s(trace: Trace, count: int) -> Floats:
    """Up to `count` times of arrivals, spread over the trace and over the hours of the day."""
    choices_s = np.unique(np.r_[0.0, trace.arrivals.time_s])
    if trace.sampled and len(choices_s) > 1:
        choices_s = choices_s[:-1]
    if len(choices_s) <= count:
        return choices_s
    # Equal steps could all fall at one time of day. Steps of the golden ratio have no period.
    wanted_s = np.arange(count) * _GOLDEN % 1 * trace.duration_s
    return np.unique(choices_s[choices_s.searchsorted(wanted_s, "right") - 1])


def daily_starts_s(trace: Trace, deadline_s: float) -> Floats:
    """One start a day, for as long as the trace reaches the deadline."""
    days = (trace.duration_s - deadline_s) // DAY_S + 1
    length = format_quantity(trace.duration_s, "s")
    if days < 1:
        raise InputError(
            f"{trace.name} lasts {length}, less than the deadline of "
            f"{format_quantity(deadline_s, 's')}; use a longer trace or a shorter deadline"
        )
    if days > _MOST_DAYS:
        raise InputError(
            f"{trace.name} lasts {length}, too long for a start a day; check its clock"
        )
    return np.arange(days, dtype=np.float64) * DAY_S
