"""The guard, around policies that would lose the factor of 2 without it."""

import math

import pytest

from lazynode_host import Job, Model, Policy, RadioMode

MODELS = {
    "ideal": Model(),
    "scaled": Model(bandwidth_hz=3, gain_per_w=0.2, users=2),
    "circuit": Model(circuit_power_w=0.5),
    "capped": Model(circuit_power_w=0.1, max_power_w=6),
    "table": Model(modes=[RadioMode(*mode) for mode in [(0.5, 0.7), (2, 1.6), (5, 2.4), (30, 4)]]),
}
# The job's need comes by 7 s. Some gaps outlast a first phase, and some do not.
GAPS_S = (0.5, 0.01, 2, 0, 4, 0.3, 0.001, 3, 0.02, 6, 1, 0.05, 9, 2, 0.1, 5)
ARRIVALS = [(sum(GAPS_S[: at + 1]), 1.0 + at % 4) for at in range(len(GAPS_S))]


@pytest.mark.parametrize("slack", [0, 0.25])
@pytest.mark.parametrize("model", MODELS)
def test_a_spendthrift_falls_back_in_time(lazynode_node, model, slack):
    policy = Policy("constant", 25).guarded(slack)

    run = lazynode_node.run(ARRIVALS, 15, model=MODELS[model], policy=policy)

    run.assert_passed()
    assert run.completion_s is not None
    assert run.decisions.then.power_w.any()


@pytest.mark.parametrize("model", ["ideal", "circuit", "capped"])
def test_a_miser_is_raised_to_the_safe_power(lazynode_node, model):
    policy = Policy("constant", 1e-3).guarded()
    arrivals = [*ARRIVALS[:6], (7, 200.0)]

    run = lazynode_node.run(arrivals, 15, model=MODELS[model], policy=policy)

    run.assert_passed()
    assert not run.decisions.then.power_w.any()
    assert run.ratio < 2


def test_a_plan_in_two_phases_by_hand(lazynode_node):
    """With 100% slack, 4 J at once make a yardstick of 4 bits, which takes 4 s at 1 W."""
    remote, step = lazynode_node.remote, 20 * lazynode_node.precision.step
    remote.require("guard", "constant")
    remote.start(Job(2, policy=Policy("constant", 15).guarded(1)).encode())

    plan = remote.step(0, 4)

    # 2 bits in 4 s take sqrt(2) - 1 W, and 15 W send 4 bit/s. Together they use up both.
    fallback_w = math.sqrt(2) - 1
    first_s = (4 - 4 * fallback_w) / (15 - 8 * fallback_w)
    assert plan.finishes
    assert (plan.power_w, plan.duration_s) == pytest.approx((15, first_s), rel=step)
    assert plan.then.power_w == pytest.approx(fallback_w, rel=step)
    assert plan.then.duration_s == pytest.approx(4 - 8 * first_s, rel=step)
    assert remote.step(first_s + 1.001 * plan.then.duration_s, 0) is None


@pytest.mark.parametrize("model", ["ideal", "circuit"])
@pytest.mark.parametrize("slack", [0.02, 0.6, 9])
def test_the_slack_may_be_wasted_before_the_job_can_be_paid_for(lazynode_node, model, slack):
    policy = Policy("constant", 4).guarded(slack)

    run = lazynode_node.run(ARRIVALS[:7], 10, model=MODELS[model], policy=policy)

    run.assert_passed()
    assert run.decisions.power_w[0] == pytest.approx(4, rel=lazynode_node.precision.step)


@pytest.mark.parametrize("model", ["ideal", "table"])
def test_late_in_a_job_the_deadline_binds(lazynode_node, model):
    arrivals = [(0, 40.0)] + [(4 * step, 0.5) for step in range(1, 12)]
    policy = Policy("constant", 25).guarded()

    run = lazynode_node.run(arrivals, 35, model=MODELS[model], policy=policy)

    run.assert_passed()
    assert run.decisions.then.power_w[-1]


def test_it_lets_go_once_the_store_has_been_full(lazynode_node):
    policy = Policy("constant", 0.5).guarded()

    run = lazynode_node.run(ARRIVALS, 8, model=Model(capacity_j=4), policy=policy)

    run.assert_passed()
    assert (run.decisions.power_w[:4] > 0).tolist() == [False, False, True, True]
    assert run.completion_s is not None
