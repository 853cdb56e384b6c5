"""The checks on a run as a whole."""

import math
from collections.abc import Iterator
from dataclasses import replace

from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.basics.model import Model
from lazynode_host.checker.evidence import Evidence, Failure, apart
from lazynode_host.reference import glo, optimum


def check_bits(evidence: Evidence) -> Iterator[Failure]:
    left, slack = evidence.replay.bits_left[-1], evidence.replay.bits_slack[-1]
    bits, done = evidence.job.bits, evidence.completion_s is not None
    if left < -slack or (done and left > slack):
        claim = "said that it was done" if done else "never said that it was done"
        sent, due = apart(bits - left, bits)
        text = f"the node {claim}, and its powers delivered {sent} of {due} bits"
        yield evidence.failure_at_end("bits", text, bits, bits - left)


def check_optimum(evidence: Evidence) -> Iterator[Failure]:
    completion_s, best_s = evidence.completion_s, _or_infinite(evidence.optimum.completion_s)
    if completion_s is None or completion_s >= best_s:
        return
    trace, bits, model = _perturbed(evidence, 1)
    bits = min(bits, evidence.job.bits - evidence.replay.bits_slack[-1])
    if completion_s * (1 + evidence.precision.step) < _or_infinite(
        optimum(trace, bits, model).completion_s
    ):
        done, best = _when(completion_s, best_s)
        text = f"the node was done {done}, but the optimum is {best}"
        yield evidence.failure_at_end("optimum", text, best_s, completion_s)


def check_ratio(evidence: Evidence) -> Iterator[Failure]:
    job, completion_s = evidence.job, _or_infinite(evidence.completion_s)
    if job.promised_bits is None or completion_s < 2 * _or_infinite(evidence.optimum.completion_s):
        return
    trace, bits, model = _perturbed(evidence, -1)
    hardest = optimum(trace, bits * (job.promised_bits / job.bits), model)
    if completion_s > 2 * _or_infinite(hardest.completion_s) * (1 + evidence.precision.step):
        limit_s = 2 * _or_infinite(
            optimum(evidence.trace, job.promised_bits, job.model).completion_s
        )
        done, limit = _when(completion_s, limit_s)
        yardstick = f" for {job.promised_bits:.9g} bits" * (not job.is_guaranteed)
        text = (
            f"the node finishes {done}, which is not under twice the optimum{yardstick} ({limit})"
        )
        yield evidence.failure_at_end("ratio", text, limit_s, completion_s)


def check_completion_drift(evidence: Evidence) -> Iterator[Failure]:
    """Small errors that each pass must not add up: compare with a GLO that never saw the node."""
    # The guard raises GLO to the most efficient power, so that it does not wait.
    if evidence.job.policy.rule != "glo" or evidence.guard:
        return
    step, completion_s = evidence.precision.step, _or_infinite(evidence.completion_s)
    earliest_s, latest_s = (
        _or_infinite(glo(*_perturbed(evidence, sign), rate_scale=1 + sign * step).completion_s)
        for sign in (1, -1)
    )
    # The time of the last arrival is the host's own, so only what follows it is the node's.
    allowed_s = step * (evidence.decisions.done_after_s or 0.0) + 4 * math.ulp(
        evidence.last_decision_s
    )
    if not earliest_s - allowed_s <= completion_s <= latest_s + allowed_s:
        due_s = _or_infinite(
            glo(evidence.trace, evidence.job.bits, evidence.job.model).completion_s
        )
        done, due, earliest, latest = _when(completion_s, due_s, earliest_s, latest_s)
        text = (
            f"the node finishes {done}, and the reference GLO {due} "
            f"(within the tolerance: from {earliest.removeprefix('at ')} "
            f"to {latest.removeprefix('at ')})"
        )
        yield evidence.failure_at_end("drift", text, due_s, completion_s)


def check_ledger_drift(evidence: Evidence) -> Iterator[Failure]:
    status, state = evidence.decisions.status, evidence.replay
    if status is None:
        return
    for name, believed, real, slack in (
        ("J stored", status.stored_j, state.stored_j[-1], state.stored_slack_j[-1]),
        ("bits left", status.bits_left, state.bits_left[-1], state.bits_slack[-1]),
    ):
        if not abs(believed - real) <= slack:
            shown, left = apart(believed, real)
            text = (
                f"at the end the node's ledger shows {shown} {name}, but its arrivals and "
                f"decisions leave {left} (within {slack:.2g})"
            )
            yield evidence.failure_at_end("drift", text, real, believed)
            return


def _perturbed(evidence: Evidence, sign: int) -> tuple[Arrivals, float, Model]:
    """The easiest (1) or hardest (-1) problem that the node cannot tell from the real one."""
    precision, model = evidence.precision, evidence.job.model
    share = precision.flow + precision.cost(model)
    scale = 1 + sign * share * (1 + len(evidence.decisions) * precision.roundoff)
    scaled = replace(
        model, capacity_j=model.capacity_j * scale, initial_energy_j=model.initial_energy_j * scale
    )
    return (
        Arrivals(evidence.trace.time_s, evidence.trace.energy_j * scale),
        evidence.job.bits / scale,
        scaled,
    )


def _or_infinite(time_s: float | None) -> float:
    return math.inf if time_s is None else time_s


def _when(*times_s: float) -> list[str]:
    return ["never" if text == "inf" else f"at {text} s" for text in apart(*times_s)]
