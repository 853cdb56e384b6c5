"""The part of the check `plans` that holds a live node to its guard, by the reference's curve."""

import math
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

from lazynode.live.packets import HEADER_BYTES
from lazynode_hil.simulator.observers.job import JobRecord, SeenPlan
from lazynode_host.basics.model import Model, RadioMode
from lazynode_host.checker import Failure
from lazynode_host.checker.conduct import failure
from lazynode_host.closed_loop.rig import Rig
from lazynode_host.reference import curve_of

_PWM_STEPS = 65535
# A measuring period has up to two bursts, each rounded up to a microsecond.
_ROUNDING_S = 2e-6


class _Yardstick:
    """What the guard must know of one job, from its plans. Every doubt is in the node's favour."""

    def __init__(
        self, first: SeenPlan, config: Mapping[str, Any], rounding: float, late_s: float
    ) -> None:
        self._curve = curve_of(_model_of(config["radio"]))
        self._rounding, self._late_s, self._start_s = rounding, late_s, first.time_s
        self._bits: float = (1 + config["guard_slack"]) * first.bits_left
        self._least_j: float = self._bits * self._curve.min_j_per_bit
        self._surplus_j = -first.bits_left * self._curve.min_j_per_bit
        self._harvest_j, self._soonest_s = 0.0, math.inf

    def note(self, plan: SeenPlan) -> None:
        """Sending cannot raise the surplus, so a rise is harvest, as is a gain that was seen."""
        before_j = self._surplus_j
        self._surplus_j = plan.stored_j - plan.bits_left * self._curve.min_j_per_bit
        gain_j = max(0.0, self._surplus_j - before_j, min(plan.change_j, plan.stored_j))
        self._harvest_j += gain_j - self._doubt_j(plan)
        if lazy_w := self._curve.lazy_power_w(self._harvest_j / self._least_j - 1):
            lazy_s = self._bits / float(self._curve.rate_bps(lazy_w))
            self._soonest_s = min(self._soonest_s, max(lazy_s, plan.time_s - self._start_s))

    def is_hasty(self, plan: SeenPlan) -> bool:
        return plan.power_w > self._safe_w(plan, self._doubt_j(plan)) * (1 + self._rounding)

    def faults(self, plan: SeenPlan) -> Iterator[tuple[str, float, float]]:
        """What is wrong with the plan, what was due, and what it has."""
        curve, doubt_j = self._curve, self._doubt_j(plan)
        safe_w = self._safe_w(plan, -doubt_j)
        if plan.stored_j and plan.power_w < safe_w * (1 - self._rounding):
            yield f"is below the safe power of {safe_w:.6g} W", safe_w, plan.power_w
        if not self.is_hasty(plan):
            return
        if math.isinf(self._soonest_s):
            waste_j = float(curve.waste_w(plan.power_w)) * plan.duration_s
            free_j = max(0.0, self._surplus_j - self._harvest_j + self._least_j)
            if waste_j > free_j + doubt_j:
                yield f"wastes {waste_j:.6g} J, and may waste {free_j:.6g} J", free_j, waste_j
            return
        powers_w, times_s = [plan.power_w, plan.then_w], [plan.duration_s, plan.then_s]
        bits = float(curve.rate_bps(powers_w) @ times_s)
        if bits < plan.bits_left * (1 - self._rounding):
            yield f"sends {bits:.9g} of {plan.bits_left:.9g} bits", plan.bits_left, bits
        cost_j = plan.power_w * plan.duration_s + plan.then_w * plan.then_s
        if cost_j > plan.stored_j + doubt_j:
            yield f"costs {cost_j:.6g} J of {plan.stored_j:.6g} J", plan.stored_j, cost_j
        span_s = min(self._soonest_s, 2 * self._soonest_s - (plan.time_s - self._start_s))
        # The node's clock enters the soonest end twice, and the present once.
        if sum(times_s) > span_s + self._rounding * self._soonest_s + 3 * self._late_s:
            yield f"takes {sum(times_s):.9g} s, and may take {span_s:.9g} s", span_s, sum(times_s)

    def _doubt_j(self, plan: SeenPlan) -> float:
        return self._rounding * (plan.stored_j + self._least_j)

    def _safe_w(self, plan: SeenPlan, more_j: float) -> float:
        curve = self._curve
        surplus = (self._surplus_j + more_j) / (plan.bits_left * curve.min_j_per_bit)
        return max(float(curve.lazy_power_w(surplus)), curve.efficient_power_w)


def check_guard(
    record: JobRecord, rig: Rig, *, rounding: float, late_s: float, held_j: float
) -> Iterator[Failure]:
    """Each boot is a new job, and is guarded until its store may have been full."""
    full_j = (rig.capacity_j - held_j) * (1 - rig.options.capacitor_error)
    for boot, group in groupby(record.plans, lambda plan: plan.boot):
        plans, now = list(group), record.now()
        yardstick = _Yardstick(plans[0], record.setup.config, rounding, late_s)
        ends = [(plan.spent_j, plan.on_s) for plan in plans[1:]]
        # What the radio had drawn at a cut is not recorded.
        ends.append((now.spent_j, now.on_s) if boot == len(record.outages) else (0.0, 0.0))
        for plan, (spent_j, on_s) in zip(plans, ends, strict=True):
            if plan.fullest_j >= full_j:
                break
            yardstick.note(plan)
            faults = list(yardstick.faults(plan))
            if spent_j and yardstick.is_hasty(plan):
                most_j = _most_drawn_j(plan, on_s - plan.on_s, record, rig, held_j)
                if (drawn_j := spent_j - plan.spent_j) > most_j * (1 + rounding):
                    text = f"allows {most_j:.6g} J, and the radio drew {drawn_j:.6g} J"
                    faults.append((text, most_j, drawn_j))
            for text, due, found in faults:
                text = f"the guarded plan of {plan.power_w:.6g} W {text}"
                yield failure("plans", plan.time_s, text, due, found)
                return


def _most_drawn_j(
    plan: SeenPlan, on_s: float, record: JobRecord, rig: Rig, held_j: float
) -> float:
    """By a radio that keeps to both phases, and is on for this long."""
    planned_j = plan.power_w * plan.duration_s + plan.then_w * on_s
    if rig.lora:
        # The mix of modes may carry a credit of two packets, and run ahead by one.
        return planned_j + 3 * held_j
    config = record.setup.config
    overrun = (_ROUNDING_S + 2 * rig.limits.latency_s) / config["timing"]["measure_s"]
    error_w: float = config["radio"]["full_power_w"] * (1 / _PWM_STEPS + overrun)
    return planned_j + error_w * on_s + held_j


def _model_of(radio: Mapping[str, Any]) -> Model:
    """The radio as the node is told of it, in bits of the payload."""
    if not radio["modes"]:
        keys = ("bandwidth_hz", "gain_per_w", "users", "circuit_power_w")
        return Model(**{key: radio[key] for key in keys}, max_power_w=radio["full_power_w"])
    bits = 8 * (radio["packet_bytes"] - HEADER_BYTES)
    return Model(
        modes=tuple(
            RadioMode(mode["power_w"], mode.get("rate_bps") or bits / mode["airtime_s"])
            for mode in radio["modes"]
        )
    )
