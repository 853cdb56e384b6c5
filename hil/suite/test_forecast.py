"""`forecast` differs from `eager` only over days. Long gaps make those cheap."""

import numpy as np
import pytest

from lazynode_host import Arrivals, Job, Model, RadioMode
from lazynode_host.jobs.task import Task

from .daily_jobs import daily_task

HOUR_S = 3600.0
# Gaps in hours.
STEADY = [3] * 16
UNEVEN = [0.25, 0.25, 0.5, 1, 0, 0, 2.75, 0.125, 5, 0, 1.125, 2, 7.5, 0.25, 0.5, 4, 1.5]
SILENCES = [2, 24, 1.5, 0.5, 25, 3, 50.5, 2, 2, 96, 0.25, 47.75, 3, 24 * 80, 2, 23.5]


@pytest.fixture(params=["forecast", "forecast1"])
def rule(request):
    """On a node of the first release, both are checked as `forecast1`."""
    return request.param


def harvest(gaps_h, start_h=0.0):
    """About 1 W by day and little by night, with no two hours or days alike."""
    hours = np.cumsum(gaps_h)
    clock_h = start_h + hours - np.array(gaps_h) / 2
    sun_w = np.maximum(np.sin(2 * np.pi * (clock_h - 6) / 24), 0.02) * (1.5 + np.sin(clock_h / 7))
    return Arrivals(hours * HOUR_S, sun_w * np.maximum(gaps_h, 0.25) * HOUR_S)


def run_forecast(bench, rule, past_h, gaps_h, bits, model=Model()):
    past = harvest(past_h) if past_h else None
    task = Task(harvest(gaps_h, sum(past_h)), Job(bits, model, rule), past=past)
    run = bench.run_task(task)
    run.assert_passed()
    return run


@pytest.mark.parametrize(
    "gaps_h", [STEADY, UNEVEN * 2, SILENCES], ids=["steady", "uneven", "silences"]
)
def test_it_learns_the_day_from_a_cold_start(lazynode_node, rule, gaps_h):
    run = run_forecast(lazynode_node, rule, [], [0, *gaps_h], 1e8, Model(initial_energy_j=2e4))

    # Eager would wait throughout.
    assert (run.decisions.power_w[3:] > 0).all()


@pytest.mark.parametrize("past_h", [UNEVEN, SILENCES], ids=["uneven", "silences"])
@pytest.mark.parametrize("stored_j", [0, 1e6], ids=["an empty store", "a full store"])
def test_it_plans_on_the_past(lazynode_node, rule, past_h, stored_j):
    model = Model(initial_energy_j=stored_j)

    run = run_forecast(lazynode_node, rule, past_h, [0.25, 0.5, 2, 3.25, 4, 6, 5], 1e8, model)

    assert run.decisions.power_w[-1] > 0


@pytest.mark.parametrize(
    ("bits", "model"),
    [
        (9e3, Model()),
        (2e4, Model()),
        (5e4, Model(initial_energy_j=3e4)),
        (1.5e4, Model(max_power_w=0.9)),
        (1.2e4, Model(circuit_power_w=0.02)),
        (4e4, Model(capacity_j=9e3)),
        (2e4, Model(modes=[RadioMode(0.1, 0.2), RadioMode(0.6, 0.7), RadioMode(1.5, 1.2)])),
    ],
    ids=["hours", "half a day", "a day", "a cap", "circuit power", "a small store", "a table"],
)
def test_it_ends_a_job(lazynode_node, rule, bits, model):
    run_forecast(
        lazynode_node, rule, [4] * 8, [0.5, 0.5, 0.25, 0.75, 1, 1, 1, 2, 2, 3, 6], bits, model
    )


def test_with_nothing_to_expect_it_is_lazy(lazynode_node, rule):
    arrivals = [(0, 9e4), (600, 0), (4000, 0), (30000, 0)]

    run = lazynode_node.run(arrivals, 9e4, policy=rule)

    run.assert_passed()
    assert run.decisions.finishes.all()


@pytest.mark.parametrize("seed", range(4))
def test_random_days(lazynode_node, rule, seed):
    lazynode_node.run_task(daily_task(seed, most_arrivals=40, policy=rule)).assert_passed()


def test_a_burst_across_the_end_of_an_hour(lazynode_node, rule):
    """A day later, the power follows from how the burst was split, to the half second."""
    arrivals = [(0, 1e6), (3599.5, 0), (3600.25, 9e4), (88200, 0), (89999.75, 0), (93599.75, 0)]

    run = lazynode_node.run(arrivals, 1e8, policy=rule)

    run.assert_passed()
    assert run.decisions.power_w[3] > 0


def test_the_last_quarter_second_of_an_hour(lazynode_node, rule):
    arrivals = [(0, 1e6), (1800, 900), (89999.75, 0)]

    run = lazynode_node.run(arrivals, 1e8, policy=rule)

    run.assert_passed()
    assert run.decisions.power_w[-1] > 0


def test_each_horizon_binds_in_turn_around_the_clock(lazynode_node):
    run_forecast(lazynode_node, "forecast", [1.5] * 21, [1.25] * 40, 1e8)


@pytest.mark.parametrize("stored_j", [0, 3e3, 1e6])
def test_every_hour_of_a_steady_day(lazynode_node, stored_j):
    """After a silence, so that every sum in the profile was made afresh."""
    model = Model(initial_energy_j=stored_j)

    run_forecast(lazynode_node, "forecast", [2, 49], [0.5, *[1] * 24], 1e8, model)


@pytest.mark.parametrize(
    "model",
    [
        Model(),
        Model(circuit_power_w=0.002),
        Model(modes=[RadioMode(0.02, 0.04), RadioMode(0.6, 0.7), RadioMode(1.5, 1.2)]),
    ],
    ids=["ideal", "circuit power", "a table"],
)
def test_a_young_job_bets_little_until_its_eighth_hour_ends(lazynode_node, model):
    arrivals = Arrivals([25200, 27000, 28799.5, 28800.5, 29400], [0, 4e3, 0, 0, 0])
    past = Arrivals([86400, 172800], [4e5, 4e5])

    run = lazynode_node.run_task(Task(arrivals, Job(1e4, model, "forecast"), past=past))

    run.assert_passed()
    assert (run.decisions.power_w[1:] > 0).all()


def test_with_nothing_to_expect_a_small_store_waits(lazynode_node, rule):
    run = lazynode_node.run([(0, 1e-3), (600, 0)], 0.15, policy=rule)

    assert not run.failures
    assert not run.decisions.power_w.any()
