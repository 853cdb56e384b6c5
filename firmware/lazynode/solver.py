"""The lazy rate on the Shannon curve, in closed form, and Newton's method to refine it.

With the surplus s, the rate L = ln(1 + SNR) in nats solves (e^L - 1 - L) / L = s.
"""

from math import expm1, log

from lazynode.floats import FLOAT_BITS

# Enough terms of the exponential series for a full mantissa within +-0.25, in doubles.
_ORDERS = range(13, 2, -1)


def rate_nats(surplus: float) -> float:
    """ln(1 + SNR) for a surplus of zero or more. It takes at most one logarithm in float32."""
    # Minimax fits from tools/fit_solver.py, each good to 1e-6. They are written out because
    # MicroPython puts a frame of over eleven words on the heap, which can double the time.
    if surplus < 0.675:
        pole = surplus + 2.17534803 - 0.684635495 / (surplus + 1.64942472)
        rate = surplus * (0.124894224 + 3.30069693 / pole)
    elif (y := log(1.0 + surplus)) < 3.05:
        pole = y + 2.28738005 + 0.701670757 / (y + 3.2408326)
        rate = 1.05178411 * y + 2.54323191 - 6.36782056 / pole
    elif y < 13.1:
        pole = y + 41.7494358 - 56.9512918 / (y + 3.83285137)
        rate = 0.993574426 * y + 6.01244105 - 162.913161 / pole
    else:
        pole = y + 56.39594 - 252.922954 / (y + 10.8605266)
        rate = 1.00305734 * y + 5.3495339 - 154.748217 / pole
    # Each step squares the error. Under 1e-20, the rate is twice the surplus to the last bit.
    if FLOAT_BITS == 64:
        if surplus < 1e-20:
            return 2.0 * surplus
        rate -= newton_step(rate, surplus, 0.0)
        rate -= newton_step(rate, surplus, 0.0)
    return rate


def excess(z: float) -> float:
    """e^z - 1 - z, arranged so that nothing cancels near the threshold."""
    if not -0.25 < z < 0.25:
        return expm1(z) - z
    if FLOAT_BITS == 32:
        # Six terms do here, and a board is quicker without the loop and its divisions.
        series = (z * 1.98412698e-4 + 1.38888889e-3) * z + 8.33333333e-3
        return (((series * z + 4.16666667e-2) * z + 0.166666667) * z + 0.5) * z * z
    series = 1.0
    for order in _ORDERS:
        series = 1.0 + series * z / order
    return 0.5 * z * z * series


def newton_step(z: float, surplus: float, base_nats: float) -> float:
    """What to subtract from z to approach the root of excess(z) = surplus * (base_nats + z)."""
    allowed = surplus * (base_nats + z)
    if z > 1.0:
        # In logarithms the equation is almost linear, and cannot overflow.
        total = 1.0 + z + allowed
        return (z - log(total)) / (1.0 - (1.0 + surplus) / total)
    used = excess(z)
    return (used - allowed) / (used + z - surplus)
