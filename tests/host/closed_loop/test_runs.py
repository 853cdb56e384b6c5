"""The closed loop on a virtual clock. Each run's own checks are shown to fail in test_checks."""

import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from hil.suite.cases import IDEAL, LIMITS, model_of, name_of
from lazynode_hil.firmware import Firmware
from lazynode_hil.simulator.board import SimulatedBoard
from lazynode_hil.simulator.desktop import run_on_desktop
from lazynode_hil.simulator.observers.job import JobRecord
from lazynode_hil.simulator.setup import Cut
from lazynode_host import (
    Arrivals,
    InputError,
    Job,
    LiveOptions,
    Model,
    Policy,
    RadioMode,
    Task,
    demo_task,
    load_radio,
    run_live,
)
from lazynode_host.checker import Precision, check
from lazynode_host.closed_loop.checks import check_live
from lazynode_host.closed_loop.result import evidence_of
from lazynode_host.closed_loop.rig import DESKTOP, Rig
from lazynode_host.harness.in_process import decide

EXACT = LiveOptions(ideal_sensing=True)
SUN = demo_task().trace
# A panel a hundredth the size of the demo's, with a link to match or with LoRa.
SHADE = Arrivals(SUN.time_s, SUN.energy_j / 100)
NARROW = Model(bandwidth_hz=20, gain_per_w=100 * demo_task().job.model.gain_per_w)
LORA = Model(modes=load_radio("sx1276", path_loss_db=135))


def live(task, options=EXACT, **more):
    result = run_live(task, options=options, **more)
    result.assert_passed()
    return result


def recorded(setup):
    record = JobRecord(setup)
    run_on_desktop(SimulatedBoard(record), Firmware.locate())
    return record


def streamed_s(task):
    return check(task, decide(task), Precision(64))[0].completion_s


@pytest.mark.parametrize("case", IDEAL, ids=name_of)
def test_with_ideal_sensing_the_papers_cases_end_within_2_percent_of_glo(case):
    result = live(Task.of(case["arrivals"], case["bits"], model_of(case), "glo"))
    assert result.completion_s == (case["glo_s"] and pytest.approx(case["glo_s"], rel=0.02))
    if case["glo_s"]:
        assert result.evidence.record.received == result.evidence.record.setup.payload
        assert len(result.decisions) == len(case["glo_powers"])


@pytest.mark.parametrize("policy", ["glo", "eager", "greedy", "constant"])
@pytest.mark.parametrize(
    "model",
    [
        Model(circuit_power_w=0.8),
        Model(max_power_w=1.1),
        replace(model_of(LIMITS[5]), capacity_j=1e3),
    ],
    ids=["circuit power", "a cap", "modes"],
)
def test_with_ideal_sensing_each_policy_and_radio_ends_within_2_percent(model, policy):
    task = Task.of(LIMITS[2]["arrivals"], 18, model, policy)
    assert live(task).completion_s == pytest.approx(streamed_s(task), rel=0.02)


@pytest.mark.parametrize(
    ("policy", "capacity_j", "target"),
    [("glo", np.inf, "float32"), ("forecast", np.inf, "cpython"), ("eager", 0.2, "cpython")],
)
def test_days_of_real_sunlight_end_within_2_percent(policy, capacity_j, target):
    task = Task(SHADE, Job(400e3, replace(NARROW, capacity_j=capacity_j), Policy(policy)))
    result = live(task, target=target)
    assert result.completion_s == pytest.approx(streamed_s(task), rel=0.02)
    assert result.completion_s > 86400


@pytest.mark.parametrize("policy", ["eager", "greedy", "forecast"])
@pytest.mark.parametrize("case", [LIMITS[1], LIMITS[5]], ids=["ideal radio", "modes"])
def test_a_store_that_the_arrivals_overflow_ends_within_2_percent(case, policy):
    task = Task.of(case["arrivals"], case["bits"], model_of(case), policy)
    assert live(task).completion_s == pytest.approx(streamed_s(task), rel=0.02)


def test_a_level_that_rounds_below_the_efficient_power_carries_no_more_than_the_radio_does():
    model = replace(
        NARROW, circuit_power_w=0.3 / NARROW.gain_per_w, capacity_j=0.3 * SHADE.energy_j.max()
    )
    task = Task(SHADE, Job(300e3, model, Policy("eager")))
    assert live(task).completion_s == pytest.approx(streamed_s(task), rel=0.02)


def test_a_node_that_cannot_pay_to_repeat_a_packet_is_not_sitting_on_energy():
    task = Task.of([(0, 2), *((time_s, 1) for time_s in range(1, 31))], 10, Model(), "glo")
    assert "made it repeat" in live(task, LiveOptions(power_cuts=100)).why_unfinished


