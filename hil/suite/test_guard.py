"""The guard, around policies that would lose the factor of 2 without it."""

import math

import pytest

from lazynode_host import Job, Model, Policy, RadioMode

from .probe import REFUSES, evaluate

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


def test_a_fallback_between_a_tables_fastest_modes(lazynode_node):
    policy = Policy("constant", 30).guarded(0.05)

    run = lazynode_node.run([(0, 60.0)], 15, model=MODELS["table"], policy=policy)

    run.assert_passed()
    assert 5 < run.decisions.then.power_w[0] < 30


@pytest.mark.parametrize(
    ("bits", "store_j", "power_w", "slack"), [(2, 4, 5.33, 1), (2**-10, 71 / 1024, 667, 100)]
)
def test_an_arrival_as_a_small_second_phase_ends(lazynode_node, bits, store_j, power_w, slack):
    """The first phase sends 99.9% of the job, so its roundings exceed all that is left."""
    policy, rounding = Policy("constant", power_w).guarded(slack), lazynode_node.precision.roundoff
    whole_s = lazynode_node.run([(0, store_j)], bits, policy=policy).completion_s

    for early in (0, 4, 40, 100):
        arrivals = [(0, store_j), (whole_s * (1 - early * rounding), 0)]
        run = lazynode_node.run(arrivals, bits, policy=policy)

        run.assert_passed()
        assert run.completion_s is not None
        # As with one phase, the last 16 roundings of a plan are written off.
        assert len(run.decisions) == (1 if early < 16 else 2)


def test_a_yardstick_that_can_just_pay_for_the_fastest_mode(lazynode_node):
    model = Model(modes=[RadioMode(1, 1), RadioMode(4, 2)])

    run = lazynode_node.run([(0, 2)], 1, model=model, policy=Policy("glo").guarded())

    run.assert_passed()
    assert run.completion_s == pytest.approx(0.5, rel=lazynode_node.precision.step)


@pytest.mark.parametrize("roundings", [300, 1000, 3000])
def test_a_lazy_power_within_roundings_of_a_low_cap_sends_every_bit(lazynode_node, roundings):
    rounding = lazynode_node.precision.roundoff
    model, policy = Model(max_power_w=roundings * rounding), Policy("glo").guarded()
    whole_s = math.log(2) / math.log1p(model.max_power_w)

    for step in (-2, 0, 2):
        arrivals = [(0, model.max_power_w * whole_s * (1 + step * rounding)), (whole_s / 2, 0)]
        run = lazynode_node.run(arrivals, 1, model=model, policy=policy)

        run.assert_passed()
        assert run.completion_s is not None


def evaluate_guarded(bench, source):
    bench.remote.require("guard")
    imports = """
from lazynode import ROUNDOFF, Node, Shannon
from lazynode.guard import GuardedNode
from lazynode.policies import Constant
def plan(node):
    return [node.power_w, node.duration_s, node.then_w, node.then_s]
"""
    return evaluate(bench, imports + source)


def test_a_measured_loss_counts_as_waste_and_a_gain_as_harvest(lazynode_node):
    source = """
node, values = GuardedNode(100.0, None, Constant(15.0), slack=0.1), []
for stored_j in (30.0, 42.0, 40.0):
    node.correct(stored_j, 100.0)
    values += plan(node)
    node.step(0.0, 0.0)
    values.append(node.duration_s)
"""
    # The slack is 10 bits of ln 2 J each, and 15 W waste all but 4 ln 2 of it.
    slack_j, waste_w = 10 * math.log(2), 15 - 4 * math.log(2)

    expected = [x for lost_j in (0, 0, 2) for x in (0, 0, 0, 0, (slack_j - lost_j) / waste_w)]
    step = lazynode_node.precision.step
    assert evaluate_guarded(lazynode_node, source) == pytest.approx(expected, rel=step, abs=0)


