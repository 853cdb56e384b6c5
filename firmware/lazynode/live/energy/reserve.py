"""Readings come first: what the node keeps back to go on sampling until the harvest returns."""

from lazynode.live.storage.checkpoint import Checkpoint

# However long the night has lasted, this share of a night may be still to come.
_OVERDUE_SHARE = 0.125
# A shorter night counts for this much against the longest so far.
_FORGETTING = 0.1
# So that a poor node is still heard, the radio may use this share of what a period costs anyway.
ALLOWANCE_SHARE = 0.1


class Reserve:
    def __init__(
        self,
        checkpoint: Checkpoint,
        period_s: float,
        longest_period_s: float,
        night_s: float,
        cost_j: float,
        sleep_w: float,
    ) -> None:
        self._checkpoint, self._least_night_s = checkpoint, int(night_s)
        self.period_s, self._longest_s = period_s, max(period_s, longest_period_s)
        self._cost_j, self._sleep_w = cost_j, sleep_w
        self.period_j = self.lasting_j(period_s)
        checkpoint.night_s = checkpoint.night_s or self._least_night_s

    def lasting_j(self, duration_s: float) -> float:
        """What a sleep takes, with the reading after it."""
        return self._cost_j + self._sleep_w * duration_s

    def note_harvest(self, now_s: int) -> None:
        """The store has risen, or is full."""
        checkpoint = self._checkpoint
        dark_s, night_s = now_s - checkpoint.gained_s, checkpoint.night_s
        if 2 * dark_s > self._least_night_s:
            eased_s = night_s - int(_FORGETTING * (night_s - dark_s))
            checkpoint.night_s = max(dark_s, eased_s, self._least_night_s)
        checkpoint.gained_s = now_s

    def needed_j(self, now_s: int) -> float:
        return (1.0 + ALLOWANCE_SHARE) * self.period_j * self._dark_left_s(now_s) / self.period_s

    def stretched_s(self, now_s: int, safe_j: float) -> float:
        """The period at which the store lasts the night, within the user's limit."""
        checkpoint, left_s = self._checkpoint, self._dark_left_s(now_s)
        if safe_j > 0.0 and now_s - checkpoint.gained_s < _OVERDUE_SHARE * checkpoint.night_s:
            return self.period_s
        spare_j = safe_j - self._sleep_w * left_s
        if spare_j * self._longest_s <= self._cost_j * left_s:
            return self._longest_s
        return max(self.period_s, self._cost_j * left_s / spare_j)

    def _dark_left_s(self, now_s: int) -> float:
        night_s = self._checkpoint.night_s
        return max(night_s - (now_s - self._checkpoint.gained_s), _OVERDUE_SHARE * night_s)
