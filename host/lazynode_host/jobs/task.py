"""One node's work: a job, and the trace that it runs on."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from lazynode_host.basics.arrivals import Arrivals, ArrivalsLike
from lazynode_host.basics.model import Model
from lazynode_host.checker import Case, Failure, Precision, check
from lazynode_host.checker.decisions import Decisions
from lazynode_host.jobs.job import Job, Policy, PolicyLike

if TYPE_CHECKING:
    from lazynode_host.traces import Trace

_STEPS_PER_CHUNK = 4096
PAST_S = 7 * 86400.0
_PAST_STEPS = 336


@dataclass(frozen=True, eq=False)
class Task:
    """One node's work. `past` is the harvest before the job; its last time is the job's start."""

    trace: Arrivals
    job: Job
    name: str = ""
    past: Arrivals | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "trace", Arrivals.of(self.trace))

    @classmethod
    def of(cls, arrivals: ArrivalsLike, bits: float, model: Model, policy: PolicyLike) -> "Task":
        return cls(Arrivals.of(arrivals), Job(bits, model, Policy.of(policy)))

    @classmethod
    def on_trace(cls, trace: "Trace", job: Job) -> "Task":
        """What `--start` cut off the trace is the node's past, for a policy that learns."""
        past = recent_past(trace.history, trace.start_s) if job.policy.learns else None
        return cls(trace.arrivals, job, trace.name, past)

    def on_node_with(self, features: Collection[str]) -> "Task":
        policy = self.job.policy.on_node_with(features)
        return replace(self, job=replace(self.job, policy=policy))

    @property
    def arrivals(self) -> Arrivals:
        return self.trace.with_initial_energy(self.job.model.initial_energy_j)

    def steps(self) -> Iterator[tuple[float, float]]:
        return _steps(self.arrivals)

    def past_steps(self) -> Iterator[tuple[float, float]]:
        return _steps(self.past) if self.past and self.job.policy.learns else iter(())

    def check(
        self, decisions: Decisions, float_bits: int | Precision, *, whole: bool = True
    ) -> tuple[Case, tuple[Failure, ...]]:
        precision = float_bits if isinstance(float_bits, Precision) else Precision(float_bits)
        case, failures = check(
            Case(self.job, self.trace, decisions, precision, self.past), whole=whole
        )
        return case, tuple(failures)


def recent_past(history: Arrivals, start_s: float) -> Arrivals | None:
    """What a node is told of the harvest up to `start_s`: a week, in at most 338 arrivals."""
    from lazynode_host.traces import cut, regroup

    origin_s = max(start_s - PAST_S, 0.0)
    past, span_s = cut(history, origin_s, inclusive=not origin_s), start_s - origin_s
    if not (len(history) and span_s):
        return None
    if len(past) > _PAST_STEPS:
        # Whole seconds keep the node's clock exact.
        past = regroup(past, math.ceil(span_s / _PAST_STEPS))
    return Arrivals(np.r_[np.minimum(past.time_s, span_s), span_s], np.r_[past.energy_j, 0.0])


def _steps(arrivals: Arrivals) -> Iterator[tuple[float, float]]:
    """In chunks, since a short job needs only the start of a long trace."""
    gaps_s = arrivals.gaps_s
    for start in range(0, len(arrivals), _STEPS_PER_CHUNK):
        chunk = slice(start, start + _STEPS_PER_CHUNK)
        yield from zip(gaps_s[chunk].tolist(), arrivals.energy_j[chunk].tolist(), strict=True)
