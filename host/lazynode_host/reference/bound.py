"""The two-sequence lower bound on the ratio of any deterministic online policy.

Both sequences bring e0 at time 0. One brings e1 at time 1, and the other nothing more. A policy
cannot tell them apart until then, so it spends the same share alpha of e0 on both.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq, minimize

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Arrivals, Floats
from lazynode_host.basics.model import Model, check_positive
from lazynode_host.reference.curves import Curve, curve_of
from lazynode_host.reference.offline import Optimum, optimum

# The search's box, as powers of ten: the job in nats per second of channel, e0's surplus over
# the least that the job could cost, and e1 over that cost. The bound still grows as the surplus
# shrinks, but below 1e-10 doubles keep fewer than six of its digits.
_SEARCH_BOX = ((-6.0, 2.0), (-10.0, 1.0), (-8.0, 2.0))
_SEARCH_STEPS = 300


class Bound(NamedTuple):
    """No policy beats `ratio` on both sequences. The best one spends `alpha*e0` by time 1."""

    ratio: float
    alpha: float
    e0: float
    e1: float
    bits: float


class SequenceRatios(NamedTuple):
    """A policy's completion time over the optimum's. It is infinite if only the optimum finishes.

    A sequence on which not even the optimum finishes counts as 1.
    """

    with_e1: Floats
    without_e1: Floats


def sequence_ratios(
    alpha: ArrayLike, e0_j: float, e1_j: float, bits: float, model: Model = Model()
) -> SequenceRatios:
    """Both ratios for each policy that spends `alpha*e0_j` by time 1, and is optimal otherwise."""
    alphas = np.asarray(alpha, dtype=np.float64)
    if not ((alphas >= 0) & (alphas <= 1)).all():
        raise InputError("alpha is a share of e0, so it must lie between 0 and 1")
    return _Game(e0_j, e1_j, bits, model).ratios(alphas)


def lower_bound(e0_j: float, e1_j: float, bits: float, model: Model = Model()) -> Bound:
    """The least, over alpha, of the worse of the two ratios."""
    game = _Game(e0_j, e1_j, bits, model)
    if game.with_e1.completion_s is None:
        raise InputError(
            f"neither sequence can send {bits:g} bits: "
            f"that takes over {game.with_e1.missing_energy_j:g} J more than e0 + e1"
        )
    eager = min(float(game.with_e1.power_w[0]) / e0_j, 1.0)
    if game.without_e1.completion_s is None or game.without_e1.completion_s <= 1:
        return Bound(1.0, eager, e0_j, e1_j, bits)
    cautious = float(game.without_e1.power_w[0]) / e0_j

    # Between the two optima's own shares one ratio falls and the other rises. So the smaller of
    # them is a valid bound at any alpha there, and the tightest is where they cross.
    def imbalance(alpha: float) -> float:
        ratios = game.ratios(np.array(alpha))
        return float(1 / ratios.without_e1 - 1 / ratios.with_e1)

    if not imbalance(cautious) > 0 > imbalance(eager):
        return Bound(1.0, eager, e0_j, e1_j, bits)
    alpha = float(brentq(imbalance, cautious, eager, xtol=1e-300, rtol=1e-13, maxiter=1000))
    ratios = game.ratios(np.array(alpha))
    return Bound(max(1.0, float(min(ratios))), alpha, e0_j, e1_j, bits)


def search_bound(model: Model = Model()) -> Bound:
    """Maximise the bound over e0, e1 and the bits, starting from an ordinary job."""
    j_per_bit = curve_of(model).min_j_per_bit
    bits_per_nat = model.bandwidth_hz / (model.users * math.log(2))

    def bound_at(exponents: Floats) -> Bound:
        nats, surplus, later = (10.0**exponents).tolist()
        bits = nats * bits_per_nat
        least_j = bits * j_per_bit
        return lower_bound(least_j * (1 + surplus), least_j * later, bits, model)

    start = np.array([0.0, -2.0, 0.0])
    found = minimize(
        lambda exponents: -bound_at(exponents).ratio,
        start,
        method="Nelder-Mead",
        bounds=_SEARCH_BOX,
        options={
            "initial_simplex": np.vstack([start, start - np.eye(3)]),
            "maxfev": _SEARCH_STEPS,
            "xatol": 0.01,
            "fatol": 1e-6,
        },
    )
    return bound_at(found.x)


class _Game:
    """One choice of e0, e1 and the bits, with the optimum on each sequence."""

    def __init__(self, e0_j: float, e1_j: float, bits: float, model: Model) -> None:
        check_positive("e0", e0_j)
        if not 0 <= e1_j < math.inf:
            raise InputError(f"e1 must be finite and not negative, not {e1_j:g}")
        if not model.is_ideal or model.initial_energy_j:
            raise InputError(
                "the lower bound is for the ideal model: give only a bandwidth, a gain and users"
            )
        self.with_e1 = optimum(Arrivals([0, 1], [e0_j, e1_j]), bits, model)
        self.without_e1 = optimum(Arrivals([0], [e0_j]), bits, model)
        self._e0_j, self._e1_j, self._bits, self._curve = e0_j, e1_j, bits, curve_of(model)

    def ratios(self, alpha: Floats) -> SequenceRatios:
        return SequenceRatios(
            self._ratio(alpha, self._e1_j, self.with_e1), self._ratio(alpha, 0.0, self.without_e1)
        )

    def _ratio(self, alpha: Floats, later_j: float, best: Optimum) -> Floats:
        if best.completion_s is None:
            return np.ones_like(alpha)
        curve, first_j = self._curve, alpha * self._e0_j
        least_j = self._bits * curve.min_j_per_bit
        bits_left = self._bits - curve.rate_bps(first_j)
        spare_j = (self._e0_j - least_j) + later_j - curve.waste_w(first_j)
        # A share that can send everything by time 1 does so as fast as it can.
        early = bits_left <= 0
        bits = np.where(early, self._bits, bits_left)
        spare_j = np.where(early, first_j - least_j, spare_j)
        completion_s: Floats = ~early + _sending_time_s(bits, spare_j, curve)
        return completion_s / best.completion_s


def _sending_time_s(bits: Floats, spare_j: Floats, curve: Curve) -> Floats:
    with np.errstate(divide="ignore"):
        return bits / curve.rate_bps(curve.lazy_power_w(spare_j / (bits * curve.min_j_per_bit)))
