"""Checked runs on one open node, within a budget."""

import time

from lazynode_hil.errors import InputError
from lazynode_host.basics.showing import Progress
from lazynode_host.checker import Precision
from lazynode_host.checker.verdict import NodeRun
from lazynode_host.harness.bench import Bench
from lazynode_host.jobs.task import Task


class BudgetSpentError(Exception):
    """Its text says which limit was reached."""


class Trials:
    def __init__(
        self,
        bench: Bench,
        attempts: int,
        seconds: float,
        progress: Progress | None = None,
        *,
        cuts: bool = False,
    ) -> None:
        """With `cuts`, the deadline also ends a job midway, which leaves the node to be closed."""
        self._cuts = cuts
        self.count = 0
        self._bench, self._attempts, self._progress = bench, attempts, progress
        self._deadline = time.monotonic() + seconds

    def run(self, task: Task) -> NodeRun | None:
        """None if the node's floats cannot hold the task."""
        if not fits(task, self._bench.precision):
            return None
        if self.count >= self._attempts:
            raise BudgetSpentError("the limit on attempts")
        if self.count:
            self._watch_the_clock()
        self.count += 1
        if self._progress:
            self._progress(self.count, self._attempts)
        return self._bench.run_task(task, progress=self._watch_the_clock if self._cuts else None)

    def _watch_the_clock(self, *_: int) -> None:
        if time.monotonic() >= self._deadline:
            raise BudgetSpentError("the time limit")


def fits(task: Task, precision: Precision) -> bool:
    try:
        precision.require_in_range(task.job, task.arrivals)
    except InputError:
        return False
    return True
