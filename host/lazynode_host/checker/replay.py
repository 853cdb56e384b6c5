"""What really happens to the store and the job if the radio does as the node said."""

from dataclasses import dataclass

import numpy as np

from lazynode_host.arrivals import Arrivals, Floats
from lazynode_host.checker.precision import CHECKER_ROUNDOFF, Precision
from lazynode_host.decisions import Decisions
from lazynode_host.job import Job
from lazynode_host.reference import curve_of, running_sum


@dataclass(frozen=True, eq=False)
class Replay:
    """With n decisions, the flows have n entries.

    The levels have n + 1: as each decision is made, and then at the end. A slack is how far a
    right node's own ledger can be from the level.
    """

    time_s: Floats
    until_next_s: Floats
    active_s: Floats
    rate_bps: Floats
    spent_j: Floats
    stored_j: Floats
    stored_slack_j: Floats
    spilled_j: Floats
    bits_left: Floats
    bits_slack: Floats


def replay(job: Job, arrivals: Arrivals, decisions: Decisions, precision: Precision) -> Replay:
    count = len(decisions)
    curve, capacity_j = curve_of(job.model), job.model.capacity_j
    until_next_s = np.diff(arrivals.time_s[: count + 1], append=np.inf)[:count]
    active_s = np.where(decisions.power_w > 0, np.minimum(decisions.duration_s, until_next_s), 0.0)
    if decisions.done_after_s is not None and count:
        active_s[-1] = min(active_s[-1], decisions.done_after_s)
    rate_bps = curve.rate_bps(decisions.power_w)
    spent_j, sent_bits = decisions.power_w * active_s, rate_bps * active_s

    offered_j = np.r_[arrivals.energy_j[:count], 0.0]
    arrived_j, drawn_j = np.minimum(offered_j, capacity_j), np.r_[0.0, spent_j]
    unclipped_j = np.add(*running_sum(arrived_j - drawn_j))
    overflow_j = np.maximum.accumulate(np.maximum(unclipped_j - capacity_j, 0.0))
    flow_slack_j = precision.arrival * arrived_j + precision.flow * drawn_j

    return Replay(
        time_s=arrivals.time_s[:count],
        until_next_s=until_next_s,
        active_s=active_s,
        rate_bps=rate_bps,
        spent_j=spent_j,
        stored_j=unclipped_j - overflow_j,
        stored_slack_j=_stored_slack_j(flow_slack_j, overflow_j, capacity_j, precision),
        spilled_j=overflow_j + np.cumsum(offered_j - arrived_j),
        bits_left=np.add(*running_sum(np.r_[job.bits, -sent_bits])),
        bits_slack=_bits_slack(job, decisions.power_w, active_s, sent_bits, precision),
    )


def _second_order(count: int, precision: Precision) -> Floats:
    """A compensated sum still loses one rounding of a rounding at each step."""
    return 1 + np.arange(count, dtype=np.float64) * precision.roundoff


def _stored_slack_j(
    flow_slack_j: Floats, overflow_j: Floats, capacity_j: float, precision: Precision
) -> Floats:
    count = len(flow_slack_j)
    total_j = np.cumsum(flow_slack_j) * _second_order(count, precision)
    # A spill too large to be rounding fills the store and the ledger alike, so errors restart.
    surely_full = np.diff(overflow_j, prepend=0.0) > 2 * total_j
    slack_j = total_j - np.maximum.accumulate(np.where(surely_full, total_j, 0.0))
    if surely_full.any():
        slack_j[surely_full.argmax() :] += precision.arrival * capacity_j
    own_j = 4 * CHECKER_ROUNDOFF * overflow_j + np.arange(1, count + 1) * precision.underflow
    return np.asarray(slack_j + own_j)


def _bits_slack(
    job: Job, power_w: Floats, active_s: Floats, sent_bits: Floats, precision: Precision
) -> Floats:
    # The node counts bits in proportion to its power, and the channel follows the curve's slope.
    slope = curve_of(job.model).slope_bps_per_w(power_w * (1 + precision.step))
    bend_bits = np.maximum(sent_bits - slope * power_w * active_s, 0.0)
    per_step = precision.flow * sent_bits + precision.solver * bend_bits
    slack = np.cumsum(np.r_[precision.cost(job.model) * job.bits, per_step])
    return np.asarray(slack * _second_order(len(slack), precision))
