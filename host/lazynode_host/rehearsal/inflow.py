"""A trace as the circuit takes it: samples flow in through their intervals."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from lazynode_hil.errors import InputError
from lazynode_hil.simulator.circuit import Inflow
from lazynode_host.traces import Trace
from lazynode_host.traces.shaping.flow import flow_times_s

_CHUNK = 4096
_MOST_STEPS = 2_000_000


class Harvest:
    """Calling it starts the trace again. After its end comes the beginning of its file."""

    def __init__(self, trace: Trace, scale: float = 1.0, duration_s: float = 0.0) -> None:
        self._start_s, self._first = trace.start_s, len(trace.history)
        self._time_s = np.r_[trace.history.time_s, trace.start_s + trace.arrivals.time_s]
        self._energy_j = scale * np.r_[trace.history.energy_j, trace.arrivals.energy_j]
        if not trace.duration_s > 0:
            raise InputError(f"{trace.name} lasts no time, so there is nothing to rehearse")
        self.period_s = float(self._time_s[-1])
        self._flow_s = flow_times_s(trace) if trace.sampled else np.zeros_like(self._time_s)
        # The length of the steps that the harvest is averaged over, if it is.
        self.merged_s = 0.0
        if len(self._time_s) * duration_s / self.period_s > _MOST_STEPS:
            self._merge(int(_MOST_STEPS * self.period_s / duration_s))

    def _merge(self, steps: int) -> None:
        ends_s = np.linspace(0.0, self.period_s, max(1, steps) + 1)[1:]
        slots = ends_s.searchsorted(self._time_s)
        self._time_s, self._energy_j = ends_s, np.bincount(slots, self._energy_j, len(ends_s))
        self._flow_s, self.merged_s = np.diff(ends_s, prepend=0.0), float(ends_s[0])
        self._first = int(ends_s.searchsorted(self._start_s))

    def __call__(self) -> Iterator[Inflow]:
        if self.merged_s == self.period_s:
            yield Inflow(np.inf, float(self._energy_j[0]) / self.period_s)
        for lap in count():
            offset_s = lap * self.period_s - self._start_s
            for at in range(0 if lap else self._first, len(self._time_s), _CHUNK):
                part = slice(at, at + _CHUNK)
                columns = self._time_s[part] + offset_s, self._flow_s[part], self._energy_j[part]
                for end_s, flow_s, energy_j in zip(*(c.tolist() for c in columns), strict=True):
                    if not flow_s:
                        yield Inflow(end_s, 0.0, energy_j)
                    elif energy_j:
                        yield Inflow(end_s - flow_s, 0.0)
                        yield Inflow(end_s, energy_j / flow_s)
            yield Inflow(offset_s + self.period_s, 0.0)
