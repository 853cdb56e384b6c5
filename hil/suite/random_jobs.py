"""Seeded random tasks that lean on the hard cases: the threshold, odd scales, ties in time."""

import math

import numpy as np

from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.basics.model import Model, RadioMode
from lazynode_host.jobs.job import Job
from lazynode_host.jobs.policy import Policy
from lazynode_host.jobs.task import Task
from lazynode_host.reference import curve_of


def _log_uniform(dice, low, high, size=None):
    return np.exp(dice.uniform(math.log(low), math.log(high), size))


def random_model(dice, power_w, energy_j, *, limits):
    """A model whose powers are near `power_w`, for arrivals near `energy_j`."""
    channel = {
        "bandwidth_hz": _log_uniform(dice, 1e-2, 1e6),
        "gain_per_w": _log_uniform(dice, 1e-3, 1e3) / power_w,
        "users": int(dice.choice([1, 1, 2, 5])),
    }
    if not limits:
        return Model(**channel)
    if dice.random() < 0.3:
        powers_w = power_w * _log_uniform(dice, 0.1, 30, dice.integers(1, 7))
        rates_bps = powers_w ** dice.choice([0.5, 1.0]) * dice.choice([1, 1, 0.8], len(powers_w))
        channel = {"modes": tuple(map(RadioMode, powers_w.tolist(), rates_bps.tolist()))}
    circuit_w = power_w * _log_uniform(dice, 1e-3, 10) * (dice.random() < 0.5)
    least_w = min((mode.power_w for mode in channel.get("modes", ())), default=0.0)
    max_w = circuit_w + least_w + power_w * _log_uniform(dice, 0.01, 30)
    capacity_j = energy_j * _log_uniform(dice, 0.3, 50)
    return Model(
        **channel,
        circuit_power_w=circuit_w,
        max_power_w=max_w if dice.random() < 0.4 else math.inf,
        capacity_j=capacity_j if dice.random() < 0.5 else math.inf,
        initial_energy_j=capacity_j * dice.choice([0, 0, 0.3, 1]),
    )


def random_task(seed, policy="glo", *, limits=False, most_arrivals=60):
    dice = np.random.default_rng(seed)
    count = int(dice.integers(1, most_arrivals))
    energy_j, gap_s = _log_uniform(dice, 1e-7, 1e3), _log_uniform(dice, 1e-3, 1e4)
    spread = dice.choice([1.0, 3.0, 1e3])
    gaps_s = gap_s * _log_uniform(dice, 1 / spread, spread, count) * (dice.random(count) > 0.1)
    gaps_s[0] *= dice.random() < 0.3
    energies_j = energy_j * _log_uniform(dice, 1 / spread, spread, count)
    energies_j[1:] *= dice.random(count - 1) > 0.2
    model = random_model(dice, energy_j / gap_s, energy_j, limits=limits)
    # The job needs about what some prefix of the trace brings: often to within a few roundings.
    needed_j = energies_j[: dice.integers(1, count + 1)].sum()
    if dice.random() < 0.4:
        needed_j *= 1 + dice.choice([-1, 1]) * _log_uniform(dice, 1e-17, 1e-2)
    else:
        needed_j *= _log_uniform(dice, 1e-3, 1.2)
    bits = float(needed_j / curve_of(model).min_j_per_bit)
    return Task(Arrivals(np.cumsum(gaps_s), energies_j), Job(bits, model, Policy(policy)))
