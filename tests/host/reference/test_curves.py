import math
from fractions import Fraction
from itertools import accumulate

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hil.suite.cases import SOLVER
from lazynode_hil.errors import InputError
from lazynode_host.basics.model import Model, RadioMode
from lazynode_host.reference import curve_of, running_sum
from tests.host.reference import exact

SHANNON = [
    Model(),
    Model(users=3, bandwidth_hz=125e3, gain_per_w=2e3),
    Model(circuit_power_w=1e-12),
    Model(circuit_power_w=0.8, max_power_w=40),
    Model(circuit_power_w=0.03, gain_per_w=1e9, users=2),
]
# The hull is (1, 1.2) and (3, 2.1). The others lie under it, on it, or past its top.
MODES = [(0.5, 0.3), (0.5, 0.6), (1, 1.2), (1.6, 1.3), (3, 2.1), (3, 2), (4, 2.1)]
TABLE = Model(modes=[RadioMode(*mode) for mode in MODES])


def test_the_published_roots():
    powers = curve_of(Model()).lazy_power_w([case["surplus"] for case in SOLVER])
    assert_allclose(powers, [case["snr"] for case in SOLVER], rtol=1e-14)


@pytest.mark.parametrize("model", SHANNON)
def test_lazy_power_is_accurate_over_the_whole_range(model):
    surpluses = np.r_[np.logspace(-18, 9, 217), np.logspace(10, 300, 30)]
    least = exact.min_cost(model)
    right = [float(exact.power_for_cost(model, least * (1 + exact.mp.mpf(s)))) for s in surpluses]
    curve = curve_of(model)
    assert curve.min_j_per_bit == pytest.approx(float(least), rel=1e-15, abs=0)
    assert_allclose(curve.efficient_power_w, float(exact.efficient_power(model)), rtol=1e-15)
    assert_allclose(curve.lazy_power_w(surpluses), right, rtol=1e-14)


@pytest.mark.parametrize("model", [*SHANNON, TABLE])
def test_the_warm_started_solver_agrees_on_small_steps_and_on_jumps(model):
    walk = np.exp(np.random.default_rng(1).normal(0, 0.1, (60, 40)).cumsum(axis=1))
    surpluses = np.r_[0, 5e-324, (walk * np.logspace(-18, 12, 60)[:, None]).ravel(), 1e300, 0]
    curve = curve_of(model)
    followed = list(map(curve.lazy_follower(), surpluses.tolist()))
    assert_allclose(followed, curve.lazy_power_w(surpluses), rtol=1e-14)


@pytest.mark.parametrize("model", [*SHANNON, TABLE])
def test_the_ends_of_the_range(model):
    curve = curve_of(model)
    ends = [0, 0, curve.efficient_power_w, curve.max_power_w]
    assert curve.lazy_power_w([-np.inf, -1e-300, 0, np.inf]).tolist() == ends
    assert curve.lazy_power_w(np.ones((2, 3))).shape == (2, 3)
    assert isinstance(curve.lazy_power_w(1), float)
    assert not curve.waste_w(np.linspace(0, curve.efficient_power_w, 7)).any()
    assert curve.slope_bps_per_w(0) == pytest.approx(1 / curve.min_j_per_bit)


@pytest.mark.parametrize("model", SHANNON)
def test_rate_waste_and_slope_follow_the_definition(model):
    curve, least = curve_of(model), exact.min_cost(model)
    # Waste vanishes at the efficient power, so keep clear of that power's own rounding.
    powers = 1.1 * curve.efficient_power_w + np.logspace(-18, 1, 39)
    rates = [exact.on_rate(model, power) for power in powers]
    waste = [float(power - least * rate) for power, rate in zip(powers, rates, strict=True)]
    slopes = [float(exact.mp.diff(lambda p: exact.on_rate(model, p), p)) for p in powers]
    assert_allclose(curve.rate_bps(powers), np.array(rates, float), rtol=1e-15)
    assert_allclose(curve.on_rate_bps(powers), np.array(rates, float), rtol=1e-15)
    assert_allclose(curve.waste_w(powers), waste, rtol=2e-14)
    assert_allclose(curve.slope_bps_per_w(powers), slopes, rtol=1e-14)


def test_power_above_the_cap_is_all_waste():
    curve = curve_of(Model(max_power_w=3))
    assert_allclose(curve.rate_bps([3, 10, np.inf]), 2)
    assert curve.waste_w(10) == pytest.approx(10 - 2 * math.log(2))
    assert curve.slope_bps_per_w(3) == 0


def test_a_cap_below_the_most_efficient_power_leaves_one_setting():
    curve = curve_of(Model(circuit_power_w=3, max_power_w=4))
    assert (curve.efficient_power_w, curve.max_power_w) == (4, 4)
    assert curve.min_j_per_bit == pytest.approx(4)
    assert_allclose(curve.rate_bps([2, 4, 8]), [0.5, 1, 1])
    assert_allclose(curve.on_rate_bps([2, 3.5]), [0, math.log2(1.5)])
    assert curve.lazy_power_w([0, 5]).tolist() == [4, 4]


def test_a_table_becomes_its_hull():
    curve = curve_of(TABLE)
    assert (curve.efficient_power_w, curve.max_power_w) == (1, 3)
    assert_allclose(curve.rate_bps([0.25, 2, 9]), [0.3, 1.65, 2.1])
    assert_allclose(curve.waste_w([2, 9]), [2 - 1.65 / 1.2, 9 - 2.1 / 1.2])
    assert_allclose(curve.slope_bps_per_w([0, 1, 3]), [1.2, 0.45, 0])
    assert curve.lazy_power_w(2 / 1.65 * 1.2 - 1) == pytest.approx(2, rel=1e-14)
    with pytest.raises(InputError, match="each mode"):
        curve.on_rate_bps(1)


def test_a_table_takes_the_circuit_power_and_the_cap():
    curve = curve_of(Model(modes=TABLE.modes, circuit_power_w=1, max_power_w=3))
    assert (curve.efficient_power_w, curve.max_power_w) == (2, 2.6)


def test_running_sum_keeps_what_rounding_drops():
    rng = np.random.default_rng(2)
    values = rng.normal(size=2000) * 10.0 ** rng.integers(-12, 4, 2000)
    high, low = running_sum(values)
    for total, first, second in zip(accumulate(map(Fraction, values)), high, low, strict=True):
        assert first == float(total)
        assert abs(Fraction(first) + Fraction(second) - total) < 1e-24
    assert [part.tolist() for part in running_sum([])] == [[], []]
