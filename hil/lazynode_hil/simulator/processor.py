"""A board's time, power states and watchdog, on a virtual clock.

The clock runs ahead of the circuit until the firmware does something that can be seen. If the
power turns out to have gone before that, the boot ends there, as though it had never run on.
"""

import math
from collections.abc import Callable
from typing import NoReturn

from lazynode_hil.simulator.observers.record import Record

_TICKS = 1 << 30
# Every boot starts this many measuring periods before both tick counters wrap.
_PERIODS_TO_WRAP = 3
# Light sleep can end early, and here every so many do.
_SLEEPS_PER_EARLY_WAKE = 7
_NEVER_US = 1 << 62
_LONGEST_BUSY_US = 600_000_000


class Halt(BaseException):
    """This boot is over: the power has gone, the board sleeps deeply, or the run has ended."""


class Hung(BaseException):
    """Raised in the board's code when it no longer pauses."""


def microseconds(duration_s: float) -> int:
    return round(1e6 * duration_s)


def ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + _TICKS // 2) % _TICKS - _TICKS // 2


def ticks_add(ticks: int, delta: int) -> int:
    return (ticks + delta) % _TICKS


class Processor:
    def __init__(self, record: Record) -> None:
        self.record, self._circuit = record, record.circuit
        self.figures = figures = record.setup.figures
        self.now_us = 0
        self.is_running = False
        # What the time awake is booked to: "boot" until the store is first measured.
        self.use = "boot"
        # Why this boot began: "power", "timer", "reset" or "deep sleep".
        self.cause = "power"
        # How far the RTC is behind the truth, and when a gating timer next ticks.
        self.clock_lag_us, self.tick_us = 0, _NEVER_US
        self.step_us, self._nap_us = microseconds(figures.step_s), microseconds(figures.nap_s)
        # The clock is read once in each nap, which is charged by itself.
        self._nap_us = max(0, self._nap_us - self.step_us)
        horizon_s = record.setup.horizon_s
        self._end_us = math.ceil(1e6 * horizon_s) if horizon_s < math.inf else _NEVER_US
        self._settled_us = self._asleep_us = self._look_us = self._zero_us = 0
        self._sleeps = self._sleeps_at_boot = 0
        self._watchdog_us = self._starved_us = self._paused_us = _NEVER_US

    def boot(self) -> None:
        """Run from reset to the start of main.py."""
        self.record.boots += 1
        self.now_us = self._settled_us = math.ceil(self._circuit.time_s * 1e6)
        if self.cause in ("power", "timer"):
            self.clock_lag_us = self.now_us
        period_us = microseconds(self.record.setup.config["timing"]["measure_s"])
        self._zero_us = self.now_us + _PERIODS_TO_WRAP * period_us
        self._watchdog_us = self._starved_us = _NEVER_US
        self.is_running, self.use, self._asleep_us = True, "boot", 0
        self._sleeps_at_boot = self._sleeps
        self.spend("boot", self.figures.boot_w, microseconds(self.figures.boot_s))

    @property
    def has_slept(self) -> bool:
        return self._sleeps > self._sleeps_at_boot

    def settle(self) -> None:
        """Bring the circuit up to the clock. Anything that can be seen calls this first."""
        if not self.is_running:
            raise Halt
        if self._asleep_us:
            until_us, self._asleep_us = self._settled_us + self._asleep_us, 0
            self._advance(until_us, "sleep", self.figures.light_sleep_w)
        if self._settled_us != self.now_us or not self.step_us:
            self._advance(self.now_us, self.use, self.figures.awake_w)

    def spend(self, use: str, board_w: float, duration_us: int) -> None:
        self.settle()
        self._paused_us = self.now_us = self.now_us + duration_us
        self._advance(self.now_us, use, board_w)

    def draw(self, use: str, power_w: float, duration_us: int) -> None:
        """Stay awake for so long, with one more load, and book both to `use`."""
        self.spend(use, self.figures.awake_w + power_w, duration_us)

    def measured(self) -> None:
        self.use = "awake"
        self.record.measured()

    def cut(self, cause: str) -> NoReturn:
        self.record.power_lost(cause)
        self.halt("power")

    def halt(self, next_cause: str) -> NoReturn:
        self.is_running, self.cause = False, next_cause
        raise Halt

    def power_down(self, board_w: float, duration_us: int, next_cause: str) -> NoReturn:
        """A sleep that ends in a boot."""
        self.settle()
        self._starved_us = _NEVER_US
        self._interruptible(lambda span_us: self.spend("sleep", board_w, span_us), duration_us)
        self.halt(next_cause)

    def ticks_ms(self) -> int:
        self.now_us = now_us = self.now_us + self.step_us
        if now_us >= self._look_us and self.step_us:
            self._look()
        return (now_us - self._zero_us) // 1000 % _TICKS

    def ticks_us(self) -> int:
        return (self.now_us - self._zero_us) % _TICKS

    def step(self) -> None:
        """The computing that goes with one call that reaches the hardware."""
        self.compute(self.step_us)

    def compute(self, duration_us: int) -> None:
        self.now_us += duration_us
        if self.now_us >= self._look_us and duration_us:
            self._look()

    def wait(self, duration_us: int) -> None:
        self._paused_us = self.now_us + duration_us
        if self._starved_us > self.now_us + duration_us < self._look_us:
            self.now_us += duration_us
        else:
            self._interruptible(self._stay_awake, duration_us)

    def light_sleep(self, duration_ms: int) -> None:
        self._sleeps += 1
        duration_us = duration_ms * (1000 if self._sleeps % _SLEEPS_PER_EARLY_WAKE else 600)
        self._paused_us = until_us = self.now_us + duration_us + self._nap_us
        if until_us < self._look_us:
            self.now_us = until_us
            self._asleep_us += duration_us
        else:
            self.now_us += self._nap_us
            self._interruptible(self._doze, duration_us)

    def arm_watchdog(self, timeout_ms: int) -> None:
        self.feed()
        self._watchdog_us, self.record.watchdog_s = 1000 * timeout_ms, timeout_ms / 1000
        self.feed()

    def feed(self) -> None:
        if self.now_us >= self._starved_us:
            self.settle()
        self._starved_us = self.now_us + self._watchdog_us

    def _stay_awake(self, duration_us: int) -> None:
        self.now_us += duration_us

    def _doze(self, duration_us: int) -> None:
        self.now_us += duration_us
        self._asleep_us += duration_us

    def _interruptible(self, pass_time: Callable[[int], None], duration_us: int) -> None:
        self._look()
        share = self.record.take_cut("wait")
        pass_time(duration_us if share is None else int(share * duration_us))
        self.settle()
        if share is not None:
            self.cut("wait")

    def _look(self) -> None:
        if self._starved_us > self.now_us > self._paused_us + _LONGEST_BUSY_US:
            raise Hung("kept the board busy for ten minutes without a pause")
        self.settle()
        if self.record.is_over:
            self.halt("power")
        self._look_us = self.now_us + microseconds(self.record.look())

    def _advance(self, until_us: int, use: str, board_w: float) -> None:
        if until_us < self._starved_us and until_us < self._end_us and until_us < self.tick_us:
            self._settled_us = until_us
            if not self._circuit.advance(until_us / 1e6, use, board_w):
                self.cut("brown-out")
            return
        self._settled_us = stop_us = min(self._starved_us, self._end_us, self.tick_us)
        if not self._circuit.advance(
            min(stop_us / 1e6, self.record.setup.horizon_s), use, board_w
        ):
            self.cut("brown-out")
        if stop_us == self._end_us:
            self.halt("power")
        if stop_us == self._starved_us:
            self.cut("watchdog")
        if stop_us == self.tick_us:
            self.record.set_radio(0.0, 0.0)
            self._circuit.drop_draws()
            self.halt("timer")
