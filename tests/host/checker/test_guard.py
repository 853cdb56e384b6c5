"""Right guards pass, wrong ones fail, and the adversary cannot pass 2."""

from dataclasses import replace
from functools import cache

import pytest

from hil.suite.random_jobs import random_task
from hil.suite.test_guard import ARRIVALS, MODELS
from lazynode_host import (
    InputError,
    LinkError,
    Model,
    Policy,
    Target,
    connect,
    recheck,
    run,
    save_run,
)
from lazynode_host.adversary.search import find_worst_trace
from lazynode_host.checker import Precision, check
from lazynode_host.harness.in_process import decide
from lazynode_host.jobs.task import Task
from tests.mutants import edited_firmware

RECKLESS = Policy(
    "reckless.py",
    source="""
dice = [12345]
def power_w(node):
    dice[0] = (dice[0] * 1103515245 + 12345 + int(7 * node.elapsed_s) % 1000) % 2**31
    safe_w = max(node.lazy_power_w(), node.curve.efficient_power_w)
    usual_w = safe_w or node.stored_j() / (node.elapsed_s or 1.0)
    return usual_w * (0, 0.5, 1, 1.001, 1.3, 3, 30, 1000)[dice[0] >> 8 & 7]
""",
)
POLICIES = (
    RECKLESS,
    Policy("greedy"),
    Policy("constant"),
    RECKLESS,
    *map(Policy, ("eager", "glo", "forecast")),
)
SPENDTHRIFT = Policy("constant", 25).guarded()
WILD = Policy("constant", 1e6).guarded()


def guarded_task(seed):
    task = random_task(seed, limits=seed % 3 > 0, most_arrivals=25)
    policy = POLICIES[seed % 7].guarded((0, 0, 0.25, 3, 1e-3)[seed % 5])
    return replace(task, job=replace(task.job, policy=policy))


@pytest.mark.parametrize("target", ["cpython", "float32"])
def test_no_false_alarm_on_any_curve(target):
    with connect(target) as bench:
        runs = [bench.run_task(guarded_task(seed)) for seed in (*range(210), 1541, 3391)]

    assert {seed: each.failures for seed, each in enumerate(runs) if each.failures} == {}
    assert sum(each.decisions.then.power_w.any() for each in runs) > 30


@pytest.mark.parametrize("model", ["ideal", "circuit", "capped", "table"])
def test_the_adversary_comes_close_to_2_and_no_further(model):
    worst = find_worst_trace(model=MODELS[model], policy=WILD, attempts=30)

    worst.run.assert_passed()
    assert 1.99 < worst.run.ratio <= 2 * (1 + worst.run.evidence.precision.step)


def test_without_the_guard_it_never_finishes():
    assert run(ARRIVALS, 15, policy=Policy("constant", 25)).completion_s is None


@cache
def first_split(model):
    task = Task.of(ARRIVALS, 15, MODELS[model], SPENDTHRIFT)
    return task, int(decide(task).then.power_w.nonzero()[0][0])


@pytest.mark.parametrize("model", ["ideal", "circuit", "table"])
@pytest.mark.parametrize("scale", [1 - 1e-6, 1 + 1e-6, 0.0])
@pytest.mark.parametrize(
    ("phase", "column"),
    [(0, "power_w"), (0, "duration_s"), (1, "power_w"), (1, "duration_s"), (1, "share")],
)
def test_each_number_of_a_plan_is_checked_even_if_an_arrival_cuts_it_short(
    model, scale, phase, column
):
    task, at = first_split(model)
    decisions = decide(task)
    getattr((decisions, decisions.then)[phase], column)[at] *= scale

    assert check(task, decisions, Precision(64))[1][0].decision == at


def test_a_node_that_ignores_the_guard_fails_even_with_a_users_policy():
    for source, failed in [
        ("power_w = lambda _: 25", "duration"),
        ("power_w = lambda _: 0", "guard"),
    ]:
        task = Task.of(ARRIVALS, 15, Model(), Policy("own.py", source=source))
        free = decide(task)
        idle = replace(
            free.first(len(free)),
            **{
                name: 0 * getattr(free, name)
                for name in ("power_w", "duration_s", "mode", "share")
            },
        )
        guarded = replace(task, job=replace(task.job, policy=task.job.policy.guarded()))

        failures = check(guarded, replace(free, then=idle), Precision(64))[1]

        assert (failures[0].check, failures[-1].check) == (failed, "ratio")


def test_a_guarded_run_is_saved_and_checked_again(tmp_path):
    first = run(ARRIVALS, 15, policy=SPENDTHRIFT.guarded(0.25), record=True)
    save_run(first, tmp_path / "run.zip")

    (again,) = recheck(tmp_path / "run.zip").nodes

    assert (again.passed, again.job, again.completion_s) == (True, first.job, first.completion_s)


@pytest.mark.parametrize("slack", [-0.1, 101, float("nan")])
def test_a_slack_that_means_nothing_is_refused(slack):
    with pytest.raises(InputError, match="slack"):
        Policy("greedy").guarded(slack)


def test_the_node_imports_the_guard_only_for_a_guarded_job(tmp_path):
    trap = 'raise ImportError("the guard was imported")\n_FULL = '
    target = Target(firmware=edited_firmware(tmp_path, "guard.py", "_FULL = ", trap))

    with connect(target) as bench:
        bench.run([(0, 4)], 2).assert_passed()
        with pytest.raises(LinkError, match="the guard was imported"):
            bench.run([(0, 4)], 2, policy=SPENDTHRIFT)
