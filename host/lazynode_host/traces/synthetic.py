"""Seeded harvests for experiments. One seed gives one trace, in every NumPy release."""

import math
from collections.abc import Callable

import numpy as np

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Arrivals, Floats
from lazynode_host.basics.model import check_positive
from lazynode_host.basics.quantities import DAY_S
from lazynode_host.traces.tables.source import check_rows


def solar(
    *,
    days: float = 1.0,
    peak_w: float = 0.01,
    clouds: float = 0.3,
    step_s: float = 60.0,
    seed: int = 0,
) -> Arrivals:
    """Half a sine from 06:00 to 18:00, shaded for the share `clouds` of the time.

    The trace starts at midnight. A cloud and the clear spell after it last an hour on
    average, and each cloud lets through between 10% and 60%.
    """
    _check_positive(days=days, peak=peak_w, step=step_s)
    if not 0 <= clouds <= 1:
        raise InputError(f"clouds is a share from 0 to 1, not {clouds:g}")
    edges_s, random = _grid(days * DAY_S, step_s), _generator(seed)
    day, phase = np.divmod(edges_s / DAY_S, 1)
    angle = np.clip((phase - 0.25) * 2 * np.pi, 0, np.pi)
    clear_j = np.diff(2 * day + 1 - np.cos(angle)) * peak_w * DAY_S / (2 * np.pi)
    spells_s = _spells(random, (1 - clouds) * 3600, clouds * 3600, edges_s[-1])
    passed = random.uniform(0.1, 0.6, len(spells_s) - 1)
    passed[::2] = 1
    mean_passed = _integrate(spells_s, passed, edges_s) / np.diff(edges_s)
    return Arrivals(edges_s[1:], np.maximum(clear_j, 0) * mean_passed)


def poisson(
    *, duration_s: float = 3600.0, rate_hz: float = 0.1, energy_j: float = 1e-3, seed: int = 0
) -> Arrivals:
    """Bursts at the times of a Poisson process, exponential in size with the mean `energy_j`."""
    _check_positive(duration=duration_s, rate=rate_hz, energy=energy_j)
    check_rows(duration_s * rate_hz)
    random = _generator(seed)
    bursts = random.poisson(duration_s * rate_hz)
    time_s = np.sort(random.uniform(0, duration_s, bursts))
    return Arrivals(time_s, random.exponential(energy_j, bursts))


def rf(
    *,
    duration_s: float = 600.0,
    power_w: float = 1e-4,
    on_s: float = 2.0,
    off_s: float = 8.0,
    step_s: float = 0.1,
    seed: int = 0,
) -> Arrivals:
    """A transmitter that starts on, and is on and off for exponential spells of these means."""
    _check_positive(duration=duration_s, power=power_w, on=on_s, off=off_s, step=step_s)
    edges_s = _grid(duration_s, step_s)
    spells_s = _spells(_generator(seed), on_s, off_s, duration_s)
    levels_w = np.resize([power_w, 0.0], len(spells_s) - 1)
    return Arrivals(edges_s[1:], _integrate(spells_s, levels_w, edges_s))


SOURCES: dict[str, Callable[..., Arrivals]] = {"solar": solar, "poisson": poisson, "rf": rf}


def _check_positive(**values: float) -> None:
    for name, value in values.items():
        check_positive(name, value)


def _generator(seed: int) -> np.random.RandomState:
    if not 0 <= seed < 2**32:
        raise InputError(f"seed must be a whole number from 0 to {2**32 - 1}, not {seed}")
    # Unlike Generator, RandomState promises the same stream for ever.
    return np.random.RandomState(seed)


def _grid(duration_s: float, step_s: float) -> Floats:
    check_rows(duration_s / step_s)
    steps = max(math.ceil(duration_s / step_s * (1 - 1e-12)), 1)
    return np.append(np.arange(steps) * step_s, duration_s)


def _spells(
    random: np.random.RandomState, first_s: float, second_s: float, end_s: float
) -> Floats:
    """The edges, from 0 to beyond `end_s`, of alternating spells with these mean lengths."""
    cycles = end_s / (first_s + second_s)
    check_rows(2 * cycles)
    edges_s = np.zeros(1)
    while edges_s[-1] <= end_s:
        lengths_s = random.exponential((first_s, second_s), (int(cycles) + 16, 2))
        edges_s = np.append(edges_s, edges_s[-1] + lengths_s.cumsum())
    return edges_s


def _integrate(spells_s: Floats, levels: Floats, edges_s: Floats) -> Floats:
    """The integral, between each two `edges_s`, of a level that is constant in each spell."""
    totals = np.append(0, np.cumsum(levels * np.diff(spells_s)))
    integrals: Floats = np.diff(np.interp(edges_s, spells_s, totals))
    return np.maximum(integrals, 0)
