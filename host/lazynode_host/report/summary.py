"""A run in words, for the terminal, the page and the plots alike."""

import math

import numpy as np
from numpy.typing import NDArray

from lazynode_host.adversary.reproducer import Reproducer
from lazynode_host.basics.arrivals import Floats
from lazynode_host.basics.model import Model
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.basics.showing import counted
from lazynode_host.checker import Band
from lazynode_host.checker.verdict import NodeRun, Run
from lazynode_host.jobs.job import Job
from lazynode_host.report.axes import shared_scale

Rows = list[tuple[str, str]]


def readable_time(time_s: float | None, *, like_s: float | None = None, digits: int = 4) -> str:
    """In the unit that suits `like_s`, so that two times can be compared at a glance."""
    if time_s is None:
        return "never"
    divisor, symbol = shared_scale(time_s, like_s, "s")
    return f"{time_s / divisor:.{digits}g} {symbol}"


def describe_ratio(ratio: float) -> str:
    """Four decimals, or as many more as it takes not to round up to 2."""
    decimals = next(count for count in range(4, 18) if ratio >= 2 or round(ratio, count) < 2)
    return f"{ratio:.{decimals}f}" if ratio < 1e6 else f"{ratio:.4g}"


def ratio_basis(node: NodeRun) -> str:
    if not node.passed:
        return "as the node claims"
    if not node.job.is_guaranteed:
        return "measured" + "; no bound is proved" * (node.job.promised_bits is None)
    is_strict = node.job.policy.rule in ("glo", "eager")
    return "proved to be under 2" if is_strict else "proved to be at most 2"


def describe_guard(job: Job) -> str | None:
    """Exactly what the guard promises for this job, if there is one."""
    if job.policy.guard_slack is None:
        return None
    if job.model.capacity_j < math.inf:
        return "promises nothing with a finite store, and lets go once that has been full"
    if job.promised_bits is None:
        return "promises nothing on a live node, and lets go once its store has been full"
    if job.is_guaranteed:
        return "promises an end within twice the optimum"
    percent = 100 * job.policy.guard_slack
    return (
        f"promises an end within twice the optimum for {percent:g}% more bits "
        f"({format_quantity(job.promised_bits, 'bit')}), and nothing if those cannot be sent"
    )


def describe_outcome(node: NodeRun) -> str:
    policy = node.job.policy.label
    if not node.passed:
        return f"FAIL: {policy} on {node.target} fails {failed_checks(node)}"
    if node.completion_s is None:
        return f"{policy} never finishes, and the optimum " + (
            "cannot either" if node.optimum_s is None else "does"
        )
    own, best = (
        readable_time(time_s, like_s=node.optimum_s)
        for time_s in (node.completion_s, node.optimum_s)
    )
    ratio = f": ratio {describe_ratio(node.ratio)}" if node.ratio else ""
    return f"{policy} finishes in {own}, the optimum in {best}{ratio}"


def broke_down(node: NodeRun) -> bool:
    """Whether the node's answers stopped making sense, so that the rest of the run is unknown."""
    return any(failure.decision == len(node.decisions) for failure in node.failures)


def failed_checks(node: NodeRun) -> str:
    return ", ".join(dict.fromkeys(failure.check for failure in node.failures))


def describe_pass(run: Run) -> str:
    region = ", and the rates stay in the capacity region" * run.shares_a_channel
    unfinished = ", but the job did not finish" * (run.exit_code != 0)
    granted = f" at a tolerance of {run.tolerance:g}" * bool(run.tolerance)
    return f"every check passed{granted}{region}{unfinished}"


def describe_errors(node: NodeRun) -> str:
    band = node.evidence.band
    if band is None:
        return "checked for the physical invariants"
    share = band.error_share(node.decisions.power_w)
    ties = tied(band, share)
    worst = abs(share[~ties]).max(initial=0)
    if worst > 1 or not len(node.decisions):
        return "checked"
    apart = f", apart from {counted(int(ties.sum()), 'tie')}" * bool(ties.any())
    return f"checked; the largest error is {worst:.1%} of its tolerance{apart}"


def tied(band: Band, error_share: Floats) -> NDArray[np.bool_]:
    """Where rounding allows both waiting and sending, and the node took the other way."""
    size = np.abs(error_share)
    return np.asarray((band.low_w == 0) & (size > 0.5) & (size <= 1))


def describe_reproducer(reproducer: Reproducer) -> str:
    count, run = len(reproducer.arrivals), reproducer.run
    early = f" (shrinking stopped early: {reproducer.stopped_by})" * bool(reproducer.stopped_by)
    return (
        f"{counted(count, 'arrival')} and {format_quantity(run.job.bits, 'bit')} still fail "
        f"the {reproducer.failure.check} check on {run.target}{early}."
    )


def describe_model(model: Model) -> Rows:
    """The channel, and each way in which the model differs from the paper's."""
    if model.modes:
        channel = f"a radio table of {counted(len(model.modes), 'mode')}"
    else:
        users = f", shared by {model.users} users" * (model.users > 1)
        bandwidth = format_quantity(model.bandwidth_hz, "Hz")
        channel = f"{bandwidth}, an SNR of {model.gain_per_w:.4g} per watt{users}"
    limits = (
        ("circuit power", model.circuit_power_w, "W"),
        ("maximum power", model.max_power_w, "W"),
        ("capacity", model.capacity_j, "J"),
        ("initial energy", model.initial_energy_j, "J"),
    )
    return [("channel", channel)] + [
        (name, format_quantity(value, unit))
        for name, value, unit in limits
        if 0 < value < math.inf
    ]
