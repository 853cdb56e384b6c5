"""Gives any policy the factor of 2. docs/guard.md has the rule, and its proof."""

from lazynode import FLOAT_BITS, INFINITY, ROUNDOFF
from lazynode.curves import Curve
from lazynode.ledger import Sum
from lazynode.node import _MARGIN, Node, Policy

# The first phase leaves this much more than the second needs, so that no rounding strands a bit.
_SPENDABLE = 1.0 - 32.0 * ROUNDOFF
_FULL = 1.0 - 4.0 * ROUNDOFF


class GuardedNode(Node):
    """A plan has two phases: `power_w` for `duration_s`, and then `then_w` for `then_s`.

    The job ends within twice the optimum for `1 + slack` times its bits. With a finite store
    nothing is promised, and the policy has its way once the store has been full.
    """

    is_guarded = True

    def __init__(
        self,
        bits: float,
        curve: "Curve | None" = None,
        policy: "Policy | None" = None,
        capacity_j: float = INFINITY,
        slack: float = 0.0,
    ) -> None:
        if not 0.0 <= slack <= 100.0:
            raise ValueError("the guard's slack must be from 0 to 100")
        Node.__init__(self, bits, curve, policy, capacity_j)
        needed_j = self.ledger.needed.value
        # The yardstick is a job that is larger by the slack, and has all the harvest unspent.
        self._yardstick_j = needed_j + slack * needed_j
        # The slack less all waste so far. The yardstick's surplus is the node's less this.
        self._allowance_j = Sum(slack * needed_j)
        self._now_s = Sum(0.0)
        # No schedule sends the yardstick sooner, unless more energy comes before then.
        self._soonest_s = INFINITY
        self._has_let_go = self._is_split = False
        self.then_w = self.then_s = self._then_useful_w = self._then_waste_w = 0.0
        self._power_for = getattr(self.curve, "power_for", self._bisected_power_w)

    def correct(self, stored_j: float, bits_left: float) -> None:
        """A loss counts as waste, and a gain as harvest."""
        before_j = self.ledger.surplus.value
        Node.correct(self, stored_j, bits_left)
        self._allowance_j.add(min(0.0, self.ledger.surplus.value - before_j))
        self._is_split, self.then_w, self.then_s = False, 0.0, 0.0

    def run_out(self) -> bool:
        # The plain sum could round a short second phase away.
        self._follow(2.0 * (self.duration_s + self.then_s), 0.0)
        self.power_w = 0.0
        return self.done

    def _settle(self, elapsed_s: float, energy_j: float) -> None:
        self._follow(elapsed_s, energy_j)
        if self.capacity_j < INFINITY and self.stored_j() >= self.capacity_j * _FULL:
            self._has_let_go = True
        self._now_s.add(elapsed_s)
        if self._now_s.value < self._soonest_s:
            self._revise_soonest()

    def _follow(self, elapsed_s: float, energy_j: float) -> None:
        first_s = 0.0
        if self._is_split:
            is_within = elapsed_s < self.duration_s
            first_s = elapsed_s if is_within else self.duration_s
            gained_j = -self._waste_w * first_s
            self._allowance_j.add(gained_j)
            self.ledger.post(
                self._useful_w * first_s, gained_j + energy_j if is_within else gained_j
            )
            self.power_w, self.duration_s = self.then_w, self.then_s
            self._is_split, self.then_w, self.then_s = False, 0.0, 0.0
            if is_within:
                return
            self._useful_w, self._waste_w = self._then_useful_w, self._then_waste_w
            elapsed_s -= first_s
        if self.power_w:
            self._allowance_j.add(-self._waste_w * min(elapsed_s, self.duration_s))
        Node._settle(self, elapsed_s, energy_j)
        if self.done:
            self.duration_s += first_s

    def _revise_soonest(self) -> None:
        curve = self.curve
        surplus = (self.ledger.surplus.value - self._allowance_j.value) / self._yardstick_j
        if surplus < 0.0:
            return
        if surplus < curve.max_overhead:
            useful_w = curve.useful_w(surplus)
        else:
            useful_w = curve.max_power_w / (1.0 + curve.max_overhead)
        if useful_w and (lazy_s := self._yardstick_j / useful_w) < self._soonest_s:
            self._soonest_s = max(lazy_s, self._now_s.value)

    def _plan(self, power_w: float) -> None:
        """Raise the power to the safe one, and let it be higher only while that is safe."""
        curve = self.curve
        lazy_w = self._lazy_w or self.lazy_power_w()
        safe_w = lazy_w if lazy_w > curve.efficient_power_w else curve.efficient_power_w
        if not (0.0 <= power_w <= safe_w or safe_w == curve.max_power_w):
            Node._plan(self, power_w)
            if self.finishes or self._has_let_go or not self.power_w or self._limit():
                return
            self.power_w = 0.0
        if safe_w and safe_w == self._lazy_w:
            self._useful_w, self._waste_w = self._lazy_useful_w, self._lazy_waste_w
            self.duration_s = self.ledger.needed.value / self._useful_w
            self.power_w, self.finishes = safe_w, True
        else:
            Node._plan(self, safe_w)

    def _limit(self) -> bool:
        """End the plan while the store can still pay for the fallback. False if that is now."""
        useful_w, overhead = self.curve.efficient_power_w, 0.0
        if self._soonest_s == INFINITY:
            free_j = self._allowance_j.value * _SPENDABLE
        else:
            free_j, needed_j = self.ledger.surplus.value * _SPENDABLE, self.ledger.needed.value
            # The time in which the rest of the job must be able to end.
            span_s = self._soonest_s - max(0.0, self._now_s.value - self._soonest_s)
            if not (self._lazy_w and needed_j < self._lazy_useful_w * span_s):
                return False
            if needed_j > useful_w * span_s:
                useful_w = needed_j / span_s
                # Rounded up, since near the threshold one rounding too few costs much time.
                overhead = self._power_for(useful_w) / (useful_w * _MARGIN) - 1.0
                free_j -= overhead * needed_j
        return free_j > 0.0 and self._split(free_j, useful_w, overhead)

    def _split(self, free_j: float, useful_w: float, overhead: float) -> bool:
        """Waste `free_j` more than the fallback would, and then follow the fallback."""
        excess_w = self._waste_w - overhead * self._useful_w
        if free_j < excess_w * self.duration_s:
            first_s, ledger = free_j / excess_w, self.ledger
            if useful_w:
                self.finishes = free_j <= ledger.surplus.value
                if self.finishes:
                    left_j = ledger.needed.value - self._useful_w * first_s
                else:
                    left_j = ledger.stored_j() - (self._useful_w + self._waste_w) * first_s
                self._then_useful_w, self._then_waste_w = useful_w, overhead * useful_w
                self.then_w = (useful_w + self._then_waste_w) * _MARGIN
                self.then_s = max(0.0, left_j) / useful_w
            self.duration_s, self._is_split = first_s, True
        return True

    def _bisected_power_w(self, useful_w: float) -> float:
        """For a curve with no `power_for` of its own."""
        low_w, high_w, curve = useful_w, self._lazy_w, self.curve
        for _ in range(FLOAT_BITS):
            middle_w = low_w * (high_w / low_w) ** 0.5
            if curve.j_per_bit * curve.rate_bps(middle_w) < useful_w:
                low_w = middle_w
            else:
                high_w = middle_w
        return high_w
