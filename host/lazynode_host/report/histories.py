"""A run's quantities against time, as the corners of lines in SI units."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lazynode_host.basics.arrivals import Floats
from lazynode_host.checker import Evidence
from lazynode_host.reference import curve_of


class History(NamedTuple):
    """Straight between corners. Times never fall, and a repeated time is a jump."""

    time_s: Floats
    value: Floats


class Histories(NamedTuple):
    spent_j: History
    power_w: History
    bits_left: History


def of_node(evidence: Evidence) -> Histories:
    state, power_w = evidence.phases.state, evidence.phases.decisions.power_w
    start_s, stop_s = state.time_s, _stop_s(evidence)
    spent_j, bits = np.r_[0.0, np.cumsum(state.spent_j)], state.bits_left
    # A radio that stays on until the next decision does not drop to zero in between.
    idle_w = np.where(state.active_s < state.until_next_s, 0.0, power_w)
    return Histories(
        _corners(0.0, (start_s, spent_j[:-1]), (stop_s, spent_j[1:])),
        _corners(
            0.0,
            (start_s, np.r_[0.0, idle_w][:-1]),
            (start_s, power_w),
            (stop_s, power_w),
            (stop_s, idle_w),
        ),
        _corners(evidence.job.bits, (start_s, bits[:-1]), (stop_s, bits[1:])),
    )


def of_optimum(evidence: Evidence) -> Histories:
    best = evidence.optimum
    length_s = best.end_s - best.start_s
    sent_bits = np.cumsum(curve_of(evidence.job.model).rate_bps(best.power_w) * length_s)
    return Histories(
        _corners(0.0, (best.end_s, np.cumsum(best.power_w * length_s))),
        _corners(
            0.0,
            (best.start_s, best.power_w),
            (best.end_s, best.power_w),
            (best.end_s, np.r_[best.power_w, 0.0][1:]),
        ),
        _corners(evidence.job.bits, (best.end_s, evidence.job.bits - sent_bits)),
    )


def stored_j(evidence: Evidence) -> History:
    state = evidence.phases.state
    full_j = state.stored_j[:-1]
    drained_j = full_j - state.spent_j
    return _corners(
        0.0,
        (state.time_s, np.r_[0.0, drained_j][:-1]),
        (state.time_s, full_j),
        (_stop_s(evidence), drained_j),
    )


def harvested_j(evidence: Evidence, end_s: float) -> History:
    arrivals = evidence.arrivals[: int(evidence.arrivals.time_s.searchsorted(end_s, "right"))]
    return _staircase(arrivals.time_s, np.cumsum(arrivals.energy_j))


def kept_j(evidence: Evidence) -> History:
    """The harvest, less what the node's store spilled."""
    state = evidence.replay
    harvest_j = np.cumsum(evidence.arrivals.energy_j[: len(state.time_s)])
    return _staircase(state.time_s, harvest_j - state.spilled_j[:-1])


def held_until(history: History, end_s: float) -> History:
    last_s = max(end_s, history.time_s[-1])
    return History(np.r_[history.time_s, last_s], np.r_[history.value, history.value[-1]])


def averaged(history: History, count: int) -> History:
    """The mean over each of about `count` equal stretches, which begin and end on corners."""
    time_s, value = history
    area = np.r_[0.0, np.cumsum(np.diff(time_s) * (value[:-1] + value[1:]) / 2)]
    edges = np.unique(time_s.searchsorted(np.linspace(0, time_s[-1], count + 1), "right") - 1)
    mean = np.diff(area[edges]) / np.diff(time_s[edges])
    return _corners(value[0], (time_s[edges[:-1]], mean), (time_s[edges[1:]], mean))


def _stop_s(evidence: Evidence) -> Floats:
    state = evidence.phases.state
    next_s: Floats = np.r_[state.time_s, np.inf][1:]
    return np.minimum(state.time_s + state.active_s, next_s)


def _staircase(time_s: Floats, level: Floats) -> History:
    return _corners(0.0, (time_s, np.r_[0.0, level][:-1]), (time_s, level))


def _corners(at_zero: float, *corners: tuple[ArrayLike, ArrayLike]) -> History:
    """Start at time 0, then take one corner from each pair of arrays in turn."""
    times_s, values = (np.column_stack(part).ravel() for part in zip(*corners, strict=True))
    return History(np.r_[0.0, times_s], np.r_[at_zero, values])
