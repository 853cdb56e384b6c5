"""Newton's method for the lazy rate, arranged so that nothing cancels near the threshold."""

from math import expm1, log

from lazynode import FLOAT_BITS

# Enough terms of the exponential series for a full mantissa within +-0.25, in doubles.
_ORDERS = range(13, 2, -1)


def excess(z: float) -> float:
    """e^z - 1 - z."""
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