def test_lora_ends_within_2_percent_of_a_streamed_job_that_counts_its_headers():
    task = Task(SHADE, Job(8 * 56 * 2000, LORA))
    result = live(task, replace(EXACT, lora_table="sx1276"))
    with_headers = replace(task, job=Job(8 * 64 * 2000, LORA))
    assert result.completion_s == pytest.approx(streamed_s(with_headers), rel=0.02)
    assert set(result.decisions.mode) == set(decide(with_headers).mode)


@pytest.mark.parametrize(
    ("model", "table", "target"), [(NARROW, None, "float32"), (LORA, "sx1276", "cpython")]
)
def test_the_payload_survives_100_random_power_cuts(model, table, target):
    task = Task(SHADE, Job(400e3, model, Policy("eager")))
    options = LiveOptions(power_cuts=100, lora_table=table, measure_s=300)
    record = live(task, options, target=target).evidence.record
    assert record.received == record.setup.payload
    assert len(record.received) == 50_000
    causes = Counter(outage.cause for outage in record.outages)
    assert causes.total() == 100
    assert min(causes["packet"], causes["write"]) > 20
    assert causes["wait"]
    assert len(record.heard) > len({packet.number for packet in record.heard})


def test_a_cut_at_every_byte_of_a_checkpoint_repeats_one_interval_at_most():
    task = Task(SHADE, Job(400e3, LORA, Policy("eager")))
    rig = Rig(task, replace(EXACT, lora_table="sx1276", checkpoint_s=0.5), DESKTOP)
    cuts = [Cut(40 * (kept + 1), "write", (kept + 0.5) / 19) for kept in range(19)]
    record = recorded(replace(rig.setup(rig.span_s), cuts=cuts))
    assert check_live(record, evidence_of(record, rig, 64), rig) == ()
    assert (record.received, len(record.outages)) == (record.setup.payload, 19)
    per_interval = 0.5 / record.setup.config["radio"]["modes"][0]["airtime_s"]
    assert 0 < len(record.heard) - rig.packets <= 18 * per_interval


@pytest.mark.parametrize("seed", range(10))
def test_the_floor_holds_with_leakage_sleep_noise_and_a_small_capacitor(seed):
    rng, has_lora = random.Random(seed), seed % 2
    model = replace(LORA if has_lora else NARROW, capacity_j=rng.uniform(0.3, 1))
    policy = Policy(rng.choice(["eager", "greedy", "constant"]))
    options = LiveOptions(
        leakage_w=rng.uniform(0, 2e-5),
        sleep_power_w=rng.uniform(0, 2e-5),
        adc_noise_v=rng.choice([0, 0.002, 0.03]),
        capacitor_error=rng.choice([0.2, 0.4]),
        lora_table="sx1276" if has_lora else None,
        measure_s=600,
        seed=seed,
    )
    result = live(Task(SHADE, Job(300e3, model, policy)), options)
    assert 0 <= result.evidence.record.lowest[0] < 0.1 * model.capacity_j
    assert result.evidence.replay.bits_left[-1] < 200e3


def test_a_node_that_browns_out_each_night_carries_on_each_morning():
    task = Task(SHADE, Job(600e3, replace(LORA, capacity_j=0.5), Policy("eager")))
    options = LiveOptions(sleep_power_w=2e-5, lora_table="sx1276", measure_s=300)
    record = live(task, options).evidence.record
    assert [outage.cause for outage in record.outages].count("brown-out") >= 2
    assert record.received == record.setup.payload


def test_noise_alone_starts_no_transmission_just_under_the_threshold():
    task = Task.of([(0, 6.93), (1000, 0)], 10, Model(), "glo")
    result = live(task, LiveOptions(adc_noise_v=0.05, leakage_w=0, sleep_power_w=0))
    record = result.evidence.record
    assert [plan.change_j for plan in record.plans[1:]] == [0] * (len(record.plans) - 1)
    assert (record.now().spent_j, result.completion_s) == (0, None)


def test_the_node_holds_its_pace_across_the_wrap_of_ticks_ms():
    """The simulated ticks wrap in the first periods, and a job of 16 days meets the next wrap."""
    case = next(case for case in IDEAL if case["name"] == "paper example 2")
    arrivals = [(86400 * time_s, 86400 * energy_j) for time_s, energy_j in case["arrivals"]]
    result = live(Task.of(arrivals, 86400 * 10, Model(), "glo"))
    assert result.completion_s == pytest.approx(86400 * case["glo_s"], rel=0.002)


def test_a_node_that_misses_its_chance_is_followed_to_a_much_later_arrival():
    task = Task.of([(0, 10), (1000, 100)], 10, Model(capacity_j=20), "glo")
    result = live(task, LiveOptions(ideal_sensing=True, sleep_power_w=1, measure_s=0.5))
    assert streamed_s(task) == pytest.approx(10)
    assert 1000 < result.completion_s < 1010


