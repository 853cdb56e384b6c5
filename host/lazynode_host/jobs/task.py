"""One node's work: a job, and the trace that it runs on."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from lazynode_host.basics.arrivals import Arrivals, ArrivalsLike
from lazynode_host.basics.model import Model
from lazynode_host.jobs.job import Job
from lazynode_host.jobs.policy import Policy, PolicyLike
from lazynode_host.traces import Trace
from lazynode_host.traces.reading import as_arrivals
from lazynode_host.traces.shaping.reshape import recent_past

_STEPS_PER_CHUNK = 4096


@dataclass(frozen=True, eq=False)
class Task:
    """One node's work. `past` is the harvest before the job; its last time is the job's start."""

    trace: Arrivals
    job: Job
    name: str = ""
    past: Arrivals | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.trace, Arrivals):
            object.__setattr__(self, "trace", as_arrivals(self.trace))

    @classmethod
    def of(cls, arrivals: ArrivalsLike, bits: float, model: Model, policy: PolicyLike) -> "Task":
        return cls(as_arrivals(arrivals), Job(bits, model, Policy.of(policy)))

    @classmethod
    def on_trace(cls, trace: Trace, job: Job) -> "Task":
        """What `--start` cut off the trace is the node's past, for a policy that learns."""
        past = recent_past(trace.history, trace.start_s) if job.policy.learns else None
        return cls(trace.arrivals, job, trace.name, past)

    def on_node_with(self, features: Collection[str]) -> "Task":
        policy = self.job.policy.on_node_with(features)
        return replace(self, job=replace(self.job, policy=policy))

    @property
    def arrivals(self) -> Arrivals:
        """What the node gets: the trace, and the store's initial energy."""
        return self.trace.with_initial_energy(self.job.model.initial_energy_j)

    def steps(self) -> Iterator[tuple[float, float]]:
        return _steps(self.arrivals)

    def past_steps(self) -> Iterator[tuple[float, float]]:
        return _steps(self.past) if self.past and self.job.policy.learns else iter(())


def _steps(arrivals: Arrivals) -> Iterator[tuple[float, float]]:
    """In chunks, since a short job needs only the start of a long trace."""
    gaps_s = arrivals.gaps_s
    for start in range(0, len(arrivals), _STEPS_PER_CHUNK):
        chunk = slice(start, start + _STEPS_PER_CHUNK)
        yield from zip(gaps_s[chunk].tolist(), arrivals.energy_j[chunk].tolist(), strict=True)
