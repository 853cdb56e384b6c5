"""The taut string for a finite store, which runs between a ceiling and a floor."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lazynode_host.basics.arrivals import Floats
from lazynode_host.reference.strings import SHORTEST_S, Fork, Pieces, Steps
from lazynode_host.reference.sums import running_sum

# Ruling points out with array operations is cheaper than visiting them, on all but short blocks.
_REACH = 6
_WORTH_LOOKING_AROUND = 512


class _Chain(NamedTuple):
    """Corners of a string, from the funnel's apex on. The level is energy spent since the apex."""

    time_s: Floats
    level_j: Floats

    def steps(self) -> Steps:
        return Steps(self.time_s, np.maximum(self.level_j[1:] - self.level_j[:-1], 0.0))

    def corners(self) -> deque[tuple[float, float, float]]:
        """Each corner after the apex: its time, its level, and the slope that leads to it."""
        time_s, level_j = self.time_s.tolist(), self.level_j.tolist()
        edges = zip(time_s[1:], level_j[1:], time_s, level_j, strict=False)
        return deque([(t1, y1, (y1 - y0) / (t1 - t0)) for t1, y1, t0, y0 in edges])

    @classmethod
    def through(cls, apex: tuple[float, ...], corners: Iterable[tuple[float, ...]]) -> "_Chain":
        points = [apex, *corners]
        level_j = np.array([point[1] for point in points])
        return cls(np.array([point[0] for point in points]), level_j - apex[1])


_ORIGIN = _Chain(np.zeros(1), np.zeros(1))


@dataclass(frozen=True)
class Funnel(Pieces):
    """A finite store: the shortest path between the staircase and the staircase less the capacity.

    The pieces lead to the apex. From there `rising` hugs the ceiling, and `falling` the floor.
    No arrival may exceed the capacity.
    """

    capacity_j: float = math.inf
    rising: _Chain = _ORIGIN
    falling: _Chain = _ORIGIN

    @property
    def block_size(self) -> int:
        # Each extension copies the chains, so it should bring at least as much that is new.
        return max(8192, 2 * (len(self.rising.time_s) + len(self.falling.time_s)))

    @property
    def bits(self) -> float:
        return math.fsum((*self.piece_bits, self.rising.steps().bits(self.curve).sum()))

    def steps(self) -> Steps:
        return Steps.join([*self.pieces, self.rising.steps()])

    def extended(self, harvest: Steps) -> "Funnel":
        """Move the deadline to the end of `harvest`, whose energies arrive as each step starts."""
        ceiling_j = running_sum(np.concatenate((self.rising.level_j[-1:], harvest.energy_j)))[0]
        floor_j = ceiling_j - (self.capacity_j - np.append(harvest.energy_j, 0.0))
        # Two entries for each time: the ceiling just before its arrival, and the floor just after.
        level_j = np.column_stack((ceiling_j, floor_j)).ravel()
        chosen = np.flatnonzero(_possible_bends(harvest, ceiling_j, floor_j))
        time_s, on_ceiling = harvest.time_s[chosen >> 1], (chosen & 1) == 0
        return self._pulled(time_s.tolist(), level_j[chosen].tolist(), on_ceiling.tolist())

    def fork(self, energy_j: float) -> Fork:
        """The fork once `energy_j` has arrived at the deadline."""
        floor_j = float(self.rising.level_j[-1]) - (self.capacity_j - energy_j)
        funnel = (
            self._pulled([float(self.rising.time_s[-1])], [floor_j], [False])
            if floor_j > 0
            else self
        )
        return Fork(math.fsum(funnel.piece_bits), funnel.rising.steps(), funnel.falling.steps())

    def _pulled(self, times_s: list[float], levels_j: list[float], walls: list[bool]) -> "Funnel":
        """Lee and Preparata's funnel algorithm. Each corner enters once and leaves once."""
        rising, falling = self.rising.corners(), self.falling.corners()
        apex_s, apex_j = float(self.rising.time_s[0]), 0.0
        settled = [(apex_s, apex_j)]
        for time_s, level_j, on_ceiling in zip(times_s, levels_j, walls, strict=True):
            if on_ceiling:
                while rising:
                    last_s, last_j, last_w = rising[-1]
                    power_w = (level_j - last_j) / (time_s - last_s)
                    if power_w > last_w:
                        break
                    rising.pop()
                else:
                    power_w = (level_j - apex_j) / (time_s - apex_s)
                    while falling and power_w < falling[0][2]:
                        apex_s, apex_j, _ = falling.popleft()
                        settled.append((apex_s, apex_j))
                        power_w = (level_j - apex_j) / (time_s - apex_s)
                rising.append((time_s, level_j, power_w))
            else:
                while falling:
                    last_s, last_j, last_w = falling[-1]
                    power_w = (level_j - last_j) / (time_s - last_s)
                    if power_w < last_w:
                        break
                    falling.pop()
                else:
                    power_w = (level_j - apex_j) / (time_s - apex_s)
                    while rising and power_w > rising[0][2]:
                        apex_s, apex_j, _ = rising.popleft()
                        settled.append((apex_s, apex_j))
                        power_w = (level_j - apex_j) / (time_s - apex_s)
                falling.append((time_s, level_j, power_w))

        pieces, piece_bits = self.pieces, self.piece_bits
        if len(settled) > 1:
            piece = _Chain.through(settled[0], settled[1:]).steps()
            pieces += (piece,)
            piece_bits += (float(piece.bits(self.curve).sum()),)
        chains = (_Chain.through(settled[-1], corners) for corners in (rising, falling))
        return Funnel(self.curve, pieces, piece_bits, self.capacity_j, *chains)


