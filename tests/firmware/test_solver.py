import mpmath
import numpy as np
import pytest

from hil.suite.cases import SOLVER
from lazynode_hil.runners.float32 import to_float32
from tests.interpreters import firmware_module

PROMISES = [(32, 1e-5), (64, 1e-12)]


def true_snr(surplus):
    with mpmath.workdps(60):
        share = 1 / (1 + mpmath.mpf(surplus))
        return float(-mpmath.lambertw(-share * mpmath.exp(-share), -1).real / share - 1)


def snr(surplus, float_bits):
    return (1 + surplus) * firmware_module("solver", float_bits).rate_nats(surplus)


@pytest.fixture(scope="module")
def dense():
    joins = [
        edge * (1 + step * 1e-3) for edge in (0.675, 20.115, 488941) for step in range(-9, 10)
    ]
    surpluses = [to_float32(value) for value in (*np.geomspace(1e-9, 1e9, 2000), *joins)]
    return surpluses, [true_snr(surplus) for surplus in surpluses]


@pytest.mark.parametrize(("float_bits", "promise"), PROMISES)
def test_against_mpmath_densely(dense, float_bits, promise):
    surpluses, expected = dense

    got = [snr(surplus, float_bits) for surplus in surpluses]

    assert got == pytest.approx(expected, rel=promise, abs=0)


@pytest.mark.parametrize(("float_bits", "promise"), PROMISES)
def test_published_values(float_bits, promise):
    for case in SOLVER:
        assert snr(case["surplus"], float_bits) == pytest.approx(case["snr"], rel=promise, abs=0)


@pytest.mark.parametrize(("float_bits", "promise"), PROMISES)
@pytest.mark.parametrize("surplus", [1e-24, 1e-19, 1e-13, 1e12, 1e20, 1e30])
def test_beyond_the_promised_range(float_bits, promise, surplus):
    surplus = to_float32(surplus)
    expected = true_snr(surplus) if surplus > 1e-15 else 2 * surplus

    assert snr(surplus, float_bits) == pytest.approx(expected, rel=promise, abs=0)


def test_doubles_far_outside_the_fit():
    assert snr(1e200, 64) == pytest.approx(true_snr(1e200), rel=1e-12)


@pytest.mark.parametrize("float_bits", [32, 64])
def test_no_surplus_is_no_power(float_bits):
    assert snr(0.0, float_bits) == 0
