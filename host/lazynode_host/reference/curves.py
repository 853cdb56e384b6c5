"""The best rate that a mean supply power can buy: the concave envelope of a model's radio."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Floats
from lazynode_host.basics.model import Model, check_positive
from lazynode_host.reference import snr


class Curve(ABC):
    """Rate against mean supply power. It is straight up to `efficient_power_w`, concave up to
    `max_power_w`, and flat beyond. Methods take numbers or arrays; powers are not negative.
    """

    min_j_per_bit: float
    efficient_power_w: float
    max_power_w: float

    def __init__(self, model: Model) -> None:
        self._model = model

    @abstractmethod
    def rate_bps(self, power_w: ArrayLike) -> Floats:
        """R(P)."""

    @abstractmethod
    def power_w(self, rate_bps: ArrayLike) -> Floats:
        """The least power with this rate. It is infinite where there is none."""

    @abstractmethod
    def waste_w(self, power_w: ArrayLike) -> Floats:
        """P - min_j_per_bit*R(P), without cancellation: the price of haste."""

    @abstractmethod
    def slope_bps_per_w(self, power_w: ArrayLike) -> Floats:
        """The right derivative of R."""

    @abstractmethod
    def lazy_power_w(self, surplus: ArrayLike) -> Floats:
        """The largest power whose energy per bit is at most min_j_per_bit*(1 + surplus).

        It is 0 for a negative surplus, and never above the maximum.
        """

    @abstractmethod
    def lazy_follower(self) -> Callable[[float], float]:
        """`lazy_power_w` for a loop over plain floats that are not negative."""

    def least_energy_j(self, bits: float) -> float:
        """The least that a job can cost. It refuses a job that doubles cannot plan."""
        check_positive("the number of bits", bits)
        least_j = bits * self.min_j_per_bit
        if not 1e-150 < least_j < 1e150:
            raise InputError(
                f"{bits:g} bits would cost {least_j:g} J, which is too extreme to compute with; "
                "check the units of the job, the gain and the bandwidth"
            )
        return least_j

    def on_rate_bps(self, draw_w: ArrayLike) -> Floats:
        """The Shannon rate while the radio is on at this total draw. It ignores the cap."""
        model = self._model
        if model.modes:
            raise InputError("a radio table has a rate for each mode, not for each draw")
        radiated_w = np.maximum(_floats(draw_w) - model.circuit_power_w, 0.0)
        return _bps_per_nat(model) * np.log1p(model.users * model.gain_per_w * radiated_w)


class _Shannon(Curve):
    """Past the efficient power, P = scale*(base + u) and R is in proportion to
    base + ln(1 + u). `snr` defines base and u.
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        gain_per_w = model.users * model.gain_per_w
        efficient_snr = snr.efficient_snr(gain_per_w * model.circuit_power_w)
        self._base = math.log1p(efficient_snr)
        self._scale_w = (1 + efficient_snr) / gain_per_w
        self._bps_per_nat = _bps_per_nat(model)
        self.min_j_per_bit = self._scale_w / self._bps_per_nat
        self.efficient_power_w = model.circuit_power_w + efficient_snr / gain_per_w
        self.max_power_w = model.max_power_w

    def _excess(self, power_w: Floats) -> Floats:
        usable_w = np.minimum(power_w, self.max_power_w)
        return np.maximum(usable_w - self.efficient_power_w, 0.0) / self._scale_w

    def rate_bps(self, power_w: ArrayLike) -> Floats:
        power_w = _floats(power_w)
        straight_bps = np.minimum(power_w, self.efficient_power_w) / self.min_j_per_bit
        return straight_bps + self._bps_per_nat * np.log1p(self._excess(power_w))

    def power_w(self, rate_bps: ArrayLike) -> Floats:
        nats = _floats(rate_bps) / self._bps_per_nat
        with np.errstate(over="ignore"):
            beyond = np.expm1(np.maximum(nats - self._base, 0.0))
            power_w = (
                np.minimum(nats * self._scale_w, self.efficient_power_w) + self._scale_w * beyond
            )
        return np.where(power_w <= self.max_power_w, power_w, np.inf)

    def waste_w(self, power_w: ArrayLike) -> Floats:
        power_w = _floats(power_w)
        return self._scale_w * snr.log_gap(self._excess(power_w)) + _unusable_w(self, power_w)

    def slope_bps_per_w(self, power_w: ArrayLike) -> Floats:
        power_w = _floats(power_w)
        return (power_w < self.max_power_w) / (self.min_j_per_bit * (1 + self._excess(power_w)))

    def lazy_power_w(self, surplus: ArrayLike) -> Floats:
        surplus = _floats(surplus)
        with np.errstate(over="ignore"):
            excess_w = self._scale_w * snr.lazy_excess(surplus, self._base)
        power_w = np.minimum(self.efficient_power_w + excess_w, self.max_power_w)
        return np.where(surplus < 0, 0.0, power_w)[()]

    def lazy_follower(self) -> Callable[[float], float]:
        excess = snr.excess_follower(self._base)
        efficient_w, scale_w, max_w = self.efficient_power_w, self._scale_w, self.max_power_w

        def follow(surplus: float) -> float:
            power_w = efficient_w + scale_w * excess(surplus)
            return power_w if power_w < max_w else max_w

        return follow


