"""The solver on the node itself, with its own logarithm."""

from decimal import Decimal, localcontext

import numpy as np
import pytest

from .cases import SOLVER


def surplus_of(snr):
    with localcontext(prec=50):
        return float(Decimal(snr) / (1 + Decimal(snr)).ln() - 1)


def test_published_values(lazynode_node):
    got = lazynode_node.remote.solve(case["surplus"] for case in SOLVER)

    expected = [case["snr"] for case in SOLVER]
    assert got == pytest.approx(expected, rel=lazynode_node.precision.solver, abs=0)


def test_the_whole_range(lazynode_node):
    snrs = np.r_[np.geomspace(2e-9, 2.4e10, 80), np.geomspace(0.3, 300, 40)].tolist()

    got = lazynode_node.remote.solve(map(surplus_of, snrs))

    assert got == pytest.approx(snrs, rel=lazynode_node.precision.solver, abs=0)


def test_a_vanishing_surplus(lazynode_node):
    lazynode_node.remote.require("library")
    # The series is 2s + 2s^2/3 + ..., so the first term is exact to a double.
    got = lazynode_node.remote.solve([1e-25, 1e-17])

    assert got == pytest.approx([2e-25, 2e-17], rel=lazynode_node.precision.solver, abs=0)
