"""The width of this interpreter's floats."""

from math import ldexp

FLOAT_BITS: int = 64 if 1.0 + ldexp(1.0, -30) > 1.0 else 32
# The largest relative error of one rounding.
ROUNDOFF: float = ldexp(1.0, -53 if FLOAT_BITS == 64 else -24)
INFINITY: float = float("inf")
