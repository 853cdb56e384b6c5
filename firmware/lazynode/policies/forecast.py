"""The policy that learns the day's harvest, and plans on it. docs/policies.md gives the rule."""

from array import array
from math import ldexp

from lazynode import FLOAT_BITS
from lazynode.ledger import Sum
from lazynode.node import Node
from lazynode.policies import Eager

_HOURS = 24
_HOUR_S = 3600.0
_DAY_S = 86400.0
# Halving this often leaves nothing of a profile that a double could show.
_MEMORY_DAYS = 64.0

# The share of the forecast that may be counted on to end the job.
_TRUST = 0.25
# Under the lazy power by more than the solver's error, so that an empty forecast means lazy.
_SHY = 0.9999
# While energy flows in, spend this share of it, but no faster than the store would last so long.
_INFLOW_SHARE = 0.5
_RESERVE_S = 3.0 * _HOUR_S


class DailyProfile:
    """The harvest to expect in each hour of the day. Each day counts as much as all before it.

    An arrival is spread over the gap before it, so a clock that is a little off moves only a
    little energy between hours. `left_s` is what remains of the present `hour`.
    """

    def __init__(self) -> None:
        self.energy_j = array("f" if FLOAT_BITS == 32 else "d", [0.0] * _HOURS)
        self.hour = 0
        self.left_s = Sum(_HOUR_S)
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
        if rest_s >= _HOUR_S:
            rest_s = self._pass_whole_hours(rest_s, energy_j * (_HOUR_S / elapsed_s))
        self.left_s = Sum(_HOUR_S - rest_s)
        self.this_hour_j = Sum(energy_j * (rest_s / elapsed_s))

    def _close_hour(self, energy_j: float) -> None:
        self.energy_j[self.hour] = 0.5 * (self.energy_j[self.hour] + energy_j)
        self.hour = (self.hour + 1) % _HOURS

    def _pass_whole_hours(self, span_s: float, hourly_j: float) -> float:
        """Return the time left over. Whole days pass at once, which bounds the work."""
        rest_s = span_s % _DAY_S
        if rest_s < span_s:
            kept = ldexp(1.0, -round(min((span_s - rest_s) / _DAY_S, _MEMORY_DAYS)))
            for hour in range(_HOURS):
                self.energy_j[hour] = kept * self.energy_j[hour] + (1.0 - kept) * hourly_j
        while rest_s >= _HOUR_S:
            self._close_hour(hourly_j)
            rest_s -= _HOUR_S
        return rest_s


class Forecast(Eager):
    """The highest of eager's power, a share of the inflow, and what the forecast can sustain.

    It serves one job. Pass its `profile` to the next job's, to keep what was learned.
    """

    def __init__(self, profile: "DailyProfile | None" = None) -> None:
        Eager.__init__(self)
        self.profile = profile or DailyProfile()

    def recall(self, elapsed_s: float, energy_j: float) -> None:
        self.profile.learn(elapsed_s, energy_j)

    def power_w(self, node: Node) -> float:
        floor_w = Eager.power_w(self, node)
        if not self.pace_s:
            # What the store holds at the start is no harvest, and says nothing about the day.
            return floor_w
        self.profile.learn(node.elapsed_s, node.arrival_j)
        inflow_w = node.arrival_j / self.pace_s
        floor_w = max(floor_w, min(_INFLOW_SHARE * inflow_w, node.stored_j() / _RESERVE_S))
        return max(floor_w, self._sustainable_w(node, floor_w))

    def _sustainable_w(self, node: Node, floor_w: float) -> float:
        """The highest power that does not run dry before the job ends, if that is over the floor.

        Hour by hour, the power must either last until then, or end the job on what came earlier.
        """
        profile, stored_j, pace_s = self.profile, node.stored_j(), self.pace_s
        hourly_j, left_s = profile.energy_j, max(0.0, profile.left_s.value)
        gone = (_HOUR_S - left_s) / _HOUR_S
        whole_hours_j = hourly_j[profile.hour] * (left_s / _HOUR_S)
        power_w = stored_j / pace_s
        coming_j = 0.0
        for ahead in range(1, _HOURS + 1):
            if power_w <= floor_w:
                break
            earlier_j = coming_j
            if ahead < _HOURS:
                hour_j = hourly_j[(profile.hour + ahead) % _HOURS]
                coming_j = whole_hours_j + gone * hour_j
                whole_hours_j += hour_j
                lasting_w = (stored_j + coming_j) / (ahead * _HOUR_S + pace_s)
            else:
                # Beyond a day, only the mean harvest lasts.
                lasting_w = coming_j / (_DAY_S - _HOUR_S)
            if lasting_w < power_w:
                ending_w = _SHY * _lazy_power_w(node, _TRUST * earlier_j)
                if ending_w >= lasting_w:
                    return min(power_w, ending_w)
                power_w = lasting_w
        return power_w


Forecast1 = Forecast


def _lazy_power_w(node: Node, extra_j: float) -> float:
    """The lazy power, if the store held `extra_j` more."""
    ledger, curve = node.ledger, node.curve
    surplus = (ledger.surplus.value + extra_j) / ledger.needed.value
    if surplus < 0.0:
        return 0.0
    if surplus >= curve.max_overhead:
        return curve.max_power_w
    return (1.0 + surplus) * curve.useful_w(surplus)
