"""How long the guard may let a power run, for every decision of a run at once."""

from dataclasses import dataclass

import numpy as np

from lazynode_host.basics.arrivals import Floats
from lazynode_host.reference.curves import Curve


@dataclass(frozen=True, eq=False)
class Standing:
    """The node at each arrival. Its freedom rises with all of these but the bits."""

    stored_j: Floats
    # What the slack's bits would cost at the least, less all that the node has wasted.
    allowance_j: Floats
    # The time within which the rest must be able to end; infinite before the yardstick can.
    span_s: Floats
    bits_left: Floats


def soonest_s(curve: Curve, time_s: Floats, harvested_j: Floats, bits: float) -> Floats:
    """A lower bound on the optimum for `bits`, if nothing more arrives or once it has passed."""
    rate_bps = curve.rate_bps(curve.lazy_power_w(harvested_j / (curve.min_j_per_bit * bits) - 1))
    with np.errstate(divide="ignore", over="ignore"):
        return np.minimum.accumulate(np.maximum(time_s, bits / rate_bps))


def span_s(soonest_s: Floats, time_s: Floats) -> Floats:
    return np.minimum(soonest_s, 2 * soonest_s - time_s)


def freedom(curve: Curve, standing: Standing) -> tuple[Floats, Floats]:
    """The energy that the node may still waste, and what a bit wastes in the fallback."""
    bits = np.maximum(standing.bits_left, 0.0)
    rate_bps = np.full(len(bits), np.inf)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        np.divide(bits, standing.span_s, out=rate_bps, where=standing.span_s > 0)
        power_w = curve.power_w(rate_bps)
        fallback_j_per_bit = np.where(rate_bps > 0, curve.waste_w(power_w) / rate_bps, 0.0)
        # The allowance is the larger just while the span is infinite, so this has no jump.
        surplus_j = standing.stored_j - curve.min_j_per_bit * bits
        free_j = np.maximum(surplus_j, standing.allowance_j) - fallback_j_per_bit * bits
    is_possible = np.isfinite(power_w)
    return np.where(is_possible, free_j, -np.inf), np.where(is_possible, fallback_j_per_bit, 0.0)


def first_phase_s(
    curve: Curve, free_j: Floats, fallback_j_per_bit: Floats, power_w: Floats, error: float
) -> Floats:
    """When the power has wasted `free_j` more than the fallback would, on the same bits.

    `error` is the share of the power by which the node may count too little waste.
    """
    excess_w = curve.waste_w(power_w) - fallback_j_per_bit * curve.rate_bps(power_w)
    excess_w = excess_w - error * power_w
    lasts_s = np.full(len(power_w), np.inf)
    with np.errstate(over="ignore"):
        np.divide(free_j, excess_w, out=lasts_s, where=excess_w > 0)
    return np.where(free_j > 0, lasts_s, 0.0)
