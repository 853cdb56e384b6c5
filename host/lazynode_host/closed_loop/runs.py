"""Runs the live firmware in a closed loop, and has the outcome checked."""

import json
import platform
import sys
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from lazynode import __version__
from lazynode.live.config import PATH
from lazynode_hil.errors import InputError, LinkError
from lazynode_hil.extras import require
from lazynode_hil.firmware import Firmware, firmware_hash
from lazynode_hil.link.handshake import NodeInfo
from lazynode_hil.simulator.board import SimulatedBoard
from lazynode_hil.simulator.desktop import run_on_desktop
from lazynode_hil.simulator.observers.job import FLOOR_V, FULL_V, JobRecord, JobSetup
from lazynode_hil.targets import FLOAT_BITS, Target
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.basics.showing import Progress
from lazynode_host.checker import Precision
from lazynode_host.closed_loop.checks import check_live
from lazynode_host.closed_loop.options import LiveOptions
from lazynode_host.closed_loop.result import LiveRun, evidence_of
from lazynode_host.closed_loop.rig import DESKTOP, PICO, Rig
from lazynode_host.configuration.older_firmware import features_of, settings_for
from lazynode_host.jobs.task import Task

_LIVE_TARGETS = ("cpython", "float32", "rp2040")
_DEFAULTS = LiveOptions()


def run_live(
    task: Task,
    *,
    options: LiveOptions = _DEFAULTS,
    target: Target | str = "cpython",
    progress: Progress | None = None,
) -> LiveRun:
    """The trace charges a capacitor, and the node has only its ADC to go by."""
    task.job.policy.require_portable()
    target = Target.of(target)
    require_live_target(target)
    task = task.on_node_with(features_of(Firmware.locate(target.firmware)))
    float_bits, started_s = FLOAT_BITS[target.name], time.perf_counter()
    Precision(float_bits).require_in_range(task.job, task.arrivals)
    rig = Rig(task, options, PICO if target.name == "rp2040" else DESKTOP)
    shown = -1

    def report(record: JobRecord) -> None:
        nonlocal shown
        if progress and shown != (shown := len(record.levels)):
            progress(shown, len(record.setup.time_s))

    record, info = _run(rig.setup(rig.span_s), target, report)
    # A node that missed its chance may have to wait far longer, at a pace to match.
    while record.met_horizon and record.setup.horizon_s < rig.limits.longest_s:
        record, info = _run(rig.setup(record.setup.horizon_s), target, report)
    evidence = evidence_of(record, rig, float_bits)
    return LiveRun(
        evidence,
        check_live(record, evidence, rig),
        info,
        target.name,
        task.name,
        wall_s=time.perf_counter() - started_s,
        facts=_facts(record, rig),
    )


def require_live_target(target: Target) -> None:
    if target.name not in _LIVE_TARGETS:
        raise InputError(
            f"a live run needs simulated hardware, which the target {target.name} does not have; "
            f"choose {', '.join(_LIVE_TARGETS)}, or set up a real board with `flash --config`"
        )
    if target.tolerance:
        raise InputError("a live run is judged by what the board does, and takes no --tolerance")
    if target.faults:
        raise InputError("a live run has no serial link to damage; try --power-cuts")


def _run(
    setup: JobSetup, target: Target, progress: Callable[[JobRecord], None]
) -> tuple[JobRecord, NodeInfo]:
    firmware, bits = Firmware.locate(target.firmware), FLOAT_BITS[target.name]
    if target.firmware:
        text = json.dumps(settings_for(firmware, setup.config, {})).encode()
        setup = replace(setup, files={**setup.files, PATH[1:]: text})
    record = JobRecord(setup)
    record.on_progress = lambda: progress(record)
    if target.name == "rp2040":
        require("rp2040py", extra="emulators", purpose="the target rp2040")
        from lazynode_hil.simulator.pico import run_on_pico

        bundle = run_on_pico(record, firmware, image=target.image, timeout_s=target.timeout_s)
        interpreter, digest = ("micropython", bundle.micropython, "rp2"), bundle.firmware_hash
    else:
        run_on_desktop(
            SimulatedBoard(record), firmware, float_bits=bits, timeout_s=target.timeout_s
        )
        if record.fault and not record.policy_error:
            raise LinkError(record.fault.message)
        interpreter = sys.implementation.name, platform.python_version(), sys.platform
        digest = firmware_hash(firmware.sources())
    return record, NodeInfo(*interpreter, bits, __version__, digest, "", 0, 0, 0)


def _facts(record: JobRecord, rig: Rig) -> tuple[tuple[str, str], ...]:
    setup, show = record.setup, format_quantity
    store, timing, figures = setup.config["store"], setup.config["timing"], setup.figures
    options, error = rig.options, rig.options.capacitor_error
    noise = "no noise" if setup.is_exact else f"{show(rig.noise_v, 'V')} of noise"
    scaled = [
        name
        for name, given in (("leakage", options.leakage_w), ("sleep", options.sleep_power_w))
        if given is None
    ]
    how = "zero" if options.ideal_sensing else "scaled to the job"
    repeated = len(record.heard) - len({packet.number for packet in record.heard})
    facts = {
        "capacitor": f"{show(store['capacitance_f'], 'F')} from {FLOOR_V:g} to {FULL_V:g} V, for "
        f"{show(rig.capacity_j, 'J')}" + f"; really {100 * error:.3g}% less" * bool(error),
        "losses": f"{show(figures.leakage_w, 'W')} of leakage, "
        f"{show(figures.light_sleep_w, 'W')} asleep",
        "idealised": f"{' and '.join(scaled)}: {how}, not a real board's; "
        * bool(scaled)
        + "boots and time awake cost only the sleep power, and there is no converter loss or duty "
        "limit. `lazynode rehearse` charges all of these",
        "sensing": f"every {show(timing['measure_s'], 's')}, with {noise}",
        "payload": f"{len(setup.payload):,} bytes in {rig.packets:,} "
        f"{'LoRa' if rig.lora else 'PWM'} packets: "
        + ("received byte for byte" if record.received == setup.payload else "not received"),
    }
    if (lowest_j := record.lowest.value) < float("inf"):
        side = "below" if lowest_j < 0 else "above"
        facts["lowest store"] = f"{show(abs(lowest_j), 'J')} {side} the floor, with the radio on"
    if record.outages:
        causes = Counter(outage.cause for outage in record.outages)
        cuts = causes["packet"] + causes["wait"] + causes["write"]
        facts["outages"] = (
            f"{cuts} cuts ({causes['write']} in mid-write), {causes['brown-out']} brown-outs; "
            f"repeated packets: {repeated:,}, at most {show(timing['checkpoint_s'], 's')} of work "
            "each time"
        )
    if streamed_s := rig.streamed.completion_s:
        text = show(streamed_s, "s") + " for as many full packets" * bool(rig.lora)
        if record.completion_s is not None:
            text += f"; the live run differs by {record.completion_s / streamed_s - 1:+.2%}"
        facts["streamed"] = text
    return tuple(facts.items())
