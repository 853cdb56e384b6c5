"""Sets a node up on the simulated board, runs it through a trace, and gathers the result."""

import math
import time
from dataclasses import replace
from os import PathLike

import numpy as np

from lazynode_hil.boards.figures import ABOUT
from lazynode_hil.errors import InputError, LinkError
from lazynode_hil.files import StrPath
from lazynode_hil.firmware import Firmware, firmware_hash
from lazynode_hil.simulator.board import SimulatedBoard
from lazynode_hil.simulator.circuit import Inflow
from lazynode_hil.simulator.desktop import run_on_desktop
from lazynode_hil.simulator.observers.readings import ReadingsRecord
from lazynode_hil.simulator.observers.traffic import RandomTraffic, Traffic, UnevenTraffic
from lazynode_hil.simulator.setup import Cut, Setup
from lazynode_hil.targets import FLOAT_BITS
from lazynode_host.basics.arrivals import ArrivalsLike
from lazynode_host.basics.quantities import DAY_S
from lazynode_host.basics.showing import Progress
from lazynode_host.checker.readings import check_rehearsal
from lazynode_host.configuration.node_config import NodeConfig, load_config
from lazynode_host.rehearsal import account
from lazynode_host.rehearsal.inflow import Harvest
from lazynode_host.rehearsal.options import RehearsalOptions
from lazynode_host.rehearsal.result import USES, WINDOW_S, Assumption, Rehearsal, Voltages
from lazynode_host.rehearsal.staging import setup_of, with_options
from lazynode_host.traces.reading import as_trace

_DEFAULTS = RehearsalOptions()
# So many readings on a bench supply show an app's own pace.
_BENCH_READINGS, _BENCH_W = 300, 100.0
_EVEN = 1.2
_PATIENCE_S = 60.0


class SilentAppError(InputError):
    """The app sends nothing in so short a run, whatever the harvest."""


