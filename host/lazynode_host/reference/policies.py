"""The power that each built-in policy should choose, for every decision of a run at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lazynode_host.basics.arrivals import Arrivals, Floats
from lazynode_host.basics.model import Model
from lazynode_host.basics.quantities import DAY_S, HOUR_S
from lazynode_host.reference.curves import curve_of
from lazynode_host.reference.forecast import coming_energy_j, whole_day_j


@dataclass(frozen=True, eq=False)
class Situation:
    """What the node faces at each arrival.

    Every rule rises with `stored_j` and `nudge`, and falls with `bits_left`. So the rule at the
    two corners of the node's uncertainty brackets every power that it may rightly choose.
    """

    model: Model
    bits: float
    arrivals: Arrivals
    past: Arrivals | None
    stored_j: Floats
    bits_left: Floats
    # The node's unit roundoff, signed, for whatever else a rule computes. Zero for the exact rule.
    nudge: float = 0.0
    # The relative error that it is granted besides, with the same sign.
    grant: float = 0.0


def expected_power_w(situation: Situation, rule: str, constant_w: float) -> Floats:
    power_w = constant_w if rule == "constant" else _RULES[rule](situation)
    capped_w = np.minimum(power_w, curve_of(situation.model).max_power_w)
    return np.where(situation.stored_j > 0, capped_w, 0.0)


def safe_power_w(situation: Situation) -> Floats:
    """The least that the guard allows: the lazy power, or the most efficient one if higher."""
    power_w = np.maximum(_lazy(situation), _efficient_power_w(situation))
    return np.where(situation.stored_j > 0, power_w, 0.0)


def _lazy(situation: Situation) -> Floats:
    return _lazy_power_w(situation.model, situation.stored_j, situation.bits_left)


def _lazy_power_w(model: Model, stored_j: Floats, bits_left: Floats) -> Floats:
    curve = curve_of(model)
    needed_j = curve.min_j_per_bit * bits_left
    surplus = np.full(len(needed_j), np.inf)
    with np.errstate(over="ignore"):
        np.divide(stored_j - needed_j, needed_j, out=surplus, where=needed_j > 0)
    return curve.lazy_power_w(surplus)


def _efficient_power_w(situation: Situation) -> float:
    model = situation.model
    if model.modes and situation.nudge > 0:
        # Modes that rounding cannot tell apart in efficiency are a tie, which the faster wins.
        return float(curve_of(model).lazy_power_w(16 * situation.nudge + situation.grant))
    return curve_of(model).efficient_power_w


def _recent_gaps_s(arrivals: Arrivals) -> tuple[Floats, Floats]:
    """At each arrival, the latest gap that was not zero and the one before it, or else zero."""
    gaps_s = arrivals.gaps_s
    seen = np.cumsum(gaps_s > 0)
    padded_s = np.r_[0.0, 0.0, gaps_s[gaps_s > 0]]
    return padded_s[seen + 1], padded_s[seen]


def _pace_s(arrivals: Arrivals) -> Floats:
    """The longer of the last two gaps. Until time has passed, no power follows from it."""
    pace_s = np.maximum(*_recent_gaps_s(arrivals))
    return np.where(pace_s > 0, pace_s, np.inf)


def _eager(situation: Situation) -> Floats:
    capacity_j = situation.model.capacity_j
    next_j = np.minimum(situation.arrivals.energy_j, capacity_j)
    # The node rounds the arrival, the capacity, their sum with the store, and the quotient.
    level = (
        (situation.stored_j + next_j) / capacity_j * (1 + 4 * situation.nudge + situation.grant)
    )
    shed_j = np.minimum(4 * (level - 0.5) * next_j, situation.stored_j)
    floor_w = np.maximum(shed_j / _pace_s(situation.arrivals), _efficient_power_w(situation))
    return np.maximum(_lazy(situation), floor_w)


def _forecast(situation: Situation) -> Floats:
    arrivals, stored_j, nudge = situation.arrivals, situation.stored_j, situation.nudge
    if not len(stored_j):
        return stored_j
    horizons_h = (3, 10, 23)
    forecasts = coming_energy_j(arrivals, situation.past, nudge, situation.grant, horizons_h)
    # The node takes differences of sums, which reach three times its day's harvest.
    rounding_j = 3 * nudge * whole_day_j(arrivals, situation.past, nudge) if nudge else 0.0
    near_j, far_j, day_j = (
        coming_j + (hours + 8) * rounding_j
        for hours, coming_j in zip(horizons_h, forecasts, strict=True)
    )
    lasting_w = np.minimum((stored_j + 0.75 * near_j) / 4, (stored_j + 0.75 * far_j) / 11) / HOUR_S
    pace_s = _pace_s(arrivals)
    inflow_w = np.minimum(0.375 * arrivals.energy_j / pace_s, stored_j / (3 * HOUR_S))
    bet_w = np.maximum(np.minimum(lasting_w, day_j / (16 * HOUR_S)), inflow_w)
    most_w = np.minimum(stored_j / pace_s, _young_limit_w(situation))
    return np.maximum(_eager(situation), np.minimum(bet_w, most_w))


def _young_limit_w(situation: Situation) -> Floats:
    """For 8 hours, the power that sends the whole job in 8 hours. After that there is no limit."""
    time_s, young_s = situation.arrivals.time_s, 8 * HOUR_S
    rate_bps = situation.bits / young_s * (1 + 16 * situation.nudge + situation.grant)
    # The node counts down, with one rounding for each gap and one for narrowing them all.
    age_s = time_s + (np.arange(len(time_s)) + 2) * situation.nudge * young_s
    return np.where(age_s < young_s, curve_of(situation.model).power_w(rate_bps), np.inf)


def _forecast1(situation: Situation) -> Floats:
    model, stored_j, bits_left = situation.model, situation.stored_j, situation.bits_left
    if not len(stored_j):
        return stored_j
    pace_s = _pace_s(situation.arrivals)
    plan_w = stored_j / pace_s

    def limit(lasting_w: Floats, earlier_j: Floats) -> None:
        """The power must last, or else end the job on a quarter of the earlier forecast."""
        at = lasting_w < plan_w
        ending_w = 0.9999 * _lazy_power_w(model, (stored_j + earlier_j / 4)[at], bits_left[at])
        plan_w[at] = np.minimum(plan_w[at], np.maximum(lasting_w[at], ending_w))

    earlier_j = np.zeros(len(stored_j))
    forecasts = coming_energy_j(
        situation.arrivals, situation.past, situation.nudge, situation.grant
    )
    for hours, coming_j in enumerate(forecasts, 1):
        limit((stored_j + coming_j) / (hours * HOUR_S + pace_s), earlier_j)
        earlier_j = coming_j
    limit(earlier_j / (DAY_S - HOUR_S), earlier_j)
    inflow_w = np.minimum(situation.arrivals.energy_j / pace_s / 2, stored_j / (3 * HOUR_S))
    return np.maximum(_eager(situation), np.maximum(inflow_w, plan_w))


def _greedy(situation: Situation) -> Floats:
    gap_s, _ = _recent_gaps_s(situation.arrivals)
    return np.divide(situation.stored_j, gap_s, out=_lazy(situation), where=gap_s > 0)


_RULES: dict[str, Callable[[Situation], Floats]] = {
    "glo": _lazy,
    "eager": _eager,
    "forecast": _forecast,
    "forecast1": _forecast1,
    "greedy": _greedy,
}
