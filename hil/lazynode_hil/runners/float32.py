"""Makes CPython compute as a board does: every float operation in binary32.

Sources are rewritten as they load, so the firmware needs no hooks. Subnormal results become
zero, as in the RP2040's ROM.
"""

import ast
import builtins
import json
import math
import operator
import struct
from array import array
from collections.abc import Callable
from copy import copy
from functools import reduce
from types import CodeType, ModuleType, SimpleNamespace
from typing import Any

# What `dir(math)` gives on the rp2 and esp32 ports. There is no log1p, fsum or hypot.
BOARD_MATH_NAMES = """
    acos acosh asin asinh atan atan2 atanh ceil copysign cos cosh degrees e erf erfc exp expm1 fabs
    factorial floor fmod frexp gamma inf isclose isfinite isinf isnan ldexp lgamma log log10 log2
    modf nan pi pow radians sin sinh sqrt tan tanh tau trunc
""".split()  # noqa: SIM905
_OPERATORS = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.Div: "truediv",
    ast.FloorDiv: "floordiv",
    ast.Mod: "mod",
    ast.Pow: "pow",
}
_SMALLEST_NORMAL = 2.0**-126
_cell = array("f", [0.0])


def to_float32(value: float) -> float:
    _cell[0] = value
    rounded = _cell[0]
    return 0.0 * rounded if -_SMALLEST_NORMAL < rounded < _SMALLEST_NORMAL else rounded


def _narrow(value: Any) -> Any:
    """Round the floats in a result, and leave everything else."""
    if type(value) is float:
        return to_float32(value)
    if type(value) in (tuple, list):
        return type(value)(_narrow(item) for item in value)
    if type(value) is dict:
        return {key: _narrow(item) for key, item in value.items()}
    return value


def _rounding(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    divides = operation in (operator.truediv, operator.itruediv)

    def apply(left: Any, right: Any) -> Any:
        # A board turns an integer operand into a float first, which may round it.
        if type(left) is int and (divides or type(right) is float):
            left = to_float32(left)
        if type(right) is int and type(left) is float:
            right = to_float32(right)
        result = operation(left, right)
        return to_float32(result) if type(result) is float else result

    return apply


def _narrowing(function: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: Any, **keywords: Any) -> Any:
        try:
            return _narrow(function(*arguments, **keywords))
        except OverflowError as error:
            raise ValueError("math domain error") from error

    return call


def _math_function(name: str) -> Any:
    value = getattr(math, name)
    if not callable(value):
        return to_float32(value)
    function = _narrowing(value)

    def call(*arguments: Any, **keywords: Any) -> Any:
        result = function(*arguments, **keywords)
        # MicroPython checks one-argument functions for an infinite result from a finite input.
        if len(arguments) == 1 and result in (math.inf, -math.inf) and math.isfinite(arguments[0]):
            raise ValueError("math domain error")
        return result

    return call


class _BoardFloat(float):
    """Stands in for the name `float`: it rounds when called, and still works in isinstance."""

    def __new__(cls, value: Any = 0.0) -> Any:
        return to_float32(float(value))


def _isinstance(value: object, kinds: Any) -> bool:
    listed = kinds if type(kinds) is tuple else (kinds,)
    return isinstance(value, tuple(float if kind is _BoardFloat else kind for kind in listed))


class _Rewriter(ast.NodeTransformer):
    def __init__(self) -> None:
        self._temporaries = 0

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        return ast.Constant(_narrow(node.value))

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        name = _OPERATORS.get(type(node.op))
        return _call(f"_f32_{name}", node.left, node.right) if name else node

    def visit_AugAssign(self, node: ast.AugAssign) -> list[ast.stmt]:
        self.generic_visit(node)
        name = _OPERATORS.get(type(node.op))
        if not name:
            return [node]
        # The target's parts are evaluated once, as in the original statement.
        setup: list[ast.stmt] = []
        target = node.target
        if not isinstance(target, ast.Name):
            target.value = self._hold(target.value, setup)
        if isinstance(target, ast.Subscript) and not isinstance(target.slice, ast.Slice):
            target.slice = self._hold(target.slice, setup)
        current = copy(target)
        current.ctx = ast.Load()
        assignment = ast.Assign([target], _call(f"_f32_i{name}", current, node.value))
        return [ast.copy_location(statement, node) for statement in (*setup, assignment)]

    def _hold(self, value: ast.expr, setup: list[ast.stmt]) -> ast.expr:
        self._temporaries += 1
        name = f"_f32_held_{self._temporaries}"
        setup.append(ast.Assign([ast.Name(name, ast.Store())], value))
        return ast.Name(name, ast.Load())


def _call(name: str, *arguments: ast.expr) -> ast.expr:
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])


def compile_rounding(source: str | bytes | ast.Module, file_name: str) -> CodeType:
    """The code needs `board_builtins` to run."""
    tree = source if isinstance(source, ast.Module) else ast.parse(source, file_name)
    tree = ast.fix_missing_locations(_Rewriter().visit(tree))
    code: CodeType = compile(tree, file_name, "exec")
    return code


def board_builtins() -> dict[str, Any]:
    """What rewritten code calls, and the built-in functions that make floats."""
    operations = {
        f"_f32_{prefix}{name}": _rounding(getattr(operator, prefix + name))
        for name in _OPERATORS.values()
        for prefix in ("", "i")
    }
    return {
        **operations,
        **{name: _narrowing(getattr(builtins, name)) for name in ("divmod", "round", "pow")},
        "float": _BoardFloat,
        "isinstance": _isinstance,
        "sum": lambda terms, start=0: reduce(operations["_f32_add"], terms, start),
    }


def board_modules() -> dict[str, Any]:
    """The standard modules that make floats."""
    return {
        "math": SimpleNamespace(**{name: _math_function(name) for name in BOARD_MATH_NAMES}),
        "struct": _with_narrowing(struct, "unpack", "unpack_from"),
        "json": _with_narrowing(json, "load", "loads"),
    }


def _with_narrowing(module: ModuleType, *names: str) -> SimpleNamespace:
    narrowed = {name: _narrowing(getattr(module, name)) for name in names}
    return SimpleNamespace(**vars(module) | narrowed)
