"""Where plain float32 arithmetic goes wrong."""

import math

import pytest

from lazynode_host import Job, Model

from .random_jobs import random_task

YEAR_S = 365 * 86400.0


def test_arrivals_far_smaller_than_the_store_add_up(lazynode_node):
    arrivals = [(0, 1000.0)] + [(second, 1e-5) for second in range(1, 201)]

    run = lazynode_node.run(arrivals, 2000 / math.log(2))

    run.assert_passed()
    # One float32 step at 1000 is 6.1e-5, so a plain sum would still read 1000.
    assert run.decisions.status.stored_j == pytest.approx(1000.002, abs=2**-14)


def test_quarter_seconds_after_a_year(lazynode_node):
    now = [(0.25 * step, 2.0) for step in range(12)]
    a_year_on = [(YEAR_S + time_s, energy_j) for time_s, energy_j in now]

    early, late = (lazynode_node.run(arrivals, 5) for arrivals in (now, a_year_on))

    late.assert_passed()
    assert late.decisions.power_w.tolist() == early.decisions.power_w.tolist()
    assert late.completion_s - YEAR_S == pytest.approx(early.completion_s, abs=math.ulp(YEAR_S))


@pytest.mark.parametrize("unit_j", [1e-7, 1e-3, 1e3])
def test_microjoules_to_kilojoules(lazynode_node, unit_j):
    # The paper's second example, with the gain scaled so that the answer stays the same.
    arrivals = [(0, 2 * unit_j)] + [(second, unit_j) for second in range(1, 9)]

    run = lazynode_node.run(arrivals, 10, model=Model(gain_per_w=1 / unit_j))

    run.assert_passed()
    assert run.completion_s == pytest.approx(16.438337443181382, rel=lazynode_node.precision.step)


@pytest.mark.parametrize("surplus", [-1e-5, -1e-7, 0, 1e-7, 1e-5])
def test_at_the_threshold(lazynode_node, surplus):
    run = lazynode_node.run([(0, math.log(2) * (1 + surplus)), (1, 0), (2, 1)], 1)

    run.assert_passed()
    if abs(surplus) > 1e-6:
        assert (run.decisions.power_w[0] > 0) == (surplus > 0)


@pytest.mark.parametrize("share", [1 - 1e-4, 1 - 2e-6, 1 - 1e-7, 1])
def test_an_empty_arrival_just_before_the_end_does_not_stall_the_job(lazynode_node, share):
    lazynode_node.remote.start(Job(1).encode())
    duration_s = lazynode_node.remote.step(0, 0.7).duration_s

    run = lazynode_node.run([(0, 0.7), (duration_s * share, 0)], 1)

    run.assert_passed()
    assert run.completion_s == pytest.approx(duration_s, rel=lazynode_node.precision.step)


@pytest.mark.parametrize("seed", range(12))
def test_random_jobs(lazynode_node, seed):
    policy = ("glo", "glo", "eager")[seed % 3]

    run = lazynode_node.run_task(random_task(seed, policy, limits=seed % 3, most_arrivals=15))

    run.assert_passed()
