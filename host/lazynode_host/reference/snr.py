"""The lazy rule on a Shannon curve, as an equation in the signal-to-noise ratio.

With x* the most efficient SNR, `base` is ln(1 + x*) and `excess` is u = (x - x*)/(1 + x*).
The rule is u - ln(1 + u) = surplus*(base + ln(1 + u)). Without circuit power, base = 0 and u = x.
The residual is convex and rises for u > surplus, so Newton's method converges from there.
Lambert's W gives the same root, but loses its digits near the branch point, where GLO starts.
"""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from lazynode_host.basics.arrivals import Floats

_Number = TypeVar("_Number", float, Floats)

_SERIES_BELOW = 0.25
_SETTLED = 1e-8  # The error after a Newton step is about the square of that step.
_TINY_EXCESS = 1e-100  # Below this the first guess is exact, and squares may underflow.
_HUGE_SURPLUS = 1e304  # Above this the root overflows.
_BLOCK = 8192  # Newton's temporaries stay in the cache.


def _small_log_gap(u: _Number) -> _Number:
    # From ln(1 + u) = 2 atanh(z). The first term left out is under 1e-17 of the result.
    z = u / (2.0 + u)
    y = z * z
    tail = 2 / 11 + y * (2 / 13 + y * (2 / 15 + y * (2 / 17)))
    return z * (u - y * (2 / 3 + y * (2 / 5 + y * (2 / 7 + y * (2 / 9 + y * tail)))))


def log_gap(u: Floats) -> Floats:
    """u - ln(1 + u) for u >= 0, without cancellation."""
    series = _small_log_gap(np.minimum(u, _SERIES_BELOW))
    return np.where(u < _SERIES_BELOW, series, u - np.log1p(np.minimum(u, 1e308)))


def _first_guess(surplus: _Number, base: float) -> _Number:
    guess: _Number = surplus + surplus**0.5 * (surplus + 2 * base) ** 0.5
    return guess


def efficient_snr(circuit_snr: float) -> float:
    """The x that minimises (x + c)/ln(1 + x): the root of (1 + x) ln(1 + x) - x = c."""
    snr = math.sqrt(2 * circuit_snr)
    step = snr
    while abs(step) > _SETTLED * snr:
        nats = math.log1p(snr)
        tangent = (
            snr * nats - _small_log_gap(snr) if snr < _SERIES_BELOW else (1 + snr) * nats - snr
        )
        step = (tangent - circuit_snr) / nats
        snr -= step
    return snr


def lazy_excess(surplus: Floats, base: float) -> Floats:
    """The root for each surplus from 0 to infinity."""
    flat = surplus.ravel()
    roots = np.empty_like(flat)
    for start in range(0, len(flat), _BLOCK):
        roots[start : start + _BLOCK] = _solve_block(flat[start : start + _BLOCK], base)
    return roots.reshape(surplus.shape)


def _solve_block(surplus: Floats, base: float) -> Floats:
    roots = np.where(surplus > _HUGE_SURPLUS, np.inf, _first_guess(surplus.clip(0, 1e305), base))
    unsettled = np.flatnonzero((roots > _TINY_EXCESS) & (roots < np.inf))
    while len(unsettled):
        u, s = roots[unsettled], surplus[unsettled]
        step = (log_gap(u) - s * (base + np.log1p(u))) * ((1 + u) / (u - s))
        roots[unsettled] = u - step
        unsettled = unsettled[np.abs(step) > _SETTLED * u]
    return roots


def excess_follower(base: float) -> Callable[[float], float]:
    """`lazy_excess` for one surplus at a time. Each solve starts from the one before."""
    last_surplus = u = 0.0
    log1p = math.log1p

    def follow(surplus: float) -> float:
        nonlocal last_surplus, u
        if surplus > _HUGE_SURPLUS:
            return math.inf
        if 0.9 * last_surplus < surplus < 1.1 * last_surplus and u > _TINY_EXCESS:
            u *= surplus / last_surplus
        else:
            u = _first_guess(surplus, base)
        last_surplus = surplus
        while u > _TINY_EXCESS:
            nats = log1p(u)
            gap = _small_log_gap(u) if u < _SERIES_BELOW else u - nats
            step = (gap - surplus * (base + nats)) * ((1.0 + u) / (u - surplus))
            u -= step
            if abs(step) <= _SETTLED * u:
                break
        return u

    return follow
