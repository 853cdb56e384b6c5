"""Chooses a capacitor, a radio and a pace that suit a job, from how its streamed run went."""

import json
import math
import random
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any

import numpy as np

from lazynode.live.config import FORMAT, PATH, validate
from lazynode.live.packets import HEADER_BYTES
from lazynode_hil.boards.catalogue import load_board
from lazynode_hil.boards.figures import Figures
from lazynode_hil.errors import InputError
from lazynode_hil.simulator.circuit import Inflow
from lazynode_hil.simulator.observers import job as observed
from lazynode_hil.simulator.observers.job import JobSetup
from lazynode_hil.simulator.sensors import ADC_STEPS
from lazynode_hil.simulator.setup import Cut
from lazynode_hil.simulator.store import Store
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.checker import Evidence, Precision
from lazynode_host.closed_loop.options import LiveOptions
from lazynode_host.configuration.lora_link import lora_radio
from lazynode_host.configuration.node_config import wiring
from lazynode_host.configuration.true_radio import true_lora, true_rate
from lazynode_host.harness.in_process import decide
from lazynode_host.jobs.task import Task
from lazynode_host.reference import curve_of

_HEADROOM = 1.25
_LOSS_SHARE = 1e-3
_NOISE_V, _SAMPLES, _SIGMAS = 1e-3, 32, 5.0
# Half a microvolt at the pin, and a few roundings of a float32.
_EXACT_V = 4e-6
_TOLERANCE = 0.2
_FINE_PERIODS, _PERIODS_PER_GAP = 50_000, 50
_HORIZON = 30
_YEAR_S = 366 * 86400.0


@dataclass(frozen=True)
class Limits:
    """What a target can simulate in a tolerable time."""

    periods: int
    shortest_period_s: float
    longest_s: float
    packets: int
    payload_bytes: int
    watchdog_s: float
    cuts: tuple[str, ...]
    # What the processor's own work can add to a burst, or to a checkpoint interval.
    latency_s: float


DESKTOP = Limits(2000, 1e-3, 2 * _YEAR_S, 1024, 64_000_000, 480, ("packet", "wait", "write"), 0.0)
PICO = Limits(128, 0.02, 3600, 16, 2000, 8, ("packet", "wait"), 0.002)


