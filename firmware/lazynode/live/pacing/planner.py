"""Tells the policy what the store's measurements mean, and has the pacer follow its plan."""

from struct import pack, unpack

from lazynode.floats import INFINITY
from lazynode.job import build_policy
from lazynode.ledger import Sum
from lazynode.node import Node

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from lazynode.live.energy.gauge import Gauge
    from lazynode.live.pacing.guarding import LiveGuard
    from lazynode.live.pacing.pacer import Pacer

# A level is rounded to one of 65,535 steps. This share of the store pays for that.
_ROUNDING_SHARE = 1.0 / 16384.0
# A full store hides the harvest, so the policy is told of at least this share of it.
_HIDDEN_SHARE = 0.125
# When the policy last heard of the harvest; and then `forecast`'s pace, hour and profile.
_HEARD, _FORECAST = "<q", "<fBff24f"


class Planner:
    def __init__(
        self,
        policy: str,
        constant_w: float,
        guard_slack: "float | None",
        gauge: "Gauge",
        pacer: "Pacer",
        replan_ms: int,
    ) -> None:
        source = b""
        if policy.endswith(".py"):
            with open("/" + policy, "rb") as file:
                policy, source = "custom", file.read()
        self.policy: Any = build_policy(policy, constant_w, source)
        self._guard_slack, self._replan_ms = guard_slack, replan_ms
        self._gauge, self._pacer, self._course = gauge, pacer, pacer.course()
        self._node: Node | None = None
        self._guard: LiveGuard | None = None
        self._arrival_ms = self._measured_ms = 0
        self._has_measured = self._has_arrival = False
        self._metered_j = self._j_per_bit = self._least_left_j = self._reserved_j = 0.0

    def learnt(self) -> bytes:
        policy, heard = self.policy, pack(_HEARD, self._arrival_ms)
        profile = getattr(policy, "profile", None)
        if not profile:
            return heard
        hour = policy.pace_s, profile.hour, profile.left_s.value, profile.this_hour_j.value
        return heard + pack(_FORECAST, *(hour + tuple(profile.energy_j)))

    def restore(self, learnt: bytes, has_counted: bool) -> None:
        if learnt and has_counted:
            self._arrival_ms = self._measured_ms = unpack(_HEARD, learnt[:8])[0]
            self._has_arrival = True
        profile = getattr(self.policy, "profile", None)
        if profile and learnt[8:]:
            fields = unpack(_FORECAST, learnt[8:])
            self.policy.pace_s, profile.hour = fields[:2]
            profile.left_s, profile.this_hour_j = Sum(fields[2]), Sum(fields[3])
            for hour, energy_j in enumerate(fields[4:]):
                profile.energy_j[hour] = energy_j
            profile.add_up()

    def measured(self, now_ms: int, harvest_w: float, metered_j: "float | None") -> None:
        if not self._has_arrival:
            # What the store holds at boot did not arrive in the moment since then.
            self._arrival_ms = self._measured_ms = now_ms
        if metered_j is None:
            metered_j = harvest_w * 1e-3 * (now_ms - self._measured_ms)
        self._metered_j += metered_j
        self._measured_ms, self._has_measured, self._has_arrival = now_ms, True, True

    def begin(self, measure: "Callable[[], float]") -> None:
        """Before a first sleep, so that its harvest has something to be measured against."""
        if not self._has_measured:
            self._arrival(measure())

    def recall(self, change_j: float) -> None:
        elapsed_s, energy_j = self._arrival(change_j)
        if elapsed_s:
            self.policy.recall(elapsed_s, energy_j)
            if getattr(self.policy, "pace_s", None) == 0.0 and not self._pacer.is_paced:
                # Each wake of a node that powers down is one arrival.
                self.policy.pace_s = elapsed_s

    def drop_job(self) -> None:
        self._node = self._guard = None

    def update(
        self, change_j: float, reserved_j: float, on_plan: "Callable[[Node, float], None] | None"
    ) -> None:
        """After each measurement, while a payload is open."""
        gauge, pacer, node = self._gauge, self._pacer, self._node
        self._reserved_j, is_new = reserved_j, not node
        if not node:
            capacity_j = gauge.capacity_j - pacer.headroom_j
            capacity_j = max(capacity_j - reserved_j, 0.05 * capacity_j)
            self._node = node = self._new_job(capacity_j)
        if self._guard:
            self._guard.measured(self._measured_ms, gauge.was_full)
        is_due = self._measured_ms - self._arrival_ms >= self._replan_ms
        is_spilling = gauge.was_full and self._metered_j > gauge.uncertainty_j
        if is_due or is_spilling or change_j > 0.0:
            self._plan(node, *self._arrival(change_j))
        elif is_new or (node.finishes and (change_j or self._falls_short())):
            # A new payload or a loss is no arrival, so the policy's sense of pace is kept.
            self._plan(node, 0.0, 0.0)
        else:
            if self._guard:
                self._guard.go_on(self._plannable_j(), change_j < 0.0)
            elif change_j:
                self._course.follow(node.power_w, self._plannable_j())
            return
        if on_plan:
            on_plan(node, change_j)

    def _new_job(self, capacity_j: float) -> Node:
        course, slack = self._course, self._guard_slack
        if slack is None:
            return Node(course.bits_left(), course.curve, self.policy, capacity_j)
        from lazynode.live.pacing.guarding import LiveGuard

        self._guard = LiveGuard(course, self.policy, capacity_j, slack, self._measured_ms)
        return self._guard

    def _arrival(self, change_j: float) -> "tuple[float, float]":
        """The time since the policy last heard of the harvest, and the energy that came in it."""
        elapsed_s = 1e-3 * (self._measured_ms - self._arrival_ms)
        energy_j = max(0.0, change_j)
        if self._gauge.was_full:
            guess_j = max(2.0 * energy_j, _HIDDEN_SHARE * self._gauge.capacity_j)
            energy_j = max(energy_j, self._metered_j) if self._metered_j else guess_j
        self._arrival_ms, self._metered_j = self._measured_ms, 0.0
        return elapsed_s, energy_j

    def _spare_j(self) -> float:
        return max(0.0, self._gauge.stored_j() - self._pacer.headroom_j - self._reserved_j)

    def _falls_short(self) -> bool:
        """Whether rounded levels and bursts have used up half of the plan's reserve."""
        return self._spare_j() - self._course.bits_left() * self._j_per_bit < self._least_left_j

    def _plannable_j(self) -> float:
        """The store less a reserve, without which the smallest loss would strand the last bits."""
        spare_j = self._spare_j()
        surplus_j = max(0.0, spare_j - self._course.bits_left() * self._course.curve.j_per_bit)
        return spare_j - min(
            self._gauge.uncertainty_j + _ROUNDING_SHARE * spare_j, 0.5 * surplus_j
        )

    def _plan(self, node: Node, elapsed_s: float, arrival_j: float) -> None:
        stored_j = self._plannable_j()
        arrival_j = min(arrival_j, stored_j)
        node.correct(stored_j - arrival_j, self._course.bits_left())
        power_w = node.step(elapsed_s, arrival_j)
        if self._guard:
            self._guard.start(stored_j)
        else:
            self._course.follow(power_w, INFINITY if node.finishes else stored_j)
        if node.finishes:
            # A first phase spends only what the rest can spare at the second one's price.
            power_w = node.then_w or power_w
            self._j_per_bit = power_w / node.curve.rate_bps(power_w)
            self._least_left_j = 0.5 * (self._spare_j() - stored_j)
