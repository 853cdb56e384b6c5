"""How much a radio leaves to choose, judged by its rate curve alone."""

import math
from dataclasses import dataclass
from typing import Literal

from lazynode_host.basics.model import Model
from lazynode_host.reference import curve_of

# Haste that gains less than this share, or costs less, is hardly a choice.
_LITTLE = 0.1


@dataclass(frozen=True)
class RadioChoice:
    """The fastest setting over the most efficient one: in rate, and in energy for each bit."""

    rate_ratio: float
    cost_ratio: float

    @classmethod
    def of(cls, model: Model) -> "RadioChoice":
        curve = curve_of(model)
        if curve.max_power_w == curve.efficient_power_w:
            return cls(1.0, 1.0)
        if math.isinf(curve.max_power_w):
            return cls(math.inf, math.inf)
        fastest_bps = float(curve.rate_bps(curve.max_power_w))
        efficient_bps = float(curve.rate_bps(curve.efficient_power_w))
        return cls(
            fastest_bps / efficient_bps if efficient_bps else math.inf,
            curve.max_power_w / fastest_bps / curve.min_j_per_bit,
        )

    @property
    def extent(self) -> Literal["none", "little", "wide"]:
        if self.rate_ratio == 1:
            return "none"
        return "little" if min(self.rate_ratio, self.cost_ratio) < 1 + _LITTLE else "wide"

    @property
    def note(self) -> str | None:
        if self.extent == "wide":
            return None
        if self.extent == "none":
            return (
                "This radio leaves nothing to choose: its fastest usable setting is also its most "
                "efficient. No policy beats sending whenever there is energy, as eager does."
            )
        if self.rate_ratio < 1 + _LITTLE:
            return (
                "This radio leaves little to choose: its fastest usable setting is only "
                f"{100 * (self.rate_ratio - 1):.2g}% faster than its most efficient."
            )
        return (
            "This radio leaves little to choose: a bit at its fastest usable setting costs only "
            f"{100 * (self.cost_ratio - 1):.2g}% more than the least that it can."
        )
