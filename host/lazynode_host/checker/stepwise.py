"""The checks that apply to each decision."""

from collections.abc import Iterator

import numpy as np

from lazynode_host.basics.arrivals import Floats
from lazynode_host.checker.evidence import Evidence, Failure, apart
from lazynode_host.checker.precision import CHECKER_ROUNDOFF
from lazynode_host.reference import curve_of
from lazynode_host.reference.guard import first_phase_s


def check_power(evidence: Evidence) -> Iterator[Failure]:
    band, power_w = evidence.band, evidence.decisions.power_w
    if band is None:
        return

    def describe(at: int) -> tuple[str, float, float]:
        got, due, low, high = apart(
            power_w[at], band.expected_w[at], band.low_w[at], band.high_w[at]
        )
        text = f"expected {due} W ({low} to {high}), but the node chose {got} W"
        return text, band.expected_w[at], power_w[at]

    yield from evidence.failures_at(
        "power", (power_w < band.low_w) | (power_w > band.high_w), describe
    )


def check_neutrality(evidence: Evidence) -> Iterator[Failure]:
    """The store only falls between arrivals, so its lowest points cover every instant."""
    state = evidence.replay

    def describe(at: int) -> tuple[str, float, float]:
        spent, stored = apart(state.spent_j[at], state.stored_j[at])
        text = f"the node spent {spent} J before the next arrival, more than it had ({stored} J)"
        return text, state.stored_j[at], state.spent_j[at]

    overdrawn_j = state.spent_j - state.stored_j[:-1]
    # A node's roundings are its own to cover, so only the checker's may add up.
    slack_j = evidence.precision.flow * state.spent_j + evidence.precision.underflow
    slack_j += 4 * CHECKER_ROUNDOFF * (np.cumsum(state.spent_j) + state.spilled_j[:-1])
    if evidence.precision.tolerance:
        # A node that is granted an error has no margin against it, and may spend all it believes.
        slack_j += state.stored_slack_j[:-1]
    yield from evidence.failures_at("neutrality", overdrawn_j > slack_j, describe)


def _lasts_s(
    evidence: Evidence, sign: int, stored_j: Floats, slack_j: Floats
) -> tuple[Floats, Floats]:
    """How long the store, and the bits, last at each power: at least (-1), exactly or at most."""
    state = evidence.replay
    scale = 1 + sign * (evidence.precision.step + evidence.precision.cost(evidence.job.model))
    bits = (state.bits_left + sign * state.bits_slack)[:-1]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return (
            scale * (stored_j + sign * slack_j) / evidence.decisions.power_w,
            scale * bits / state.rate_bps,
        )


def _guard_allows_s(evidence: Evidence, sign: int) -> Floats | float:
    """How long the guard lets each power run. A plan that ends the job at once is never cut."""
    decisions, precision = evidence.decisions, evidence.precision
    if not evidence.guard or decisions.then is None:
        return np.inf
    curve, power_w = curve_of(evidence.job.model), decisions.power_w
    error = sign * (precision.flow + precision.step + precision.cost(evidence.job.model))
    allowed_s = first_phase_s(curve, *evidence.guard.leeway(sign), power_w, error)
    is_safe = power_w <= evidence.safe_power_w(sign)
    is_whole = decisions.finishes & (decisions.then.power_w == 0)
    return np.where(is_whole | is_safe, np.inf, allowed_s * (1 + sign * precision.step))


def check_duration(evidence: Evidence) -> Iterator[Failure]:
    """A plan runs until the store is empty, the job is done or the guard ends it."""
    state, decisions = evidence.replay, evidence.decisions
    wrong = np.zeros(len(decisions), bool)
    least_s, most_s = _guard_allows_s(evidence, -1), _guard_allows_s(evidence, 1)
    for store in ((state.stored_j[:-1], state.stored_slack_j[:-1]), evidence.believed_store_j):
        wrong |= decisions.duration_s < np.minimum(
            np.minimum(*_lasts_s(evidence, -1, *store)), least_s
        )
        wrong |= decisions.duration_s > np.minimum(
            np.minimum(*_lasts_s(evidence, 1, *store)), most_s
        )

    def describe(at: int) -> tuple[str, float, float]:
        lasts_s = np.minimum(*_lasts_s(evidence, 0, *evidence.believed_store_j))
        due_s = np.minimum(lasts_s, _guard_allows_s(evidence, 0))[at]
        got_s = decisions.duration_s[at]
        due, got = apart(due_s, got_s)
        text = f"{decisions.power_w[at]:.9g} W should last {due} s, not {got} s"
        text += ", under the guard" * bool(due_s < lasts_s[at])
        return text, due_s, got_s

    sending = decisions.power_w > evidence.precision.underflow
    yield from evidence.failures_at("duration", sending & wrong, describe)


