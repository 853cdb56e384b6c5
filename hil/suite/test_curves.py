"""Each rate curve from end to end: the lazy power by surplus, and the setting by power."""

import math

import numpy as np
import pytest

from lazynode_host import Model, Policy, RadioMode
from lazynode_host.reference import curve_of

TABLES = {
    "one mode": [(2, 3)],
    "unsorted": [(8, 5), (1, 2), (20, 6), (3, 4)],
    "dominated": [(1, 2), (2, 1.5), (3, 4), (4, 4), (5, 3), (9, 6), (12, 6), (30, 5)],
    "equal powers": [(3, 3), (1, 1), (1, 2), (3, 4), (3, 4), (9, 5), (9, 6)],
    "equally efficient": [(0.1, 0.3), (0.7, 2.1), (0.3, 0.9), (2, 3)],
    "nearly as efficient": [(1, 1.0001), (2, 2), (3, 2.9), (4, 3.7999), (9, 5)],
    "on one line": [(1, 2), (2, 3), (3, 4), (4, 5), (8, 6)],
    "several removals": [(1, 3), (2, 4), (3, 4.8), (4, 5.4), (5, 5.8), (6, 12), (12, 13)],
    "the last removes all": [(1, 1), (2, 1.8), (3, 2.4), (4, 2.8), (5, 9)],
    "a dent": [(10, 30), (20, 50), (30, 54), (40, 65), (45, 65.5), (70, 70)],
    "milliwatts": [(0.4, 5470), (0.09, 980), (0.12, 3125), (0.08, 290), (0.25, 5000)],
}
SHANNON = {
    "ideal": Model(12_500, 15),
    "three users": Model(3, 0.2, users=3),
    "a cap": Model(2, 3, max_power_w=0.75),
    "a cap at a low SNR": Model(max_power_w=1e-3),
    "hardly any circuit power": Model(circuit_power_w=1e-7),
    "little circuit power": Model(5, 2, circuit_power_w=1e-3),
    "some circuit power": Model(5, 0.1, circuit_power_w=0.25),
    "circuit power and users": Model(0.5, 4, users=2, circuit_power_w=0.5),
    "much circuit power": Model(gain_per_w=1e6, circuit_power_w=30),
    "a cap over the best power": Model(3, 2, circuit_power_w=1, max_power_w=5),
    "a cap under the best power": Model(3, 2, circuit_power_w=1, max_power_w=1.25),
}
MODELS = SHANNON | {
    name: Model(modes=[RadioMode(*mode) for mode in modes]) for name, modes in TABLES.items()
}


@pytest.mark.parametrize("name", MODELS)
def test_the_lazy_power_as_the_surplus_grows(lazynode_node, name):
    """No time passes, so each decision tests the curve at one surplus, with a clean ledger."""
    model = MODELS[name]
    surpluses = [-0.01, 2e-5, 1e-3, 0.02, 0.1, 0.25, 0.5, 0.7, 1.5, 1.95, 4, 100, 1e6]
    stores_j = 7 * curve_of(model).min_j_per_bit * (1 + np.array(surpluses))
    arrivals = [(0, energy_j) for energy_j in np.diff(stores_j, prepend=0)]

    run = lazynode_node.run(arrivals, 7, model=model)

    run.assert_passed()
    assert len(run.decisions) == len(surpluses)


@pytest.mark.parametrize("name", MODELS)
def test_the_setting_and_the_duty_as_the_power_grows(lazynode_node, name):
    """Greedy spends each second what arrives, so the arrivals choose the powers."""
    model = MODELS[name]
    curve = curve_of(model)
    best_w = curve.efficient_power_w or min(1 / model.gain_per_w, model.max_power_w / 2)
    if model.modes:
        corners_w = np.unique([0, *(mode.power_w for mode in model.modes)])
        powers_w = [*(0.3 * corners_w[:-1] + 0.7 * corners_w[1:]), best_w, 2 * corners_w[-1]]
    else:
        powers_w = best_w * np.array([0.01, 0.5, 0.98, 1.02, 1.5, 30])
    bits = 2 * float(curve.rate_bps(powers_w).sum())

    run = lazynode_node.run(list(enumerate(powers_w, 1)), bits, model=model, policy="greedy")

    run.assert_passed()
    assert len(run.decisions) == len(powers_w)


@pytest.mark.parametrize("name", ["equally efficient", "nearly as efficient", *list(SHANNON)[4:]])
def test_eager_starts_at_the_most_efficient_power(lazynode_node, name):
    model = MODELS[name]
    curve = curve_of(model)

    run = lazynode_node.run([(0, curve.min_j_per_bit)], 2, model=model, policy="eager")

    run.assert_passed()


@pytest.mark.parametrize("circuit_w", [1e-12, 3e-10, 1e-5, 1e12])
def test_the_most_efficient_power_at_any_circuit_power(lazynode_node, circuit_w):
    model = Model(circuit_power_w=circuit_w)

    lazynode_node.run([(0, 0.5)], 1, model=model, policy="eager").assert_passed()


def test_of_modes_that_only_rounding_tells_apart_the_fastest_wins(lazynode_node):
    lazynode_node.remote.require("library")
    modes = [
        RadioMode(1, 1),
        RadioMode(2, 2 - 4 * lazynode_node.precision.roundoff),
        RadioMode(9, 3),
    ]

    run = lazynode_node.run([(0, 1)], 2, model=Model(modes=modes), policy="eager")

    run.assert_passed()
    assert (run.decisions.mode[0], run.decisions.share[0]) == (2, 1)


def test_a_waiting_radio_table_sleeps(lazynode_node):
    decisions = lazynode_node.run([(0, 0.1)], 9, model=MODELS["unsorted"]).decisions

    assert [decisions.mode[0], decisions.share[0], decisions.other_mode[0]] == [0, 0, 0]


def test_the_largest_table(lazynode_node):
    powers_w = [1 + number * 37 % 64 for number in range(64)]
    model = Model(modes=[RadioMode(power_w, math.sqrt(power_w)) for power_w in powers_w])

    lazynode_node.run([(0, 1.2), (0, 3), (0, 3.77), (0, 1)], 1, model=model).assert_passed()


@pytest.mark.parametrize("snr", [1e-12, 1e-9, 1e-6, 1e-4, 3e-3, 0.9, 1.1, 1e3, 1e9])
def test_the_rate_at_any_snr(lazynode_node, snr):
    """log(1 + x) would lose the low ones, and a series the high ones."""
    bits = math.log1p(snr) / math.log(2)
    arrivals = [(0, snr / 4), (0.5, snr)]

    run = lazynode_node.run(arrivals, bits, policy=Policy("constant", snr))

    run.assert_passed()
    assert run.completion_s == pytest.approx(1.25, rel=lazynode_node.precision.step)


@pytest.mark.parametrize("cap_w", [2**-12, 2**-10, 2**-8, 2**-7])
def test_rounding_never_takes_the_lazy_power_over_the_cap(lazynode_node, cap_w):
    # With this store the lazy power is the cap. The arrivals cross it a rounding at a time.
    store_j, rounding = cap_w / math.log2(1 + cap_w), lazynode_node.precision.roundoff
    arrivals = [(0, store_j * (1 - 4 * rounding))] + [(0, store_j * rounding)] * 7

    run = lazynode_node.run(arrivals, 1, model=Model(max_power_w=cap_w))

    assert len(run.decisions) == len(arrivals)
    assert run.decisions.power_w.max() <= cap_w
