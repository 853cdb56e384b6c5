"""Sends within the store and the plan, one short step at a time."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from lazynode.curves import Curve
    from lazynode.live.clock import Clock
    from lazynode.live.energy.gauge import Gauge
    from lazynode.live.radios import Radio
    from lazynode.live.storage.outbox import Outbox

    class Course(Protocol):
        """Has a pacer `follow` a plan's mean power, until the budget is spent."""

        curve: Curve
        budget_j: float
        wastable_j: float

        def bits_left(self) -> float: ...
        def follow(self, power_w: float, budget_j: float) -> None: ...
        def least_budget_j(self) -> float: ...


class Pacer:
    """`step` comes between two measurements. It returns what it spent, at most `safe_j`.

    The node should then wait for `wait_ms`, if any. That is at most a measuring period: `pause_ms`
    has the whole wait, if the radio may not be used, and `is_starved` says that energy is lacking.
    """

    # What the store must hold for anything to be sent, for the last step to be safe, and for the
    # radio to be started.
    least_j = headroom_j = entry_j = 0.0
    wait_ms = pause_ms = 0
    is_starved = False

    def __init__(self, gauge: "Gauge", measure_s: float, checkpoint_s: float) -> None:
        self._gauge = gauge
        self.measure_ms = round(1000.0 * measure_s)
        self._checkpoint_ms = round(1000.0 * checkpoint_s)
        self._saved_ms = self._awake_until_ms = 0
        # What the latest step left of its `safe_j`.
        self._left_j = 0.0

    def attach(self, radio: "Radio", clock: "Clock", outbox: "Outbox", is_paced: bool) -> None:
        """Without `is_paced`, no time is spent on waiting between packets that are paid for."""
        self.radio, self._clock, self.outbox = radio, clock, outbox
        self.is_paced, self._saved_ms = is_paced, outbox.checkpoint.clock_ms

    def step(self, safe_j: float) -> float:
        raise NotImplementedError

    def course(self) -> "Course":
        raise NotImplementedError

    def owed_until_ms(self, now_ms: int, is_last: bool) -> int:
        """For the checkpoint: when the airtime so far, or any that may follow, is paid for."""
        return 0

    def rest(self, duration_ms: int) -> None:
        self.radio.rest()
        self._save_if_low(1e-3 * duration_ms * self._gauge.idle_w)
        self._save_before(duration_ms)
        awake_ms = min(duration_ms, self._awake_until_ms - self._clock.now_ms())
        if awake_ms > 0:
            self._clock.hold(1000 * awake_ms)
            duration_ms -= awake_ms
        self._clock.sleep(duration_ms)

    def _save_before(self, duration_ms: int) -> None:
        """Write a checkpoint if unsaved work would be over an interval old after this long."""
        now_ms = self._clock.now_ms()
        if now_ms + duration_ms - self._saved_ms > self._checkpoint_ms:
            self.outbox.save()
        if self.outbox.is_saved:
            self._saved_ms = now_ms

    def _save_if_low(self, more_j: float) -> None:
        """If the store cannot pay for this much more, save while it is known to be safe."""
        if self._left_j < more_j + self._gauge.uncertainty_j:
            self.outbox.save()
