"""Axes that place SI values between 0 and 1, and label them in units that read well."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lazynode_host.basics.arrivals import Floats
from lazynode_host.basics.quantities import format_quantity, scale_for

_MOST_DECADE_TICKS = 4
_LETTERS_ON_A_PHONE = 32


@dataclass(frozen=True)
class Axis:
    """Linear out to `knee`. Beyond it, each factor of ten is `decade` times the knee's length."""

    title: str
    low: float
    high: float
    ticks: tuple[tuple[float, str], ...]
    knee: float = math.inf
    decade: float = 1.0
    # Labels that stand between the ticks, as the names of months do.
    names: tuple[tuple[float, str], ...] = ()

    def place(self, values: ArrayLike) -> Floats:
        """A value beyond the ends, even an infinite one, lands on the edge."""
        low, high = self._stretch(np.array([self.low, self.high]))
        inside = np.clip(np.asarray(values, dtype=np.float64), self.low, self.high)
        return np.asarray((self._stretch(inside) - low) / (high - low))

    @property
    def placed_ticks(self) -> list[tuple[float, str]]:
        return [(float(self.place(value)), label) for value, label in self.ticks]

    @property
    def placed_labels(self) -> list[tuple[float, str]]:
        return [(float(self.place(value)), label) for value, label in self.names or self.ticks]

    @property
    def crowded(self) -> bool:
        """Whether a phone has room for only every second label."""
        return sum(len(label) + 1 for _, label in self.names or self.ticks) > _LETTERS_ON_A_PHONE

    def _stretch(self, values: Floats) -> Floats:
        if math.isinf(self.knee):
            return values
        knees = abs(values) / self.knee
        beyond = self.decade * np.log10(np.maximum(knees, 1.0))
        return np.asarray(np.sign(values) * (np.minimum(knees, 1.0) + beyond))


def linear_axis(
    name: str, unit: str, low: float, high: float, *, ticks: int = 6, like: float | None = None
) -> Axis:
    """From zero or below, with at most `ticks` round steps, in the unit that suits `like`."""
    return ranged_axis(name, unit, min(low, 0.0), high if high > 1e-300 else 1.0, ticks, like)


def ranged_axis(
    name: str, unit: str, low: float, high: float, ticks: int, like: float | None = None
) -> Axis:
    """The same, for values that keep well away from zero."""
    divisor, symbol = shared_scale(max(high, -low), like, unit)
    rough = (high - low) / divisor / ticks
    power = 10.0 ** math.floor(math.log10(rough))
    # Hours are counted in sixes and dozens.
    sizes = (
        (1, 2, 3, 6, 12, 24, 48)
        if symbol == "h" and 1 < rough < 48
        else [n * power for n in (1, 2, 5, 10)]
    )
    step = next((size for size in sizes if size >= rough), sizes[-1])
    counts = range(math.ceil(low / divisor / step), math.floor(high / divisor / step) + 1)
    marks = tuple((count * step * divisor, f"{count * step:g}") for count in counts)
    return Axis(f"{name} ({symbol})", low, high, marks)


def shared_scale(value: float, like: float | None, unit: str) -> tuple[float, str]:
    """The unit of `like`, so that the two compare at a glance, unless they are far apart."""
    return scale_for(like if like and like / 100 < value < like * 100 else value, unit)


def wide_axis(name: str, unit: str, typical: float, high: float) -> Axis:
    """Logarithmic from about `typical` up, so that a spike does not flatten everything else."""
    knee = 10.0 ** math.floor(math.log10(typical))
    exponents, stride = _decades(high / knee)
    values = [float(f"{knee * 10.0**exponent:.0e}") for exponent in exponents]
    marks = ((0.0, "0"), *((value, format_quantity(value, unit)) for value in values))
    return Axis(f"{name} (log scale)", 0.0, high * 1.3, marks, knee, 1 / stride)


def tolerance_axis(worst: float) -> Axis:
    """Errors as multiples of their tolerance. The band from -1 to 1 always keeps its room."""
    name = "error / tolerance"
    if worst <= 1:
        return Axis(name, -1.25, 1.25, ((-1.0, "−1"), (0.0, "0"), (1.0, "+1")))
    exponent = min(math.ceil(math.log10(min(worst, 1e300))), 99)
    edge = 10.0**exponent
    label = f"{edge:g}" if exponent < 4 else f"1e{exponent}"
    marks = ((-edge, f"−{label}"), (-1.0, "−1"), (0.0, "0"), (1.0, "+1"), (edge, f"+{label}"))
    return Axis(f"{name} (log beyond 1)", -(edge**1.2), edge**1.2, marks, 1.0, 1.5 / exponent)


def _decades(span: float) -> tuple[range, int]:
    count = math.floor(math.log10(span))
    stride = max(1, math.ceil(count / _MOST_DECADE_TICKS))
    return range(0, count + 1, stride), stride
