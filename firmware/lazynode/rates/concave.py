"""Any concave rate curve, given as a function."""

from math import sqrt

from lazynode.curves import Curve, require_positive
from lazynode.floats import FLOAT_BITS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class Concave(Curve):
    """`rate_bps(power_w)` must be concave and increasing between the two powers.

    Below `min_power_w` the radio bursts at that power, so it must be the most efficient one.
    """

    def __init__(
        self, rate_bps: "Callable[[float], float]", min_power_w: float, max_power_w: float
    ) -> None:
        require_positive("the minimum power", min_power_w)
        require_positive("the span of powers", max_power_w - min_power_w)
        require_positive("the rate at the minimum power", rate_bps(min_power_w))
        self._rate_bps = rate_bps
        Curve.__init__(self, min_power_w / rate_bps(min_power_w), min_power_w, max_power_w)

    def rate_bps(self, power_w: float) -> float:
        if power_w <= self.efficient_power_w:
            return power_w / self.j_per_bit
        return self._rate_bps(power_w)

    def useful_w(self, overhead: float) -> float:
        low_w, high_w = self.efficient_power_w, self.max_power_w
        # Each step halves the logarithm of the bracket, so one per bit of a float is enough.
        for _ in range(FLOAT_BITS):
            middle_w = sqrt(low_w) * sqrt(high_w)
            if self.overhead(middle_w) <= overhead:
                low_w = middle_w
            else:
                high_w = middle_w
        return low_w / (1.0 + overhead)
