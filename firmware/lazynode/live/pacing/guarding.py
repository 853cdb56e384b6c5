"""The guard on a live node: it keeps the job's own time, and changes phase by what was spent."""

from lazynode.floats import INFINITY
from lazynode.guard import GuardedNode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lazynode.live.pacing.pacer import Course
    from lazynode.node import Policy


class LiveGuard(GuardedNode):
    """Each `step` must follow a `correct`."""

    def __init__(
        self, course: "Course", policy: "Policy", capacity_j: float, slack: float, now_ms: int
    ) -> None:
        GuardedNode.__init__(self, course.bits_left(), course.curve, policy, capacity_j, slack)
        self._course, self._followed_w, self._is_first_phase = course, 0.0, False
        self._measured_ms = self._planned_ms = now_ms

    def measured(self, now_ms: int, was_full: bool) -> None:
        self._measured_ms = now_ms
        # The accounts never show a full store, since the planner keeps a reserve back.
        self._has_let_go = self._has_let_go or was_full

    def start(self, stored_j: float) -> None:
        """Have the radio follow a new plan."""
        # A guarded plan can use the whole surplus, so one fast packet more would strand the last.
        self._course.wastable_j = (
            max(0.0, self.ledger.surplus.value) if self.finishes else INFINITY
        )
        self._is_first_phase = self._is_split
        if self._is_split:
            self._lead(self.power_w, self.power_w * self.duration_s)
            self.go_on(stored_j, False)
        else:
            self._lead(self.power_w, INFINITY if self.finishes else stored_j)

    def go_on(self, stored_j: float, has_lost: bool) -> None:
        """After a measurement that leaves the plan standing."""
        course = self._course
        if has_lost:
            self._lead(self._followed_w, min(course.budget_j, stored_j))
        # Falling back early is safe. A pacer that cannot pay for its next step would sleep.
        if self._is_first_phase and course.budget_j < course.least_budget_j():
            self._is_first_phase = False
            self._lead(self.then_w, INFINITY if self.finishes else stored_j)

    def _lead(self, power_w: float, budget_j: float) -> None:
        self._followed_w = power_w
        self._course.follow(power_w, budget_j)

    def _settle(self, elapsed_s: float, energy_j: float) -> None:
        # The policy's `elapsed_s` runs from arrival to arrival, which may be from before the job.
        passed_ms, self._planned_ms = self._measured_ms - self._planned_ms, self._measured_ms
        GuardedNode._settle(self, 1e-3 * passed_ms, energy_j)
