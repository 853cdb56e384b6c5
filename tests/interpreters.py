"""The firmware's modules in this process, with 64-bit floats or rounded to 32."""

from functools import cache

from lazynode_hil.resources import FIRMWARE_PACKAGE_DIR
from lazynode_hil.runners.interpreter import Interpreter


@cache
def _interpreter(float_bits):
    return Interpreter(FIRMWARE_PACKAGE_DIR.parent, float_bits)


def firmware_module(name, float_bits):
    return _interpreter(float_bits).load(f"lazynode.{name}")
