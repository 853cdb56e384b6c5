"""Cut and regroup arrivals. Neither loses energy, nor moves any of it earlier."""

import math

import numpy as np

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Arrivals

# Stamp and grid point each carry a few roundings; within these they are the same instant.
_ROUNDING = 4 * np.finfo(np.float64).eps
PAST_S = 7 * 86400.0
_PAST_STEPS = 336


def cut(arrivals: Arrivals, start_s: float, *, inclusive: bool = True) -> Arrivals:
    """What arrives from `start_s` on, on a clock that reads 0 at `start_s`.

    With `inclusive=False`, an arrival at `start_s` itself is left out. That suits a sampled
    trace, in which it holds what was harvested before.
    """
    if not 0 <= start_s < math.inf:
        raise InputError(f"the start must be finite and not negative, not {start_s}")
    if inclusive:
        first = np.searchsorted(arrivals.time_s, start_s)
    else:
        first = np.searchsorted(arrivals.time_s, start_s * (1 + _ROUNDING), "right")
    return Arrivals(arrivals.time_s[first:] - start_s, arrivals.energy_j[first:])


def regroup(arrivals: Arrivals, step_s: float) -> Arrivals:
    """Merge arrivals onto multiples of `step_s`, each to the first one not before it.

    A step in which nothing arrives yields no arrival, so the result is never longer.
    """
    if not 0 < step_s < math.inf:
        raise InputError(f"the step must be finite and above zero, not {step_s}")
    if not len(arrivals):
        return arrivals
    if arrivals.time_s[-1] > step_s * 2**48:
        raise InputError(f"a step of {step_s:g} s is too fine for this trace; use a longer --step")
    slots = np.ceil(arrivals.time_s / step_s * (1 - _ROUNDING))
    firsts = np.flatnonzero(np.diff(slots, prepend=-1))
    latest_s = arrivals.time_s[np.r_[firsts[1:] - 1, -1]]
    return Arrivals(
        np.maximum(slots[firsts] * step_s, latest_s), np.add.reduceat(arrivals.energy_j, firsts)
    )


def recent_past(history: Arrivals, start_s: float) -> Arrivals | None:
    """What a node is told of the harvest up to `start_s`: a week, in at most 338 arrivals."""
    origin_s = max(start_s - PAST_S, 0.0)
    past, span_s = cut(history, origin_s, inclusive=not origin_s), start_s - origin_s
    if not (len(history) and span_s):
        return None
    if len(past) > _PAST_STEPS:
        # Whole seconds keep the node's clock exact.
        past = regroup(past, math.ceil(span_s / _PAST_STEPS))
    return Arrivals(np.r_[np.minimum(past.time_s, span_s), span_s], np.r_[past.energy_j, 0.0])