def rehearse(
    config: StrPath | NodeConfig,
    trace: ArrivalsLike,
    options: RehearsalOptions = _DEFAULTS,
    *,
    area_m2: float | None = None,
    give_up_below: float = 0.0,
    progress: Progress | None = None,
) -> Rehearsal:
    """Boot what `flash --config` would install, and let it live on the trace.

    `area_m2` scales a trace of light to another panel. With `give_up_below`, the run ends as soon
    as it is sure that some 30 days deliver less than that share. `progress` counts whole days.
    """
    started_s = time.perf_counter()
    if not isinstance(config, str | PathLike | NodeConfig):
        raise InputError(
            "rehearse takes a configuration first, as a path or from load_config, "
            f"not {type(config).__name__}"
        )
    if not isinstance(options, RehearsalOptions):
        raise InputError(f"the options must be RehearsalOptions(...), not {options!r:.40}")
    trace = as_trace(trace, "the trace")
    if area_m2 is not None:
        trace.require_light()
    node = with_options(config if isinstance(config, NodeConfig) else load_config(config), options)
    firmware = Firmware.locate(options.firmware)
    duration_s = options.duration_s or trace.duration_s
    scale = area_m2 / trace.area_m2 if area_m2 and trace.area_m2 else 1.0
    harvest = Harvest(trace, scale, duration_s)
    setup = setup_of(node, options, firmware, harvest, duration_s)
    traffic = _traffic(setup, options, firmware)
    setup = replace(setup, cuts=_cuts(setup, options.power_cuts, duration_s / traffic.period_s))
    record, days, shown = ReadingsRecord(setup, traffic), math.ceil(duration_s / DAY_S), -1

    def each_day() -> None:
        nonlocal shown
        if shown != (shown := int(record.circuit.time_s // DAY_S)):
            record.is_stopped = _is_hopeless(record, give_up_below)
            if progress:
                progress(shown, days)

    record.on_progress = each_day
    _run(record, options, firmware)
    circuit, store = record.circuit, setup.store
    energy_j = {"harvested": circuit.books["harvested"]}
    energy_j |= {"stored_start": store.energy_j(setup.initial_v), "stored_end": circuit.stored_j}
    package = {
        name.removeprefix("lazynode/"): content
        for name, content in setup.files.items()
        if name.startswith("lazynode/")
    }
    return Rehearsal(
        config_name=str(node.path),
        trace_name=trace.name,
        facts=account.facts(node, options, traffic, area_m2 or trace.area_m2, bool(record.due_s)),
        started_at=trace.started_at,
        duration_s=circuit.time_s,
        failures=check_rehearsal(record),
        due_s=np.frombuffer(record.due_s),
        taken_s=np.frombuffer(record.taken_s),
        delivered_s=np.frombuffer(record.delivered_s),
        is_random=isinstance(traffic, RandomTraffic),
        dropped=record.dropped,
        unsure_times=record.unsure_times,
        worst_time_error_s=record.time_error.value,
        boots=record.boots,
        brown_outs=record.outage_counts["brown-out"],
        packets=record.packets,
        airtime_s=record.on_s,
        energy_j=energy_j | {use: circuit.books[use] for use in USES},
        voltages=Voltages(*np.array(record.voltages).T),
        levels_v={"full": store.full_v, "floor": store.floor_v}
        | {"on": setup.figures.on_v, "off": setup.figures.off_v},
        assumptions=tuple(
            Assumption(name, about["meaning"], figure.value, about["unit"], *figure[1:])
            for name, about in ABOUT.items()
            if (figure := node.figures.get(name))
        ),
        left_out=account.left_out(node, options),
        warnings=account.warnings(node, record, trace, harvest.merged_s),
        firmware_hash=firmware_hash(package),
        wall_s=time.perf_counter() - started_s,
    )


def _run(record: ReadingsRecord, options: RehearsalOptions, firmware: Firmware) -> None:
    board = SimulatedBoard(record)
    bits = FLOAT_BITS[options.target]
    run_on_desktop(board, firmware, float_bits=bits, timeout_s=options.timeout_s)
    if record.fault and record.fault.culprit == "firmware":
        raise LinkError(record.fault.message)
    record.close(content for name, content in board.flash.files.items() if "/outbox/" in name)


def _traffic(setup: Setup, options: RehearsalOptions, firmware: Firmware) -> Traffic:
    timing, period_s = setup.config["timing"], setup.config["readings"]["period_s"]
    if mean_s := options.every_s if options.poisson else options.trigger_every_s:
        patience_s = _PATIENCE_S + (1 + setup.figures.sleep_clock_error) * timing["timer_s"]
        return RandomTraffic(mean_s, patience_s, setup.random("traffic"))
    if options.every_s:
        return Traffic(period_s)
    bench = replace(
        setup,
        harvest=lambda: [Inflow(math.inf, _BENCH_W)],
        initial_v=setup.store.full_v,
        packet_loss=0.0,
        peer_away_s=(),
    )
    record = ReadingsRecord(bench, Traffic(setup.horizon_s))
    record.on_progress = lambda: setattr(record, "is_stopped", record.progress >= _BENCH_READINGS)
    _run(record, options, firmware)
    taken_s = np.array(record.taken_s)
    gaps_s = np.diff(taken_s[np.isfinite(taken_s)])
    powers_down = timing["sleep"] in ("deep", "gated")
    if not (record.progress or record.fault or record.was_starved):
        raise SilentAppError(
            f"{setup.config['app']} sent no reading in the whole run, with all the power that it "
            "could use; rehearse for longer, or with --trigger-every if a pin wakes it, or with "
            "--every 10min --payload 32B"
            + ". A long node.sleep starts main again, so it has to send first"
            * powers_down
        )
    if not gaps_s.any():
        return Traffic(setup.horizon_s)
    if gaps_s.max() <= _EVEN * gaps_s.min():
        mean_s = float(gaps_s.mean())
        # An app that often has nothing to tell is slower than both its period and its timer.
        keeps_time = record.is_scheduled and mean_s < _EVEN * (period_s + timing["timer_s"])
        return Traffic(period_s if keeps_time else mean_s)
    return UnevenTraffic(float(gaps_s.mean()), float(gaps_s.max()))


def _cuts(setup: Setup, count: int, readings: float) -> list[Cut]:
    rng = setup.random("cuts")
    return [
        Cut(
            int(0.9 * readings * rng.random()),
            rng.choice(("packet", "wait", "write")),
            rng.random(),
        )
        for _ in range(count)
    ]


def _is_hopeless(record: ReadingsRecord, share: float) -> bool:
    """Whether too few of the last 30 days' readings were even taken."""
    now_s = record.circuit.time_s
    if not share or now_s < WINDOW_S:
        return False
    record.next_trigger_s()
    first = int(np.searchsorted(np.frombuffer(record.due_s), now_s - WINDOW_S))
    taken = np.isfinite(record.taken_s[first:])
    # One more may be due already, and yet be taken.
    return bool(taken.sum() + 1 < share * (len(taken) + 1) * (1 - 1e-12))
