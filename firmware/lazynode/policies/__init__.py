"""Policies other than GLO. docs/policies.md compares them."""

from lazynode.curves import require_positive
from lazynode.floats import INFINITY
from lazynode.node import Node, Policy


class Eager(Policy):
    """The highest of the lazy power, the most efficient one, and what avoids a spill."""

    def __init__(self) -> None:
        # The longer of the last two gaps, so that one close pair of arrivals does not set it.
        self.pace_s = 0.0
        self._gap_s = 0.0

    def power_w(self, node: Node) -> float:
        if gap_s := node.elapsed_s:
            self.pace_s = gap_s if gap_s > self._gap_s else self._gap_s
            self._gap_s = gap_s
        power_w = node.lazy_power_w()
        if power_w < node.curve.efficient_power_w:
            power_w = node.curve.efficient_power_w
        if node.capacity_j == INFINITY:
            return power_w
        # If another arrival like this one would fill over half of the store, spend a share of it.
        # The share grows with the level, so the power stays steady and room is left for a burst.
        stored_j, next_j = node.stored_j(), min(node.arrival_j, node.capacity_j)
        share = 4.0 * ((stored_j + next_j) / node.capacity_j) - 2.0
        if share > 0.0 and self.pace_s:
            return max(power_w, min(stored_j, share * next_j) / self.pace_s)
        return power_w


class Greedy(Policy):
    """Empty the store by the next arrival, expected after the same gap as the last."""

    def __init__(self) -> None:
        self._gap_s = 0.0

    def power_w(self, node: Node) -> float:
        if node.elapsed_s:
            self._gap_s = node.elapsed_s
        return node.stored_j() / self._gap_s if self._gap_s else node.lazy_power_w()


class Constant(Policy):
    """One power, whenever there is energy."""

    def __init__(self, power_w: float) -> None:
        require_positive("the constant power", power_w)
        self._power_w = power_w

    def power_w(self, node: Node) -> float:
        return self._power_w
