"""One job on one node: feed it time and energy, and it says how hard to transmit."""

from lazynode.curves import Curve, Shannon, require_positive
from lazynode.floats import INFINITY, ROUNDOFF
from lazynode.ledger import Ledger

# The radio draws this share of what the ledger books. The margin exceeds all the roundings on a
# joule's way through the node, so the node never spends energy that it does not have.
_MARGIN = 1.0 - 16.0 * ROUNDOFF
_NEGLIGIBLE_SHARE = 1.0 - _MARGIN


class PolicyError(Exception):
    """A user's policy raised, or returned no power."""


class Policy:
    """Chooses the mean power at each arrival. This base is GLO: lazy, or else waiting."""

    def power_w(self, node: "Node") -> float:
        return node.lazy_power_w()

    def recall(self, elapsed_s: float, energy_j: float) -> None:
        """Learn from an arrival that came before the job."""


class Node:
    """After each `step`, draw `power_w` for `duration_s`, or until the next step if sooner.

    `finishes` says whether that plan ends the job, rather than emptying the store. Once `done`,
    `duration_s` is the time from the last decision to the last bit.
    """

    # Only a `GuardedNode`'s plans have a second phase.
    is_guarded = False
    then_w = then_s = 0.0

    def __init__(
        self,
        bits: float,
        curve: "Curve | None" = None,
        policy: "Policy | None" = None,
        capacity_j: float = INFINITY,
    ) -> None:
        self.curve = curve or Shannon()
        self.policy = policy or Policy()
        require_positive("the job's size", bits * self.curve.j_per_bit)
        if not capacity_j > 0.0:
            raise ValueError("the capacity must be above zero")
        self.ledger = Ledger(bits * self.curve.j_per_bit, capacity_j)
        self.capacity_j = capacity_j
        self.elapsed_s = self.arrival_j = self.power_w = self.duration_s = 0.0
        self.finishes = self.done = False
        self._negligible_j = self.ledger.needed.value * _NEGLIGIBLE_SHARE
        # The running plan's power in two parts, and the last lazy power with its own two.
        self._useful_w = self._waste_w = 0.0
        self._lazy_w = self._lazy_useful_w = self._lazy_waste_w = 0.0

    def stored_j(self) -> float:
        return self.ledger.stored_j()

    def bits_left(self) -> float:
        return 0.0 if self.done else self.ledger.needed.value / self.curve.j_per_bit

    def lazy_power_w(self) -> float:
        """The power that ends the job soonest if no more energy comes, or 0 if none ends it."""
        if self.done:
            return 0.0
        ledger = self.ledger
        curve = self.curve
        surplus = ledger.surplus.value / ledger.needed.value
        if surplus < 0.0:
            return 0.0
        if surplus >= curve.max_overhead:
            return curve.max_power_w
        # Splitting by the surplus itself shrinks both sums in step, so it cannot change sign.
        useful_w = curve.useful_w(surplus)
        waste_w = surplus * useful_w
        power_w = (useful_w + waste_w) * _MARGIN
        if power_w > curve.max_power_w:
            # At a low SNR, one rounding of `max_overhead` is a large share of the power.
            power_w = curve.max_power_w
            useful_w = power_w / (1.0 + surplus)
            waste_w = surplus * useful_w
        self._lazy_useful_w = useful_w
        self._lazy_waste_w = waste_w
        self._lazy_w = power_w
        return power_w

    def step(self, elapsed_s: float, energy_j: float) -> float:
        """`elapsed_s` after the last step, `energy_j` arrives. Return the new power."""
        if not (0.0 <= elapsed_s < INFINITY and 0.0 <= energy_j < INFINITY):
            raise ValueError("time and energy must be finite and not negative")
        self._settle(elapsed_s, energy_j)
        if self.done:
            return 0.0
        self.elapsed_s = elapsed_s
        self.arrival_j = energy_j
        self.power_w = self._lazy_w = 0.0
        power_w = self.policy.power_w(self)
        if power_w == self._lazy_w and power_w and power_w < INFINITY:
            # The guard repeats these lines, since a call would take a decision past 500 us.
            self.finishes = True
            self._useful_w = useful_w = self._lazy_useful_w
            self._waste_w = self._lazy_waste_w
            self.duration_s = self.ledger.needed.value / useful_w
            self.power_w = power_w
        else:
            self._plan(power_w)
        return self.power_w

    def correct(self, stored_j: float, bits_left: float) -> None:
        """Replace the accounts with what was measured, and drop the plan. `step` plans anew."""
        needed_j = bits_left * self.curve.j_per_bit
        require_positive("the job's size", needed_j)
        if not 0.0 <= stored_j < INFINITY:
            raise ValueError("the stored energy must be finite and not negative")
        self.ledger = Ledger(needed_j, self.capacity_j)
        self.ledger.post(0.0, stored_j)
        self.power_w = self.duration_s = 0.0
        self.finishes = self.done = False

    def run_out(self) -> bool:
        """No more energy will come: follow the plan to its end. Return whether the job is done."""
        self._settle(self.duration_s + self.then_s, 0.0)
        self.power_w = 0.0
        return self.done

    def _settle(self, elapsed_s: float, energy_j: float) -> None:
        if self.done:
            return
        ledger = self.ledger
        if not self.power_w:
            ledger.post(0.0, energy_j)
            return
        # So close to the plan's end, what is left of it is rounding noise.
        if elapsed_s < self.duration_s * _MARGIN:
            ledger.post(self._useful_w * elapsed_s, energy_j - self._waste_w * elapsed_s)
            return
        self.duration_s = active_s = min(elapsed_s, self.duration_s)
        ledger.post(self._useful_w * active_s, -self._waste_w * active_s)
        if self.finishes or ledger.needed.value <= self._negligible_j:
            self.done = True
            self.power_w = 0.0
        else:
            ledger.set_stored(0.0)
            ledger.post(0.0, energy_j)

    def _plan(self, power_w: float) -> None:
        """Plan for any power but the lazy one, within what the radio and the store allow."""
        ledger, curve = self.ledger, self.curve
        if power_w > curve.max_power_w:
            power_w = curve.max_power_w
        if not 0.0 <= power_w < INFINITY:
            raise ValueError("the policy asked for " + repr(power_w) + " W")
        stored_j = ledger.stored_j()
        if not (power_w and stored_j):
            self.finishes = False
            self.duration_s = 0.0
            return
        overhead = curve.overhead(power_w)
        booked_w = power_w / _MARGIN
        self._useful_w = useful_w = booked_w / (1.0 + overhead)
        self._waste_w = overhead * useful_w
        self.finishes = overhead <= ledger.surplus.value / ledger.needed.value
        self.duration_s = ledger.needed.value / useful_w if self.finishes else stored_j / booked_w
        self.power_w = power_w
