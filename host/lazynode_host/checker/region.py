"""The check across nodes: their rates must lie in the multiple-access capacity region."""

from collections.abc import Iterator, Sequence

import numpy as np

from lazynode_host.basics.arrivals import Floats
from lazynode_host.checker.evidence import Evidence, Failure, apart


def check_capacity_region(runs: Sequence[Evidence]) -> Iterator[tuple[int, Failure]]:
    """Yield each node that is in the first overloaded set of users, with the failure.

    Nodes that burst may all be on at once, so each counts at its rate and power while on.
    """
    model = runs[0].job.model
    starts_s = np.unique(np.concatenate([evidence.phases.state.time_s for evidence in runs]))
    # A user that stops only removes constraints, so the decisions' times cover every instant.
    rate_bps, power_w = np.stack([_on_air(evidence, starts_s) for evidence in runs], axis=-1)
    # The bound is concave in the total power, so the tightest sets are the users with the most
    # bits per joule: the first one, the first two, and so on.
    bits_per_j = np.divide(rate_bps, power_w, out=np.zeros_like(rate_bps), where=power_w > 0)
    order = np.argsort(-bits_per_j, axis=1)
    total_bps, total_w = (
        np.take_along_axis(values, order, axis=1).cumsum(axis=1) for values in (rate_bps, power_w)
    )
    limit_bps = model.bandwidth_hz * np.log1p(model.gain_per_w * total_w) / np.log(2)
    allowed = max(evidence.precision.step + evidence.precision.cost(model) for evidence in runs)
    overloaded = np.argwhere(total_bps > limit_bps * (1 + allowed))
    if not len(overloaded):
        return
    at, size = overloaded[0]
    users = sorted(order[at, : size + 1].tolist())
    due_bps, got_bps, time_s = limit_bps[at, size], total_bps[at, size], float(starts_s[at])
    got, due = apart(got_bps, due_bps)
    message = (
        f"at {time_s:.9g} s, node {' and '.join(str(user + 1) for user in users)} send "
        f"{got} bit/s in all, but {total_w[at, size]:.9g} W carry {due} bit/s"
    )
    for user in users:
        yield (
            user,
            Failure("capacity_region", time_s, message, None, float(due_bps), float(got_bps)),
        )


def _on_air(evidence: Evidence, times_s: Floats) -> Floats:
    """The node's rate and radiated power while on, just after each of these times."""
    decisions, state, firsts = evidence.phases
    if not len(decisions):
        return np.zeros((2, len(times_s)))
    # A finishing plan commits the node to the rate that sends the rest in the time it stated.
    promised = decisions.finishes & (decisions.duration_s > 0)
    if evidence.decisions.then is not None:
        # A second phase that was never begun has the rest of the bits.
        promised[firsts[evidence.decisions.then.power_w > 0]] = False
    rate_bps = np.divide(
        (state.bits_left - state.bits_slack)[:-1],
        decisions.duration_s,
        out=state.rate_bps.copy(),
        where=promised,
    )
    share = np.where(decisions.share > 0, decisions.share, np.inf)
    on = np.maximum(
        [rate_bps / share, decisions.power_w / share - evidence.job.model.circuit_power_w], 0
    )
    index = state.time_s.searchsorted(times_s, "right") - 1
    sending = (index >= 0) & (times_s - state.time_s[index] < state.active_s[index])
    return np.where(sending, on[:, index], 0.0)
