"""Energy arrivals: what every trace becomes, and what nodes and the reference consume."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, cast, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lazynode_hil.errors import InputError

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False, init=False)
class Arrivals:
    """`energy_j[i]` arrives at `time_s[i]`. The job starts at time 0.

    Times never decrease, and may repeat. Energies may be zero.
    """

    time_s: Floats
    energy_j: Floats

    def __init__(self, time_s: ArrayLike, energy_j: ArrayLike) -> None:
        times, energies = _column(time_s, "time_s"), _column(energy_j, "energy_j")
        if len(times) != len(energies):
            raise InputError(f"there are {len(times)} times but {len(energies)} energies")
        backward = times[1:] < times[:-1]
        if backward.any():
            raise InputError(f"time_s goes backward at arrival {backward.argmax() + 2}")
        object.__setattr__(self, "time_s", times)
        object.__setattr__(self, "energy_j", energies)

    @classmethod
    def from_pairs(cls, pairs: Iterable[Sequence[float]]) -> "Arrivals":
        """Build from (time_s, energy_j) pairs."""
        try:
            rows = [(time_s, energy_j) for time_s, energy_j in pairs]
        except (TypeError, ValueError) as error:
            raise InputError(
                "arrivals must be (time_s, energy_j) pairs, or a pandas or polars frame; "
                "read a file with read_trace"
            ) from error
        return cls([row[0] for row in rows], [row[1] for row in rows])

    @classmethod
    def of(cls, source: "ArrivalsLike") -> "Arrivals":
        """Take arrivals as they are, from a loaded trace, or from pairs."""
        if isinstance(source, Arrivals):
            return source
        if is_frame(source):
            raise InputError("a frame has to be understood first; pass it to read_trace")
        if isinstance(source, _HasArrivals):
            return source.arrivals
        return cls.from_pairs(cast("Iterable[Sequence[float]]", source))

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, index: slice | NDArray[np.intp] | NDArray[np.bool_]) -> "Arrivals":
        return Arrivals(self.time_s[index], self.energy_j[index])

    @property
    def total_energy_j(self) -> float:
        return float(self.energy_j.sum())

    @property
    def gaps_s(self) -> Floats:
        """The time before each arrival, since the one before it or since the start."""
        return np.diff(self.time_s, prepend=0.0)

    def with_initial_energy(self, energy_j: float) -> "Arrivals":
        """Count what the store holds at the start as an arrival at time 0."""
        if not energy_j:
            return self
        if len(self) and self.time_s[0] == 0:
            return Arrivals(self.time_s, np.r_[self.energy_j[0] + energy_j, self.energy_j[1:]])
        return Arrivals(np.r_[0.0, self.time_s], np.r_[energy_j, self.energy_j])


@runtime_checkable
class _HasArrivals(Protocol):
    @property
    def arrivals(self) -> Arrivals: ...


class Frame(Protocol):
    """A DataFrame or a Series of pandas or polars, or a LazyFrame."""

    def head(self) -> Any: ...


ArrivalsLike = Arrivals | _HasArrivals | Frame | Iterable[Sequence[float]]


def is_frame(source: Any) -> bool:
    """Imports neither library: whoever holds a frame has done that."""
    for library in filter(None, map(sys.modules.get, ("pandas", "polars"))):
        if isinstance(source, library.Series):
            # A series of pairs is pairs.
            return not isinstance(next(iter(source), None), tuple | list | library.Series)
        if isinstance(source, (library.DataFrame, getattr(library, "LazyFrame", ()))):
            return True
    return False


def _column(values: ArrayLike, name: str) -> Floats:
    try:
        column = np.ascontiguousarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from error
    if column.ndim != 1:
        raise InputError(f"{name} must be one-dimensional")
    bad = ~((column >= 0) & (column < np.inf))
    if bad.any():
        index = bad.argmax()
        raise InputError(
            f"{name} is {column[index]} at arrival {index + 1}; it must be finite and not negative"
        )
    return column
