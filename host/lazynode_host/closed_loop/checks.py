"""The checks on a live run. They look at the circuit and the receiver, not the node's books."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from lazynode.live.packets import HEADER_BYTES
from lazynode_hil.simulator.observers.job import FULL_V, Heard, JobRecord
from lazynode_host.checker import Evidence, Failure, conduct
from lazynode_host.checker.conduct import failure
from lazynode_host.closed_loop.guarded_plans import check_guard
from lazynode_host.closed_loop.rig import Rig
from lazynode_host.reference import curve_of

MEANINGS = {
    "payload": "The receiver puts the payload together, byte for byte.",
    **{name: text for name, text in conduct.MEANINGS.items() if name != "duty"},
    "plans": "The node plans for the bits that are left, with the energy that is there.",
    "airtime": "No packet leaves before the channel could have carried it.",
    "harvest": "The node sees a harvest only when there was one.",
    "repeats": "A power cut repeats at most one checkpoint interval.",
    "progress": "The node does not sit on energy that would finish the job.",
    "optimum": "The node does not finish before the offline optimum.",
}
# The firmware's clock counts whole milliseconds, and two looks at it make an interval.
_CLOCK_S = 2e-3
# The emulated chip also computes between its waits, and writes its flash.
_LATENCIES_PER_STEP = 50
# Just over the least energy, leakage takes the surplus before the node can use it.
_AMPLE = 1.1
# What a plan may keep back for the rounding of its PWM levels, and of its bursts.
_RESERVE_SHARE, _LAST_BURST_S = 1e-4, 1e-4


def check_live(record: JobRecord, evidence: Evidence, rig: Rig) -> tuple[Failure, ...]:
    late_s = _CLOCK_S + _LATENCIES_PER_STEP * rig.limits.latency_s
    failures = [
        *_payload(record),
        *conduct.check_conduct(record),
        *_airtime(record, evidence),
        *_harvest(record, late_s - _CLOCK_S),
        *_repeats(record, late_s),
        *_plans(record, evidence, rig),
        *_progress(record, evidence, rig, late_s),
        *_optimum(record, evidence),
    ]
    if evidence.job.policy.guard_slack is not None:
        rounding, held_j = 16 * evidence.precision.step, _held_back_j(record, rig)
        failures += check_guard(record, rig, rounding=rounding, late_s=late_s, held_j=held_j)
    if record.policy_error is not None:
        failures.append(Failure("policy", record.circuit.time_s, record.policy_error))
    return tuple(sorted(failures, key=lambda found: found.time_s))


def _payload(record: JobRecord) -> Iterator[Failure]:
    sent, received, time_s = record.setup.payload, record.received, record.circuit.time_s
    if received is not None and received != sent:
        text = (
            f"the receiver has {len(received)} bytes that are not the {len(sent)} of the payload"
        )
        yield failure("payload", time_s, text, len(sent), len(received))
    elif received is None and record.said_sent:
        size = sum({packet.number: packet.data_bytes for packet in record.heard}.values())
        text = f"the node was done, but the {size} of {len(sent)} bytes heard are not the payload"
        yield failure("payload", time_s, text, len(sent), size)


def _airtime(record: JobRecord, evidence: Evidence) -> Iterator[Failure]:
    """Within each boot, since a cut loses the part of a packet that was on its way."""
    starts = [0.0, *(outage.carried_bits for outage in record.outages)]
    boot, bits = 0, 0
    for packet in record.heard:
        boot, bits = packet.boot, bits * (packet.boot == boot) + 8 * packet.data_bytes
        carried = packet.carried_bits - starts[boot]
        if bits > carried * (1 + evidence.precision.step):
            text = f"{bits} bits had left, but the radio's power had carried {carried:.9g}"
            yield failure("airtime", packet.time_s, text, carried, bits)
            return


def _harvest(record: JobRecord, late_s: float) -> Iterator[Failure]:
    """The first measurement of a boot finds whatever the store holds, so it proves nothing."""
    time_s, total_j = np.array(record.setup.time_s), np.cumsum([0.0, *record.setup.energy_j])
    since_s = record.plans[0].time_s if record.plans else 0.0
    for before, plan in pairwise(record.plans):
        if plan.boot != before.boot:
            since_s = plan.time_s
        elif plan.change_j > 0:
            first, last = time_s.searchsorted([since_s - late_s, plan.time_s], "right")
            if total_j[first] == total_j[last]:
                text = (
                    f"the node saw {plan.change_j:.3g} J arrive, with none since {since_s:.9g} s"
                )
                yield failure("harvest", plan.time_s, text, 0.0, plan.change_j)
                return
            since_s = plan.time_s


def _repeats(record: JobRecord, late_s: float) -> Iterator[Failure]:
    interval_s = record.setup.config["timing"]["checkpoint_s"]
    last: dict[int, Heard] = {}
    for packet in record.heard:
        earlier, last[packet.number] = last.get(packet.number), packet
        if earlier is None:
            continue
        is_cut = earlier.boot < packet.boot
        age_s = (record.outages[earlier.boot] if is_cut else packet).time_s - earlier.time_s
        if not is_cut or age_s > interval_s + late_s:
            cause = f"{age_s:.6g} s before the power was cut" if is_cut else "with no cut since"
            text = f"packet {packet.number} came again, though it was sent {cause}"
            yield failure("repeats", packet.time_s, text, interval_s, age_s)
            return


def _plans(record: JobRecord, evidence: Evidence, rig: Rig) -> Iterator[Failure]:
    """What the node plans for must be what the receiver lacks and what the store holds."""
    store, data_bits = record.setup.config["store"], 8 * (rig.packet_bytes - HEADER_BYTES)
    whole_bits = rig.packets * data_bits if rig.lora else 8 * rig.payload_bytes
    true_share, slack = 1 - rig.options.capacitor_error, 16 * evidence.precision.step
    held_j = _held_back_j(record, rig)
    for plan in record.plans:
        last = record.heard[plan.packets_heard - 1] if plan.packets_heard else None
        if plan.boot and not (last and last.boot == plan.boot):
            continue  # it may rightly repeat some
        most_bits = whole_bits - (last.number + 1 if last else 0) * data_bits
        if (
            not most_bits - data_bits - slack * whole_bits
            <= plan.bits_left
            <= most_bits * (1 + slack)
        ):
            text = f"the node planned for {plan.bits_left:.9g} bits, with {most_bits} to go"
            yield failure("plans", plan.time_s, text, most_bits, plan.bits_left)
            return
        # It goes by the capacitor's label.
        due_j = plan.true_stored_j / true_share
        least_j = (1 - _RESERVE_SHARE) * due_j - held_j - store["idle_w"] * rig.limits.latency_s
        if not least_j <= plan.stored_j <= max(0.0, due_j) + held_j:
            text = f"the node planned with {plan.stored_j:.6g} J, and the store held {due_j:.6g} J"
            yield failure("plans", plan.time_s, text, due_j, plan.stored_j)
            return


def _held_back_j(record: JobRecord, rig: Rig) -> float:
    """The node's margin, the error of a few measurements, and the price of a packet."""
    store, modes = record.setup.config["store"], record.setup.config["radio"]["modes"]
    held_j: float = store["margin_j"] + 5 * store["capacitance_f"] * FULL_V * store["noise_v"]
    if rig.lora:
        packet_j = max((mode["power_w"] + store["idle_w"]) * mode["airtime_s"] for mode in modes)
        return float(held_j + packet_j / (1 - store["tolerance"]))
    return float(held_j + _LAST_BURST_S * record.setup.config["radio"]["full_power_w"])


