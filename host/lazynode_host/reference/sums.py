"""Cumulative sums that keep what rounding drops."""

import numpy as np
from numpy.typing import ArrayLike

from lazynode_host.basics.arrivals import Floats


def running_sum(values: ArrayLike) -> tuple[Floats, Floats]:
    """Return (high, low): each prefix sum rounded to a double, and what the rounding left."""
    terms = np.asarray(values, dtype=np.float64)
    plain = terms.cumsum()
    # Knuth's two-sum gives the exact error of each addition that cumsum made.
    taken = plain[1:] - plain[:-1]
    lost = np.zeros_like(plain)
    ((plain[:-1] - (plain[1:] - taken)) + (terms[1:] - taken)).cumsum(out=lost[1:])
    high = plain + lost
    return high, lost - (high - plain)
