"""Simpler tasks that may behave as a run did, boldest first."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from lazynode_host.adversary.reproducer import exact
from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.checker.verdict import NodeRun
from lazynode_host.jobs.job import Job
from lazynode_host.jobs.task import Task

_FEW = 12
_MOST_PIECES = 16
_DIGITS = (1, 2, 3, 5, 8)


def size(task: Task) -> tuple[int, int]:
    """Every step of shrinking lowers this, so shrinking ends."""
    trace, job = task.trace, task.job
    if len(trace) > _FEW:
        return len(trace), 0
    numbers = [job.bits, job.model.initial_energy_j, *trace.time_s, *trace.energy_j]
    return len(trace), sum(len(exact(number).strip("0.")) for number in numbers)


def smaller_tasks(run: NodeRun, decision: int | None) -> Iterator[Task]:
    """`decision` is the one that matters, or None if the whole run does."""
    evidence = run.evidence
    job = replace(run.job, model=replace(run.job.model, initial_energy_j=0.0))
    last = max(len(evidence.decisions) - 1, 0) if decision is None else decision
    # The next arrival ends the last plan, which some faults need.
    ends = (last + 1, last + 2)
    for end in ends:
        yield from _restarts(run, job, last, end, within=_FEW)
    for end in ends:
        yield Task(evidence.arrivals[:end], job)
    trace = evidence.arrivals[: ends[-1]]
    yield from _restarts(run, job, last, ends[-1], within=last)
    yield from _thinned(trace, job)
    if len(evidence.arrivals) <= _FEW:
        yield from _rounded(evidence.arrivals, job)


def _restarts(run: NodeRun, job: Job, last: int, end: int, *, within: int) -> Iterator[Task]:
    """Begin shortly before the decision, with the store and the bits that the node had then."""
    state, arrivals = run.evidence.replay, run.evidence.arrivals
    for back in (2**power - 1 for power in range(min(within, last).bit_length() + 1)):
        first = last - back
        if not 0 < first < len(arrivals):
            continue
        # A decision that the node never made has no entry, so its arrival is not yet in the store.
        unseen_j = arrivals.energy_j[first] * (first >= len(run.decisions))
        stored_j, bits = state.stored_j[first] + unseen_j, float(state.bits_left[first])
        if bits > 0 and stored_j >= 0:
            rest = arrivals[first:end]
            trace = Arrivals(rest.time_s - rest.time_s[0], np.r_[stored_j, rest.energy_j[1:]])
            yield Task(trace, replace(job, bits=bits))


def _thinned(trace: Arrivals, job: Job) -> Iterator[Task]:
    """Take out a piece. Its energy joins the next arrival, or goes with its share of the job."""
    count, pieces = len(trace), 2
    while count > 1 and pieces <= _MOST_PIECES:
        edges = np.unique(np.linspace(0, count, pieces + 1).astype(int))
        for start, stop in zip(edges[-2::-1], edges[:0:-1], strict=True):
            rest = trace[np.r_[:start, stop:count]]
            removed_j = trace.energy_j[start:stop].sum()
            merged_j = rest.energy_j.copy()
            merged_j[min(start, len(rest) - 1)] += removed_j
            yield Task(Arrivals(rest.time_s, merged_j), job)
            yield Task(rest, job)
            if removed_j and (bits := job.bits * rest.total_energy_j / trace.total_energy_j):
                closed = Arrivals(
                    np.cumsum(np.delete(trace.gaps_s, np.s_[start:stop])), rest.energy_j
                )
                yield Task(closed, replace(job, bits=bits))
        pieces *= 2


def _rounded(trace: Arrivals, job: Job) -> Iterator[Task]:
    time_s, energy_j = trace.time_s, trace.energy_j
    yield Task(Arrivals(time_s - time_s[:1], energy_j), job)
    for digits in _DIGITS:
        round_job = replace(job, bits=rounded([job.bits], digits)[0])
        round_s, round_j = rounded(time_s, digits), rounded(energy_j, digits)
        yield Task(Arrivals(round_s, round_j), round_job)
        yield Task(Arrivals(round_s, energy_j), job)
        yield Task(Arrivals(time_s, round_j), job)
        yield Task(trace, round_job)


def rounded(values: ArrayLike, digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in np.asarray(values)]
