"""How far a right node can stray, given its floats and any tolerance that it is granted.

docs/checks.md derives each count.
"""

import math
from dataclasses import dataclass

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.basics.model import Model
from lazynode_host.jobs.job import Job
from lazynode_host.reference import curve_of

CHECKER_ROUNDOFF = 2.0**-53

# Roundings on the way into the store, and on the way out of it or out of the job.
_ARRIVAL_ROUNDINGS = 4
_FLOW_ROUNDINGS = 48
# The slacks are of the first order in the error.
_MOST_TOLERANCE = 0.01


def check_tolerance(tolerance: float) -> None:
    if not 0 <= tolerance <= _MOST_TOLERANCE:
        raise InputError(
            f"the tolerance is a relative error from 0 to {_MOST_TOLERANCE:g}, such as 1e-5, "
            f"not {tolerance:g}"
        )


@dataclass(frozen=True)
class Precision:
    float_bits: int
    tolerance: float = 0.0

    @property
    def roundoff(self) -> float:
        """The relative error of one operation on the node, and of its twin in the checker."""
        return (2.0**-24 if self.float_bits == 32 else 2.0**-53) + CHECKER_ROUNDOFF

    @property
    def arrival(self) -> float:
        """The relative error in an arrival, as it is booked."""
        return _ARRIVAL_ROUNDINGS * self.roundoff + self.tolerance

    @property
    def flow(self) -> float:
        """The relative error in the energy spent or the bits sent, as they are booked."""
        return _FLOW_ROUNDINGS * self.roundoff + self.tolerance

    @property
    def solver(self) -> float:
        """The relative error that the firmware's solver promises."""
        return (1e-5 if self.float_bits == 32 else 1e-12) + self.tolerance

    @property
    def step(self) -> float:
        """The relative error of a power or a duration, given the node's own state."""
        return self.solver + _FLOW_ROUNDINGS * self.roundoff

    @property
    def underflow(self) -> float:
        """Below this a value loses digits, or becomes zero."""
        return 2.0**-102 if self.float_bits == 32 else 2.0**-969

    def cost(self, model: Model) -> float:
        """The relative error in the least energy that the job needs."""
        if not (model.modes or model.circuit_power_w):
            return 8 * self.roundoff + self.tolerance
        # A cap just above the circuit power leaves a difference of nearly equal numbers.
        margin = 1.0 if model.modes else 1 - model.circuit_power_w / model.max_power_w
        return (20 + 4 / margin) * self.roundoff + self.tolerance

    def require_in_range(self, job: Job, arrivals: Arrivals) -> None:
        """Refuse numbers whose products and ratios the node's floats could not hold."""
        limit = 1e18 if self.float_bits == 32 else 1e100
        model = job.model
        if not model.modes and self.cost(model) - self.tolerance > 1e-3:
            raise InputError(
                f"the maximum power is too close to the circuit power for {self.float_bits}-bit "
                "floats to tell how much is left to transmit with"
            )
        sizes = {
            "the number of bits": job.bits,
            "the bandwidth": model.bandwidth_hz,
            "the gain": model.gain_per_w * model.users,
            "the circuit power": model.circuit_power_w,
            "the maximum power": model.max_power_w,
            "the capacity": model.capacity_j,
            "the constant power": job.policy.power_w or 0.0,
        }
        for mode in model.modes:
            self._require({"a mode's power": mode.power_w, "a mode's rate": mode.rate_bps}, limit)
        self._require(sizes, limit)
        needed_j = job.bits * curve_of(model).min_j_per_bit
        gaps_s, largest_j = arrivals.gaps_s, arrivals.energy_j.max(initial=0)
        gaps_s = gaps_s[gaps_s > 0]
        most_j = min(max(largest_j, needed_j), model.capacity_j)
        self._require(
            {
                "the least energy that the job needs": needed_j,
                "the largest arrival": max(largest_j, 1.0),
                "the ratio of the largest arrival to the job's need": max(most_j / needed_j, 1.0),
                "the highest power": max(most_j / needed_j / model.gain_per_w, 1.0),
                "the shortest gap between arrivals": gaps_s.min(initial=1.0),
                "the longest gap between arrivals": gaps_s.max(initial=1.0),
            },
            limit,
        )

    def _require(self, sizes: dict[str, float], limit: float) -> None:
        for name, size in sizes.items():
            if 0 < size < math.inf and not 1 / limit <= size <= limit:
                raise InputError(
                    f"{name} is {size:g}, and a node with {self.float_bits}-bit floats takes "
                    f"{1 / limit:g} to {limit:g}; check the units"
                )
