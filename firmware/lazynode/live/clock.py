"""Time that never wraps, and waits that keep the watchdog fed."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


class Clock:
    """`time` is MicroPython's module. `doze(ms)` is a low-power sleep, which may end early."""

    def __init__(
        self,
        time: "Any",
        doze: "Callable[[int], object]",
        feed: "Callable[[], None]",
        watchdog_ms: int,
    ) -> None:
        self.feed, self.ticks_us = feed, time.ticks_us
        self._time, self._doze = time, doze
        self._nap_ms = watchdog_ms // 2
        self._ticks = time.ticks_ms()
        self._now_ms = self.sleeps = 0

    def set(self, now_ms: int) -> None:
        self._ticks, self._now_ms = self._time.ticks_ms(), now_ms

    def now_ms(self) -> int:
        """Every nap reads it, so the ticks never move by half their range unseen."""
        ticks = self._time.ticks_ms()
        self._now_ms += self._time.ticks_diff(ticks, self._ticks)
        self._ticks = ticks
        return self._now_ms

    def sleep(self, duration_ms: int) -> None:
        until_ms = self.now_ms() + duration_ms
        self.sleeps += 1
        feed, doze, nap_ms = self.feed, self._doze, self._nap_ms
        while (left_ms := until_ms - self.now_ms()) > 0:
            feed()
            doze(left_ms if left_ms < nap_ms else nap_ms)
        feed()

    def since_us(self, ticks_us: int) -> int:
        return self._time.ticks_diff(self._time.ticks_us(), ticks_us)

    def hold(self, duration_us: int) -> None:
        """Wait with every clock running, since light sleep would stop a PWM output."""
        time = self._time
        while duration_us > 0:
            self.feed()
            start = time.ticks_us()
            if duration_us >= 1000:
                time.sleep_ms(min(duration_us // 1000, self._nap_ms))
            else:
                time.sleep_us(duration_us)
            duration_us -= self.since_us(start)
        self.feed()