def _progress(record: JobRecord, evidence: Evidence, rig: Rig, late_s: float) -> Iterator[Failure]:
    """Every shipped policy transmits once the store can finish the job."""
    state, setup = record.circuit, record.setup
    stopped = record.is_over and state.time_s - record.last_on_s >= setup.quiet_s
    if record.said_sent or record.received or not stopped or evidence.job.policy.source:
        return
    packets = rig.packets - _packets_booked(record, late_s)
    bits = 8 * packets * (rig.packet_bytes - HEADER_BYTES * (not rig.lora))
    needed_j = bits / rig.payload_bits_per_bit * curve_of(evidence.job.model).min_j_per_bit
    needed_j += _held_back_j(record, rig)
    stored_j = record.now().stored_j
    if stored_j > _AMPLE * needed_j:
        text = f"the radio stayed off with {stored_j:.4g} J stored, and {needed_j:.4g} J would do"
        yield failure("progress", state.time_s, text, needed_j, stored_j)


def _packets_booked(record: JobRecord, late_s: float) -> int:
    """How many the node must know to be sent. It may repeat those that came just before a cut."""
    interval_s, outages = record.setup.config["timing"]["checkpoint_s"], record.outages
    booked = (
        packet.number + 1
        for packet in record.heard
        if packet.boot == len(outages)
        or outages[packet.boot].time_s - packet.time_s > interval_s + late_s
    )
    return max(booked, default=0)


def _optimum(record: JobRecord, evidence: Evidence) -> Iterator[Failure]:
    done_s, best_s = record.completion_s, evidence.optimum.completion_s
    if done_s is not None and (best_s is None or done_s * (1 + evidence.precision.step) < best_s):
        text = "the payload had arrived, but " + (
            "no schedule can deliver it" if best_s is None else f"the optimum is {best_s:.9g} s"
        )
        yield Failure("optimum", done_s, f"at {done_s:.9g} s, {text}", None, best_s, done_s)
