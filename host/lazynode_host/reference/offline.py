"""The offline optimum: the earliest deadline whose best schedule delivers the bits."""

import math
import sys
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lazynode_host.basics.arrivals import Arrivals, ArrivalsLike, Floats
from lazynode_host.basics.model import Model, check_model
from lazynode_host.reference.curves import Curve, curve_of
from lazynode_host.reference.funnel import Funnel
from lazynode_host.reference.strings import Fork, Minorant, Steps
from lazynode_host.reference.sums import running_sum
from lazynode_host.traces.reading import as_arrivals

_ROUNDING = 8 * sys.float_info.epsilon
_FIRST_BLOCK = 32
_LONG = 16384


class Segment(NamedTuple):
    """A stretch of a schedule at one mean power."""

    start_s: float
    end_s: float
    power_w: float


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best that knowing the future allows. The segments run from 0 to the completion.

    If the job can never finish, there are no segments, `missing_energy_j` is the least further
    energy that it would take, and `spilled_j` is what the schedule that sends most still spills.
    """

    completion_s: float | None
    start_s: Floats
    end_s: Floats
    power_w: Floats
    missing_energy_j: float
    spilled_j: float

    @property
    def schedule(self) -> list[Segment]:
        return list(
            map(Segment, self.start_s.tolist(), self.end_s.tolist(), self.power_w.tolist())
        )


def optimum(arrivals: ArrivalsLike, bits: float, model: Model = Model()) -> Optimum:
    """The earliest completion, with its schedule. It reads little of the trace beyond that."""
    check_model(model)
    arrivals = arrivals if isinstance(arrivals, Arrivals) else as_arrivals(arrivals)
    curve = curve_of(model)
    least_j = curve.least_energy_j(bits)
    if model.capacity_j < math.inf and _starts_long_and_roomy(arrivals, least_j, model, curve):
        # A large store often never fills, and the unlimited problem is several times cheaper.
        best = _solve(arrivals, bits, replace(model, capacity_j=math.inf), curve)
        if best.completion_s is not None:
            time_s = np.append(best.start_s, best.completion_s)
            harvest = Steps.join([*_harvest_before(arrivals, best.completion_s, model)])
            if _peak_store_j(harvest, time_s, best.power_w) <= model.capacity_j:
                return best
    return _solve(arrivals, bits, model, curve)


def _starts_long_and_roomy(arrivals: Arrivals, least_j: float, model: Model, curve: Curve) -> bool:
    """Whether the job outlasts the first `_LONG` arrivals, and they need not fill the store."""
    if len(arrivals) <= _LONG or arrivals.energy_j[:_LONG].sum() >= least_j:
        return False
    harvest, stop = _harvest(arrivals, 0, _LONG, model)
    if stop == len(arrivals):
        return False
    steps = Minorant(curve).extended(harvest).steps()
    return _peak_store_j(harvest, steps.time_s, steps.power_w) <= model.capacity_j


def _solve(arrivals: Arrivals, bits: float, model: Model, curve: Curve) -> Optimum:
    # Where energy can be exactly enough, rounding must not turn that into "never".
    enough_bits = bits * (1 - _ROUNDING) if curve.efficient_power_w else bits
    string, last = _search(arrivals, enough_bits, model, curve)
    (last_s, next_s), last_j = last.time_s.tolist(), float(last.energy_j[0])
    pivot_s, left_j, sent_bits = _last_corner(string.fork(last_j), last_j, enough_bits, curve)

    needed_j = max(bits - sent_bits, math.ulp(bits)) * curve.min_j_per_bit
    surplus = (left_j - needed_j) / needed_j
    if left_j >= (enough_bits - sent_bits) * curve.min_j_per_bit:
        surplus = max(surplus, 0.0)
    power_w = curve.lazy_follower()(surplus) if surplus >= 0 else 0.0
    duration_s = math.inf
    if power_w:
        duration_s = needed_j / curve.min_j_per_bit / float(curve.rate_bps(power_w))
    # Round up, so that a short burst late in the year still delivers all its bits.
    completion_s = max(pivot_s + duration_s, math.nextafter(last_s, math.inf))
    if completion_s - pivot_s < duration_s:
        completion_s = math.nextafter(completion_s, math.inf)
    completion_s = min(completion_s, next_s)

    end_s = min(completion_s, sys.float_info.max)
    steps = string.extended(Steps(np.array([last_s, end_s]), last.energy_j)).steps()
    spilled_j = _spilled_j(arrivals, steps, model, curve)
    if math.isinf(completion_s):
        missing_j = max(needed_j - left_j, math.ulp(needed_j))
        return Optimum(None, np.empty(0), np.empty(0), np.empty(0), missing_j, spilled_j)
    time_s, powers_w = _merged(steps.time_s, np.minimum(steps.power_w, curve.max_power_w))
    return Optimum(completion_s, time_s[:-1], time_s[1:], powers_w, 0.0, spilled_j)


def _harvest(arrivals: Arrivals, start: int, count: int, model: Model) -> tuple[Steps, int]:
    """About `count` arrivals as steps up to the next arrival, and where the next block starts.

    Arrivals at one time become one. The trace's last step ends at infinity.
    """
    stop, next_s = len(arrivals), math.inf
    if count == 0:
        stop = start
    elif start + count < stop:
        stop = int(arrivals.time_s.searchsorted(arrivals.time_s[start + count - 1], "right"))
    if stop < len(arrivals):
        next_s = arrivals.time_s[stop]
    time_s, energy_j = arrivals.time_s[start:stop], arrivals.energy_j[start:stop]
    if start == 0 and model.initial_energy_j:
        head = Arrivals(time_s, energy_j).with_initial_energy(model.initial_energy_j)
        time_s, energy_j = head.time_s, head.energy_j
    elif start == 0 and (stop == 0 or time_s[0] > 0):
        time_s, energy_j = np.append(0.0, time_s), np.append(0.0, energy_j)
    is_new = time_s[1:] > time_s[:-1]
    if not is_new.all():
        firsts = np.flatnonzero(np.append(True, is_new))
        time_s, energy_j = time_s[firsts], np.add.reduceat(energy_j, firsts)
    return Steps(np.append(time_s, next_s), energy_j), stop


def _search(
    arrivals: Arrivals, bits: float, model: Model, curve: Curve
) -> tuple[Minorant | Funnel, Steps]:
    """The string up to the last arrival that the job needs, and the step that it starts."""
    limited = model.capacity_j < math.inf
    string = Funnel(curve, capacity_j=model.capacity_j) if limited else Minorant(curve)
    start, count = 0, _FIRST_BLOCK
    while True:
        harvest, start = _harvest(arrivals, start, count, model)
        if limited:
            harvest = harvest.clipped(model.capacity_j)
        if start == len(arrivals):
            break
        longer = string.extended(harvest)
        if longer.bits >= bits:
            break
        string, count = longer, min(4 * count, longer.block_size)

    low, high = 0, harvest.size
    while high - low > 1:
        middle = (low + high) // 2
        longer = string.extended(harvest.part(low, middle))
        if longer.bits >= bits:
            high = middle
        else:
            string, low = longer, middle
    return string, harvest.part(low, high)


def _last_corner(
    fork: Fork, last_j: float, bits: float, curve: Curve
) -> tuple[float, float, float]:
    """Where the optimum's last segment starts: the time, the energy left and the bits sent.

    As the deadline grows, that corner moves back along the rising chain and then out along the
    falling one. It moves on whenever the last segment lines up with an edge.
    """
    rising, falling = fork.rising, fork.falling
    rising_bits, falling_bits = rising.bits(curve), falling.bits(curve)

    def corner(moves: int) -> tuple[float, float, float]:
        up, down = max(rising.size - moves, 0), max(moves - rising.size, 0)
        left_j = last_j + rising.energy_j[up:].sum() - falling.energy_j[:down].sum()
        sent_bits = fork.settled_bits + rising_bits[:up].sum() + falling_bits[:down].sum()
        time_s = falling.time_s[down] if down else rising.time_s[up]
        return float(time_s), max(float(left_j), 0.0), float(sent_bits)

    def delivers(moves: int) -> bool:
        index = rising.size - 1 - moves
        chain, chain_bits = (rising, rising_bits) if index >= 0 else (falling, falling_bits)
        edge = max(index, -1 - index)
        if not chain.energy_j[edge]:
            return True  # Only an endless deadline lines up with an idle edge.
        _, left_j, sent_bits = corner(moves)
        return bool(sent_bits + left_j * (chain_bits[edge] / chain.energy_j[edge]) >= bits)

    return corner(bisect_left(range(rising.size + falling.size), True, key=delivers))


def _merged(time_s: Floats, power_w: Floats) -> tuple[Floats, Floats]:
    """The corners' times and the powers between, with neighbours equal but for rounding as one."""
    while (same := np.abs(np.diff(power_w)) <= _ROUNDING * power_w[1:]).any():
        corners = np.flatnonzero(np.concatenate(([True], ~same, [True])))
        time_s, power_w = time_s[corners], np.minimum.reduceat(power_w, corners[:-1])
    return time_s, power_w


