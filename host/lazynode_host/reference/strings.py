"""The spending that delivers the most bits by a deadline, whatever the concave rate curve.

Drawn as energy spent against time, it is a taut string. A string is immutable, and grows at the
cost of the new part alone, so a search can try a deadline and step back.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from lazynode_host.basics.arrivals import Floats
from lazynode_host.reference.curves import Curve

SHORTEST_S = 1e-150  # Keeps the power finite between times that are all but equal.


class Steps(NamedTuple):
    """`energy_j[i]` is spent evenly from `time_s[i]` to `time_s[i + 1]`."""

    time_s: Floats
    energy_j: Floats

    @classmethod
    def empty(cls, time_s: float) -> "Steps":
        return cls(np.array([time_s]), np.empty(0))

    @classmethod
    def join(cls, parts: Sequence["Steps"]) -> "Steps":
        times = [*(part.time_s[:-1] for part in parts), parts[-1].time_s[-1:]]
        return cls(np.concatenate(times), np.concatenate([part.energy_j for part in parts]))

    @property
    def size(self) -> int:
        return len(self.energy_j)

    @property
    def duration_s(self) -> Floats:
        return np.maximum(self.time_s[1:] - self.time_s[:-1], SHORTEST_S)

    @property
    def power_w(self) -> Floats:
        return self.energy_j / self.duration_s

    def part(self, start: int, stop: int) -> "Steps":
        return Steps(self.time_s[start : stop + 1], self.energy_j[start:stop])

    def clipped(self, capacity_j: float) -> "Steps":
        return Steps(self.time_s, np.minimum(self.energy_j, capacity_j))

    def bits(self, curve: Curve) -> Floats:
        duration_s = self.duration_s
        return duration_s * curve.rate_bps(self.energy_j / duration_s)


class Fork(NamedTuple):
    """The ways on from the last point that every later deadline's string passes through.

    Along `rising` the store is empty at each corner, and along `falling` it is full.
    """

    settled_bits: float
    rising: Steps
    falling: Steps


@dataclass(frozen=True)
class Pieces:
    """A string kept in pieces, with the bits that each delivers."""

    curve: Curve
    pieces: tuple[Steps, ...] = ()
    piece_bits: tuple[float, ...] = ()


@dataclass(frozen=True)
class Minorant(Pieces):
    """An unlimited store: the greatest convex minorant of the arrival staircase."""

    block_size: ClassVar[int] = 32768

    @property
    def bits(self) -> float:
        return math.fsum(self.piece_bits)

    def steps(self) -> Steps:
        return Steps.join(self.pieces or [Steps.empty(0.0)])

    def extended(self, harvest: Steps) -> "Minorant":
        """Move the deadline to the end of `harvest`, whose energies arrive as each step starts."""
        kept = len(self.pieces)
        if kept and self.pieces[-1].size < 1024:
            kept -= 1
            harvest = Steps.join([self.pieces[kept], harvest])
        tail = _pool(harvest)
        while kept and _falls_between(self.pieces[kept - 1], tail):
            kept -= 1
            tail = _pool(Steps.join([self.pieces[kept], tail]))
        # A short last piece lets the next extension leave the long ones alone.
        cuts = [0, tail.size - 256, tail.size] if tail.size >= 1024 else [0, tail.size]
        new = [tail.part(start, stop) for start, stop in pairwise(cuts)]
        new_bits = [float(piece.bits(self.curve).sum()) for piece in new]
        return Minorant(
            self.curve, (*self.pieces[:kept], *new), (*self.piece_bits[:kept], *new_bits)
        )

    def fork(self, energy_j: float) -> Fork:
        """The fork once `energy_j` has arrived at the deadline."""
        return Fork(0.0, self.steps(), Steps.empty(0.0))


def _pool(steps: Steps) -> Steps:
    if steps.size == 1:
        return steps
    duration_s = steps.duration_s
    corners = isotonic_regression(steps.energy_j / duration_s, weights=duration_s).blocks
    # Summing each block afresh is more accurate than the regression's running means.
    return Steps(steps.time_s[corners], np.add.reduceat(steps.energy_j, corners[:-1]))


def _falls_between(before: Steps, after: Steps) -> bool:
    last = before.part(before.size - 1, before.size)
    return bool(last.power_w[0] > after.part(0, 1).power_w[0])
