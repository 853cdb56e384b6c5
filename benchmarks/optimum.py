"""Time the reference beside its baselines."""

import math
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from benchmarks.rows import Row
from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.basics.model import Model
from lazynode_host.reference import curve_of, glo, optimum

_SMALL_STORE = Model(capacity_j=5.0)


def _cpu_s(call: Callable[[], object], repeats: int = 3) -> float:
    """The least processor time of a few calls, which other programs disturb least."""
    times_s = []
    for _ in range(repeats):
        start_s = time.process_time()
        call()
        times_s.append(time.process_time() - start_s)
    return min(times_s)


def _trace(count: int, shape: str = "random") -> Arrivals:
    """About a joule a second."""
    rng = np.random.default_rng(count)
    if shape == "random":
        return Arrivals(rng.exponential(1, count).cumsum(), rng.exponential(1, count))
    time_s = np.arange(count, dtype=np.float64)
    if shape == "rising":  # Every arrival is a corner of the schedule.
        return Arrivals(time_s, 2 * time_s / count)
    daylight = np.maximum(np.sin(time_s * (2 * math.pi / 1440)), 0)
    return Arrivals(time_s, daylight * rng.uniform(2, 4, count))


def _bits_per_arrival(arrivals: Arrivals, model: Model) -> float:
    """The bits for each arrival that make the job last nearly the whole trace."""
    low, high = 0.0, 2.0 * len(arrivals)
    for _ in range(12):
        bits = (low + high) / 2
        if (optimum(arrivals, bits, model).completion_s or math.inf) < arrivals.time_s[-1]:
            low = bits
        else:
            high = bits
    return low / len(arrivals)


def _isotonic_s(arrivals: Arrivals) -> float:
    gaps_s = np.maximum(np.diff(arrivals.time_s), 1e-12)
    return _cpu_s(partial(isotonic_regression, arrivals.energy_j[:-1] / gaps_s, weights=gaps_s))


def _convex_solver_s(arrivals: Arrivals) -> float | None:
    """CVXPY on a single deadline, or None if it is not installed."""
    try:
        cp: Any = import_module("cvxpy")
    except ImportError:
        return None
    gaps_s, spent_j = np.diff(arrivals.time_s), cp.Variable(len(arrivals) - 1, nonneg=True)
    nats = gaps_s @ cp.log1p(spent_j / gaps_s)
    causal = cp.cumsum(spent_j) <= arrivals.energy_j[:-1].cumsum()
    return _cpu_s(cp.Problem(cp.Maximize(nats), [causal]).solve, 1)


def _long_jobs() -> Iterator[Row]:
    for shape, counts in (("random", (6, 7)), ("sunlight", (6,)), ("rising", (6,))):
        for store, model in (("unlimited", Model()), ("5 J", _SMALL_STORE)):
            bits_each = _bits_per_arrival(_trace(43_200, shape), model)
            for exponent in counts:
                arrivals = _trace(10**exponent, shape)
                solve = partial(optimum, arrivals, bits_each * len(arrivals), model)
                what = f"optimum, 10^{exponent} {shape} arrivals, {store} store"
                seconds = _cpu_s(solve)
                yield Row(
                    f"{what}; baseline one isotonic regression",
                    seconds,
                    "s",
                    _isotonic_s(arrivals),
                )


def _peak_bytes(call: Callable[[], object]) -> int:
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def measure() -> list[Row]:
    tiny, small, large = _trace(10), _trace(10**4), _trace(10**6)
    surpluses = np.logspace(-18, 9, 10**6)
    small_s = _cpu_s(partial(optimum, small, 9_700), 20)
    rows = [
        Row(
            "optimum, 10^4 random arrivals; baseline CVXPY on one deadline",
            small_s,
            "s",
            _convex_solver_s(small),
        ),
        *_long_jobs(),
    ]
    for what, call in (
        ("optimum, 10 arrivals", partial(optimum, tiny, 5)),
        ("optimum, 10 arrivals, 5 J store", partial(optimum, tiny, 5, _SMALL_STORE)),
        ("optimum, the first 100 of 10^6 arrivals", partial(optimum, large, 100)),
        ("lazy power, 10^6 values", partial(curve_of(Model()).lazy_power_w, surpluses)),
    ):
        rows.append(Row(what, _cpu_s(call, 10), "s"))
    online = partial(glo, large, 7e5)
    sending = np.count_nonzero(online().power_w)
    rows.append(Row("reference GLO, each arrival while sending", _cpu_s(online) / sending, "s"))
    for exponent in (5, 6):
        arrivals = _trace(10**exponent, "rising")
        peak = _peak_bytes(partial(optimum, arrivals, 0.93 * len(arrivals))) / len(arrivals)
        rows.append(
            Row(f"optimum, peak memory for each of 10^{exponent} rising arrivals", peak, "bytes")
        )
    return rows
