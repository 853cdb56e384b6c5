"""The lazy power with circuit power, over all that a node of each width takes."""

from functools import cache

import mpmath
import numpy as np
import pytest

from lazynode_hil.runners.float32 import to_float32
from tests.interpreters import firmware_module

SURPLUSES = [
    0.0,
    *10.0 ** np.arange(-36, 37, 3),
    *np.geomspace(1e-3, 1e4, 29),
    1 - 1e-7,
]
CIRCUIT_SNRS = [1e-36, 1e-27, 1e-18, 1e-12, 1e-6, 1e-3, 0.03, 0.4, 1, 7, 100, 1e4, 1e9, 1e18, 1e36]


@cache
def true_power_w(circuit_snr, surplus):
    """Lambert's W solves P / ln(1 + P - Pc) = (1 + s) * (the least such ratio), at a gain of 1."""
    # Both arguments come close to the branch point, which takes digits.
    small = min(circuit_snr, 1) * min(surplus or 1, 1)
    with mpmath.workdps(40 - int(np.log10(small))):
        offset = mpmath.mpf(circuit_snr) - 1
        w_per_nat = mpmath.exp(1 + mpmath.lambertw(offset / mpmath.e).real)
        if not surplus:
            return float(w_per_nat + offset)
        slope = w_per_nat * (1 + mpmath.mpf(surplus))
        return float(
            offset - slope * mpmath.lambertw(-mpmath.exp(offset / slope) / slope, -1).real
        )


def assert_within(promise, float_bits, circuit_snr, surpluses):
    curve = firmware_module("rates.circuit", float_bits).CircuitShannon(circuit_snr)

    got = [(1 + surplus) * curve.useful_w(surplus) for surplus in surpluses]

    expected = [true_power_w(circuit_snr, surplus) for surplus in surpluses]
    assert got == pytest.approx(expected, rel=promise, abs=0)


@pytest.mark.parametrize(("float_bits", "promise"), [(32, 1e-5), (64, 1e-12)])
@pytest.mark.parametrize("circuit_snr", CIRCUIT_SNRS)
def test_against_mpmath(circuit_snr, float_bits, promise):
    assert_within(promise, float_bits, to_float32(circuit_snr), [*map(to_float32, SURPLUSES)])


@pytest.mark.parametrize("circuit_snr", [1e-200, 1e-60, 1.0, 1e60, 1e200])
def test_doubles_far_outside_the_fits(circuit_snr):
    assert_within(1e-12, 64, circuit_snr, [0.0, 1e-100, 1e-31, 1e-16, 1e-3, 2.0, 1e18, 1e100])


@pytest.mark.parametrize(("float_bits", "roundoff"), [(32, 2.0**-24), (64, 2.0**-53)])
def test_excess_is_good_to_a_few_roundings_where_it_would_cancel(float_bits, roundoff):
    points = [to_float32(sign * z) for z in np.geomspace(1e-9, 0.2499, 200) for sign in (1, -1)]

    got = [firmware_module("solver", float_bits).excess(z) for z in points]

    with mpmath.workdps(40):
        expected = [float(mpmath.expm1(z) - z) for z in points]
    assert got == pytest.approx(expected, rel=4 * roundoff, abs=0)
