"""The parts of a run that are worth rehearsing by themselves."""

from dataclasses import dataclass, replace

import numpy as np

from lazynode_host.basics.arrivals import Arrivals, Floats
from lazynode_host.basics.quantities import DAY_S
from lazynode_host.rehearsal.result import WINDOW_S
from lazynode_host.traces import Trace

# Before 30 days, for the store to forget that it was full. After, since trouble lags the weather.
_MARGIN_S = 7 * DAY_S
STRETCH_S = WINDOW_S + 2 * _MARGIN_S


@dataclass(frozen=True)
class Stretch:
    """Unless it is `charged`, the store starts as it does in the whole run."""

    start_s: float
    duration_s: float
    charged: bool

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s

    def covers(self, window_start_s: float) -> bool:
        return self.start_s <= window_start_s <= self.end_s - WINDOW_S


OPENING = Stretch(0.0, 3 * DAY_S, False)


def around(window_start_s: float, duration_s: float) -> Stretch:
    """A full store is the best that the days before it could have left."""
    start_s = max(0.0, min(window_start_s - _MARGIN_S, duration_s - STRETCH_S))
    return Stretch(start_s, min(STRETCH_S, duration_s), start_s > 0)


def darkest(trace: Trace, duration_s: float) -> Stretch:
    starts_s = np.arange(0.0, max(duration_s - WINDOW_S, 0.0) + 1, DAY_S)
    return around(float(starts_s[harvest_j(trace, starts_s, WINDOW_S).argmin()]), duration_s)


def harvest_j(trace: Trace, starts_s: Floats, span_s: float) -> Floats:
    """In the span from each of these times. After the trace's end, its file repeats."""
    whole = _uncut(trace)
    time_s, sum_j = np.r_[0.0, whole.time_s], np.r_[0.0, whole.energy_j.cumsum()]
    laps, into_s = np.divmod(trace.start_s + np.array([starts_s, starts_s + span_s]), time_s[-1])
    before_j, after_j = laps * sum_j[-1] + np.interp(into_s, time_s, sum_j)
    return np.asarray(after_j - before_j)


def from_time(trace: Trace, start_s: float) -> Trace:
    if not start_s:
        return trace
    whole = _uncut(trace)
    start_s = (trace.start_s + start_s) % float(whole.time_s[-1])
    first = int(whole.time_s.searchsorted(start_s))
    arrivals = Arrivals(whole.time_s[first:] - start_s, whole.energy_j[first:])
    return replace(trace, arrivals=arrivals, history=whole[:first], start_s=start_s)


def _uncut(trace: Trace) -> Arrivals:
    return Arrivals(
        np.r_[trace.history.time_s, trace.start_s + trace.arrivals.time_s],
        np.r_[trace.history.energy_j, trace.arrivals.energy_j],
    )
