"""The unit of work: a few start times of one point of the grid, under every policy."""

import math
import sys
from contextlib import nullcontext, redirect_stdout
from dataclasses import dataclass

import numpy as np

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.basics.model import Model
from lazynode_host.checker import Evidence, Precision
from lazynode_host.harness.in_process import decide
from lazynode_host.jobs.job import Job
from lazynode_host.jobs.policy import Policy
from lazynode_host.jobs.task import Task
from lazynode_host.reference import curve_of, optimum
from lazynode_host.traces import Trace, cut
from lazynode_host.traces.shaping.reshape import PAST_S, recent_past

# For each start: the optimum, then each policy's completion, joules spilled and joules harvested.
Rows = list[list[float]]

_DOUBLES = Precision(64)


@dataclass(frozen=True, eq=False)
class Study:
    """What all batches share. A job that ends after `deadline_s` counts as never ending."""

    traces: tuple[Trace, ...]
    policies: dict[str, Policy]
    deadline_s: float
    cold: bool


@dataclass(frozen=True)
class Point:
    """`trace` is an index. Without `area_m2`, the trace is used as it was read."""

    trace: int
    bits: float
    area_m2: float | None
    model: Model


@dataclass(frozen=True)
class Batch:
    point: Point
    starts_s: tuple[float, ...]


def run_batch(study: Study, batch: Batch) -> Rows:
    point, trace = batch.point, study.traces[batch.point.trace]
    scale = point.area_m2 / trace.area_m2 if point.area_m2 and trace.area_m2 else 1.0
    whole = Arrivals(trace.arrivals.time_s, trace.arrivals.energy_j * scale)
    jobs = {name: Job(point.bits, point.model, policy) for name, policy in study.policies.items()}
    _DOUBLES.require_in_range(next(iter(jobs.values())), whole)
    warm = not study.cold and any(policy.learns for policy in study.policies.values())
    rows = []
    for start_s in batch.starts_s:
        # Only the part that can matter, since a year of minutes is slow to copy.
        first = int(whole.time_s.searchsorted(start_s))
        near = whole[first : whole.time_s.searchsorted(start_s + study.deadline_s, "right")]
        arrivals = cut(near, start_s, inclusive=not (trace.sampled and start_s))
        past = _past(trace, first + len(near) - len(arrivals), scale, start_s) if warm else None
        row = [_by(study.deadline_s, optimum(arrivals, point.bits, point.model).completion_s)]
        for name, job in jobs.items():
            try:
                completion_s, *energies_j = _attempt(Task(arrivals, job, trace.name, past))
            except InputError as error:
                where = f"{trace.name} from {trace.start_s + start_s:.10g} s"
                raise InputError(f"{name}, on {where}: {error}") from error
            row += [_by(study.deadline_s, completion_s), *energies_j]
        rows.append(row)
    return rows


def _past(trace: Trace, count: int, scale: float, start_s: float) -> Arrivals | None:
    """What `--start` cut off the trace, and the last week of its first `count` arrivals."""
    before = slice(max(trace.arrivals.time_s.searchsorted(start_s - PAST_S) - 1, 0), count)
    time_s = np.r_[trace.history.time_s, trace.start_s + trace.arrivals.time_s[before]]
    energy_j = np.r_[trace.history.energy_j, trace.arrivals.energy_j[before]]
    return recent_past(Arrivals(time_s, energy_j * scale), trace.start_s + start_s)


def _attempt(task: Task) -> tuple[float | None, float, float]:
    """The completion, and the energy spilled and harvested until then."""
    job = task.job
    needed_j = job.bits * curve_of(job.model).min_j_per_bit
    if job.policy == Policy("glo") and job.model.capacity_j < 0.999 * needed_j:
        # GLO would wait through the whole trace, which is slow to watch.
        harvested_j = task.arrivals.total_energy_j
        return None, max(harvested_j - job.model.capacity_j, 0.0), harvested_j
    # What a user's policy prints must not land among the results.
    with redirect_stdout(sys.stderr) if job.policy.source else nullcontext():
        decisions = decide(task)
    if decisions.policy_error:
        raise InputError(decisions.policy_error)
    evidence = Evidence(task, decisions, _DOUBLES)
    harvested_j = evidence.arrivals[: len(decisions)].total_energy_j
    return evidence.completion_s, float(evidence.replay.spilled_j[-1]), harvested_j


def _by(deadline_s: float, completion_s: float | None) -> float:
    return math.inf if completion_s is None or completion_s > deadline_s else float(completion_s)