class Rig:
    def __init__(self, task: Task, options: LiveOptions, limits: Limits) -> None:
        self.task, self.options, self.limits = task, options, limits
        job, model = task.job, task.job.model
        self.payload_bytes = min(math.ceil(job.bits / 8), limits.payload_bytes)
        # The payload is whole bytes, and of a size that fits. The channel's rate makes up for it.
        self.payload_bits_per_bit = 8 * self.payload_bytes / job.bits
        self.lora: dict[str, Any] | None = None
        if options.lora_table and limits is DESKTOP:
            self.lora = lora_radio(options.lora_table, model.usable_modes)
            if self.payload_bytes < job.bits / 8:
                most = format_quantity(limits.payload_bytes, "B")
                raise InputError(f"a live LoRa run sends at most {most}; lower --bits")
            self.payload_bits_per_bit = 1.0
            self.packet_bytes: int = self.lora["packet_bytes"]
            task = replace(task, job=replace(job, bits=8.0 * self.packet_bytes * self.packets))
        else:
            data_bytes = math.ceil(self.payload_bytes / limits.packets)
            self.packet_bytes = min(HEADER_BYTES + data_bytes, 16384)
        self.streamed = Evidence(task, decide(task), Precision(64))
        self.span_s = self.streamed.completion_s or float(task.arrivals.time_s.max(initial=1.0))
        self._needed_j = curve_of(model).least_energy_j(task.job.bits)
        self.capacity_j = model.capacity_j
        if math.isinf(self.capacity_j):
            self.capacity_j = _HEADROOM * max(self._ample_j(), self._needed_j)
        spent_j = float(self.streamed.replay.spent_j.sum())
        self._used_j = max(spent_j, min(self._needed_j, self.capacity_j))

    def _ample_j(self) -> float:
        """A store that changes nothing: it never spills, and no policy hurries to make room."""
        stored_j = self.streamed.replay.stored_j
        if self.task.job.policy.name in ("glo", "greedy", "constant"):
            return float(stored_j.max())
        arrivals_j = self.task.arrivals.energy_j[: len(stored_j) - 1]
        return 2 * float((stored_j[:-1] + arrivals_j).max(initial=0))

    @property
    def packets(self) -> int:
        return math.ceil(self.payload_bytes / (self.packet_bytes - HEADER_BYTES))

    def setup(self, span_s: float) -> JobSetup:
        """For a run that is expected to last `span_s`."""
        task, options, limits = self.task, self.options, self.limits
        if span_s > limits.longest_s:
            raise InputError(
                f"this job runs for {format_quantity(span_s, 's')}, and a live run on this target "
                f"covers {format_quantity(limits.longest_s, 's')}; lower --bits"
                + (", or use --target cpython" * (limits is PICO))
            )
        figures, policy, arrivals = self._figures(span_s), task.job.policy, task.arrivals
        config = self._config(span_s, figures)
        try:
            checked = validate(config)
        except ValueError as error:
            raise InputError(f"the live node cannot be set up for this job: {error}") from error
        rate_bps, timing = true_rate(task.job.model), checked["timing"]
        rng = random.Random(options.seed)
        payload = np.random.default_rng(options.seed).bytes(self.payload_bytes)
        files = observed.job_files(payload, list(task.past_steps()))
        if policy.source is not None:
            files["policy.py"] = policy.source.encode()
        time_s, energy_j = arrivals.time_s.tolist(), arrivals.energy_j.tolist()
        return JobSetup(
            config=checked,
            files={PATH[1:]: json.dumps(checked).encode(), **files},
            store=Store.of(checked["store"], 1 - options.capacitor_error),
            figures=figures,
            harvest=lambda: map(Inflow, time_s, repeat(0.0), energy_j),
            initial_v=observed.FLOOR_V,
            time_s=time_s,
            energy_j=energy_j,
            rate_bps=lambda power_w: self.payload_bits_per_bit * rate_bps(power_w),
            lora_packet=true_lora(self.lora["modes"]) if self.lora else None,
            is_exact=options.ideal_sensing,
            cuts=[self._cut(rng) for _ in range(options.power_cuts)],
            seed=options.seed,
            horizon_s=min(_HORIZON * max(span_s, 100 * timing["measure_s"]), 2 * limits.longest_s),
            quiet_s=max(span_s / 2, timing["replan_s"]) + 4 * timing["measure_s"],
        )

    def _cut(self, rng: random.Random) -> Cut:
        during: Any = rng.choice(self.limits.cuts)
        return Cut(1 + int(0.9 * (self.packets - 1) * rng.random()), during, rng.random())

    def _figures(self, span_s: float) -> Figures:
        """Computing and booting take no time, and the board draws the same awake and asleep."""
        options = self.options
        mean_w = self._used_j / max(span_s, 100 * self.limits.shortest_period_s)
        usual_w = 0.0 if options.ideal_sensing else _LOSS_SHARE * mean_w
        board_w = usual_w if options.sleep_power_w is None else options.sleep_power_w
        return Figures(
            awake_w=board_w,
            light_sleep_w=board_w,
            leakage_w=usual_w if options.leakage_w is None else options.leakage_w,
            adc_noise_v=self.noise_v / observed.DIVIDER,
        )

    @property
    def noise_v(self) -> float:
        """Of one sample, at the store."""
        noise_v = _NOISE_V if self.options.adc_noise_v is None else self.options.adc_noise_v
        return noise_v * (not self.options.ideal_sensing)

    def _config(self, span_s: float, figures: Figures) -> dict[str, Any]:
        job, options = self.task.job, self.options
        radio, slack = self._radio(), job.policy.guard_slack
        pins = {
            **load_board("pico").pins,
            "pwm": observed.PWM_PIN,
            "uart_tx": observed.UART_TX_PIN,
        }
        sensor = {"kind": "adc", "divider": observed.DIVIDER, "reference_v": observed.REFERENCE_V}
        samples = 1 if options.ideal_sensing else _SAMPLES
        return {
            "format": FORMAT,
            "app": observed.APP,
            "policy": job.policy.rule if job.policy.source is None else "policy.py",
            "constant_power_w": job.constant_power_w if job.policy.name == "constant" else 0,
            **({} if slack is None else {"guard_slack": slack}),
            "store": {
                "capacitance_f": observed.capacitance_f(float(self.capacity_j)),
                "full_v": observed.FULL_V,
                "floor_v": observed.FLOOR_V,
                "tolerance": max(_TOLERANCE, options.capacitor_error),
                "noise_v": self._reading_error_v(samples),
                "margin_j": self.limits.latency_s * radio.get("full_power_w", 0.0),
                "idle_w": figures.leakage_w + figures.awake_w,
            },
            "sensor": sensor | {"samples": samples, "settle_s": 0},
            "radio": radio,
            "timing": self._timing(span_s),
            "pins": wiring(pins, "adc", radio["kind"]),
        }

    def _reading_error_v(self, samples: int) -> float:
        options = self.options
        if options.ideal_sensing and self.limits is DESKTOP:
            return _EXACT_V
        step_v = observed.DIVIDER * observed.REFERENCE_V / ADC_STEPS
        noise_v = self.noise_v
        # Noise of half a step or more spreads the samples, so that the steps average out too.
        if noise_v >= step_v / 2:
            return _SIGMAS * math.sqrt((noise_v**2 + step_v**2 / 12) / samples) + step_v / 16
        return _SIGMAS * noise_v / math.sqrt(samples) + step_v * (1 / 2 + 1 / 16)

    def _radio(self) -> dict[str, Any]:
        if self.lora:
            # The simulated modem has one amplifier, which gives every listed power.
            modes = [dict(mode, lora_cfg=dict(mode["lora_cfg"])) for mode in self.lora["modes"]]
            for mode in modes:
                mode["lora_cfg"].pop("tx_ant", None)
            return self.lora | {"kind": "sx1262", "freq_khz": 868_100, "modes": modes}
        model, scale = self.task.job.model, self.payload_bits_per_bit
        radio = {"kind": "pwm", "freq_hz": 100, "uart": observed.UART, "baud": 1_000_000}
        radio["packet_bytes"] = self.packet_bytes
        if levels := model.usable_modes:
            table = [{"power_w": m.power_w, "rate_bps": scale * m.rate_bps} for m in levels]
            return radio | {"modes": table, "full_power_w": max(m.power_w for m in levels)}
        peak_w = float(self.streamed.decisions.power_w.max(initial=self._used_j / self.span_s))
        # The node cannot pace a job that is over within one of its periods.
        peak_w = min(peak_w, self._used_j / self.limits.shortest_period_s)
        peak_w = max(peak_w, curve_of(model).efficient_power_w)
        return radio | {
            "full_power_w": min(model.max_power_w, 2 * peak_w),
            "bandwidth_hz": scale * model.bandwidth_hz,
            "gain_per_w": model.gain_per_w,
            "users": model.users,
            "circuit_power_w": model.circuit_power_w,
        }

    def _timing(self, span_s: float) -> dict[str, Any]:
        options, limits, job = self.options, self.limits, self.task.job
        arrivals = self.task.arrivals
        gaps_s = arrivals.gaps_s[: int(arrivals.time_s.searchsorted(span_s)) + 1]
        gaps_s = gaps_s[gaps_s > 0] if gaps_s.any() else np.array([span_s])
        period_s = span_s / limits.periods
        # A small store, and any policy but GLO, must also notice each arrival soon after it.
        if limits is DESKTOP and (job.policy.name != "glo" or job.model.capacity_j < math.inf):
            fine_s = max(float(np.median(gaps_s)) / _PERIODS_PER_GAP, span_s / _FINE_PERIODS)
            period_s = min(period_s, fine_s)
        period_s = options.measure_s or min(max(period_s, limits.shortest_period_s), 86400)
        period_s = round(period_s, 3)
        packet_s = max(mode["airtime_s"] for mode in self.lora["modes"]) if self.lora else 0.0
        interval_s = max(60.0, 2 * period_s)
        if options.power_cuts:
            # Several checkpoints must fit between two cuts, or the job would never end.
            on_s = float(self.streamed.replay.active_s.sum())
            interval_s = min(interval_s, on_s / (10 * options.power_cuts))
        shortest_s = 2.001 * max(packet_s, limits.shortest_period_s)
        return {
            "window_s": min(period_s, 3.0),
            "measure_s": period_s,
            "replan_s": 1.01 * float(gaps_s.max()) + 2 * period_s,
            "checkpoint_s": options.checkpoint_s or max(interval_s, shortest_s),
            "watchdog_s": min(max(8.0, period_s / 2, shortest_s), limits.watchdog_s),
        }
