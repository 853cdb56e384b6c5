"""The kinds of sleep between readings, and how the node's clock gets through each."""

from struct import pack, unpack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from lazynode.live.storage.checkpoint import Checkpoint

# In the RTC's memory: a mark, the era, and the node's clock less the RTC's.
_KEPT, _KEPT_BYTES, _MARK = "<2sHq", 12, b"lz"


class Sleep:
    """This base is light sleep, or none. Each boot then follows an outage of unknown length."""

    powers_down = is_triggered = False
    # The time between two wakes, if something else decides it.
    tick_ms = 0

    def resume(self, checkpoint: "Checkpoint") -> bool:
        """Bring the checkpoint's clock up to now. False if time has gone uncounted."""
        return False

    def next_wake_ms(self, now_ms: int) -> int:
        """What the clock is to read, after the checkpoint that comes before `power_down`."""
        return now_ms

    def power_down(self, era: int, now_ms: int, until_ms: int) -> None:
        raise NotImplementedError


class DeepSleep(Sleep):
    """The RTC runs on, so wakes that cannot afford to write flash are counted too."""

    powers_down = True

    def __init__(self, machine: "Any", time: "Any", has_slept: bool) -> None:
        self._machine, self._time, self._has_slept = machine, time, has_slept
        self.is_triggered = has_slept and machine.wake_reason() != machine.TIMER_WAKE

    def resume(self, checkpoint: "Checkpoint") -> bool:
        kept = self._machine.RTC().memory()
        if not (self._has_slept and len(kept) == _KEPT_BYTES and kept[:2] == _MARK):
            return False
        _, checkpoint.era, ahead_ms = unpack(_KEPT, kept)
        checkpoint.clock_ms = ahead_ms + self._time.time_ns() // 1000000
        return True

    def power_down(self, era: int, now_ms: int, until_ms: int) -> None:
        ahead_ms = now_ms - self._time.time_ns() // 1000000
        self._machine.RTC().memory(pack(_KEPT, _MARK, era, ahead_ms))
        # Zero would sleep for ever, and the argument is a small integer.
        self._machine.deepsleep(max(1, min(until_ms - now_ms, 1000000000)))


class GatedSleep(Sleep):
    """Nothing runs while the power is off, so the node counts the timer's ticks on flash."""

    powers_down = True

    def __init__(self, cut_power: "Callable[[int], None]", tick_ms: int) -> None:
        self._cut_power, self.tick_ms = cut_power, tick_ms
        self._woke_ms = 0

    def resume(self, checkpoint: "Checkpoint") -> bool:
        self._woke_ms = checkpoint.clock_ms
        return bool(checkpoint.is_counting)

    def next_wake_ms(self, now_ms: int) -> int:
        return now_ms + self.tick_ms - (now_ms - self._woke_ms) % self.tick_ms

    def power_down(self, era: int, now_ms: int, until_ms: int) -> None:
        self._cut_power(self.next_wake_ms(now_ms) - now_ms)
