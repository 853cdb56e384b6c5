"""Rate curves: bits per second against mean power drawn from the store.

Every curve is concave, and straight from the origin to its most efficient power. A joule spent
there is wholly *useful*. At a higher power, each useful joule costs `overhead` more in waste.
"""

from math import atanh, expm1, log

from lazynode.floats import INFINITY
from lazynode.solver import rate_nats


def require_positive(name: str, value: float) -> None:
    if not 0.0 < value < INFINITY:
        raise ValueError(name + " must be finite and above zero")


def log1p(x: float) -> float:
    """MicroPython has no math.log1p, and log(1 + x) is noise for small x."""
    return 2.0 * atanh(x / (2.0 + x)) if x < 1.0 else log(1.0 + x)


class Curve:
    """The base of all curves. A subclass gives `rate_bps` and `useful_w`."""

    def __init__(self, j_per_bit: float, efficient_power_w: float, max_power_w: float) -> None:
        require_positive("the energy per bit", j_per_bit)
        self.j_per_bit = j_per_bit
        self.efficient_power_w = efficient_power_w
        self.max_power_w = max_power_w
        self.max_overhead = self.overhead(max_power_w) if max_power_w < INFINITY else INFINITY

    def rate_bps(self, power_w: float) -> float:
        """The rate at a mean power between zero and the maximum."""
        raise NotImplementedError

    def useful_w(self, overhead: float) -> float:
        """The useful part of the highest power with this overhead, below `max_overhead`."""
        raise NotImplementedError

    def overhead(self, power_w: float) -> float:
        if power_w <= self.efficient_power_w:
            return 0.0
        return max(0.0, power_w / (self.j_per_bit * self.rate_bps(power_w)) - 1.0)

    def setting(self, power_w: float) -> "tuple[int, float, int]":
        """(mode, its share of the time, the mode for the rest). Mode 0 is sleep."""
        if not power_w:
            return 0, 0.0, 0
        return 1, power_w / self.efficient_power_w if power_w < self.efficient_power_w else 1.0, 0


class Shannon(Curve):
    """(W/K) * log2(1 + K*g*P), for one of K uncoordinated users."""

    def __init__(
        self,
        bandwidth_hz: float = 1.0,
        gain_per_w: float = 1.0,
        users: int = 1,
        max_power_w: float = INFINITY,
    ) -> None:
        require_positive("the gain", gain_per_w * users)
        require_positive("the bandwidth times the gain", bandwidth_hz * gain_per_w)
        if not max_power_w > 0.0:
            raise ValueError("the maximum power must be above zero")
        self._noise_w = 1.0 / (gain_per_w * users)
        self._bps_per_nat = bandwidth_hz / (users * log(2.0))
        Curve.__init__(self, log(2.0) / (bandwidth_hz * gain_per_w), 0.0, max_power_w)

    def rate_bps(self, power_w: float) -> float:
        return self._bps_per_nat * log1p(power_w / self._noise_w)

    def useful_w(self, overhead: float) -> float:
        return self._noise_w * rate_nats(overhead)

    def power_for(self, useful_w: float) -> float:
        """The power, above the most efficient one, of which so much is useful."""
        return self._noise_w * expm1(useful_w / self._noise_w)
