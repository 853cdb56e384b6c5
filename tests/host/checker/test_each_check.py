"""Each check on decisions that were right until they were tampered with."""

import math
from dataclasses import replace

import pytest

from lazynode_hil.link.conversation import Status
from lazynode_host import InputError, Model, Policy, RadioMode, run
from lazynode_host.checker import Precision, check
from lazynode_host.harness.in_process import decide
from lazynode_host.jobs.task import Task
from lazynode_host.reference import curve_of

ARRIVALS = [(0, 2), (1, 4)]
OWN_LAZY = Policy("own.py", source="def power_w(node):\n    return node.lazy_power_w()\n")
TABLE = Model(modes=(RadioMode(1, 1.2), RadioMode(3, 2.1), RadioMode(1.6, 1.3)))


def failed_checks(change, *, model=Model(), policy="glo", arrivals=ARRIVALS, bits=2.8):
    task = Task.of(arrivals, bits, model, policy)
    decisions = decide(task)
    assert check(task, decisions, Precision(64))[1] == ()
    return [failure.check for failure in check(task, change(decisions), Precision(64))[1]]


def setting(column, index, value):
    def change(decisions):
        getattr(decisions, column)[index] = value
        return decisions

    return change


@pytest.mark.parametrize("column", ["power_w", "duration_s", "share"])
@pytest.mark.parametrize("value", [math.nan, math.inf, -1.0, 1e300])
def test_numbers_that_no_radio_could_follow(column, value):
    assert failed_checks(setting(column, 1, value)) == ["power"]


def test_a_plan_that_would_outlast_the_store():
    assert failed_checks(setting("duration_s", 0, 40.0)) == ["duration"]


def test_a_node_that_never_says_done():
    checks = failed_checks(lambda decisions: replace(decisions, done_after_s=None))

    assert {"done", "ratio", "drift"} <= set(checks)


@pytest.mark.parametrize("policy", ["glo", "eager"])
@pytest.mark.parametrize("model", [TABLE, Model(circuit_power_w=0.1), Model(max_power_w=2)])
def test_the_factor_of_2_is_enforced_on_every_kind_of_curve(model, policy):
    def dawdle(decisions):
        return replace(decisions, done_after_s=100.0)

    assert "ratio" in failed_checks(dawdle, model=model, policy=policy)


def test_a_node_that_is_done_before_it_decides_anything():
    checks = failed_checks(lambda decisions: replace(decisions.first(0), done_after_s=0.0))

    assert {"bits", "optimum"} <= set(checks)


def test_a_ledger_that_ends_wrong():
    wrong = Status(1e-9, 0.0, None)

    assert failed_checks(lambda decisions: replace(decisions, status=wrong)) == ["drift"]


def test_a_users_policy_is_held_to_the_physical_invariants():
    checks = failed_checks(setting("power_w", 1, 20.0), policy=OWN_LAZY)

    assert "neutrality" in checks
    assert "power" not in checks


def test_a_draw_above_the_cap():
    model = Model(max_power_w=1.0)

    assert "radio" in failed_checks(setting("power_w", 1, 1.01), model=model, policy=OWN_LAZY)


def test_a_trickle_where_the_radio_should_burst():
    trickle = {"model": Model(circuit_power_w=1), "policy": Policy("constant", 1.5)}

    assert failed_checks(setting("share", 0, 1.0), **trickle) == ["radio"]


@pytest.mark.parametrize("circuit_w", [1e-9, 1e-4, 1.0])
@pytest.mark.parametrize("error", [-0.1, -1e-9, 1e-9, 0.005])
def test_a_duty_that_is_off_by_too_little_to_change_the_rate(circuit_w, error):
    model = Model(circuit_power_w=circuit_w)
    trickle = Policy("constant", curve_of(model).efficient_power_w / 2)
    wrong = setting("share", 0, 0.5 * (1 + error))

    assert failed_checks(wrong, model=model, policy=trickle) == ["radio"]


def test_bursts_where_the_radio_should_stay_on():
    assert failed_checks(setting("share", 0, 1 - 1e-9)) == ["radio"]


@pytest.mark.parametrize(("column", "value"), [("mode", 3), ("mode", 9), ("share", 0.9)])
def test_a_wrong_setting_from_a_table(column, value):
    assert failed_checks(setting(column, 0, value), model=TABLE, bits=2) == ["radio"]


def test_spending_energy_that_spilled():
    model = Model(capacity_j=3)
    roomy = decide(Task.of(ARRIVALS, 2.8, Model(), OWN_LAZY))

    assert "neutrality" in failed_checks(lambda _: roomy, model=model, policy=OWN_LAZY)


@pytest.mark.parametrize(
    ("arrivals", "bits", "name"),
    [([(0, 1e40)], 1, "largest arrival"), ([(0, 1)], 1e-30, "number of bits")],
)
def test_numbers_beyond_float32_are_bad_input_and_not_a_failure(arrivals, bits, name):
    with pytest.raises(InputError, match=name):
        run(arrivals, bits, target="float32")

    run(arrivals, bits).assert_passed()


@pytest.mark.parametrize(("column", "value"), [("mode", 0), ("other_mode", 1)])
def test_sleep_and_transmission_cannot_be_swapped(column, value):
    bursting = {"model": Model(circuit_power_w=1), "policy": Policy("constant", 1.5)}

    assert failed_checks(setting(column, 0, value), **bursting) == ["radio"]


def test_a_cap_that_float32_cannot_tell_from_the_circuit_power():
    with pytest.raises(InputError, match="too close to the circuit power"):
        run(ARRIVALS, 1, model=Model(circuit_power_w=1, max_power_w=1.0000001), target="float32")
