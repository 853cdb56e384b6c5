"""A closed-loop record, in the shape that the summary, the JSON and the report expect."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lazynode_hil.simulator.observers.job import JobRecord, SeenPlan
from lazynode_host.basics.arrivals import Floats
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.checker import Evidence, Precision
from lazynode_host.checker.decisions import Decisions
from lazynode_host.checker.replay import Phases, Replay
from lazynode_host.checker.verdict import NodeRun
from lazynode_host.closed_loop.checks import MEANINGS
from lazynode_host.closed_loop.rig import Rig
from lazynode_host.jobs.job import Job
from lazynode_host.jobs.task import Task
from lazynode_host.reference import curve_of


class _LiveJob(Job):
    @property
    def promised_bits(self) -> None:
        """The proof knows no leakage, no noise and no power cuts."""
        return None


@dataclass(frozen=True, eq=False)
class LiveEvidence(Evidence):
    """Decision i is the node's answer to arrival i. The replay is what the circuit really did."""

    record: JobRecord = field(kw_only=True)
    measured: Replay = field(kw_only=True)

    @cached_property
    def phases(self) -> Phases:
        made, state = self.decisions, self.measured
        if made.then is not None:
            # The circuit is read only at arrivals, so two phases show as their mean.
            is_mixed = (made.then.power_w > 0) & (state.active_s > 0)
            mean_w = np.divide(state.spent_j, state.active_s, made.power_w.copy(), where=is_mixed)
            made = replace(made, power_w=mean_w, then=None)
        return Phases(made, state, np.arange(len(made)))

    @cached_property
    def band(self) -> None:
        return None

    @property
    def completion_s(self) -> float | None:
        return self.record.completion_s


@dataclass(frozen=True, eq=False)
class LiveRun(NodeRun):
    """`evidence.record` holds every packet, plan and outage."""

    evidence: LiveEvidence

    @property
    def checks(self) -> tuple[str, ...]:
        if self.job.policy.source is None:
            return tuple(MEANINGS)
        return ("policy", *(name for name in MEANINGS if name != "progress"))

    @property
    def why_unfinished(self) -> str | None:
        reason = super().why_unfinished
        if reason is None or self.optimum_s is None:
            return reason
        if self.evidence.record.met_horizon:
            limit = format_quantity(self.evidence.record.setup.horizon_s, "s")
            return f"the job was not done when the live run reached its limit of {limit}"
        if not self.missing_energy_j:
            bits = format_quantity(self.evidence.replay.bits_left[-1], "bit")
            if self.evidence.record.outages:
                return (
                    f"the trace ended with {bits} unsent, and the store cannot pay for them, "
                    "the node's margins, and what the last loss of power made it repeat"
                )
            return (
                f"the trace ended with {bits} unsent, and what the store holds is within the "
                "node's margins for noise and whole packets; try a smaller --capacity"
            )
        return f"{reason} (the live node also pays for leakage, sleep and power cuts)"


