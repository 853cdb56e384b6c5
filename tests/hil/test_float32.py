"""The float32 target against NumPy's float32."""

import numpy as np
import pytest

from lazynode_hil.runners.interpreter import Interpreter

f32 = np.float32


@pytest.fixture
def evaluate(tmp_path):
    def run(source):
        code = f"import json, math, struct\n{source}".encode()
        return Interpreter(tmp_path, 32).add_module("snippet", code).x

    return run


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("x = 0.1", f32(0.1)),
        ("x = 1 / 3", f32(1) / f32(3)),
        ("x = 0.1 * 3 + 0.7 - 1e-3", f32(0.1) * f32(3) + f32(0.7) - f32(1e-3)),
        ("x = 16777217 - 16777216.0", 0.0),
        ("x = 1000.0\nfor _ in range(1000): x += 1e-5", 1000.0),
        ("a = [1000.0]\na[0] += 1e-5\nx = a[0]", 1000.0),
        ("x = sum([1000.0] + [1e-5] * 1000)", 1000.0),
        ("x = math.log(1 + 1e-9)", 0.0),
        ("x = math.sqrt(2)", np.sqrt(f32(2))),
        ("x = math.pi", f32(np.pi)),
        ("x = float('0.1')", f32(0.1)),
        ("x = json.loads('[0.1]')[0]", f32(0.1)),
        ("x = struct.unpack('<d', bytes.fromhex('9a9999999999b93f'))[0]", f32(0.1)),
        ("names = {}\nexec('y = 1 / 3', names)\nx = names['y']", f32(1) / f32(3)),
        ("x = 1e30 * 1e30", np.inf),
        ("x = 1e-30 * 1e-10", 0.0),
        ("x = 2**40 + 1", 2**40 + 1),
        ("x = isinstance(0.5, (int, float))", True),
    ],
)
def test_arithmetic(evaluate, source, expected):
    assert evaluate(source) == float(expected)


def test_an_augmented_target_is_evaluated_once(evaluate):
    assert evaluate("x = [[1.0], [2.0]]\nx.pop()[0] += 1.0") == [[1.0]]


def test_only_the_boards_math_names_exist(evaluate):
    with pytest.raises(ImportError, match="log1p"):
        evaluate("from math import log1p")


def test_overflow_in_math_is_a_value_error_as_on_a_board(evaluate):
    with pytest.raises(ValueError, match="math domain"):
        evaluate("x = math.exp(100.0)")
