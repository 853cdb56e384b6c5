"""What a user's own firmware calls: `correct`, `Concave`, and the classes with their defaults."""

import math

import pytest

from lazynode_host import Model
from lazynode_host.reference import curve_of

from .probe import REFUSES, evaluate

LN2 = math.log(2)


def close_to(expected, bench):
    # Each surplus here is over 0.4, where a power magnifies an error in it less than fourfold.
    return pytest.approx(list(map(float, expected)), rel=4 * bench.precision.step, abs=0)


def test_correct_replaces_the_accounts_and_drops_the_plan(lazynode_node):
    source = """
from lazynode import Node
node = Node(5.0, capacity_j=6.0)
node.step(0.0, 5.0)
values = []
for stored_j, bits in ((3.0, 2.0), (9.0, 4.0), (0.5, 8.0), (0.0, 0.25)):
    node.correct(stored_j, bits)
    values += [node.power_w, node.duration_s, node.finishes, node.done]
    values += [node.step(0.5, 0.0), node.stored_j(), node.bits_left()]
"""
    # 3 W send two bits a second. The second correction overflows the store.
    states = [(3, 3, 2), (3, 6, 4), (0, 0.5, 8), (0, 0, 0.25)]

    expected = [value for state in states for value in (0, 0, False, False, *state)]
    assert evaluate(lazynode_node, source) == close_to(expected, lazynode_node)


def test_correct_reopens_a_finished_job(lazynode_node):
    source = """
from lazynode import Node, Shannon
node = Node(8.0, Shannon(8.0, 4.0))
values = [node.step(0.0, 0.25), node.step(2.0, 1.0), node.done, node.power_w]
values += [node.lazy_power_w(), node.bits_left()]
node.correct(1.0, 32.0)
values += [node.done, node.step(9.0, 0.5), node.duration_s, node.run_out(), node.power_w]
"""

    expected = [0.25, 0, True, 0, 0, 0, False, 0.75, 2, True, 0]
    assert evaluate(lazynode_node, source) == close_to(expected, lazynode_node)


def test_running_out_ends_the_plan(lazynode_node):
    source = """
from lazynode import Node
from lazynode.policies import Constant
node = Node(4.0, None, Constant(1.0))
values = [node.power_w, node.duration_s, node.finishes, node.elapsed_s, node.arrival_j]
node.step(0.0, 1.0)
values += [node.run_out(), node.power_w, node.stored_j(), node.step(9.0, 1.0), node.bits_left()]
"""

    expected = [0, 0, False, 0, 0, False, 0, 0, 1, 3]
    assert evaluate(lazynode_node, source) == close_to(expected, lazynode_node)


@pytest.mark.parametrize(("least_w", "most_w"), [(0.25, 100.0), (4e-6, 1e6)])
def test_a_concave_curve(lazynode_node, least_w, most_w):
    """At the rate sqrt(P), a bit costs sqrt(P) joules, so the lazy power is (E/B)^2."""
    least_j, most_j = math.sqrt(least_w), math.sqrt(most_w)
    stores_j = [0.9 * least_j, 1.5 * least_j, 3.0, 0.9 * most_j, 1.1 * most_j]
    source = f"""
from math import sqrt
from lazynode import Node
from lazynode.rates.concave import Concave
curve = Concave(sqrt, {least_w}, {most_w})
values = [curve.j_per_bit, curve.rate_bps({least_w / 4}), curve.rate_bps(9.0)]
values += curve.setting({least_w / 4}) + curve.setting(9.0)
for stored_j in {stores_j}:
    node = Node(1.0, curve)
    values += [node.step(0.0, stored_j), node.duration_s]
"""

    expected = [least_j, least_j / 4, 3, 1, 0.25, 0, 1, 1, 0, 0, 0]
    for stored_j in stores_j[1:]:
        expected += [min(stored_j, most_j) ** 2, 1 / min(stored_j, most_j)]
    assert evaluate(lazynode_node, source) == close_to(expected, lazynode_node)


def test_the_curves_default_to_the_papers_channel(lazynode_node):
    source = """
from lazynode import Shannon
from lazynode.rates.circuit import CircuitShannon
curve = CircuitShannon(1.0)
values = [Shannon().rate_bps(3.0), curve.efficient_power_w, curve.rate_bps(4.0)]
values.append(curve.rate_bps(1.0))
"""

    # With 1 W of circuit power, the rate is log2(P), and the most efficient power is e.
    expected = [2, math.e, 2, 1 / (math.e * LN2)]
    assert evaluate(lazynode_node, source) == close_to(expected, lazynode_node)