def evidence_of(record: JobRecord, rig: Rig, float_bits: int) -> LiveEvidence:
    task, circuit = rig.task, record.circuit
    end_s = circuit.time_s if record.completion_s is None else record.completion_s
    time_s = task.arrivals.time_s[: len(record.levels)]
    time_s = time_s[time_s <= end_s]
    levels = np.array([*record.levels[: len(time_s)], record.now()])
    stored_j, spent_j, spilled_j, on_s, carried_bits = levels.T
    bits_left = task.job.bits * (1 - _share_delivered(record, carried_bits))
    plans = _plans_for(record, time_s)
    node_bits = plans["bits_left"] / rig.payload_bits_per_bit
    # A plan that outlasts several arrivals has less time left at each.
    left = np.divide(bits_left[:-1], node_bits, out=np.ones_like(time_s), where=node_bits > 0)
    finishes = plans["finishes"] > 0
    then = Decisions(
        power_w=plans["then_w"],
        duration_s=plans["then_s"],
        finishes=finishes,
        mode=_model_modes(plans["then_mode"], rig),
        share=plans["then_share"],
        other_mode=_model_modes(plans["then_other_mode"], rig),
    )
    decisions = Decisions(
        power_w=plans["power_w"],
        duration_s=plans["duration_s"] * np.where(finishes & (then.power_w == 0), left, 1.0),
        finishes=finishes,
        mode=_model_modes(plans["mode"], rig),
        share=plans["share"],
        other_mode=_model_modes(plans["other_mode"], rig),
        done_after_s=None if record.completion_s is None else end_s - time_s.max(initial=0.0),
        policy_error=record.policy_error,
        then=None if task.job.policy.guard_slack is None else then,
    )
    until_next_s = np.diff(task.arrivals.time_s[: len(time_s) + 1], append=np.inf)[: len(time_s)]
    duty = np.where(decisions.duty <= 0, 1.0, decisions.duty)
    measured = Replay(
        time_s=time_s,
        until_next_s=until_next_s,
        active_s=np.minimum(np.diff(on_s) / duty, np.minimum(until_next_s, end_s - time_s)),
        rate_bps=curve_of(task.job.model).rate_bps(decisions.power_w),
        spent_j=np.diff(spent_j),
        stored_j=stored_j,
        stored_slack_j=np.zeros_like(stored_j),
        spilled_j=spilled_j,
        bits_left=bits_left,
        bits_slack=np.zeros_like(stored_j),
        wasted_j=np.zeros_like(time_s),
    )
    job = _LiveJob(task.job.bits, task.job.model, task.job.policy)
    precision = Precision(float_bits)
    return LiveEvidence(
        Task(task.trace, job), decisions, precision, record=record, measured=measured
    )


def _share_delivered(record: JobRecord, carried_bits: Floats) -> Floats:
    """It grows with what the channel carries, except while packets are repeated."""
    numbers, carried, delivered = set(), [0.0], [0.0]
    for packet in record.heard:
        carried.append(packet.carried_bits)
        delivered.append(delivered[-1] + packet.data_bytes * (packet.number not in numbers))
        numbers.add(packet.number)
    if record.received is None:
        # Part of a packet is still on its way, unless a cut has lost it.
        since = max([carried[-1], *(outage.carried_bits for outage in record.outages)])
        partial_bytes = (record.carried_bits - since) / 8
        carried.append(record.carried_bits)
        delivered.append(min(delivered[-1] + partial_bytes, len(record.setup.payload)))
    # The packets of one burst are handed over together.
    last_of_burst = np.diff(carried, append=np.inf) > 0
    shares = np.array(delivered) / len(record.setup.payload)
    return np.asarray(
        np.interp(carried_bits, np.array(carried)[last_of_burst], shares[last_of_burst])
    )


def _plans_for(record: JobRecord, time_s: Floats) -> dict[str, Floats]:
    """For each arrival, the plan in force once the node has next measured."""
    plans = np.array([[-np.inf, *[0.0] * (len(SeenPlan._fields) - 1)], *record.plans])
    planned_s = plans[:, 0]
    following = planned_s.searchsorted(time_s).clip(max=len(plans) - 1)
    soon = planned_s[following] <= time_s + 3 * record.setup.config["timing"]["measure_s"]
    return dict(zip(SeenPlan._fields, plans[following - ~soon].T, strict=True))


def _model_modes(numbers: Floats, rig: Rig) -> NDArray[np.uint8]:
    """A LoRa node holds only the modes worth using, so its numbers are not the model's."""
    if not rig.lora:
        return numbers.astype(np.uint8)
    powers_w = [mode.power_w for mode in rig.task.job.model.usable_modes]
    known = [0, *(1 + powers_w.index(mode["power_w"]) for mode in rig.lora["modes"])]
    return np.take(known, numbers.astype(int)).astype(np.uint8)
