"""Readings come first: what the node keeps back to go on sampling until the harvest returns."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lazynode.live.checkpoint import Checkpoint
    from lazynode.live.config import Settings

# However long the night has lasted, this share of a night may be still to come.
_OVERDUE_SHARE = 0.125
# A shorter night counts for this much against the longest so far.
_FORGETTING = 0.1
# So that a poor node is still heard, the radio may use this share of what a period costs anyway.
ALLOWANCE_SHARE = 0.1


class Reserve:
    def __init__(self, settings: "Settings", checkpoint: "Checkpoint") -> None:
        self._checkpoint, self._settings = checkpoint, settings
        self._period_s = settings["period_s"]
        self._cost_j, self._sleep_w = settings["cost_j"], settings["sleep_w"]
        self.period_j = self.lasting_j(self._period_s)
        checkpoint.night_s = checkpoint.night_s or int(settings["night_s"])

    def lasting_j(self, duration_s: float) -> float:
        """What a sleep takes, with the reading after it."""
        return self._cost_j + self._sleep_w * duration_s

    def note_harvest(self, now_s: int) -> None:
        """The store has risen, or is full."""
        checkpoint = self._checkpoint
        dark_s, night_s = now_s - checkpoint.gained_s, checkpoint.night_s
        least_s = int(self._settings["night_s"])
        if 2 * dark_s > least_s:
            eased_s = night_s - int(_FORGETTING * (night_s - dark_s))
            checkpoint.night_s = max(dark_s, eased_s, least_s)
        checkpoint.gained_s = now_s

    def needed_j(self, now_s: int) -> float:
        return (1.0 + ALLOWANCE_SHARE) * self.period_j * self._dark_left_s(now_s) / self._period_s

    def period_s(self, now_s: int, safe_j: float) -> float:
        """The period at which the store lasts the night, within the user's limit."""
        checkpoint, left_s = self._checkpoint, self._dark_left_s(now_s)
        longest_s = max(self._period_s, self._settings["longest_period_s"])
        if safe_j > 0.0 and now_s - checkpoint.gained_s < _OVERDUE_SHARE * checkpoint.night_s:
            return self._period_s
        spare_j = safe_j - self._sleep_w * left_s
        if spare_j * longest_s <= self._cost_j * left_s:
            return longest_s
        return max(self._period_s, self._cost_j * left_s / spare_j)

    def _dark_left_s(self, now_s: int) -> float:
        night_s = self._checkpoint.night_s
        return max(night_s - (now_s - self._checkpoint.gained_s), _OVERDUE_SHARE * night_s)
