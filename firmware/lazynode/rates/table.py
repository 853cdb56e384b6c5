"""The curve of a radio with a few fixed modes, between which it shares its time."""

from lazynode.curves import Curve, require_positive
from lazynode.floats import ROUNDOFF

# Modes whose energy per bit differs only by rounding are equally efficient: take the faster.
_TIE = 1.0 + 8.0 * ROUNDOFF


def _upper_hull(modes: "list[tuple[float, float]]") -> "list[tuple[float, float, int]]":
    """The vertices (power, rate, mode number) of the concave hull, from the origin."""
    hull = [(0.0, 0.0, 0)]
    for vertex in sorted((power, rate, index + 1) for index, (power, rate) in enumerate(modes)):
        power_w, rate_bps, _ = vertex
        require_positive("a mode's power", power_w)
        require_positive("a mode's rate", rate_bps)
        if rate_bps <= hull[-1][1]:
            continue
        while len(hull) > 1:
            (first_w, first_bps, _), (middle_w, middle_bps, _) = hull[-2:]
            on_chord_bps = (rate_bps - first_bps) * ((middle_w - first_w) / (power_w - first_w))
            if middle_bps - first_bps > on_chord_bps * (_TIE if len(hull) == 2 else 1.0):
                break
            hull.pop()
        hull.append(vertex)
    return hull


class ModeTable(Curve):
    """`modes` are (power drawn in W, rate in bit/s). `setting` numbers them from 1."""

    def __init__(self, modes: "list[tuple[float, float]]") -> None:
        if not modes:
            raise ValueError("a mode table needs at least one mode")
        self._hull = hull = _upper_hull(modes)
        Curve.__init__(self, hull[1][0] / hull[1][1], hull[1][0], hull[-1][0])
        self._overheads = [self.overhead(vertex[0]) for vertex in hull]

    def _locate(self, power_w: float) -> "tuple[int, float]":
        """The vertex above this power, and its share of the time."""
        hull = self._hull
        index = 1
        while index < len(hull) - 1 and hull[index][0] < power_w:
            index += 1
        below_w = hull[index - 1][0]
        return index, min(1.0, (power_w - below_w) / (hull[index][0] - below_w))

    def rate_bps(self, power_w: float) -> float:
        index, share = self._locate(power_w)
        below_bps = self._hull[index - 1][1]
        return below_bps + share * (self._hull[index][1] - below_bps)

    def useful_w(self, overhead: float) -> float:
        overheads = self._overheads
        index = 2
        while overheads[index] <= overhead:
            index += 1
        below_bps, above_bps = self._hull[index - 1][1], self._hull[index][1]
        # What the lower mode saves against this overhead pays for what the upper one exceeds.
        saved = (overhead - overheads[index - 1]) * below_bps
        exceeded = (overheads[index] - overhead) * above_bps
        return self.j_per_bit * (below_bps + (above_bps - below_bps) * saved / (saved + exceeded))

    def power_for(self, useful_w: float) -> float:
        hull, rate_bps, index = self._hull, useful_w / self.j_per_bit, 1
        while index < len(hull) - 1 and hull[index][1] < rate_bps:
            index += 1
        below, above = hull[index - 1], hull[index]
        return below[0] + (above[0] - below[0]) * ((rate_bps - below[1]) / (above[1] - below[1]))

    def setting(self, power_w: float) -> "tuple[int, float, int]":
        if not power_w:
            return 0, 0.0, 0
        index, share = self._locate(power_w)
        return self._hull[index][2], share, self._hull[index - 1][2]
