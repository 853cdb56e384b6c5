from dataclasses import replace

import numpy as np
import pytest

from hil.suite.daily_jobs import daily_task
from hil.suite.random_jobs import random_task
from lazynode_hil.targets import Target, why_unavailable
from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.basics.model import Model
from lazynode_host.checker import Precision, check
from lazynode_host.harness.bench import connect
from lazynode_host.harness.in_process import decide
from lazynode_host.jobs.demo import demo_task
from lazynode_host.jobs.job import Job
from lazynode_host.jobs.policy import Policy
from lazynode_host.jobs.task import Task
from lazynode_host.reference.forecast import coming_energy_j
from lazynode_host.traces import TraceOptions, read_trace
from tests.mutants import edited_firmware

RULES = ("forecast", "forecast1")


def sunny_task(step="30min", bits=1e5, rule="forecast"):
    trace = read_trace(f"synthetic:solar,days=12,step={step}", TraceOptions(start="8.3d"))
    return Task.on_trace(trace, Job(bits, Model(gain_per_w=400), Policy(rule)))


def test_the_forecast_is_half_of_yesterday_and_a_quarter_of_the_day_before():
    past = Arrivals(np.arange(1, 49) * 3600.0, np.r_[np.full(24, 8.0), np.arange(24.0)])
    coming_j = np.array(list(coming_energy_j(Arrivals([0, 1800], [99, 0]), past, 0.0)))
    hourly_j = 8 / 4 + np.arange(24) / 2
    assert coming_j[:, 0] == pytest.approx(np.cumsum(hourly_j)[:23])
    assert coming_j[:, 1] == pytest.approx(np.cumsum(hourly_j[:23] + hourly_j[1:]) / 2)


@pytest.mark.parametrize("rule", RULES)
def test_a_right_node_raises_no_alarm_on_a_board(rule):
    with connect("float32") as bench:
        for seed in range(70):
            bench.run_task(daily_task(seed, policy=rule)).assert_passed()
            bench.run_task(random_task(seed, rule, limits=True)).assert_passed()


@pytest.mark.parametrize("rule", RULES)
def test_a_right_node_raises_no_alarm_in_doubles(rule):
    for seed in range(70, 170):
        for task in (daily_task(seed, policy=rule), random_task(seed, rule, limits=seed % 2)):
            assert not check(task, decide(task), Precision(64))[1], seed


def test_it_passes_on_micropython():
    if reason := why_unavailable(Target("micropython")):
        pytest.skip(reason)
    with connect("micropython") as bench:
        for task in (sunny_task(), sunny_task(rule="forecast1"), *map(daily_task, range(5))):
            bench.run_task(task).assert_passed()


@pytest.mark.parametrize(
    "task",
    [
        sunny_task(),
        sunny_task(rule="forecast1"),
        sunny_task("1800.1"),
        demo_task(Policy("forecast")),
    ],
)
def test_the_band_is_tight_at_32_bits(task):
    band = check(task, decide(task), Precision(32))[0].band
    sending = band.expected_w > 1e-3 * band.expected_w.max()
    assert np.quantile((band.high_w - band.low_w)[sending] / band.expected_w[sending], 0.75) < 5e-4


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("forecast", "return bet_w if", "return 1.001 * bet_w if"),
        ("forecast", "return bet_w if", "return 0.999 * bet_w if"),
        ("forecast", "_TRUST = 0.75", "_TRUST = 0.751"),
        ("forecast", "_YOUNG_S = 8.0", "_YOUNG_S = 8.01"),
        ("forecast1", " self._sustainable_w(", " 1.001 * self._sustainable_w("),
        ("forecast1", " self._sustainable_w(", " 0.999 * self._sustainable_w("),
        ("forecast1", "_TRUST = 0.25", "_TRUST = 0.251"),
        ("profile", "HOUR_S = 3600.0", "HOUR_S = 3601.0"),
        ("profile", "0.5 * (self.energy_j", "0.499 * (self.energy_j"),
    ],
)
def test_a_slightly_wrong_forecast_is_caught(tmp_path, file, old, new):
    firmware = edited_firmware(tmp_path, f"policies/{file}.py", old, new)
    rule = file if file in RULES else "forecast"
    with connect(Target("float32", firmware=firmware)) as bench:
        runs = [bench.run_task(sunny_task(bits=bits, rule=rule)) for bits in (1e5, 4e4, 1e4)]
    assert {failure.check for run in runs for failure in run.failures} == {"power"}


def test_a_node_that_forgot_its_past_is_caught():
    task = sunny_task()
    assert check(task, decide(replace(task, past=None)), Precision(32))[1][0].check == "power"
