"""What holds the energy. Between two rows of its table, a cell behaves as a capacitor does."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

_COULOMBS_PER_AH = 3600
# Below its table, a cell has only the charge of its first row. A span needs at least this.
_EMPTY_SHARE = 1e-3


class VoltageRange(NamedTuple):
    """A range of the squared open-circuit voltage, in which the energy is linear."""

    low_v2: float
    high_v2: float
    half_f: float
    low_j: float


class Store:
    """`farads` has each span's lowest voltage and its capacitance. The first starts at 0 V."""

    def __init__(
        self, farads: Sequence[tuple[float, float]], floor_v: float, full_v: float
    ) -> None:
        self.floor_v, self.full_v = floor_v, full_v
        self.spans: list[VoltageRange] = []
        low_j = 0.0
        for (low_v, capacitance_f), (high_v, _) in pairwise([*farads, (math.inf, 0.0)]):
            if low_v < full_v:
                span = VoltageRange(low_v**2, min(high_v, full_v) ** 2, capacitance_f / 2, low_j)
                self.spans.append(span)
                low_j += span.half_f * (span.high_v2 - span.low_v2)

    @classmethod
    def of(cls, settings: Mapping[str, Any], share: float = 1.0) -> "Store":
        """The store of a configuration, with only `share` of what its label says."""
        farads = [(0.0, share * settings.get("capacitance_f", 0.0))]
        if rows := settings.get("cell"):
            coulombs = share * _COULOMBS_PER_AH * settings["capacity_ah"]
            farads = [
                (low_v, coulombs * (high - low) / (high_v - low_v))
                for (low_v, low), (high_v, high) in pairwise(rows)
            ]
            empty_v, left = rows[0]
            if empty_v:
                farads.insert(0, (0.0, coulombs * max(left, _EMPTY_SHARE) / empty_v))
        return cls(farads, settings["floor_v"], settings["full_v"])

    def span_at(self, volts2: float) -> int:
        return bisect_right(self.spans, volts2, key=lambda span: span.low_v2) - 1

    def energy_j(self, volts: float) -> float:
        span = self.spans[self.span_at(volts**2)]
        return span.low_j + span.half_f * (volts**2 - span.low_v2)

    def volts2(self, energy_j: float) -> float:
        span = self.spans[bisect_right(self.spans, energy_j, key=lambda span: span.low_j) - 1]
        # Rounding must not carry it past the top, where the circuit has no span.
        return min(span.low_v2 + (energy_j - span.low_j) / span.half_f, span.high_v2)
