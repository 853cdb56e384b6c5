"""The policy that learns the day's harvest, and plans on it. docs/policies.md gives the rule."""

from lazynode.floats import INFINITY
from lazynode.node import Node
from lazynode.policies import Eager
from lazynode.policies.profile import HOUR_S
from lazynode.policies.profile import DailyProfile as DailyProfile

# A night's wait would cost a job younger than this many times its optimum.
_YOUNG_S = 8.0 * HOUR_S
# The share of the forecast that is counted on.
_TRUST = 0.75
# With the next 3 and 10 hours of it, the store must last an hour longer than they do.
_NEAR_S, _FAR_S = 4.0 * HOUR_S, 11.0 * HOUR_S
# However large the store, a day's harvest must last this long.
_DAYS_HARVEST_S = 16.0 * HOUR_S
# While energy flows in, spend this share of it, but no faster than the store would last so long.
_INFLOW_SHARE = 0.375
_RESERVE_S = 3.0 * HOUR_S


class Forecast(Eager):
    """Eager's power, or a bet on the coming harvest if that is higher. A young job bets little.

    Pass its `profile` to the next job's, to keep what was learned. The comparisons are written
    out, since `min` and `max` take a board twice as long.
    """

    def __init__(self, profile: "DailyProfile | None" = None) -> None:
        Eager.__init__(self)
        self.profile = profile or DailyProfile()
        self._node: Node | None = None
        # How long the job stays young, and the most that it may bet until then.
        self._young_s = self._young_w = 0.0

    def recall(self, elapsed_s: float, energy_j: float) -> None:
        self.profile.learn(elapsed_s, energy_j)

    def power_w(self, node: Node) -> float:
        if node is not self._node:
            self._node, self._young_s, self._young_w = node, _YOUNG_S, _steady_power_w(node)
        floor_w = Eager.power_w(self, node)
        if not self.pace_s:
            # What the store holds at the start is no harvest, and says nothing about the day.
            return floor_w
        self.profile.learn(node.elapsed_s, node.arrival_j)
        stored_j = node.stored_j()
        bet_w = _sustainable_w(self.profile, stored_j)
        if (limit_w := _INFLOW_SHARE * node.arrival_j / self.pace_s) > bet_w:
            if (reserve_w := stored_j / _RESERVE_S) < limit_w:
                limit_w = reserve_w
            if limit_w > bet_w:
                bet_w = limit_w
        if (limit_w := stored_j / self.pace_s) < bet_w:
            bet_w = limit_w
        self._young_s -= node.elapsed_s
        if self._young_s > 0.0 and self._young_w < bet_w:
            bet_w = self._young_w
        return bet_w if bet_w > floor_w else floor_w


def _steady_power_w(node: Node) -> float:
    """The power that would send the whole job just as it stops being young."""
    useful_w, curve = node.ledger.needed.value / _YOUNG_S, node.curve
    power_for = getattr(curve, "power_for", None)
    if not power_for or useful_w <= curve.efficient_power_w:
        # The useful part is never more than the power, so it is a safe limit on any curve.
        return useful_w
    try:
        power_w: float = power_for(useful_w)
    except (OverflowError, ValueError):
        # MicroPython reports an overflow as the second.
        return INFINITY
    return power_w


def _sustainable_w(profile: DailyProfile, stored_j: float) -> float:
    hourly_j, through_j, hour = profile.energy_j, profile.through_j, profile.hour
    left = profile.left_s.value / HOUR_S
    now_j = through_j[hour] - left * hourly_j[hour]
    # Past hour 23 the sums start again from zero.
    wrapped_j = now_j - through_j[23]
    # A negative index counts from the end, so these are 3, 10 and 23 hours ahead.
    at = hour - 21
    coming_j = through_j[at] - left * hourly_j[at] - (now_j if at < 0 else wrapped_j)
    power_w = (stored_j + _TRUST * coming_j) / _NEAR_S
    at = hour - 14
    coming_j = through_j[at] - left * hourly_j[at] - (now_j if at < 0 else wrapped_j)
    if (limit_w := (stored_j + _TRUST * coming_j) / _FAR_S) < power_w:
        power_w = limit_w
    at = hour - 1
    coming_j = through_j[at] - left * hourly_j[at] - (now_j if at < 0 else wrapped_j)
    limit_w = coming_j / _DAYS_HARVEST_S
    return limit_w if limit_w < power_w else power_w
