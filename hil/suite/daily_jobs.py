"""Seeded random tasks that last for days, with a past, and with gaps that land on whole hours."""

from dataclasses import replace

import numpy as np

from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.jobs.job import Job
from lazynode_host.jobs.policy import Policy
from lazynode_host.jobs.task import Task
from lazynode_host.reference import curve_of

from .random_jobs import random_model

DAY_S = 86400.0


def daily_task(seed, most_arrivals=120, policy="forecast"):
    dice = np.random.default_rng(seed)
    count = int(dice.integers(4, most_arrivals))
    gaps_s = np.full(count, dice.choice([600.0, 1800.0, 3600.0, 3600.0, 7200.0, 1200.1]))
    if dice.random() < 0.5:
        # Repeated times, slivers that straddle an hour's edge, and long silences.
        odd_s = dice.choice([0.0, 0.0, 1e-4, 0.37, DAY_S, 2.5 * DAY_S, 365.25 * DAY_S], count)
        gaps_s = np.where(dice.random(count) < 0.15, odd_s, gaps_s)
    if dice.random() < 0.3:
        gaps_s *= dice.exponential(size=count)
    time_s = np.cumsum(gaps_s)
    size_j = 10 ** dice.uniform(-5, 4)
    sun = np.sin(2 * np.pi * (time_s / DAY_S + dice.random())) + dice.uniform(-0.3, 0.6)
    energy_j = size_j * np.maximum(sun, 0) * dice.uniform(0.2, 1, count)

    model = random_model(dice, size_j / 7200, size_j * 3, limits=dice.random() < 0.6)
    first = int(dice.integers(0, count - 2)) * (dice.random() < 0.7)
    start_s = time_s[first] * (first > 0)
    past = Arrivals(np.r_[time_s[:first], start_s], np.r_[energy_j[:first], 0.0])
    needed_j = (energy_j[first:].sum() + size_j * 1e-3) * 10 ** dice.uniform(-2.5, 0)
    job = Job(float(needed_j / curve_of(model).min_j_per_bit), model, Policy(policy))
    task = Task(Arrivals(time_s[first:] - start_s, energy_j[first:]), job)
    return replace(task, past=past) if first else task
