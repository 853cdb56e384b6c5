"""When readings are due, whether or not the node is there to take them."""

import math
import random
from collections.abc import Iterator


class Traffic:
    """One reading in each period. An early one takes the next period's place, but no more."""

    def __init__(self, period_s: float) -> None:
        self.period_s, self.next_s, self._last_due_s = period_s, 0.0, 0.0

    def missed_before(self, now_s: float) -> Iterator[float]:
        """The times of the readings that can no longer be taken."""
        while self.next_s + self.period_s <= now_s:
            yield self.next_s
            self.next_s += self.period_s

    def take(self, now_s: float) -> float:
        """A reading is taken. Returns when it was due."""
        due_s, self._last_due_s = min(self.next_s, now_s), self.next_s
        self.next_s = min(self.next_s + self.period_s, now_s + 1.5 * self.period_s)
        return due_s

    def left_over(self, end_s: float) -> Iterator[float]:
        """What was due, and had half of its period to be taken in."""
        return self.missed_before(end_s + self.period_s / 2)

    def came_early(self, end_s: float) -> bool:
        """Whether the last reading belongs to a period after the end."""
        return self._last_due_s >= end_s

    def power_lost(self) -> None:
        pass


class UnevenTraffic(Traffic):
    """An app's own pace. A gap stands for missed readings only if something went wrong in it."""

    def __init__(self, mean_gap_s: float, longest_gap_s: float) -> None:
        super().__init__(mean_gap_s)
        self._longest_s, self._last_s, self._was_off = longest_gap_s, 0.0, False

    def missed_before(self, now_s: float) -> Iterator[float]:
        if self._was_off or now_s - self._last_s > 1.5 * self._longest_s:
            yield from super().missed_before(now_s)

    def take(self, now_s: float) -> float:
        self._last_s, self.next_s, self._was_off = now_s, now_s + self.period_s, False
        return now_s

    def power_lost(self) -> None:
        self._was_off = True


class RandomTraffic(Traffic):
    """Events at random times. Each waits `patience_s` for the node."""

    def __init__(self, mean_gap_s: float, patience_s: float, rng: random.Random) -> None:
        super().__init__(mean_gap_s)
        self._patience_s, self._rng = patience_s, rng
        self._move_on()

    def missed_before(self, now_s: float) -> Iterator[float]:
        while self.next_s + self._patience_s < now_s:
            yield self._move_on()

    def take(self, now_s: float) -> float:
        return self._move_on() if self.next_s <= now_s else now_s

    def left_over(self, end_s: float) -> Iterator[float]:
        return self.missed_before(end_s)

    def _move_on(self) -> float:
        due_s = self.next_s
        self.next_s += -self.period_s * math.log1p(-self._rng.random())
        return due_s
