"""The checks that a guarded plan has besides: its least power, and its second phase."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lazynode_host.basics.arrivals import Floats
from lazynode_host.checker import stepwise
from lazynode_host.checker.evidence import Band, Evidence, Failure, apart
from lazynode_host.checker.replay import Replay, after_first_phase
from lazynode_host.reference import curve_of


def check_guard(evidence: Evidence) -> Iterator[Failure]:
    if evidence.decisions.then is None:
        return
    failures = [*_check_safe_power(evidence), *_check_second_phase(evidence)]
    if failures:
        first = min(failures, key=lambda failure: failure.decision or 0)
        every = np.unique(np.concatenate([failure.decisions for failure in failures]))
        yield replace(first, check="guard", decisions=every)


def _check_safe_power(evidence: Evidence) -> Iterator[Failure]:
    """A user's policy has no band, but the guard's floor holds for it too."""
    if evidence.band:
        return
    power_w, least_w = evidence.decisions.power_w, evidence.safe_power_w(-1)

    def describe(at: int) -> tuple[str, float, float]:
        due_w = evidence.safe_power_w(0)[at]
        got, due = apart(power_w[at], due_w)
        text = f"the guard allows no less than {due} W, but the node chose {got} W"
        return text, due_w, power_w[at]

    too_low = power_w < least_w - evidence.precision.underflow
    yield from evidence.failures_at("guard", too_low, describe)


def _check_second_phase(evidence: Evidence) -> Iterator[Failure]:
    """It is a safe plan from where the first phase leaves off, whether or not it is reached."""
    first, then = evidence.decisions, evidence.decisions.then
    assert then is not None
    plans = replace(then, finishes=then.finishes & (then.power_w > 0))
    second = _SecondPhase(evidence.task, plans, evidence.precision, whole=evidence)
    checks = (stepwise.check_power, stepwise.check_duration, stepwise.check_radio)
    for run_check in (*checks, stepwise.check_finishing):
        for failure in run_check(second):
            text = failure.message.replace("left): ", "left): in the plan's second phase, ", 1)
            yield replace(failure, message=text)

    def describe(at: int) -> tuple[str, float, float]:
        text = f"a second phase of {then.power_w[at]:.9g} W for {then.duration_s[at]:.9g} s"
        return f"{text} cannot follow {first.power_w[at]:.9g} W", 0.0, then.duration_s[at]

    # Only a phase that sends has a duration, and only such a phase has a second.
    is_idle = (then.power_w == 0) & (then.duration_s > 0)
    yield from evidence.failures_at(
        "guard", is_idle | (first.power_w == 0) & (then.power_w > 0), describe
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class _SecondPhase(Evidence):
    whole: Evidence

    @cached_property
    def replay(self) -> Replay:
        whole = self.whole
        return after_first_phase(self.job, whole.replay, whole.decisions, self.precision)

    @cached_property
    def believed_store_j(self) -> tuple[Floats, Floats]:
        return self.replay.stored_j[:-1], self.replay.stored_slack_j[:-1]

    @cached_property
    def band(self) -> Band:
        first = self.whole.decisions
        # A first phase that ends the job leaves nothing, whatever the store then holds.
        is_over = first.finishes & (self.decisions.power_w == 0)
        low_w, exact_w, high_w = (np.where(is_over, 0.0, self.safe_power_w(s)) for s in (-1, 0, 1))
        most_w = curve_of(self.job.model).max_power_w * (1 + self.precision.step)
        is_seen = low_w > self.precision.underflow
        return Band(np.where(is_seen, low_w, 0.0), exact_w, np.minimum(high_w, most_w))
