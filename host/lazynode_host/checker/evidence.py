"""Everything that the checks look at, and the form in which they complain."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lazynode_host.basics.arrivals import Arrivals, Floats
from lazynode_host.checker.belief import believed_store_j
from lazynode_host.checker.decisions import Decisions
from lazynode_host.checker.leeway import Guard
from lazynode_host.checker.precision import Precision
from lazynode_host.checker.replay import Phases, Replay, replay
from lazynode_host.jobs.job import Job
from lazynode_host.jobs.task import Task
from lazynode_host.reference import Optimum, optimum
from lazynode_host.reference.policies import Situation, expected_power_w, safe_power_w


@dataclass(frozen=True)
class Failure:
    """The first place where a check failed. `decision` counts from 0."""

    check: str
    time_s: float
    message: str
    decision: int | None = None
    expected: float | None = None
    got: float | None = None
    inputs: dict[str, float] = field(default_factory=dict)
    # Every decision at which this check failed.
    decisions: NDArray[np.intp] = field(
        default_factory=lambda: np.empty(0, np.intp), repr=False, compare=False
    )


@dataclass(frozen=True, eq=False)
class Band:
    """The exact power for each decision, and the range that the node's precision allows."""

    low_w: Floats
    expected_w: Floats
    high_w: Floats

    def tolerance_w(self, power_w: Floats) -> Floats:
        """The distance from the exact power to the edge on the side where `power_w` lies."""
        edge_w = np.where(power_w > self.expected_w, self.high_w, self.low_w)
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(abs(edge_w - self.expected_w), nan=np.inf, posinf=np.inf)

    def error_share(self, power_w: Floats) -> Floats:
        """Each error as a signed share of its tolerance. Beyond 1, the check fails."""
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            share = (power_w - self.expected_w) / self.tolerance_w(power_w)
        return np.nan_to_num(share, nan=0.0, posinf=np.inf, neginf=-np.inf)


@dataclass(frozen=True, eq=False)
class Evidence:
    """A task, and what a node made of it."""

    task: Task
    decisions: Decisions
    precision: Precision

    @property
    def job(self) -> Job:
        return self.task.job

    @property
    def trace(self) -> Arrivals:
        return self.task.trace

    @property
    def past(self) -> Arrivals | None:
        return self.task.past

    @cached_property
    def arrivals(self) -> Arrivals:
        return self.task.arrivals

    @cached_property
    def phases(self) -> Phases:
        return replay(self.job, self.arrivals, self.decisions, self.precision)

    @cached_property
    def replay(self) -> Replay:
        return self.phases.by_decision()

    @cached_property
    def guard(self) -> Guard | None:
        if self.decisions.then is None:
            return None
        return Guard(self.job, self.arrivals, self.replay, self.precision)

    @cached_property
    def optimum(self) -> Optimum:
        return optimum(self.trace, self.job.bits, self.job.model)

    @property
    def completion_s(self) -> float | None:
        if self.decisions.done_after_s is None:
            return None
        return self.last_decision_s + self.decisions.done_after_s

    @property
    def last_decision_s(self) -> float:
        return float(self.replay.time_s[-1]) if len(self.decisions) else 0.0

    @cached_property
    def band(self) -> Band | None:
        """None for a user's own policy, which has no right answer."""
        if self.job.policy.source is not None:
            return None
        low_w, exact_w, high_w = map(self._guarded_power_w, (-1, 0, 1))
        return Band(np.where(low_w > self.precision.underflow, low_w, 0.0), exact_w, high_w)

    def _guarded_power_w(self, sign: int) -> Floats:
        power_w = self.policy_power_w(sign)
        if not self.guard:
            return power_w
        is_free = self.guard.leeway(sign).free_j > 0
        return np.maximum(np.where(is_free, power_w, 0.0), self.safe_power_w(sign))

    @cached_property
    def believed_store_j(self) -> tuple[Floats, Floats]:
        capacity_j = self.job.model.capacity_j
        is_uncut = self.guard.has_let_go(-1) if self.guard else True
        return believed_store_j(
            self.arrivals, self.decisions, self.replay, capacity_j, self.precision, is_uncut
        )

    def policy_power_w(self, sign: int, rule: str = "") -> Floats:
        """The least (-1), exact (0) or most (1) power of the job's policy, or of a rule."""
        rule = rule or self.job.policy.rule
        power_w = expected_power_w(self._situation(sign), rule, self.job.constant_power_w)
        return power_w * (1 + sign * self.precision.step)

    def safe_power_w(self, sign: int) -> Floats:
        """The same for the guard's floor."""
        return safe_power_w(self._situation(sign)) * (1 + sign * self.precision.step)

    def _situation(self, sign: int) -> Situation:
        state, (stored_j, slack_j) = self.replay, self.believed_store_j
        return Situation(
            self.job.model,
            self.job.bits,
            self.arrivals[: len(self.decisions)],
            self.past,
            stored_j + sign * slack_j,
            (state.bits_left - sign * state.bits_slack)[:-1],
            sign * self.precision.roundoff,
            sign * self.precision.tolerance,
        )

    def failures_at(
        self, check: str, wrong: NDArray[np.bool_], describe: Callable[[int], tuple[str, Any, Any]]
    ) -> Iterator[Failure]:
        """Report the first wrong decision. `describe` gives its text, what was due, what came."""
        indices = np.flatnonzero(wrong)
        if not len(indices):
            return
        index = int(indices[0])
        text, expected, got = describe(index)
        time_s = float(self.arrivals.time_s[index])
        inputs = {
            "energy_j": float(self.arrivals.energy_j[index]),
            "stored_j": float(self.replay.stored_j[index]),
            "bits_left": float(self.replay.bits_left[index]),
        }
        more = f" ({len(indices) - 1} later decisions fail too)" if len(indices) > 1 else ""
        message = (
            f"decision {index + 1} at {time_s:.9g} s ({inputs['energy_j']:.9g} J arrived, "
            f"{inputs['stored_j']:.9g} J stored, {inputs['bits_left']:.9g} bits left): "
            f"{text}{more}"
        )
        yield Failure(
            check, time_s, message, index, finite(expected), finite(got), inputs, indices
        )

    def failure_at_end(self, check: str, text: str, expected: Any, got: Any) -> Failure:
        time_s = self.last_decision_s if self.completion_s is None else self.completion_s
        return Failure(check, time_s, text, expected=finite(expected), got=finite(got))


def apart(first: float, *others: float) -> list[str]:
    """All with nine digits, or as many more as tell the first from each unequal other."""
    for digits in range(9, 18):
        text, *texts = (f"{number:.{digits}g}" for number in (first, *others))
        if texts.count(text) <= others.count(first):
            break
    return [text, *texts]


def finite(value: Any) -> float | None:
    """A plain float, or None for what JSON cannot hold."""
    return float(value) if value is not None and math.isfinite(value) else None
