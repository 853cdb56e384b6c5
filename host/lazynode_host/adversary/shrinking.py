"""Shrinks a run to a small one that still shows the same thing."""

from collections.abc import Callable
from dataclasses import replace

from lazynode_hil.errors import LazynodeError
from lazynode_hil.targets import Target
from lazynode_host.adversary.reproducer import Reproducer
from lazynode_host.adversary.smaller import size, smaller_tasks
from lazynode_host.adversary.trials import BudgetSpentError, Trials
from lazynode_host.basics.showing import Progress
from lazynode_host.checker import Failure
from lazynode_host.checker.verdict import NodeRun
from lazynode_host.harness.bench import connect
from lazynode_host.jobs.task import Task

SHRINK_ATTEMPTS, SHRINK_SECONDS = 400, 15.0


class Shrinker:
    """`best` is always a run that happened and that `holds`, however shrinking ends."""

    def __init__(self, run: NodeRun, holds: Callable[[NodeRun], object]) -> None:
        self.best, self._holds = run, holds
        self.stopped_by: str | None = None
        self._tried: set[int] = set()

    def shrink(self, trials: Trials) -> None:
        try:
            while self._improve(trials):
                pass
        except (BudgetSpentError, LazynodeError) as reason:
            self.stopped_by = str(reason)

    def _improve(self, trials: Trials) -> bool:
        evidence, shown = self.best.evidence, self._holds(self.best)
        decision = shown.decision if isinstance(shown, Failure) else None
        # A trace file cannot hold the harvest before the job, so anything without it is simpler.
        limit = size(Task(evidence.arrivals, evidence.job)) if evidence.past is None else None
        for task in smaller_tasks(self.best, decision):
            if (limit and size(task) >= limit) or not self._is_new(task):
                continue
            run = trials.run(task)
            if run and self._holds(run):
                self.best = run
                return True
        return False

    def _is_new(self, task: Task) -> bool:
        trace, before = task.trace, len(self._tried)
        self._tried.add(hash((task.job.bits, trace.time_s.tobytes(), trace.energy_j.tobytes())))
        return len(self._tried) > before and len(trace) > 0


def shrink(
    run: NodeRun,
    target: Target | str,
    *,
    attempts: int = SHRINK_ATTEMPTS,
    seconds: float = SHRINK_SECONDS,
    progress: Progress | None = None,
) -> Reproducer | None:
    """Find a small job that fails the run's first failed check, on the target that ran it.

    None if there is nothing that one node and a plain trace can reproduce. It never raises for a
    failed link: it returns what it has, and `stopped_by` says why.
    """
    first = next((failure for failure in run.failures if failure.check != "capacity_region"), None)
    if first is None:
        return None
    cause = _cause(first)

    def same_failure(other: NodeRun) -> Failure | None:
        return next((failure for failure in other.failures if _cause(failure) == cause), None)

    shrinker, trials = Shrinker(run, same_failure), None
    try:
        with connect(replace(Target.of(target), faults=None)) as bench:
            trials = Trials(bench, attempts, seconds, progress, cuts=True)
            shrinker.shrink(trials)
    except LazynodeError as error:
        shrinker.stopped_by = str(error)
    best = shrinker.best
    if best.evidence.past is not None:
        return None
    count = trials.count if trials else 0
    return Reproducer(best, same_failure(best) or first, count, shrinker.stopped_by)


def _cause(failure: Failure) -> list[str]:
    """A policy that raises another exception has another fault."""
    if failure.check != "policy":
        return [failure.check]
    words = failure.message.split(": ")[1].split()
    return words[: 3 if "raised" in words else 2]
