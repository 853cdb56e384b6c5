"""The node on its own: measure the store, take a reading, send what it can pay for, and sleep."""

from lazynode.live.energy.reserve import ALLOWANCE_SHARE, Reserve
from lazynode.live.packets import UNTIMED
from lazynode.live.storage.folder import TAIL_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from lazynode.live.clock import Clock
    from lazynode.live.energy.gauge import Gauge
    from lazynode.live.energy.sensors import AdcSensor, InaSensor
    from lazynode.live.pacing.pacer import Pacer
    from lazynode.live.pacing.planner import Planner
    from lazynode.live.radios import Radio
    from lazynode.live.sleep import Sleep
    from lazynode.live.storage.outbox import Outbox
    from lazynode.node import Node

_HOUR_MS = 3600000
# A measurement holds for this long, less what the board can draw meanwhile.
_FRESH_MS = 100
# Erasing and writing a block of 4 kB takes about 60 ms, and the flash draws about 0.1 W.
_WRITE_S_PER_BYTE, _FLASH_W = 1.5e-5, 0.1
# The share of a full store that the reserve may take.
_MOST_RESERVED = 0.9


class Engine:
    """All of the node's work. An application with a `main` gets a LiveNode, which drives it."""

    # A shorter wait costs less in light sleep than a boot does.
    WORTH_A_BOOT_MS = 10000

    def __init__(
        self,
        clock: "Clock",
        sleep: "Sleep",
        sensor: "AdcSensor | InaSensor",
        gauge: "Gauge",
        reserve: Reserve,
        outbox: "Outbox",
        pacer: "Pacer",
        radio: "Radio",
        new_planner: "Callable[[], Planner]",
        replan_ms: int,
    ) -> None:
        self.on_plan: Callable[[Node, float], None] | None = None
        self.meter: Callable[[], float | None] = lambda: None
        self.planner: Planner | None = None
        self.clock, self._sleep, self.powers_down = clock, sleep, sleep.powers_down
        self._sensor, self._gauge, self._reserve = sensor, gauge, reserve
        self.outbox, self.pacer, self.radio = outbox, pacer, radio
        self._new_planner, self.replan_ms = new_planner, replan_ms
        self.checkpoint = checkpoint = outbox.checkpoint
        self._has_counted = sleep.resume(checkpoint)
        if self._has_counted:
            gauge.resume(checkpoint.stored_j)
        else:
            checkpoint.era = (checkpoint.era + 1) % UNTIMED
            checkpoint.retry_ms = checkpoint.clock_ms
            # A poor gated node starts an era at each tick, and must not hurry for that.
            checkpoint.due_ms = checkpoint.due_ms if sleep.tick_ms else checkpoint.clock_ms
        clock.set(checkpoint.clock_ms)
        self._woke_ms = self._measured_ms = checkpoint.clock_ms
        self._period_ms = round(1000.0 * reserve.period_s)
        self._is_fresh, self._keeps_reserve, self._allowance_j = False, False, 0.0
        outbox.prepare = self._fill_checkpoint
        pacer.attach(radio, clock, outbox, not sleep.powers_down)

    def live(self, take: "Callable[[], object]") -> None:
        """Call `take` in each period in which a reading can be stored, for ever."""
        self._keeps_reserve, is_triggered = True, self._sleep.is_triggered
        while True:
            self.observe()
            is_due = self.clock.now_ms() + self._sleep.tick_ms // 2 >= self.checkpoint.due_ms
            if is_due:
                self._schedule()
            if (is_due or is_triggered) and self._gauge.safe_j > 0.0:
                self._allowance_j = ALLOWANCE_SHARE * self._reserve.period_j
                take()
            is_triggered = False
            self.send_and_sleep()

    def take(self, app: "Any") -> None:
        """One reading of an application in the simple form, or more if its `wait_s` says so."""
        while True:
            reading: Any = app.read()
            if type(reading) not in (bytes, bytearray, memoryview) and reading is not None:
                raise TypeError("read must return bytes, not " + type(reading).__name__)
            if reading:
                self.record(reading)
            if not hasattr(app, "wait_s"):
                return
            if (wait_ms := round(1000.0 * app.wait_s())) > 0 or not self.can_store(0):
                self.checkpoint.due_ms = self.clock.now_ms() + max(wait_ms, 1)
                return

    def record(self, reading: bytes) -> bool:
        return self.can_store(len(reading)) and self.add(reading, True)

    def stop(self) -> None:
        """Switch the radio off, and save the progress."""
        try:
            self.radio.rest()
        finally:
            if not self.outbox.is_saved:
                self._glance()
                self.outbox.save()

    def give_up(self) -> None:
        """For a node that powers down: do nothing more until the next period."""
        self._power_down(self.clock.now_ms() + self._period_ms)

    def _schedule(self) -> None:
        checkpoint, now_ms, safe_j = self.checkpoint, self.clock.now_ms(), self._gauge.safe_j
        period_ms = round(1000.0 * self._reserve.stretched_s(now_ms // 1000, safe_j))
        if safe_j <= 0.0 and self._period_ms > self.replan_ms:
            # A rare reading is worth trying for again, before its whole period has passed.
            period_ms = max(self.replan_ms, self._period_ms // 8 * self.powers_down)
        # Counting from when it was due keeps the rhythm, unless a whole period has been missed.
        is_on_time = checkpoint.due_ms + period_ms > now_ms + self._sleep.tick_ms // 2
        checkpoint.due_ms = (checkpoint.due_ms if is_on_time else now_ms) + period_ms

    def add(self, payload: bytes, is_timed: bool) -> bool:
        if self.planner:
            self.planner.drop_job()
        return self.outbox.add(payload, is_timed)

    def can_store(self, size: int) -> bool:
        self.clock.feed()
        if not self._is_fresh or self.clock.now_ms() - self._measured_ms > _FRESH_MS:
            self._glance()
        cost_j = size * _WRITE_S_PER_BYTE * (self._gauge.idle_w + _FLASH_W) * (size > TAIL_BYTES)
        self._is_fresh = self._is_fresh and not cost_j
        # The write may take as long as it likes on a store that could never hold more.
        return self._gauge.safe_j > min(cost_j, 0.5 * self._gauge.most_safe_j)

    def last_ms(self) -> int:
        """When this wake has to be over, or 0. A timer that hears no DONE cuts the power."""
        tick_ms = self._sleep.tick_ms
        return self._woke_ms + tick_ms - tick_ms // 4 if tick_ms else 0

    def send_and_sleep(self) -> None:
        """Returns at the latest when a reading is due."""
        clock, due_ms, last_ms = self.clock, self.checkpoint.due_ms, self.last_ms()
        while True:
            wait_ms = self.send(last_ms or due_ms)
            now_ms = clock.now_ms()
            if self.pacer.is_starved or not wait_ms:
                # Each look at the store costs a node that powers down a boot.
                idle_ms = _HOUR_MS if self.planner else due_ms - now_ms
                wait_ms = idle_ms if self.powers_down and not wait_ms else self.replan_ms
            elif self.pacer.pause_ms:
                wait_ms = self.pacer.pause_ms
            wait_ms = min(wait_ms, max(last_ms, due_ms) - now_ms)
            is_long = wait_ms >= self.WORTH_A_BOOT_MS
            if last_ms:
                # The next tick comes anyway, and waiting for it is free.
                is_long = is_long or not self.outbox.count or self.pacer.is_starved
                is_long = is_long or now_ms + wait_ms >= last_ms
            if self.powers_down and is_long:
                self._power_down(now_ms + wait_ms)
            if not self.outbox.count:
                self.outbox.save()
            if wait_ms > 0:
                self.rest(wait_ms)
            if not self.outbox.count or (clock.now_ms() >= due_ms and not last_ms):
                return

    def send(self, until_ms: int) -> int:
        """Returns how long to wait before going on, or 0 if nothing is left."""
        clock, gauge, outbox, pacer = self.clock, self._gauge, self.outbox, self.pacer
        outbox.may_have_files, pacer.is_starved = True, False
        while outbox.open_next():
            clock.feed()
            if until_ms and clock.now_ms() >= until_ms:
                return 1
            planner, age_ms = self.planner, clock.now_ms() - self._measured_ms
            if planner or not self._is_fresh or age_ms > _FRESH_MS:
                change_j, age_ms = self.measure(), 0
            self._is_fresh = False
            if outbox.next_bytes():
                safe_j = gauge.safe_j - 1e-3 * age_ms * gauge.idle_w
                reserved_j = self._reserved_j(safe_j)
                if planner:
                    planner.update(change_j, reserved_j, self.on_plan)
                # The first save marks the boot, so that a cut after it is known for what it is.
                if safe_j > 0.0 and not (outbox.has_saved and (outbox.sent or outbox.is_saved)):
                    outbox.commit()
                spent_j = pacer.step(safe_j - reserved_j)
                gauge.spend(spent_j)
                self._allowance_j -= spent_j
                if outbox.next_bytes():
                    if pacer.wait_ms:
                        return pacer.wait_ms
                    continue
            elif not gauge.can_write:
                pacer.is_starved = True
                return pacer.measure_ms
            outbox.finish()
            if planner:
                planner.drop_job()
        return 0

    def _reserved_j(self, safe_j: float) -> float:
        if not self._keeps_reserve:
            return 0.0
        most_j = self._gauge.most_safe_j
        most_j = min(_MOST_RESERVED * most_j, most_j - 2.0 * self.pacer.entry_j)
        needed_j = self._reserve.needed_j(self._measured_ms // 1000)
        return max(0.0, min(needed_j, most_j, safe_j - max(0.0, self._allowance_j)))

    def rest(self, duration_ms: int) -> None:
        self.pacer.rest(duration_ms)
        self._is_fresh = False

    def _power_down(self, until_ms: int) -> None:
        self.radio.rest()
        self.outbox.commit(True)
        self._sleep.power_down(self.checkpoint.era, self.clock.now_ms(), until_ms)

    def observe(self) -> None:
        """Measure between payloads, and now and then keep the clock and what was learnt."""
        change_j = self.measure()
        if self.planner:
            self.planner.recall(change_j)
        checkpoint = self.checkpoint
        is_stale = self._measured_ms - checkpoint.clock_ms >= _HOUR_MS or not checkpoint.sequence
        if is_stale and not self._keeps_reserve:
            self.outbox.commit()

    def _glance(self) -> None:
        """Check the floor, and leave what has changed for the policy's next look."""
        self._gauge.glance(self._sensor.read()[0])

    def measure(self) -> float:
        volts, harvest_w = self._sensor.read()
        self._measured_ms, self._is_fresh = self.clock.now_ms(), True
        is_first = not self._gauge.has_books
        change_j = self._gauge.update(volts)
        if self._gauge.was_full or (change_j > 0.0 and not is_first):
            self._reserve.note_harvest(self._measured_ms // 1000)
        if self.planner:
            self.planner.measured(self._measured_ms, harvest_w, self.meter())
        return change_j

    def _fill_checkpoint(self, is_last: bool) -> bool:
        """False if the store cannot pay for it. Only for the last is all that is owed known."""
        checkpoint, gauge = self.checkpoint, self._gauge
        if not gauge.can_write:
            return False
        now_ms = self.clock.now_ms()
        checkpoint.clock_ms = self._sleep.next_wake_ms(now_ms) if is_last else now_ms
        # A wake that cannot write goes uncounted, and the one after it must know.
        needed_j = 2.0 * self._reserve.lasting_j(1e-3 * self._sleep.tick_ms) + gauge.unread_j
        checkpoint.is_counting = int(is_last and gauge.safe_j > needed_j)
        checkpoint.quiet_ms = self.pacer.owed_until_ms(now_ms, is_last)
        checkpoint.stored_j = gauge.stored_j()
        if self.planner:
            checkpoint.learnt = self.planner.learnt()
        return True

    def open_planner(self) -> "Planner":
        if not self.planner:
            self.planner = self._new_planner()
            self.planner.restore(self.checkpoint.learnt, self._has_counted)
        return self.planner
