"""What really happens to the store and the job if the radio does as the node said."""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lazynode_host.basics.arrivals import Arrivals, Floats
from lazynode_host.checker.decisions import Decisions
from lazynode_host.checker.precision import CHECKER_ROUNDOFF, Precision
from lazynode_host.jobs.job import Job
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
    # Of what was spent, the part above the least cost of the bits. Only the guard needs it.
    wasted_j: Floats


class Phases(NamedTuple):
    """A run with a row for each phase that was begun. Without the guard, that is each plan."""

    decisions: Decisions
    state: Replay
    # Each decision's first row.
    firsts: NDArray[np.intp]

    def by_decision(self) -> Replay:
        """`rate_bps` is that of the first phase, and the other flows are sums over both."""
        state, firsts = self.state, self.firsts
        if len(firsts) == len(state.time_s):
            return state
        columns = {}
        for name in (item.name for item in fields(state)):
            column = getattr(state, name)
            if len(column) > len(state.time_s):
                columns[name] = column[np.r_[firsts, -1]]
            elif name in ("time_s", "rate_bps"):
                columns[name] = column[firsts]
            else:
                columns[name] = np.add.reduceat(column, firsts)
        return Replay(**columns)


def replay(job: Job, arrivals: Arrivals, decisions: Decisions, precision: Precision) -> Phases:
    count = len(decisions)
    time_s, offered_j = arrivals.time_s[:count], arrivals.energy_j[:count]
    until_next_s = np.diff(arrivals.time_s[: count + 1], append=np.inf)[:count]
    usable_s, firsts = until_next_s.copy(), np.arange(count)
    if decisions.done_after_s is not None and count:
        usable_s[-1] = min(usable_s[-1], decisions.done_after_s)
    if decisions.then is not None:
        # A second phase is like a plan that follows an arrival of nothing.
        is_reached = (decisions.then.power_w > 0) & (decisions.duration_s < usable_s)
        at, first_s = np.flatnonzero(is_reached), decisions.duration_s[is_reached]
        time_s = np.insert(time_s, at + 1, time_s[at] + first_s)
        offered_j = np.insert(offered_j, at + 1, 0.0)
        until_next_s, usable_s = (
            np.insert(
                np.where(is_reached, decisions.duration_s, whole_s), at + 1, whole_s[at] - first_s
            )
            for whole_s in (until_next_s, usable_s)
        )
        firsts += np.cumsum(is_reached) - is_reached
        decisions = decisions.in_turn(is_reached)
    active_s = np.where(decisions.power_w > 0, np.minimum(decisions.duration_s, usable_s), 0.0)
    flows = _Flows(time_s, offered_j, until_next_s, active_s)
    return Phases(decisions, _follow(job, flows, decisions, precision), firsts)


def after_first_phase(
    job: Job, state: Replay, decisions: Decisions, precision: Precision
) -> Replay:
    """The levels from which each second phase would start, and its rate."""
    assert decisions.then is not None
    power_w, first_s = decisions.power_w, decisions.duration_s
    spent_j, sent_bits = np.r_[power_w * first_s, 0.0], state.rate_bps * first_s
    error_bits = _error_bits(job, power_w, first_s, sent_bits, precision)
    return replace(
        state,
        rate_bps=curve_of(job.model).rate_bps(decisions.then.power_w),
        stored_j=state.stored_j - spent_j,
        stored_slack_j=state.stored_slack_j + precision.flow * abs(state.stored_j),
        bits_left=state.bits_left - np.r_[sent_bits, 0.0],
        bits_slack=state.bits_slack + np.r_[error_bits, 0.0],
    )


class _Flows(NamedTuple):
    time_s: Floats
    offered_j: Floats
    until_next_s: Floats
    active_s: Floats


def _follow(job: Job, flows: _Flows, decisions: Decisions, precision: Precision) -> Replay:
    curve, capacity_j, active_s = curve_of(job.model), job.model.capacity_j, flows.active_s
    rate_bps = curve.rate_bps(decisions.power_w)
    spent_j, sent_bits = decisions.power_w * active_s, rate_bps * active_s

    offered_j = np.r_[flows.offered_j, 0.0]
    arrived_j, drawn_j = np.minimum(offered_j, capacity_j), np.r_[0.0, spent_j]
    unclipped_j = np.add(*running_sum(arrived_j - drawn_j))
    overflow_j = np.maximum.accumulate(np.maximum(unclipped_j - capacity_j, 0.0))
    flow_slack_j = precision.arrival * arrived_j + precision.flow * drawn_j

    return Replay(
        time_s=flows.time_s,
        until_next_s=flows.until_next_s,
        active_s=active_s,
        rate_bps=rate_bps,
        spent_j=spent_j,
        stored_j=unclipped_j - overflow_j,
        stored_slack_j=_stored_slack_j(flow_slack_j, overflow_j, capacity_j, precision),
        spilled_j=overflow_j + np.cumsum(offered_j - arrived_j),
        bits_left=np.add(*running_sum(np.r_[job.bits, -sent_bits])),
        bits_slack=_bits_slack(job, decisions.power_w, active_s, sent_bits, precision),
        wasted_j=curve.waste_w(decisions.power_w) * active_s if job.phases > 1 else 0 * active_s,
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
    per_step = _error_bits(job, power_w, active_s, sent_bits, precision)
    slack = np.cumsum(np.r_[precision.cost(job.model) * job.bits, per_step])
    return np.asarray(slack * _second_order(len(slack), precision))


def _error_bits(
    job: Job, power_w: Floats, active_s: Floats, sent_bits: Floats, precision: Precision
) -> Floats:
    # The node counts bits in proportion to its power, and the channel follows the curve's slope.
    slope = curve_of(job.model).slope_bps_per_w(power_w * (1 + precision.step))
    bend_bits = np.maximum(sent_bits - slope * power_w * active_s, 0.0)
    return np.asarray(precision.flow * sent_bits + precision.solver * bend_bits)
