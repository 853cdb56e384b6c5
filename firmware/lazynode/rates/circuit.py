"""The Shannon curve of a radio that draws power just by being on."""

from math import exp, expm1, log, sqrt

from lazynode.curves import Curve, Shannon, log1p, require_positive
from lazynode.floats import FLOAT_BITS, INFINITY, ROUNDOFF
from lazynode.solver import excess, newton_step

_STEPS = 16


def _efficient_nats(circuit_snr: float) -> float:
    """The rate L with the least energy per bit: e^L * (L - 1) + 1 = circuit_snr."""
    rate = min(sqrt(2.0 * circuit_snr), 1.0 + log1p(circuit_snr))
    for _ in range(_STEPS):
        rate -= (excess(-rate) - circuit_snr * exp(-rate)) / rate
    return rate


def _gap(surplus: float) -> float:
    """(1 + s) * ln(1 + s) / s - 1, which cancels for a small surplus s."""
    if surplus < 1.0:
        pole = surplus + 3.94478919 - 1.0858053 / (surplus + 1.92839135)
        return surplus * (0.0637852505 + 1.47515841 / pole)
    ratio = 1.0 + surplus
    return ratio / surplus * log(ratio) - 1.0


def _lift(root: float) -> float:
    """The u for which u - ln(1 + u) is the square of `root`."""
    if root < 2.75:
        pole = root + 3.05820152 + 0.735097808 / (root + 2.8596128)
        return root * (0.993634442 * root + 0.223209366 + 3.94849186 / pole)
    pole = root + 155.822505 - 344.015084 / (root + 5.89511069)
    return root * (1.00784476 * root - 1.76993586 + 311.069486 / pole)


class CircuitShannon(Shannon):
    """Shannon's rate at P - `circuit_power_w`. Below its best power, it bursts and sleeps."""

    def __init__(
        self,
        circuit_power_w: float,
        bandwidth_hz: float = 1.0,
        gain_per_w: float = 1.0,
        users: int = 1,
        max_power_w: float = INFINITY,
    ) -> None:
        require_positive("the circuit power", circuit_power_w)
        if not max_power_w > circuit_power_w:
            raise ValueError("the maximum power must be above the circuit power")
        Shannon.__init__(self, bandwidth_hz, gain_per_w, users)
        self._circuit_w = circuit_power_w
        base_nats = _efficient_nats(circuit_power_w / self._noise_w)
        efficient_w = circuit_power_w + self._noise_w * expm1(base_nats)
        if efficient_w > max_power_w:
            efficient_w = max_power_w
            base_nats = log1p((max_power_w - circuit_power_w) / self._noise_w)
        self._base_nats = base_nats
        self._w_per_nat = efficient_w / base_nats
        Curve.__init__(self, self._w_per_nat / self._bps_per_nat, efficient_w, max_power_w)

    def rate_bps(self, power_w: float) -> float:
        if power_w <= self.efficient_power_w:
            return power_w / self.j_per_bit
        return Shannon.rate_bps(self, power_w - self._circuit_w)

    def power_for(self, useful_w: float) -> float:
        return self._circuit_w + self._noise_w * expm1(useful_w / self._w_per_nat)

    def useful_w(self, overhead: float) -> float:
        # With s the overhead and b the base, the rate is b + z, where excess(z) = s * (b + z).
        # With q = s / (1 + s), z = u + q * (1 - b), where u - ln(1 + u) = q * (b + gap(s)).
        # So two fits from tools/fit_solver.py serve every curve, with no loop.
        share = overhead / (1.0 + overhead)
        # Under one root, the product could underflow.
        extra_nats = _lift(sqrt(share) * sqrt(self._base_nats + _gap(overhead)))
        extra_nats += share * (1.0 - self._base_nats)
        # Each step squares the error. They would divide by zero where nothing is left to correct.
        if FLOAT_BITS == 64 and extra_nats > ROUNDOFF * self._base_nats:
            extra_nats -= newton_step(extra_nats, overhead, self._base_nats)
            extra_nats -= newton_step(extra_nats, overhead, self._base_nats)
        return self._w_per_nat * (self._base_nats + extra_nats)
