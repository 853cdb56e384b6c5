"""Transmit-power control for a node that lives on harvested energy.

A waking board pays for each module that it imports, and for each file beside it. So this folder
holds little more than what GLO needs.
"""

# An `__all__` would cost a board RAM.
from lazynode.curves import Curve as Curve, Shannon as Shannon  # noqa: I001
from lazynode.floats import FLOAT_BITS as FLOAT_BITS, INFINITY as INFINITY, ROUNDOFF as ROUNDOFF
from lazynode.node import Node as Node, Policy as Policy

__version__ = "0.2.0"