def check_finishing(evidence: Evidence) -> Iterator[Failure]:
    """A plan says rightly whether it ends the job, wherever rounding leaves no doubt."""
    decisions = evidence.decisions
    least_store_s, least_bits_s = _lasts_s(evidence, -1, *evidence.believed_store_j)
    most_store_s, most_bits_s = _lasts_s(evidence, 1, *evidence.believed_store_j)
    sending = decisions.power_w > evidence.precision.underflow
    should = most_bits_s < least_store_s
    if evidence.band and (sending & ~decisions.finishes).any():
        # A lazy plan ends the job just as the store empties, so only the policy can tell.
        low_w, high_w = (evidence.policy_power_w(sign, "glo") for sign in (-1, 1))
        should |= (low_w > 0) & (evidence.band.low_w == low_w) & (evidence.band.high_w == high_w)
    cannot = (most_store_s < least_bits_s) | (decisions.power_w == 0)

    def describe(at: int) -> tuple[str, None, None]:
        truth, claim = ("cannot", "does") if decisions.finishes[at] else ("does", "does not")
        return f"this plan {truth} end the job, but the node said that it {claim}", None, None

    wrong = np.where(decisions.finishes, cannot, sending & should)
    if decisions.then is not None:
        # Where there is a second phase, it is the one that ends the job or not.
        wrong &= decisions.then.power_w == 0
    yield from evidence.failures_at("done", wrong, describe)


def check_radio(evidence: Evidence) -> Iterator[Failure]:
    check = _check_modes if evidence.job.model.modes else _check_duty
    return check(evidence, evidence.precision.step + evidence.precision.cost(evidence.job.model))


def _check_duty(evidence: Evidence, allowed: float) -> Iterator[Failure]:
    """The radio bursts at its most efficient power, or else stays on.

    The rate is flat in the duty there, so it would not show a wrong one.
    """
    model, decisions = evidence.job.model, evidence.decisions
    power_w, share = decisions.power_w, decisions.share
    on_w = np.maximum(power_w, curve_of(model).efficient_power_w)
    duty = np.divide(power_w, on_w, out=np.zeros_like(on_w), where=on_w > 0)
    exists = (decisions.mode == (power_w > 0)) & (decisions.other_mode == 0) & (share <= 1)
    exists &= power_w <= model.max_power_w * (1 + evidence.precision.step)
    wrong = ~exists | (
        (abs(share - duty) > allowed * duty + evidence.precision.underflow)
        & (power_w > evidence.precision.underflow)
    )

    def describe(at: int) -> tuple[str, float, float]:
        if not exists[at]:
            power, most = apart(power_w[at], model.max_power_w)
            cap = f", as it draws at most {most} W" * bool(power_w[at] > model.max_power_w)
            text = (
                f"{_setting(evidence, at)} is not a setting that this radio has for {power} W{cap}"
            )
        else:
            due, got = apart(duty[at], share[at])
            text = f"{power_w[at]:.9g} W takes a duty of {due}, but the node chose {got}"
        return text, duty[at], share[at]

    yield from evidence.failures_at("radio", wrong, describe)


def _check_modes(evidence: Evidence, allowed: float) -> Iterator[Failure]:
    """The modes must exist, draw the stated power, and deliver the curve's rate at it."""
    decisions, due_bps = evidence.decisions, evidence.replay.rate_bps
    modes = evidence.job.model.usable_modes
    power_w, share, tiny = decisions.power_w, decisions.share, evidence.precision.underflow
    exists = (np.maximum(decisions.mode, decisions.other_mode) <= len(modes)) & (share <= 1)
    table = np.array([(0.0, 0.0), *((mode.power_w, mode.rate_bps) for mode in modes)])
    mixed = share[:, None] * table[np.where(exists, decisions.mode, 0)]
    mixed += (1 - share[:, None]) * table[np.where(exists, decisions.other_mode, 0)]
    drawn_w, rate_bps = mixed.T
    wrong = ~exists | (abs(drawn_w - power_w) > allowed * power_w + tiny)
    wrong |= rate_bps < due_bps * (1 - allowed) - tiny

    def describe(at: int) -> tuple[str, float, float]:
        (power, drawn), (due, got) = (
            apart(power_w[at], drawn_w[at]),
            apart(due_bps[at], rate_bps[at]),
        )
        text = f"{_setting(evidence, at)} is not a setting that this radio has for {power} W and "
        text += f"{due} bit/s" + f": it gives {drawn} W and {got} bit/s" * bool(exists[at])
        return text, due_bps[at], rate_bps[at]

    yield from evidence.failures_at("radio", wrong, describe)


def _setting(evidence: Evidence, at: int) -> str:
    decisions = evidence.decisions
    return (
        f"mode {decisions.mode[at]} for {decisions.share[at]:.6%} of the time, and mode "
        f"{decisions.other_mode[at]} for the rest,"
    )


def check_done(evidence: Evidence) -> Iterator[Failure]:
    """The node says that it is done when a finishing plan runs out, and at no other time."""
    state, decisions = evidence.replay, evidence.decisions
    slack = 1 + evidence.precision.step
    overdue = decisions.finishes & (decisions.whole_s * slack < state.until_next_s)
    done_after_s = decisions.done_after_s
    if done_after_s is not None and len(decisions):
        due_s = decisions.whole_s[-1]
        too_late = done_after_s > min(due_s, state.until_next_s[-1]) * slack
        overdue[-1] = too_late or done_after_s * slack < due_s

    def describe(at: int) -> tuple[str, float, float | None]:
        got_s = done_after_s if at == len(decisions) - 1 else None
        due_s = decisions.whole_s[at]
        due, got = apart(due_s, got_s or 0.0)
        said = "did not say that it was done" if got_s is None else f"was done after {got} s"
        return f"the plan runs for {due} s, but the node {said}", due_s, got_s

    yield from evidence.failures_at("done", overdue, describe)