def test_after_a_loss_the_deadline_stays_that_of_a_yardstick_at_the_cap(lazynode_node):
    """13 J send the yardstick's 8 bits at the cap of 3 W, in 4 s."""
    source = """
node = GuardedNode(4.0, Shannon(1.0, 1.0, 1, 3.0), Constant(3.0), slack=1.0)
node.step(0.0, 13.0)
node.correct(5.0, 4.0)
node.step(0.0, 0.0)
values = plan(node)
node.correct(4.0, 4.0)
values += plan(node)
node.step(9.0, 0.0)
values += plan(node) + [node.run_out(), node.power_w]
"""
    precision = lazynode_node.precision

    values = evaluate_guarded(lazynode_node, source)

    # 5 J send two bits at 3 W and two at 1 W. Past the deadline, only the lazy plan is left.
    expected = [3, 1, 1, 2, 0, 0, 0, 0, 1, 4, 0, 0, 1, 0]
    # The first phase lasts for a difference, of 5 J and 4 J, which magnifies errors ninefold.
    assert values == pytest.approx(expected, rel=9 * precision.step, abs=0)
    # No solver is involved: 10 roundings in the rate, which count 1.4 times, and 7 in the power.
    assert values[2] == pytest.approx(1, rel=21 * precision.roundoff, abs=0)


def test_a_curve_with_no_inverse_of_its_own_gets_the_plan_by_hand(lazynode_node):
    """At the rate sqrt(P), 4 J send the yardstick's 4 bits at 1 W in 4 s."""
    source = """
from math import sqrt
from lazynode.rates.concave import Concave
node = GuardedNode(2.0, Concave(sqrt, 0.01, 100.0), Constant(25.0), slack=1.0)
node.step(0.0, 4.0)
values = plan(node)
"""

    # A bit costs 5 J in the first phase and 0.5 J in the second, so the first sends 2/3 of one.
    expected = [25, 2 / 15, 0.25, 8 / 3]
    # The power goes with the square of the energy, and the fallback with that of the span.
    step = 4 * lazynode_node.precision.step
    assert evaluate_guarded(lazynode_node, source) == pytest.approx(expected, rel=step, abs=0)


def test_a_first_phase_that_just_empties_the_store_leaves_nothing_to_follow(lazynode_node):
    """In float32, one of these stores is emptied exactly."""
    source = """
from lazynode.rates.table import ModeTable
seconds = []
for at in range(112, 120):
    power_w, slack_j = 7.0 + at // 8 / 7.0, 1.0 + at // 8 / 51.0
    curve = ModeTable([(1.0, 1.0), (power_w, 1.3)])
    node = GuardedNode(8.0, curve, Constant(power_w), slack=slack_j / 8.0)
    node.step(0.0, slack_j * power_w / (power_w - 1.3) * (1.0 - (28 + at % 8) * ROUNDOFF))
    seconds.append(node.then_s)
values = [min(seconds) == 0.0, max(seconds)]
"""

    never_negative, longest_s = evaluate_guarded(lazynode_node, source)

    # The store is under 3 J, and 1 W draws what the first phase keeps back of it.
    assert never_negative
    assert 0 < longest_s < 3 * lazynode_node.precision.flow


def test_slack_keeps_a_power_that_is_lazy_to_within_roundings(lazynode_node):
    """At so low an SNR, one rounding of the store moves the lazy power by up to 1%."""
    source = """
from math import log
shares = []
for at in range(60):
    power_w = (200.0 + 7.3 * at) * ROUNDOFF
    node = GuardedNode(1.0, None, Constant(power_w), slack=1.0)
    shares.append(node.step(0.0, log(2.0) * (1.0 + power_w / 2.0)) / power_w)
values = [min(shares)]
"""

    assert evaluate_guarded(lazynode_node, source) == [1]


def test_the_defaults_and_the_range_of_the_slack(lazynode_node):
    source = """
node = GuardedNode(2.0, None, Constant(15.0))
values = plan(node) + plan(Node(2.0)) + [node.step(0.0, 1.0)]
for slack in (-0.01, 100.01, float("nan")):
    values.append(refuses("slack", GuardedNode, 2.0, None, None, 9.0, slack))
"""

    assert evaluate_guarded(lazynode_node, REFUSES + source) == [0] * 9 + [True] * 3
