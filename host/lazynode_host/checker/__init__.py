"""Checks a node's decisions against the reference. docs/checks.md lists the checks."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from lazynode_host.checker import guarded, overall, stepwise
from lazynode_host.checker.decisions import Decisions
from lazynode_host.checker.evidence import Band, Evidence, Failure
from lazynode_host.checker.precision import Precision
from lazynode_host.checker.region import check_capacity_region
from lazynode_host.jobs.task import Task

__all__ = ["Band", "Evidence", "Failure", "Precision", "check", "check_capacity_region"]

_STEPWISE = (
    stepwise.check_power,
    stepwise.check_neutrality,
    stepwise.check_duration,
    stepwise.check_radio,
    stepwise.check_finishing,
    guarded.check_guard,
)
_ON_A_WHOLE_RUN = (
    stepwise.check_done,
    overall.check_bits,
    overall.check_optimum,
    overall.check_ratio,
    overall.check_completion_drift,
    overall.check_ledger_drift,
)
# No radio has such numbers, and products of them would overflow the checker's own arithmetic.
_ABSURD = 1e150
_TINY = tuple(float(f"1e{exponent}") for exponent in range(-15, -4))


def check(
    task: Task, decisions: Decisions, precision: Precision, *, whole: bool = True
) -> tuple[Evidence, tuple[Failure, ...]]:
    """Return the part of the run that made sense, and each check's first failure, in order.

    A run that the link cut short is not `whole`, and only its decisions can be checked.
    """
    evidence, breakdown = _up_to_breakdown(Evidence(task, decisions, precision))
    checks = _STEPWISE + _ON_A_WHOLE_RUN if whole and not breakdown else _STEPWISE
    failures = [failure for run_check in checks for failure in run_check(evidence)] + breakdown
    last = len(evidence.arrivals)
    failures.sort(key=lambda f: last if f.decision is None else f.decision)
    if failures and not breakdown and (enough := _tiny_tolerance_to_pass(evidence, checks)):
        advice = (
            f". The error is tiny: this run passes with --tolerance {enough:g} "
            "(--lazynode-tolerance in pytest)"
        )
        failures[0] = replace(failures[0], message=failures[0].message + advice)
    return evidence, tuple(failures)


def _tiny_tolerance_to_pass(
    evidence: Evidence, checks: Sequence[Callable[[Evidence], Iterator[Failure]]]
) -> float | None:
    """The least power of ten that explains every failure, if it is small enough to be innocent."""

    def passes(tolerance: float) -> bool:
        lenient = replace(evidence, precision=replace(evidence.precision, tolerance=tolerance))
        return not any(next(run_check(lenient), None) for run_check in checks)

    if evidence.precision.tolerance >= _TINY[-1] or not passes(_TINY[-1]):
        return None
    return _TINY[bisect_left(_TINY, True, hi=len(_TINY) - 1, key=passes)]


def _up_to_breakdown(evidence: Evidence) -> tuple[Evidence, list[Failure]]:
    """Cut the run where the node's answers stop being numbers that a radio could follow."""
    decisions = evidence.decisions
    phases = [each for each in (decisions, decisions.then) if each is not None]
    numbers = np.vstack([(each.power_w, each.duration_s, each.share) for each in phases])
    is_sound = (numbers >= 0) & (numbers < _ABSURD)
    nonsense = ~is_sound.all(axis=0)
    count = len(decisions)
    if nonsense.any():
        count = int(nonsense.argmax())
        phase = is_sound[:, count].argmin() // 3
        power_w, duration_s, share = numbers[:, count].reshape(-1, 3)[phase]
        name = "power"
        text = f"the node chose {power_w} W for {duration_s} s, at a duty of {share}"
    elif decisions.policy_error is not None:
        name, text = "policy", decisions.policy_error
    elif not 0 <= (decisions.done_after_s or 0.0) < _ABSURD:
        name, text = "done", f"the node was done after {decisions.done_after_s} s"
    else:
        return evidence, []
    times_s = evidence.arrivals.time_s
    time_s = float(times_s[min(count, len(times_s) - 1)]) if len(times_s) else 0.0
    failure = Failure(name, time_s, f"decision {count + 1} at {time_s:.9g} s: {text}", count)
    return replace(evidence, decisions=decisions.first(count)), [failure]
