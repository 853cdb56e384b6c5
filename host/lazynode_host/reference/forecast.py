"""What `forecast` expects to harvest, from the cumulative harvest and with no table of hours.

Let C(t) be the harvest up to t, and Q(t) = C(t)/2 + C(t - day)/4 + ... on whole hours, with
straight lines between. The forecast for the next k hours is Q(t - day + k hours) - Q(t - day).
Q never falls, so moving the two ends apart or together brackets a node whose clock is a little
off. docs/policies.md derives the counts of roundings.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from lazynode_host.basics.arrivals import Arrivals, Floats
from lazynode_host.basics.quantities import DAY_S, HOUR_S
from lazynode_host.reference.sums import running_sum

HOURS_AHEAD = 23

_MEMORY_DAYS = 64
_CLOCK_ROUNDINGS = 6
_ENERGY_ROUNDINGS = 48
# Differences of Q lose this much of the whole harvest, in the checker's own arithmetic.
_CANCELLATION = 32 * 2.0**-53


def coming_energy_j(
    arrivals: Arrivals,
    past: Arrivals | None,
    nudge: float,
    grant: float = 0.0,
    horizons_h: Iterable[int] = range(1, HOURS_AHEAD + 1),
) -> Iterator[Floats]:
    """At every arrival, the harvest expected in the next so many hours, up to `HOURS_AHEAD`.

    With the node's roundoff as `nudge`, the most that it can expect; with its negative, the least.
    `grant` is a further relative error in the sums, with the same sign.
    """
    harvest = _Harvest(arrivals, past or Arrivals([], []), nudge)
    now_s, sign = harvest.decision_s, float(np.sign(nudge))
    drift_s = sign * harvest.drift_s(now_s)
    begin_s, end_s = now_s - DAY_S - drift_s, now_s - DAY_S + drift_s
    before_j = np.interp(begin_s, *harvest.blend(begin_s, 1, -sign))
    edges_s, blend_j = harvest.blend(end_s, HOURS_AHEAD + 1, sign)
    slack_j = sign * _CANCELLATION * harvest.until_j(now_s + abs(drift_s))
    for hours in horizons_h:
        coming_j = np.interp(end_s + hours * HOUR_S, edges_s, blend_j) - before_j
        yield np.maximum(coming_j * (1 + _ENERGY_ROUNDINGS * nudge + grant) + slack_j, 0.0)


def whole_day_j(arrivals: Arrivals, past: Arrivals | None, nudge: float) -> Floats:
    """At every arrival, no less than the sum of the node's 24 hours."""
    harvest = _Harvest(arrivals, past or Arrivals([], []), abs(nudge))
    drift_s = harvest.drift_s(harvest.decision_s)
    begin_s = np.floor((harvest.decision_s - drift_s) / HOUR_S) * HOUR_S - DAY_S
    end_s = np.floor((harvest.decision_s + drift_s) / HOUR_S) * HOUR_S
    before_j = np.interp(begin_s, *harvest.blend(begin_s, 0, -1))
    day_j: Floats = np.interp(end_s, *harvest.blend(end_s, 0, 1)) - before_j
    return np.maximum(day_j, 0.0)


class _Harvest:
    """The past and the job's arrivals, on one clock that starts with the past."""

    def __init__(self, arrivals: Arrivals, past: Arrivals, nudge: float) -> None:
        self._nudge = nudge
        self.decision_s = arrivals.time_s + (past.time_s[-1] if len(past) else 0.0)
        gaps_s = np.r_[past.gaps_s, arrivals.gaps_s]
        time_s = np.r_[past.time_s, self.decision_s]
        energy_j = np.r_[past.energy_j, np.where(arrivals.time_s > 0, arrivals.energy_j, 0.0)]
        self._time_s = np.r_[0.0, time_s[gaps_s > 0]]
        self._total_j = np.r_[0.0, np.add(*running_sum(energy_j))[gaps_s > 0]]
        # Any node keeps exact time while the gaps are whole seconds that 24 bits hold.
        inexact = (gaps_s != np.rint(gaps_s)) | (gaps_s > 2**24)
        self._exact_until_s = np.r_[0.0, time_s][:-1][inexact].min(initial=np.inf)

    def drift_s(self, time_s: Floats) -> Floats:
        """How far the node's clock can be off by then."""
        drift_s = _CLOCK_ROUNDINGS * abs(self._nudge) * (time_s + DAY_S)
        return np.where(time_s >= self._exact_until_s, drift_s, 0.0)

    def until_j(self, time_s: Floats) -> Floats:
        total_j: Floats = np.interp(time_s, self._time_s, self._total_j)
        return total_j

    def blend(self, time_s: Floats, hours: int, sign: float) -> tuple[Floats, Floats]:
        """Whole hours from each time to `hours` later, and the most (1) or least (-1) Q there."""
        firsts = np.unique(np.floor(time_s / HOUR_S))
        edges_s = np.unique(firsts[:, None] + np.arange(hours + 1)) * HOUR_S
        # What came d days ago has been through d more roundings.
        kept = 0.5 * (1 + 4 * self._nudge)
        blend_j = np.zeros(len(edges_s))
        for days in reversed(range(min(_MEMORY_DAYS, int(edges_s[-1] / DAY_S) + 2))):
            then_s = edges_s - days * DAY_S
            blend_j = kept * blend_j + 0.5 * self.until_j(then_s + sign * self.drift_s(then_s))
        return edges_s, blend_j
