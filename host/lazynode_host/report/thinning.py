"""Fewer points that draw the same picture: each column of a plot keeps its extremes."""

import numpy as np
from numpy.typing import NDArray

from lazynode_host.basics.arrivals import Floats


def thin_line(x: Floats, y: Floats, columns: int) -> tuple[Floats, Floats]:
    """Keep each column's first, lowest, highest and last value. `x` rises from 0 to 1."""
    if len(x) <= 4 * columns:
        return x, y
    first = _column_starts(x, columns)
    last = np.r_[first[1:], len(x)] - 1
    low, high = np.minimum.reduceat(y, first), np.maximum.reduceat(y, first)
    return (
        np.column_stack([x[first], x[first], x[last], x[last]]).ravel(),
        np.column_stack([y[first], low, high, y[last]]).ravel(),
    )


def thin_dots(x: Floats, y: Floats, columns: int) -> tuple[Floats, Floats]:
    """Keep each column's lowest and highest value."""
    if len(x) <= 2 * columns:
        return x, y
    first = _column_starts(x, columns)
    extremes = np.column_stack([np.minimum.reduceat(y, first), np.maximum.reduceat(y, first)])
    return np.repeat(x[first], 2), extremes.ravel()


def thin_marks(x: Floats, columns: int) -> Floats:
    """Keep one mark in every column that has any."""
    return x[_column_starts(x, columns)]


def _column_starts(x: Floats, columns: int) -> NDArray[np.intp]:
    return np.flatnonzero(np.diff(np.floor(x * columns), prepend=-1.0))
