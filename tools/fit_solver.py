"""Fit the rational pieces in solver.py and rates/circuit.py, and print them with their errors.

The inverse is explicit: a rate of L nats has the surplus (e^L - 1 - L) / L. So the samples
come from a grid of rates, and no solver is involved. The same goes for `_lift`.
"""

from itertools import pairwise

import mpmath
import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Rates in nats at which the pieces meet. Each overlaps its neighbours' ranges of surplus a little.
EDGES_NATS = (0.96, 4.6, 16.0, 94.0)
# The same for `_lift`. With 32-bit floats it stays under 170.
EDGES_LIFT = (10.0, 200.0)


def surplus_of(rates_nats: Floats) -> Floats:
    with mpmath.workdps(40):
        return np.array([float(mpmath.expm1(rate) / rate - 1) for rate in rates_nats])


def gap_of(surpluses: Floats) -> Floats:
    with mpmath.workdps(40):
        return np.array(
            [float((1 + s) * mpmath.log1p(s) / s - 1) for s in map(mpmath.mpf, surpluses)]
        )


def root_of(lifts: Floats) -> Floats:
    with mpmath.workdps(40):
        return np.array([float(mpmath.sqrt(lift - mpmath.log1p(lift))) for lift in lifts])


def minimax_rational(x: Floats, y: Floats, degree: int) -> tuple[Polynomial, Polynomial]:
    """A ratio with a quadratic below, by Lawson's reweighting of the relative error."""
    scale = x.max()
    powers = np.vander(x / scale, degree + 1, increasing=True)
    design = np.hstack([powers, -y[:, None] * powers[:, 1:3]])
    weights, below = np.ones_like(x), np.ones_like(x)
    for round_number in range(200):
        rows = np.sqrt(weights) / (y * below)
        solution = np.linalg.lstsq(design * rows[:, None], y * rows)[0]
        unscale = scale ** -np.arange(degree + 1.0)
        top = Polynomial(solution[: degree + 1] * unscale)
        bottom = Polynomial(np.r_[1, solution[degree + 1 :]] * unscale[:3])
        below = bottom(x)
        if round_number > 5:
            weights *= abs(top(x) / below / y - 1)
            weights /= weights.sum()
    return top, bottom


def print_piece(label: str, x: Floats, y: Floats, degree: int) -> None:
    """Print the terms of a*x + b + c/(x + d + e/(x + f)), which takes the fewest operations."""
    top, bottom = minimax_rational(x, y, degree)
    whole, rest = divmod(top, bottom)
    (constant, linear, _), (low, c) = bottom.coef / bottom.coef[2], rest.coef / bottom.coef[2]
    f = low / c
    terms = [*whole.coef[::-1], c, linear - f, constant - f * (linear - f), f]
    error = abs(top(x) / bottom(x) / y - 1).max()
    print(f"{label} from {x[0]:.4g} to {x[-1]:.4g}, error {error:.1e}")
    print("    (" + ", ".join(f"{term:.9g}" for term in terms) + ")")


if __name__ == "__main__":
    rates = np.linspace(1e-6, EDGES_NATS[0], 400)
    print_piece("rate/surplus against surplus", surplus_of(rates), rates / surplus_of(rates), 2)
    for low, high in pairwise(EDGES_NATS):
        rates = np.geomspace(low * 0.99, high, 400)
        print_piece("rate against ln(1 + surplus)", np.log1p(surplus_of(rates)), rates, 3)
    surpluses = np.linspace(1e-6, 1.0, 400)
    print_piece("gap/surplus against surplus", surpluses, gap_of(surpluses) / surpluses, 2)
    for lifts in np.linspace(1e-6, EDGES_LIFT[0], 400), np.geomspace(*EDGES_LIFT, 400):
        print_piece("lift/root against root", root_of(lifts), lifts / root_of(lifts), 3)
