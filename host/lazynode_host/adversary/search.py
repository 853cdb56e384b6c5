"""Searches for the trace on which a node does worst against the optimum."""

from dataclasses import dataclass

import numpy as np

from lazynode_hil.errors import InputError, LinkError
from lazynode_hil.targets import Target
from lazynode_host.adversary.climbing import climb
from lazynode_host.adversary.reproducer import csv_lines, exact
from lazynode_host.adversary.scoring import score_evidence, score_run
from lazynode_host.adversary.shapes import Shape, Space
from lazynode_host.adversary.shrinking import SHRINK_ATTEMPTS, SHRINK_SECONDS, Shrinker, shrink
from lazynode_host.adversary.trials import BudgetSpentError, Trials, fits
from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.basics.model import Model, check_positive
from lazynode_host.basics.showing import Progress
from lazynode_host.checker import Evidence, Precision
from lazynode_host.checker.verdict import NodeRun
from lazynode_host.harness.bench import connect
from lazynode_host.harness.in_process import decide
from lazynode_host.jobs.policy import Policy

_SCORED_HERE = 2500
_ATTEMPTS_WITH_A_LEAD, _ATTEMPTS_WITHOUT = 300, 2000
# A shorter or rounder trace may give up this share of the ratio.
_TIDYING = 1e-4


@dataclass(frozen=True, eq=False)
class WorstCase:
    """`run` is the trace as it ran on the target.

    It has failures if the search met a failed check, and no completion if the node never finishes
    where the optimum does.
    """

    run: NodeRun
    # Traces that the target ran, and that were tried in this process before.
    attempts: int
    rehearsals: int
    timed_out: bool

    @property
    def arrivals(self) -> Arrivals:
        return self.run.evidence.trace


def find_worst_trace(
    *,
    model: Model = Model(),
    policy: Policy | str = "glo",
    target: Target | str = "cpython",
    bits: float | None = None,
    max_arrivals: int = 6,
    attempts: int | None = None,
    seconds: float = 60.0,
    seed: int = 0,
    progress: Progress | None = None,
) -> WorstCase:
    """The same seed gives the same trace, unless `seconds` run out before the `attempts` do."""
    policy = Policy.of(policy)
    # Firmware that passes its checks decides a built-in policy as the shipped one does, so the
    # search can begin in this process. A user's code runs only on the target.
    is_built_in = policy.source is None
    if attempts is None:
        attempts = _ATTEMPTS_WITH_A_LEAD if is_built_in else _ATTEMPTS_WITHOUT
    check_positive("the number of attempts", attempts)
    space, rng = Space(model, policy, bits, max_arrivals), np.random.default_rng(seed)
    with connect(target) as bench:
        scorer = _Scorer(space, bench.precision)
        leads = space.against_a_guard()
        if is_built_in:
            leads = [climb(space, scorer.score, _SCORED_HERE, rng, leads)]
        trials = Trials(bench, attempts, seconds, progress)
        hunt, timed_out = _Hunt(space, trials), False
        try:
            try:
                climb(space, hunt.score, attempts, rng, leads)
            except BudgetSpentError:
                timed_out = True
            if not trials.count:
                task = space.task(space.random(rng))
                bench.precision.require_in_range(task.job, task.arrivals)
            worst = hunt.tidied(Trials(bench, SHRINK_ATTEMPTS, min(seconds, SHRINK_SECONDS)))
        except _FailedCheckError as failed:
            worst = failed.run
    if reproducer := shrink(worst, target):
        worst = reproducer.run
    return WorstCase(worst, trials.count, scorer.count, timed_out)


class _Scorer:
    """Scores traces with the shipped firmware in this process, unchecked."""

    def __init__(self, space: Space, precision: Precision) -> None:
        self._space, self._precision, self.count = space, precision, 0

    def score(self, shape: Shape) -> float:
        task = self._space.task(shape)
        if not fits(task, self._precision):
            return 0.0
        self.count += 1
        return score_evidence(Evidence(task, decide(task), self._precision))


class _Hunt:
    """Scores traces on the target, checks every one, and keeps the worst run."""

    def __init__(self, space: Space, trials: Trials) -> None:
        self._space, self._trials = space, trials
        self._worst: NodeRun | None = None
        self._best_score = 0.0

    def score(self, shape: Shape) -> float:
        task = self._space.task(shape)
        try:
            run = self._trials.run(task)
        except LinkError as error:
            trace = " ".join(csv_lines(task.trace))
            raise LinkError(
                f"{error}\nThe job was {exact(task.job.bits)} bits, on the trace: {trace}"
            ) from error
        score = _checked_score(run) if run else 0.0
        if score > self._best_score:
            self._worst, self._best_score = run, score
        return score

    def tidied(self, trials: Trials) -> NodeRun:
        """The worst run, with fewer arrivals and digits where they make no difference."""
        if self._worst is None:
            raise InputError(
                "not even the optimum finishes on the traces that were tried; "
                "allow more arrivals or attempts, or give fewer bits"
            )
        floor = self._best_score * (1 - _TIDYING)
        shrinker = Shrinker(self._worst, lambda run: _checked_score(run) >= floor)
        shrinker.shrink(trials)
        return shrinker.best


def _checked_score(run: NodeRun) -> float:
    if not run.passed:
        raise _FailedCheckError(run)
    return score_run(run)


class _FailedCheckError(Exception):
    """Ends the search, since a failed check is worse than any ratio."""

    def __init__(self, run: NodeRun) -> None:
        self.run = run