class _Polyline(Curve):
    """Time-sharing between modes. The vertices are worked out in exact fractions."""

    def __init__(self, model: Model, modes: Iterable[tuple[float, float]]) -> None:
        super().__init__(model)
        hull = _rising_hull(modes)
        cost = hull[1][0] / hull[1][1]
        slopes = [(r1 - r0) / (p1 - p0) for (p0, r0), (p1, r1) in pairwise(hull)]
        self._power_w = np.array([float(power) for power, _ in hull])
        self._rate_bps = np.array([float(rate) for _, rate in hull])
        self._waste_w = np.array([float(power - cost * rate) for power, rate in hull])
        self._slope = np.array([*map(float, slopes), 0.0])
        # These leave out the origin.
        self._surplus = np.array([float(power / (cost * rate) - 1) for power, rate in hull[1:]])
        self.min_j_per_bit = float(cost)
        self.efficient_power_w = float(hull[1][0])
        self.max_power_w = float(hull[-1][0])

    def rate_bps(self, power_w: ArrayLike) -> Floats:
        rate_bps: Floats = np.interp(_floats(power_w), self._power_w, self._rate_bps)
        return rate_bps

    def power_w(self, rate_bps: ArrayLike) -> Floats:
        power_w: Floats = np.interp(_floats(rate_bps), self._rate_bps, self._power_w, right=np.inf)
        return power_w

    def waste_w(self, power_w: ArrayLike) -> Floats:
        power_w = _floats(power_w)
        waste_w: Floats = np.interp(power_w, self._power_w, self._waste_w)
        return waste_w + _unusable_w(self, power_w)

    def slope_bps_per_w(self, power_w: ArrayLike) -> Floats:
        return self._slope[self._power_w[1:].searchsorted(_floats(power_w), "right")]

    def lazy_power_w(self, surplus: ArrayLike) -> Floats:
        surplus = _floats(surplus)
        power_w = np.where(surplus < 0, 0.0, self.max_power_w)
        between = (surplus >= 0) & (surplus < self._surplus[-1])
        inside = surplus[between]
        faster = self._surplus.searchsorted(inside, "right")
        power_w[between] = _mix(
            inside, faster, self._surplus, self._power_w[1:], self._rate_bps[1:]
        )
        return power_w[()]

    def lazy_follower(self) -> Callable[[float], float]:
        surpluses = self._surplus.tolist()
        powers_w, rates_bps = self._power_w[1:].tolist(), self._rate_bps[1:].tolist()

        def follow(surplus: float) -> float:
            if surplus >= surpluses[-1]:
                return self.max_power_w
            faster = bisect_right(surpluses, surplus)
            power_w: float = _mix(surplus, faster, surpluses, powers_w, rates_bps)
            return power_w

        return follow


def _mix(surplus: Any, faster: Any, surpluses: Any, powers_w: Any, rates_bps: Any) -> Any:
    """The power between vertex `faster` and the one before, for one surplus or an array."""
    slower = faster - 1
    spare = rates_bps[slower] * (surplus - surpluses[slower])
    short = rates_bps[faster] * (surpluses[faster] - surplus)
    return powers_w[slower] + (powers_w[faster] - powers_w[slower]) * (spare / (spare + short))


def _rising_hull(modes: Iterable[tuple[float, float]]) -> list[tuple[Fraction, Fraction]]:
    hull = [(Fraction(0), Fraction(0))]
    for power, rate in sorted((Fraction(power), Fraction(rate)) for power, rate in modes):
        if rate <= hull[-1][1]:
            continue
        while len(hull) > 1:
            (p0, r0), (p1, r1) = hull[-2:]
            if (r1 - r0) * (power - p0) > (rate - r0) * (p1 - p0):
                break
            hull.pop()
        hull.append((power, rate))
    return hull


def _floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


def _bps_per_nat(model: Model) -> float:
    return model.bandwidth_hz / (model.users * math.log(2))


def _unusable_w(curve: Curve, power_w: Floats) -> Floats | float:
    if math.isinf(curve.max_power_w):
        return 0.0
    return np.maximum(power_w - curve.max_power_w, 0.0)


@lru_cache(maxsize=64)
def curve_of(model: Model) -> Curve:
    """The model's rate curve."""
    if model.modes:
        return _Polyline(model, ((mode.power_w, mode.rate_bps) for mode in model.usable_modes))
    curve = _Shannon(model)
    if curve.efficient_power_w < model.max_power_w:
        return curve
    # The cap is then the most efficient power allowed, and the radio only ever bursts at it.
    return _Polyline(model, [(model.max_power_w, float(curve.on_rate_bps(model.max_power_w)))])
