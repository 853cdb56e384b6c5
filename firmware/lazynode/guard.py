"""Gives any policy the factor of 2. docs/guard.md has the rule, and its proof."""

from lazynode.curves import Curve
from lazynode.floats import FLOAT_BITS, INFINITY, ROUNDOFF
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
        self._then_useful_w = self._then_waste_w = 0.0
        self._power_for = getattr(self.curve, "power_for", self._bisected_power_w)

    def correct(self, stored_j: float, bits_left: float) -> None:
        """A loss counts as waste, and a gain as harvest."""
        before_j = self.ledger.surplus.value
        Node.correct(self, stored_j, bits_left)
        self._allowance_j.add(min(0.0, self.ledger.surplus.value - before_j))
        self._is_split, self.then_w, self.then_s = False, 0.0, 0.0

    def _settle(self, elapsed_s: float, energy_j: float) -> None:
        if self._is_split:
            self._follow_both(elapsed_s, energy_j)
        else:
            if self.power_w:
                active_s = elapsed_s if elapsed_s < self.duration_s else self.duration_s
                self._allowance_j.add(-self._waste_w * active_s)
            Node._settle(self, elapsed_s, energy_j)
        if self.capacity_j < INFINITY and self.stored_j() >= self.capacity_j * _FULL:
            self._has_let_go = True
        self._now_s.add(elapsed_s)
        if self._now_s.value < self._soonest_s:
            self._revise_soonest()

    def _follow_both(self, elapsed_s: float, energy_j: float) -> None:
        first_s, ledger = self.duration_s, self.ledger
        if elapsed_s <= first_s:
            wasted_j = self._waste_w * elapsed_s
            ledger.post(self._useful_w * elapsed_s, energy_j - wasted_j)
        else:
            rest_s = elapsed_s - first_s
            # The margin is on both phases, whose sum can round away much of a short second one.
            is_over = elapsed_s >= (first_s + self.then_s) * _MARGIN
            if is_over:
                rest_s = min(rest_s, self.then_s)
            wasted_j = self._waste_w * first_s + self._then_waste_w * rest_s
            useful_j = self._useful_w * first_s + self._then_useful_w * rest_s
            if is_over and self.then_w:
                ledger.post(useful_j, -wasted_j)
                # With nothing left of the plan, this ends the job or empties the store.
                self.duration_s = 0.0
                Node._settle(self, 0.0, energy_j)
                self.duration_s = first_s + rest_s
            else:
                ledger.post(useful_j, energy_j - wasted_j)
                if ledger.needed.value <= 0.0:
                    # A slow second phase had less to send than one rounding of the first.
                    ledger.needed = Sum(ROUNDOFF * useful_j)
        self._allowance_j.add(-wasted_j)
        self._is_split = False
        self.then_w = self.then_s = 0.0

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
            self._soonest_s = lazy_s if lazy_s > self._now_s.value else self._now_s.value

    def _plan(self, power_w: float) -> None:
        """Raise the power to the safe one, and let it be higher only while that is safe."""
        Node._plan(self, power_w)
        safe_w = self.curve.efficient_power_w
        # A power that cannot end the job is above the lazy one, which then takes no solving.
        is_high = self.power_w > safe_w and not self.finishes
        if is_high and self.power_w > self._lazy_w and (self._has_let_go or self._limit()):
            return
        lazy_w = self._lazy_w or self.lazy_power_w()
        # Near the threshold, rounding lets a power well above the lazy one end the job too.
        if self.finishes and self.power_w > lazy_w and self.power_w > safe_w:
            return
        if lazy_w and lazy_w == self._lazy_w and lazy_w >= safe_w:
            self._useful_w, self._waste_w = self._lazy_useful_w, self._lazy_waste_w
            self.duration_s = self.ledger.needed.value / self._useful_w
            self.power_w, self.finishes = lazy_w, True
        else:
            self.power_w = 0.0
            Node._plan(self, max(lazy_w, safe_w))

    def _limit(self) -> bool:
        """End the plan while the store can still pay for the fallback. False if that is now."""
        useful_w = self.curve.efficient_power_w
        span_s = self._soonest_s
        if span_s == INFINITY:
            return self._split(self._allowance_j.value * _SPENDABLE, useful_w, 0.0)
        # The time in which the rest of the job must be able to end.
        if self._now_s.value > span_s:
            span_s -= self._now_s.value - span_s
        free_j, needed_j = self.ledger.surplus.value * _SPENDABLE, self.ledger.needed.value
        if needed_j <= useful_w * span_s:
            return self._split(free_j, useful_w, 0.0)
        if needed_j >= self._useful_w * span_s:
            return False
        useful_w = needed_j / span_s
        # Rounded up, since near the threshold one rounding too few costs much time.
        overhead = self._power_for(useful_w) / (useful_w * _MARGIN) - 1.0
        return self._split(free_j - overhead * needed_j, useful_w, overhead)

    def _split(self, free_j: float, useful_w: float, overhead: float) -> bool:
        """Waste `free_j` more than the fallback would, and then follow the fallback."""
        if free_j <= 0.0:
            return False
        excess_w = self._waste_w - overhead * self._useful_w
        if free_j < excess_w * self.duration_s:
            self.duration_s = free_j / excess_w
            self._is_split = True
            self._then_useful_w = useful_w
            self._then_waste_w = overhead * useful_w
            if useful_w:
                self.finishes = free_j <= self.ledger.surplus.value
                if self.finishes:
                    left_j = self.ledger.needed.value - self._useful_w * self.duration_s
                else:
                    left_j = self.stored_j() - (self._useful_w + self._waste_w) * self.duration_s
                self.then_w = (useful_w + self._then_waste_w) * _MARGIN
                self.then_s = left_j / useful_w if left_j > 0.0 else 0.0
        return True

    def _bisected_power_w(self, useful_w: float) -> float:
        """For a curve with no `power_for` of its own."""
        low_w, high_w, curve = useful_w, self.power_w, self.curve
        for _ in range(FLOAT_BITS):
            middle_w = low_w * (high_w / low_w) ** 0.5
            if curve.j_per_bit * curve.rate_bps(middle_w) < useful_w:
                low_w = middle_w
            else:
                high_w = middle_w
        return high_w
