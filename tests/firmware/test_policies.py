import math
from dataclasses import replace

import numpy as np
import pytest

from hil.suite.cases import LIMITS, model_of, name_of
from hil.suite.random_jobs import random_task
from lazynode.node import Node
from lazynode.policies import Eager
from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.basics.model import Model
from lazynode_host.checker import Precision, check
from lazynode_host.harness.in_process import decide
from lazynode_host.jobs.job import Job
from lazynode_host.jobs.policy import Policy
from lazynode_host.jobs.task import Task
from lazynode_host.reference import curve_of, glo
from lazynode_host.traces import synthetic


def checked(task):
    case, failures = check(task, decide(task), Precision(64))
    assert not failures
    return case


def test_with_unlimited_storage_eager_never_finishes_after_glo():
    sooner = 0
    for seed in range(400):
        task = random_task(seed, "eager", limits=True)
        job = replace(task.job, model=replace(task.job.model, capacity_j=math.inf))
        decisions = decide(replace(task, job=job))
        # A job a little larger for GLO, since at the threshold one rounding decides who waits.
        glo_s = glo(task.trace, job.bits * (1 + 1e-9), job.model).completion_s
        if glo_s is not None:
            eager_s = task.arrivals.time_s[len(decisions) - 1] + decisions.done_after_s
            assert eager_s <= glo_s * (1 + 1e-12), seed
            sooner += eager_s < 0.99 * glo_s
    assert sooner > 20


@pytest.mark.parametrize("policy", ["eager", "forecast"])
def test_a_small_store_finishes_while_the_harvest_keeps_coming(policy):
    for seed in range(40):
        dice = np.random.default_rng(seed)
        task = random_task(seed, policy, limits=True)
        curve = curve_of(task.job.model)
        unit_w = min(curve.efficient_power_w or 1 / task.job.model.gain_per_w, curve.max_power_w)
        gaps_s, energy_j = (
            600 * dice.uniform(0, 2, 2000),
            600 * unit_w * dice.exponential(size=2000),
        )
        capacity_j = 600 * unit_w * 10 ** dice.uniform(-2, 1)
        model = replace(task.job.model, capacity_j=capacity_j, initial_energy_j=0.0)
        job = Job(10 * capacity_j / curve.min_j_per_bit, model, Policy(policy))
        arrivals = Arrivals(np.cumsum(gaps_s), energy_j * (dice.random(2000) > 0.3))
        assert glo(arrivals, job.bits, model).completion_s is None
        assert decide(Task(arrivals, job)).done_after_s is not None, seed


@pytest.mark.parametrize(
    ("stored_j", "arrival_j", "power_w"),
    [(40, 10, 0), (65, 10, 10 / 5), (90, 10, 20 / 5), (60, 60, 60 / 5), (100, 0, 0)],
)
def test_eager_sheds_a_share_of_the_harvest_that_grows_with_the_store(
    stored_j, arrival_j, power_w
):
    node = Node(1e9, policy=Eager(), capacity_j=100.0)
    assert node.step(0.0, float(stored_j - arrival_j)) == 0
    assert node.step(5.0, float(arrival_j)) == pytest.approx(power_w)


@pytest.mark.parametrize(
    "arrivals",
    [synthetic.solar(days=6, step_s=600), synthetic.poisson(), synthetic.rf()],
    ids=["solar", "poisson", "rf"],
)
def test_eager_spills_far_less_than_glo(arrivals):
    total_j = arrivals.total_energy_j
    model = Model(
        gain_per_w=arrivals.time_s[-1] / total_j, capacity_j=20 * total_j / len(arrivals)
    )
    bits = total_j / 4 / curve_of(model).min_j_per_bit
    eager, waiting = (checked(Task.of(arrivals, bits, model, name)) for name in ("eager", "glo"))
    assert eager.completion_s is not None
    assert eager.replay.spilled_j[-1] < 0.02 * waiting.replay.spilled_j[-1]


@pytest.mark.parametrize("policy", ["eager", "forecast"])
@pytest.mark.parametrize("case", LIMITS, ids=name_of)
def test_every_case_with_limits_is_finished(case, policy):
    run = checked(Task.of(case["arrivals"], case["bits"], model_of(case), policy))
    assert run.completion_s >= case["optimum_s"] * (1 - 1e-4)
