"""What both rules of `forecast` learn: the harvest of each hour of the day."""

from array import array
from math import ldexp

from lazynode.floats import FLOAT_BITS
from lazynode.ledger import Sum

HOURS = 24
HOUR_S = 3600.0
DAY_S = 86400.0
# Halving this often leaves nothing of a profile that a double could show.
_MEMORY_DAYS = 64.0


class DailyProfile:
    """The harvest to expect in each hour of the day. Each day counts as much as all before it.

    An arrival is spread over the gap before it, so a clock that is a little off moves only a
    little energy between hours. `left_s` is what remains of the present `hour`.

    `through_j` sums `energy_j` from hour 0 through each hour, as it stood when that hour last
    ended. So the harvest of any coming hours is a difference, and no rounding outlives a day.
    """

    def __init__(self) -> None:
        self.energy_j = array("f" if FLOAT_BITS == 32 else "d", [0.0] * HOURS)
        self.through_j = self.energy_j[:]
        self.hour = 0
        self.left_s = Sum(HOUR_S)
        self.this_hour_j = Sum(0.0)
        self._unspread_j = Sum(0.0)

    def learn(self, elapsed_s: float, energy_j: float) -> None:
        if not elapsed_s:
            # With no gap to spread it over, it waits for the next.
            self._unspread_j.add(energy_j)
            return
        if self._unspread_j.value:
            energy_j += self._unspread_j.value
            self._unspread_j = Sum(0.0)
        left_s = max(0.0, self.left_s.value)
        if elapsed_s < left_s:
            self.left_s.add(-elapsed_s)
            self.this_hour_j.add(energy_j)
            return
        self._close_hour(self.this_hour_j.value + energy_j * (left_s / elapsed_s))
        rest_s = elapsed_s - left_s
        if rest_s >= HOUR_S:
            rest_s = self._pass_whole_hours(rest_s, energy_j * (HOUR_S / elapsed_s))
        # In place, since two new objects would take a tenth of a decision's time.
        self.left_s.value = HOUR_S - rest_s
        self.this_hour_j.value = energy_j * (rest_s / elapsed_s)
        self.left_s.carry = self.this_hour_j.carry = 0.0

    def add_up(self) -> None:
        """Call this after writing to `energy_j`."""
        total_j = 0.0
        for hour in range(HOURS):
            self.through_j[hour] = total_j = total_j + self.energy_j[hour]

    def _close_hour(self, energy_j: float) -> None:
        hour = self.hour
        self.energy_j[hour] = energy_j = 0.5 * (self.energy_j[hour] + energy_j)
        self.through_j[hour] = self.through_j[hour - 1] + energy_j if hour else energy_j
        self.hour = (hour + 1) % HOURS

    def _pass_whole_hours(self, span_s: float, hourly_j: float) -> float:
        """Return the time left over. Whole days pass at once, which bounds the work."""
        rest_s = span_s % DAY_S
        if rest_s < span_s:
            kept = ldexp(1.0, -round(min((span_s - rest_s) / DAY_S, _MEMORY_DAYS)))
            for hour in range(HOURS):
                self.energy_j[hour] = kept * self.energy_j[hour] + (1.0 - kept) * hourly_j
            self.add_up()
        while rest_s >= HOUR_S:
            self._close_hour(hourly_j)
            rest_s -= HOUR_S
        return rest_s
