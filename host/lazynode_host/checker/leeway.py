"""The least and the most freedom that a right guard can see, given the node's precision."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lazynode_host.basics.arrivals import Arrivals, Floats
from lazynode_host.checker.precision import Precision
from lazynode_host.checker.replay import Replay
from lazynode_host.jobs.job import Job
from lazynode_host.reference import curve_of, running_sum
from lazynode_host.reference.guard import Standing, freedom, soonest_s, span_s


class Leeway(NamedTuple):
    """`free_j` is infinite where the store has been full, and the guard has let go."""

    free_j: Floats
    fallback_j_per_bit: Floats


@dataclass(frozen=True, eq=False)
class Guard:
    job: Job
    arrivals: Arrivals
    state: Replay
    precision: Precision

    def leeway(self, sign: int) -> Leeway:
        """The least (-1), the exact (0) or the most (1)."""
        return self._leeways[sign]

    @cached_property
    def _leeways(self) -> dict[int, Leeway]:
        return {sign: self._leeway(sign) for sign in (-1, 0, 1)}

    def _leeway(self, sign: int) -> Leeway:
        state, curve = self.state, curve_of(self.job.model)
        if not len(state.time_s):
            return Leeway(state.time_s, state.time_s)
        # The node keeps back 32 roundings of its surplus and 16 of its need: under the flow's 48.
        kept = 1 + sign * self.precision.flow
        standing = Standing(
            kept * (state.stored_j + sign * state.stored_slack_j)[:-1],
            self._allowance_j(sign),
            self._span_s(sign),
            (state.bits_left - sign * state.bits_slack)[:-1],
        )
        free_j, fallback_j_per_bit = freedom(curve, standing)
        return Leeway(np.where(self.has_let_go(sign), np.inf, free_j), fallback_j_per_bit)

    def has_let_go(self, sign: int) -> NDArray[np.bool_]:
        """Whether the store has surely (-1) or possibly (1) been full by each decision."""
        state, capacity_j = self.state, self.job.model.capacity_j
        offered_j = (state.stored_j + state.spilled_j + sign * state.stored_slack_j)[:-1]
        return np.logical_or.accumulate(
            offered_j >= capacity_j * (1 - sign * 2 * self.precision.arrival)
        )

    def _allowance_j(self, sign: int) -> Floats:
        job, state, precision = self.job, self.state, self.precision
        slack_j = (job.policy.guard_slack or 0.0) * job.bits * curve_of(job.model).min_j_per_bit
        wasted_j = np.add(*running_sum(np.r_[0.0, state.wasted_j[:-1]]))
        # The node books waste as what it spent, less the cost of its bits.
        error = precision.flow + precision.step + precision.cost(job.model)
        spent_j = np.r_[0.0, np.cumsum(state.spent_j[:-1])]
        return np.asarray(slack_j - wasted_j + sign * error * (slack_j + spent_j))

    def _span_s(self, sign: int) -> Floats:
        job, state, precision = self.job, self.state, self.precision
        curve, bits = curve_of(job.model), job.bits * (1 + (job.policy.guard_slack or 0.0))
        harvested_j = np.add(*running_sum(self.arrivals.energy_j[: len(state.time_s)]))
        # The node finds the harvest from its store, its bits and its allowance.
        error_j = (state.stored_slack_j + curve.min_j_per_bit * state.bits_slack)[:-1]
        error_j = error_j + self._allowance_j(1) - self._allowance_j(0)
        late, early = 1 + sign * precision.step, 1 - sign * precision.step
        bound_s = late * soonest_s(curve, state.time_s, harvested_j - sign * error_j, bits)
        return span_s(bound_s, early * state.time_s)
