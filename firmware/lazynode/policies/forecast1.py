"""The rule that `forecast` had in release 0.1.0. Its decisions must not change."""

from lazynode.node import Node
from lazynode.policies import Eager
from lazynode.policies.profile import DAY_S, HOUR_S, HOURS, DailyProfile

# The share of the forecast that may be counted on to end the job.
_TRUST = 0.25
# Under the lazy power by more than the solver's error, so that an empty forecast means lazy.
_SHY = 0.9999
# While energy flows in, spend this share of it, but no faster than the store would last so long.
_INFLOW_SHARE = 0.5
_RESERVE_S = 3.0 * HOUR_S


class Forecast1(Eager):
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
        gone = (HOUR_S - left_s) / HOUR_S
        whole_hours_j = hourly_j[profile.hour] * (left_s / HOUR_S)
        power_w = stored_j / pace_s
        coming_j = 0.0
        for ahead in range(1, HOURS + 1):
            if power_w <= floor_w:
                break
            earlier_j = coming_j
            if ahead < HOURS:
                hour_j = hourly_j[(profile.hour + ahead) % HOURS]
                coming_j = whole_hours_j + gone * hour_j
                whole_hours_j += hour_j
                lasting_w = (stored_j + coming_j) / (ahead * HOUR_S + pace_s)
            else:
                # Beyond a day, only the mean harvest lasts.
                lasting_w = coming_j / (DAY_S - HOUR_S)
            if lasting_w < power_w:
                ending_w = _SHY * _lazy_power_w(node, _TRUST * earlier_j)
                if ending_w >= lasting_w:
                    return min(power_w, ending_w)
                power_w = lasting_w
        return power_w


def _lazy_power_w(node: Node, extra_j: float) -> float:
    """The lazy power, if the store held `extra_j` more."""
    ledger, curve = node.ledger, node.curve
    surplus = (ledger.surplus.value + extra_j) / ledger.needed.value
    if surplus < 0.0:
        return 0.0
    if surplus >= curve.max_overhead:
        return curve.max_power_w
    return (1.0 + surplus) * curve.useful_w(surplus)