def test_a_profile_is_handed_from_job_to_job(lazynode_node):
    source = """
from lazynode import Node
from lazynode.policies.forecast import DailyProfile, Forecast
profile = DailyProfile()
profile.learn(86400.0, 86400.0)
values = []
for policy in (Forecast(profile), Forecast()):
    node = Node(1e9, None, policy)
    node.step(0.0, 1e5)
    values.append(node.step(1.0, 0.0))
"""

    # One day at 1 W counts half, and the second just gone lies outside the next 23 hours.
    hours = 16 if "forecast2" in lazynode_node.remote.info.features else 23
    assert evaluate(lazynode_node, source) == close_to([0.5 * 23 / hours, 0], lazynode_node)


def test_a_young_job_on_a_curve_with_no_inverse_bets_its_least_energy(lazynode_node):
    lazynode_node.remote.require("forecast2")
    source = """
from lazynode import Curve, Node, Shannon
from lazynode.policies.forecast import Forecast
curve = Curve(1.0, 0.0, float("inf"))
curve.rate_bps = Shannon(0.5).rate_bps
node = Node(28800.0, curve, Forecast())
node.policy.recall(86400.0, 1e7)
node.step(0.0, 1e4)
values = [node.step(3600.0, 0.0)]
"""

    assert evaluate(lazynode_node, source) == close_to([1], lazynode_node)


def test_bad_arguments_are_refused_by_name(lazynode_node):
    source = """
from lazynode import FLOAT_BITS, INFINITY, Curve, Node, Policy, Shannon
from lazynode.job import build_policy
from lazynode.rates.concave import Concave
from lazynode.rates.table import ModeTable
tiny = 0.5 ** (100 if FLOAT_BITS == 32 else 600)
node, asking = Node(1.0), Node(1.0, None, Policy())
values = []
for bad in (-0.5, INFINITY, INFINITY - INFINITY):
    asking.policy.power_w = lambda node: bad
    values.append(
        refuses("finite", node.step, bad, 0.0) and refuses("finite", node.step, 0.0, bad)
        and refuses("stored", node.correct, bad, 1.0) and refuses("size", node.correct, 1.0, bad)
        and refuses(repr(bad), asking.step, 0.0, 1.0)
    )
values += [
    refuses("minimum power", Concave, lambda power_w: 1.0, 0.0, 1.0),
    refuses("span", Concave, abs, 1.0, 1.0),
    refuses("rate", Concave, lambda power_w: 0.0, 1.0, 2.0),
    refuses("mode", ModeTable, []),
    refuses("bandwidth", Shannon, tiny, tiny),
    refuses("size", Node, tiny, Shannon(1.0 / tiny)),
    refuses("constant", build_policy, "constant"),
    refuses("power_w", build_policy, "custom"),
    refuses("per bit", Curve, 0.0, 0.0, INFINITY),
    node.stored_j() == 0.0,
]
"""

    assert evaluate(lazynode_node, REFUSES + source) == [True] * 13


def test_a_curve_that_lacks_a_method_says_so(lazynode_node):
    source = """
from lazynode import INFINITY, Curve
curve, values = Curve(1.0, 0.0, INFINITY), []
for method in (curve.rate_bps, curve.useful_w):
    try:
        values.append(method(1.0) or 0.0)
    except NotImplementedError:
        values.append(1.0)
"""

    assert evaluate(lazynode_node, source) == [1, 1]


def test_the_ends_of_the_curves(lazynode_node):
    source = """
from math import sqrt
from lazynode.rates.circuit import CircuitShannon
from lazynode.rates.concave import Concave
from lazynode.rates.table import ModeTable
straight_at_first = Concave(lambda power_w: min(power_w, sqrt(power_w)), 0.25, 9.0)
values = [CircuitShannon(1.0).useful_w(0.0), straight_at_first.useful_w(0.0)]
values.append(ModeTable([(1.0, 2.0), (3.0, 4.0)]).rate_bps(9.0))
"""

    assert evaluate(lazynode_node, source) == close_to([math.e, 1, 4], lazynode_node)


@pytest.mark.parametrize("circuit_w", [1e-7, 1e3])
def test_circuit_power_at_surpluses_that_a_ledger_cannot_be_set_to(lazynode_node, circuit_w):
    surpluses = [1e-12, 1e-9, 1e-8, 1e-7]
    source = f"""
from lazynode.rates.circuit import CircuitShannon
curve = CircuitShannon({circuit_w})
values = [(1.0 + surplus) * curve.useful_w(surplus) for surplus in {surpluses}]
"""

    expected = curve_of(Model(circuit_power_w=circuit_w)).lazy_power_w(surpluses)
    step = lazynode_node.precision.step
    assert evaluate(lazynode_node, source) == pytest.approx(expected.tolist(), rel=step, abs=0)
