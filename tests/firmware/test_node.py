import math
from fractions import Fraction

import pytest

from hil.suite.cases import IDEAL, name_of
from hil.suite.random_jobs import random_task
from lazynode import Node, Policy, Shannon
from lazynode.policies import Constant
from lazynode_hil.runners.float32 import to_float32
from tests.interpreters import firmware_module


@pytest.mark.parametrize("case", IDEAL, ids=name_of)
def test_ideal_cases(case):
    node, powers_w, last_s = Node(case["bits"], Shannon(users=case["users"])), [], 0
    for time_s, energy_j in case["arrivals"]:
        power_w = node.step(time_s - last_s, energy_j)
        if node.done:
            break
        powers_w.append(power_w)
        last_s = time_s

    completion_s = last_s + node.duration_s if node.run_out() else None

    assert powers_w == pytest.approx(case["glo_powers"], rel=1e-9, abs=0)
    assert completion_s == (case["glo_s"] and pytest.approx(case["glo_s"], rel=1e-9))


@pytest.mark.parametrize("float_bits", [32, 64])
@pytest.mark.parametrize("policy", ["glo", "eager", "greedy", "constant"])
def test_it_never_spends_energy_that_it_does_not_have(float_bits, policy):
    """In exact arithmetic, against the arrivals as they were before the node rounded them."""
    narrow = to_float32 if float_bits == 32 else float
    for seed in range(150):
        task = random_task(seed, policy, limits=seed % 2, most_arrivals=30)
        node = firmware_module("link.description", float_bits).build_node(task.job.encode())
        capacity_j, stored_j = task.job.model.capacity_j, Fraction(0)
        for elapsed_s, energy_j in task.steps():
            stored_j -= Fraction(node.power_w) * Fraction(min(node.duration_s, elapsed_s))
            assert stored_j >= 0, seed
            stored_j = Fraction(min(stored_j + Fraction(energy_j), capacity_j))
            node.step(narrow(elapsed_s), narrow(energy_j))
        assert Fraction(node.power_w) * Fraction(node.duration_s) <= stored_j, seed


def test_float32_keeps_100_000_arrivals_1e8_times_smaller_than_the_store():
    node = firmware_module("node", 32).Node(1e6)
    node.step(0.0, 1000.0)
    for _ in range(100_000):
        node.step(1.0, to_float32(1e-5))

    assert node.stored_j() == pytest.approx(1001.0, abs=2**-14)


def test_a_small_store_stays_exact_beside_a_huge_job():
    node = firmware_module("node", 32).Node(1e15)

    node.step(0.0, 2.0**-20)

    assert node.stored_j() == 2.0**-20


def test_what_overflows_the_store_is_lost():
    node = Node(100, capacity_j=3)
    node.step(0, 2)
    node.step(1, 2)

    assert node.stored_j() == 3


def test_a_finished_node_stays_finished():
    node = Node(1)
    node.step(0, 1)
    assert node.run_out()

    assert (node.step(1, 5), node.done, node.bits_left()) == (0, True, 0)
    assert node.duration_s == pytest.approx(1)


def test_a_measurement_replaces_the_accounts():
    node = Node(100)
    node.step(0, 500)

    node.correct(stored_j=0.5, bits_left=1)

    # 1 bit with 1 J takes 1 s at 1 W, and no time is charged to the plan that was dropped.
    assert node.step(50, 0.5) == pytest.approx(1)


@pytest.mark.parametrize("step", [(-1, 1), (1, -1), (math.nan, 1), (1, math.inf)])
def test_a_bad_step_changes_nothing(step):
    node = Node(10)
    node.step(0, 2)

    with pytest.raises(ValueError, match="finite and not negative"):
        node.step(*step)

    assert node.stored_j() == 2


def test_a_policy_cannot_outspend_the_store_or_the_radio():
    class Reckless(Policy):
        def power_w(self, node):
            return 1e9

    node = Node(100, Shannon(max_power_w=4), Reckless())

    assert node.step(0, 2) == 4
    assert node.duration_s == pytest.approx(0.5)
    assert node.duration_s < 0.5
    assert not node.run_out()
    assert node.bits_left() == pytest.approx(100 - 0.5 * math.log2(5))


def test_asking_for_the_lazy_power_between_steps_leaves_the_plan_alone():
    node = Node(2.8, policy=Constant(5.0))
    node.step(0, 3)

    node.lazy_power_w()
    node.step(0.4, 0)

    assert node.stored_j() == pytest.approx(1.0)


@pytest.mark.parametrize("float_bits", [32, 64])
def test_a_policy_that_always_just_runs_dry_still_ends_the_job(float_bits):
    class Hasty(Policy):
        def power_w(self, node):
            return 1.1 * node.lazy_power_w()

    node = firmware_module("node", float_bits).Node(1.0, policy=Hasty())
    for _ in range(20):
        node.step(100.0, 1.0)

    assert node.done
