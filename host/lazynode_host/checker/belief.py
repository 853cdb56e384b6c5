"""What the node's ledger should show, going by what its own plans have revealed of it.

A right node's ledger may stray from the true store by a few roundings of all that has flowed
through it. With a small store and a long run, that would blind the checks. But a plan that empties
the store states the ledger: its power times its duration. From there the errors start again.
"""

import numpy as np
from numpy.typing import NDArray

from lazynode_host.basics.arrivals import Arrivals, Floats
from lazynode_host.checker.decisions import Decisions
from lazynode_host.checker.precision import CHECKER_ROUNDOFF, Precision
from lazynode_host.checker.replay import Replay


def believed_store_j(
    arrivals: Arrivals,
    decisions: Decisions,
    state: Replay,
    capacity_j: float,
    precision: Precision,
    is_uncut: NDArray[np.bool_] | bool,
) -> tuple[Floats, Floats]:
    """The level and its slack at each decision: this estimate or the true one, if tighter.

    A plan that the guard may have cut short is not `is_uncut`, and states nothing.
    """
    true_j, true_slack_j = state.stored_j[:-1], state.stored_slack_j[:-1]
    reveals = ~decisions.finishes & (decisions.power_w > precision.underflow) & is_uncut
    if not reveals.any():
        return true_j, true_slack_j
    stated_j = np.where(reveals, decisions.power_w * decisions.duration_s, -1.0)
    empties = reveals & (decisions.duration_s <= state.until_next_s)
    arrived_j = np.minimum(arrivals.energy_j[: len(decisions)], capacity_j)
    arrival_error, flow_error = precision.arrival, precision.flow
    # The checker's plain sum, and the node's compensated one, each lose a little of the level.
    level_error, underflow = 2 * CHECKER_ROUNDOFF + precision.roundoff**2, precision.underflow
    levels_j, slacks_j = [], []
    level_j = slack_j = 0.0
    columns = (column.tolist() for column in (arrived_j, stated_j, state.spent_j, empties))
    for energy_j, said_j, spent_j, emptied in zip(*columns, strict=True):
        level_j += energy_j
        slack_j += arrival_error * energy_j + level_error * abs(level_j) + underflow
        if level_j > capacity_j:
            slack_j = max(slack_j - (level_j - capacity_j), 0.0) + arrival_error * capacity_j
            level_j = capacity_j
        levels_j.append(level_j)
        slacks_j.append(slack_j + arrival_error * abs(level_j))
        if said_j >= 0:
            level_j, slack_j = said_j, flow_error * said_j
        level_j, slack_j = (
            (0.0, 0.0) if emptied else (level_j - spent_j, slack_j + flow_error * spent_j)
        )
    tighter = np.array(slacks_j) < true_slack_j
    return np.where(tighter, levels_j, true_j), np.where(tighter, slacks_j, true_slack_j)
