import math

import mpmath
import numpy as np
import pytest

from lazynode import Node, Shannon
from lazynode.rates.circuit import CircuitShannon
from lazynode.rates.concave import Concave
from lazynode.rates.table import ModeTable
from lazynode_hil.runners.float32 import to_float32
from tests.interpreters import firmware_module


def lazy_power_by_mpmath(circuit_w, surplus):
    """Bisect for the best power, and then for the highest one with this overhead."""

    def bisect(rising, low, high):
        for _ in range(130):
            middle = mpmath.sqrt(low * high)
            low, high = (low, middle) if rising(middle) > 0 else (middle, high)
        return low

    with mpmath.workdps(50):
        best = bisect(lambda x: (1 + x) * mpmath.log1p(x) - x - circuit_w, mpmath.mpf(1e-9), 1e9)
        limit = (1 + mpmath.mpf(surplus)) * (best + circuit_w) / mpmath.log1p(best)
        return float(
            bisect(lambda x: (x + circuit_w) / mpmath.log1p(x) - limit, best, 1e30) + circuit_w
        )


@pytest.mark.parametrize("circuit_w", [2.0**-30, 2.0**-10, 1.0, 2.0**10, 2.0**24])
def test_circuit_power_against_mpmath(circuit_w):
    for surplus in [0.0, *map(to_float32, np.geomspace(1e-12, 1e9, 15))]:
        expected_w = lazy_power_by_mpmath(circuit_w, surplus)
        for float_bits, promise in ((32, 1e-5), (64, 1e-12)):
            curve = firmware_module("rates.circuit", float_bits).CircuitShannon(circuit_w)
            got_w = (1 + surplus) * curve.useful_w(surplus)
            assert got_w == pytest.approx(expected_w, rel=promise, abs=0), (surplus, float_bits)


def test_below_its_best_power_the_radio_bursts():
    # With a circuit power of 1, (1 + x) ln(1 + x) - x = 1 has the root x = e - 1.
    curve = CircuitShannon(1.0)

    assert curve.efficient_power_w == pytest.approx(math.e)
    assert curve.setting(math.e / 4) == (1, pytest.approx(0.25), 0)
    assert curve.rate_bps(math.e / 4) == pytest.approx(math.log2(math.e) / 4)


def test_a_cap_below_the_best_power_becomes_the_best_power():
    curve = CircuitShannon(1.0, max_power_w=2.0)

    assert (curve.efficient_power_w, curve.j_per_bit) == (2.0, pytest.approx(2.0))


def test_a_table_shares_time_between_modes_on_its_hull():
    curve = ModeTable([(0.5, 0.3), (3.0, 2.1), (1.6, 1.3), (1.0, 1.2), (4.0, 2.0)])

    assert (curve.efficient_power_w, curve.max_power_w) == (1.0, 3.0)
    assert curve.setting(0.25) == (4, 0.25, 0)
    assert curve.setting(2.5) == (2, 0.75, 4)
    assert curve.rate_bps(2.5) == pytest.approx(0.25 * 1.2 + 0.75 * 2.1)


def test_of_two_equally_efficient_modes_the_faster_is_used():
    assert ModeTable([(0.1, 0.3), (0.3, 0.9)]).efficient_power_w == 0.3


@pytest.mark.parametrize(("float_bits", "allowed"), [(32, 1e-5), (64, 1e-12)])
def test_any_concave_function(float_bits, allowed):
    # T sqrt(E / T) = B gives T = B^2 / E, and so P = (E / B)^2.
    curve = firmware_module("rates.concave", float_bits).Concave(math.sqrt, 2.0**-20, 2.0**20)
    node = firmware_module("node", float_bits).Node(10.0, curve)

    assert node.step(0.0, 30.0) == pytest.approx(9.0, rel=allowed)
    assert node.duration_s == pytest.approx(100 / 30, rel=allowed)


def test_a_concave_function_keeps_to_its_limits():
    curve = Concave(math.sqrt, 1.0, 4.0)

    assert Node(10, curve).step(0, 9.9) == 0
    assert Node(10, curve).step(0, 1000) == 4.0


@pytest.mark.parametrize(
    "build",
    [
        lambda: Shannon(bandwidth_hz=0),
        lambda: Shannon(gain_per_w=math.nan),
        lambda: Shannon(users=0),
        lambda: Shannon(1e-200, 1e-200),
        lambda: Shannon(max_power_w=-1),
        lambda: CircuitShannon(2.0, max_power_w=2.0),
        lambda: ModeTable([]),
        lambda: ModeTable([(1.0, -1.0)]),
        lambda: Concave(math.sqrt, 2.0, 1.0),
    ],
)
def test_nonsense_is_refused(build):
    with pytest.raises(ValueError, match=r"must|needs"):
        build()
