"""A small job that fails a check."""

from dataclasses import dataclass

from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.checker import Failure
from lazynode_host.checker.verdict import NodeRun


@dataclass(frozen=True, eq=False)
class Reproducer:
    """`run` is the small job as it ran on the target, and `failure` is what it fails."""

    run: NodeRun
    failure: Failure
    attempts: int
    # Why shrinking ended while there was still something to try, if it did.
    stopped_by: str | None = None
    # The command line fills these in: where the trace was saved, and how to run it.
    file: str | None = None
    command: str | None = None

    @property
    def arrivals(self) -> Arrivals:
        return self.run.evidence.trace

    @property
    def bits(self) -> float:
        return self.run.job.bits


def csv_lines(arrivals: Arrivals) -> list[str]:
    """A short trace in the plain format, for a command line or a page."""
    rows = zip(arrivals.time_s.tolist(), arrivals.energy_j.tolist(), strict=True)
    return ["time_s,energy_j", *(f"{exact(time_s)},{exact(joules)}" for time_s, joules in rows)]


def exact(value: float) -> str:
    """The shortest text that reads back as the same double."""
    return repr(float(value)).removesuffix(".0")
