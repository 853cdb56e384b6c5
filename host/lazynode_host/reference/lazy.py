"""GLO: at each arrival, the steady power that finishes soonest if nothing more arrives."""

import math
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from lazynode_host.basics.arrivals import Arrivals, Floats
from lazynode_host.basics.model import Model, check_positive
from lazynode_host.reference.curves import Curve, curve_of
from lazynode_host.reference.sums import running_sum

_BLOCK = 1024


@dataclass(frozen=True, eq=False)
class GloRun:
    """`power_w` is the mean power chosen at each arrival before the completion.

    It lines up with `arrivals.with_initial_energy(model.initial_energy_j)`.
    """

    completion_s: float | None
    power_w: Floats


def glo(
    arrivals: Arrivals, bits: float, model: Model = Model(), *, rate_scale: float = 1.0
) -> GloRun:
    """Run GLO. `rate_scale` multiplies how fast time uses up each plan, as a fast clock would."""
    check_positive("the rate scale", rate_scale)
    curve = curve_of(model)
    arrivals = arrivals.with_initial_energy(model.initial_energy_j)
    needed_j = curve.least_energy_j(bits)
    start = _wait(arrivals.energy_j, needed_j, model.capacity_j, curve)
    if start is None:
        return GloRun(None, np.zeros(len(arrivals)))
    first, spare_j = start
    events = chain([(float(arrivals.time_s[first]), 0.0)], _events(arrivals, first + 1))
    completion_s, power_w = _send(events, needed_j, spare_j, model.capacity_j, curve, rate_scale)
    return GloRun(completion_s, np.concatenate((np.zeros(first), power_w)))


def _wait(
    energy_j: Floats, needed_j: float, capacity_j: float, curve: Curve
) -> tuple[int, float] | None:
    """The first arrival at which the store can finish the job, and what it then has to spare."""
    # A curve with no straight part only approaches its least energy per bit.
    suffices = np.greater_equal if curve.efficient_power_w else np.greater
    if not suffices(capacity_j, needed_j):
        return None
    count = _BLOCK
    while True:
        high, low = running_sum(energy_j[:count])
        spare_j = (high - needed_j) + low
        ready = suffices(spare_j, 0.0)
        if ready.any():
            first = int(ready.argmax())
            return first, min(float(spare_j[first]), capacity_j - needed_j)
        if count >= len(energy_j):
            return None
        count *= 8


def _events(arrivals: Arrivals, first: int) -> Iterator[tuple[float, float]]:
    blocks = (slice(start, start + _BLOCK) for start in range(first, len(arrivals), _BLOCK))
    return chain.from_iterable(
        zip(arrivals.time_s[block].tolist(), arrivals.energy_j[block].tolist(), strict=True)
        for block in blocks
    )


def _send(
    events: Iterator[tuple[float, float]],
    needed_j: float,
    spare_j: float,
    capacity_j: float,
    curve: Curve,
    rate_scale: float,
) -> tuple[float, Floats]:
    """Follow the plans from the first event on, whose energy is already counted.

    The store is `needed_j`, the least that the bits left could cost, plus `spare_j`. Both are
    Kahan sums. Neither comes from a difference, so a small surplus keeps its digits.
    """
    lazy_power_w, max_power_w = curve.lazy_follower(), curve.max_power_w
    # The surplus that a plan at the maximum power uses; it leaves the rest in the store.
    max_surplus = math.inf
    if max_power_w < math.inf:
        useful_w = curve.min_j_per_bit * curve.rate_bps(max_power_w)
        max_surplus = float(curve.waste_w(max_power_w) / useful_w)
    powers_w = array("d")
    needed_low_j = spare_low_j = burnt_j = planned_s = power_w = 0.0
    duration_s = completion_s = math.inf
    for time_s, energy_j in events:
        if time_s >= completion_s:
            break
        if energy_j or not powers_w:
            used = (time_s - planned_s) / duration_s
            if used >= 1.0:
                completion_s = time_s
                break
            change_j = needed_low_j - needed_j * used
            total_j = needed_j + change_j
            needed_j, needed_low_j = total_j, change_j - (total_j - needed_j)
            change_j = spare_low_j + (energy_j - burnt_j * used)
            total_j = spare_j + change_j
            spare_j, spare_low_j = total_j, change_j - (total_j - spare_j)
            if spare_j > capacity_j - needed_j:
                spare_j, spare_low_j = capacity_j - needed_j, -needed_low_j
            if needed_j <= 0.0:
                completion_s = time_s
                break

            surplus = spare_j / needed_j if spare_j > 0.0 else 0.0
            if surplus <= max_surplus:
                power_w, burnt_j = lazy_power_w(surplus), spare_j
            else:
                power_w, burnt_j = max_power_w, max_surplus * needed_j
            planned_s, duration_s = time_s, (needed_j + burnt_j) / (power_w * rate_scale)
            completion_s = time_s + duration_s
        powers_w.append(power_w)
    return completion_s, np.frombuffer(powers_w)