def test_the_replay_is_the_circuits_own_account():
    task = Task.of([(0, 2), *((time_s, 1) for time_s in range(1, 9))], 10, Model(), "glo")
    state, streamed = (
        live(task).evidence.replay,
        check(task, decide(task), Precision(64))[0].replay,
    )
    for name in ("stored_j", "spent_j", "bits_left", "active_s"):
        assert getattr(state, name) == pytest.approx(getattr(streamed, name), abs=0.02)


@pytest.mark.parametrize("bandwidth_hz", [200, 2e4, 2e6])
def test_a_short_burst_of_high_power_reaches_its_last_microsecond(bandwidth_hz):
    result = live(Task.of([(0.27, 60 / bandwidth_hz)], 12, Model(bandwidth_hz), "glo"))
    assert result.completion_s == pytest.approx(0.27 + 12 / bandwidth_hz / 4.9, abs=2e-3)


def test_a_plan_that_rounded_bursts_have_overspent_is_made_anew():
    """In 1,000 steps of 1 ms, two modes share 1 J. No more comes to make up for a shortfall."""
    modes = [RadioMode(0.5, 900), RadioMode(1.5, 1060)]
    task = Task.of([(0, 1.0064)], 981, Model(modes=modes), "glo")
    assert live(task).completion_s == pytest.approx(streamed_s(task), rel=0.02)


def test_float32_roundings_become_neither_harvest_nor_bits():
    """One arrival and one packet, spent and carried over thousands of steps."""
    task = Task.of([(0, 9)], 8, Model(circuit_power_w=0.01), "glo")
    assert live(task, target="float32").completion_s == pytest.approx(streamed_s(task), rel=0.002)


def test_a_policy_of_the_users_own_runs_and_hears_of_the_past():
    source = "past = []\nrecall = lambda *step: past.append(step)\n"
    source += "power_w = lambda node: sum(energy_j for _, energy_j in past)"
    job = Job(8, Model(), Policy("mine.py", source=source))
    result = live(Task(Arrivals([0], [100]), job, past=Arrivals([5, 9], [1, 2])))
    assert result.completion_s == pytest.approx(8 / np.log2(1 + 3), rel=0.02)
    assert "progress" not in result.checks


@pytest.mark.parametrize(
    ("arrivals", "capacity_j", "options", "reason"),
    [
        ([(0, 1)], np.inf, EXACT, "no schedule can finish"),
        ([(0, 7)], np.inf, LiveOptions(leakage_w=1e-3, measure_s=1), "also pays for leakage"),
        ([(0, 8)], 1e4, LiveOptions(leakage_w=0, sleep_power_w=0), "try a smaller --capacity"),
    ],
)
def test_an_unfinished_run_says_why(arrivals, capacity_j, options, reason):
    task = Task.of(arrivals, 10, Model(capacity_j=capacity_j), "glo")
    assert reason in live(task, options).why_unfinished


def test_lora_waits_for_a_whole_packet_and_reports_its_progress():
    task, shown = Task.of([(0, 0.002), (5, 0.002)], 8, replace(LORA, capacity_j=1), "eager"), []
    options = replace(EXACT, lora_table="sx1276", measure_s=0.01)
    result = live(task, options, progress=lambda *counts: shown.append(counts))
    assert "whole packets" in result.why_unfinished
    assert shown == [(1, 2), (2, 2)]


def test_a_run_that_outlasts_the_limit_says_so():
    task = Task.of([(0, 10), (1e9, 10)], 10, Model(bandwidth_hz=1e-6, gain_per_w=1e6), "glo")
    result = live(task, replace(EXACT, sleep_power_w=1e-3))
    assert "reached its limit" in result.why_unfinished


def test_a_job_larger_than_the_payload_limit_keeps_its_duration():
    task = Task.of([(0, 2e9)], 1e9, Model(bandwidth_hz=1e6, gain_per_w=1e-6), "glo")
    rig = Rig(task, EXACT, replace(DESKTOP, payload_bytes=1000))
    record = recorded(rig.setup(rig.span_s))
    assert len(record.received) == 1000
    assert record.completion_s == pytest.approx(streamed_s(task), rel=0.02)


@pytest.mark.parametrize(
    ("task", "options", "message"),
    [
        (Task.of([(0, 1), (1e9, 9)], 10, Model(), "glo"), EXACT, "covers 732 d"),
        (Task(SHADE, Job(1e9, LORA)), LiveOptions(lora_table="sx1276"), "at most 64 MB"),
        (
            Task(SHADE, Job(1e3, replace(LORA, capacity_j=1e-3))),
            LiveOptions(lora_table="sx1276"),
            "cannot pay for its margins and one packet",
        ),
    ],
)
def test_what_cannot_be_simulated_is_refused(task, options, message):
    with pytest.raises(InputError, match=message):
        run_live(task, options=options)