def _possible_bends(harvest: Steps, ceiling_j: Floats, floor_j: Floats) -> NDArray[np.bool_]:
    """For each time, whether the string may bend at the ceiling, and whether at the floor."""
    duration_s = harvest.duration_s
    ceiling_w, floor_w = harvest.power_w, harvest.energy_j[1:] / duration_s[:-1]
    bends = np.ones((harvest.size + 1, 2), dtype=bool)
    bends[0, 0] = bends[-1, 1] = False  # These belong to the blocks before and after.
    # The string can only bend where a wall bends the same way.
    bends[1:-1, 0] = ceiling_w[1:] > ceiling_w[:-1]
    bends[1:-2, 1] = floor_w[1:] < floor_w[:-1]
    bends[:, 1] &= floor_j > 0
    if harvest.size >= _WORTH_LOOKING_AROUND:
        floor_j = np.maximum(floor_j, 0.0)
        rounding_w = 8 * math.ulp(ceiling_j[-1]) / np.minimum(duration_s[1:], duration_s[:-1])
        spans_s = [harvest.time_s[d:] - harvest.time_s[:-d] for d in range(_REACH, 0, -1)]
        per_s = [1 / np.maximum(span_s, SHORTEST_S) for span_s in spans_s]
        bends[1:-1, 0] &= _largest_rise_w(ceiling_j, floor_j, per_s) > -rounding_w
        bends[1:-1, 1] &= _largest_rise_w(-floor_j, -ceiling_j, per_s) > -rounding_w
    return bends


def _largest_rise_w(ceiling_j: Floats, floor_j: Floats, per_s: list[Floats]) -> Floats:
    """How far the power could rise at each inner point, if the string touched the ceiling there.

    Seen from that point, the string must pass under each neighbour's ceiling, and it can only
    turn down after touching the floor. `per_s` holds 1/(time between points), farthest first.
    """
    before_w, after_w = np.full(len(ceiling_j), -np.inf), np.full(len(ceiling_j), np.inf)
    for scale in per_s:
        apart = len(ceiling_j) - len(scale)
        early_j, late_j = ceiling_j[:-apart], ceiling_j[apart:]
        chord_w = (late_j - early_j) * scale
        least_w, most_w = before_w[apart:], after_w[:-apart]
        np.minimum(least_w, (late_j - floor_j[:-apart]) * scale, out=least_w)
        np.maximum(least_w, chord_w, out=least_w)
        np.maximum(most_w, (floor_j[apart:] - early_j) * scale, out=most_w)
        np.minimum(most_w, chord_w, out=most_w)
    rise_w: Floats = after_w[1:-1] - before_w[1:-1]
    return rise_w