def _spilled_j(arrivals: Arrivals, steps: Steps, model: Model, curve: Curve) -> float:
    if math.isinf(model.capacity_j):
        return 0.0
    blocks = _harvest_before(arrivals, steps.time_s[-1], model)
    spilled_j = math.fsum(np.maximum(b.energy_j - model.capacity_j, 0.0).sum() for b in blocks)
    if (steps.power_w <= curve.max_power_w).all():
        return spilled_j
    # What the cap holds back spills, by as much as an unlimited store would ever overshoot.
    kept = Steps.join([*_harvest_before(arrivals, steps.time_s[-1], model)]).clipped(
        model.capacity_j
    )
    peak_j = _peak_store_j(kept, steps.time_s, np.minimum(steps.power_w, curve.max_power_w))
    return spilled_j + max(peak_j - model.capacity_j, 0.0)


def _harvest_before(arrivals: Arrivals, end_s: float, model: Model) -> Iterator[Steps]:
    """The arrivals before `end_s`, in blocks that stay in the cache."""
    start, count = 0, int(arrivals.time_s.searchsorted(end_s))
    while True:
        block, start = _harvest(arrivals, start, min(count - start, _LONG), model)
        yield block
        if start == count:
            return


def _peak_store_j(harvest: Steps, time_s: Floats, power_w: Floats) -> float:
    """The most that an unlimited store holds under a schedule with these corners and powers."""
    spent_j = running_sum(np.append(0.0, power_w * np.diff(time_s)))[0]
    arrived_j = running_sum(harvest.energy_j)[0]
    return float((arrived_j - np.interp(harvest.time_s[:-1], time_s, spent_j)).max())
