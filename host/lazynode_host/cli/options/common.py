"""Argument types and small options that several commands share."""

import argparse
import math
import os
import re
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from lazynode_hil.errors import InputError
from lazynode_host.basics.quantities import parse_quantity
from lazynode_host.basics.showing import counted
from lazynode_host.cli.terminal import warn

_Value = TypeVar("_Value")
# Beyond this, products of a few options would overflow.
_EXTREME = 1e100
# A bare number this large was hardly meant as square metres.
_LARGE_PANEL_M2 = 0.5
_RANGE = re.compile(r"(.+?)\.\.(.+?)(?::([0-9]{1,3}))?")
_DEFAULT_STEPS = 5


def quantity(kind: str, *, zero: bool = False, infinite: bool = False) -> Callable[[str], float]:
    """An argparse type for a quantity with units: finite and above zero, unless allowed."""

    def parse(text: str) -> float:
        try:
            value = parse_quantity(text, kind)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from error
        if value < 0 or (value == 0 and not zero):
            least = "zero or more" if zero else "above zero"
            raise argparse.ArgumentTypeError(f"must be {least}, not {text}")
        if math.isinf(value) and not infinite:
            raise argparse.ArgumentTypeError(f"must be finite, not {text}")
        if 0 < value < math.inf and not 1 / _EXTREME <= value <= _EXTREME:
            raise argparse.ArgumentTypeError(f"must be from 1e-100 to 1e100, not {text}")
        if kind == "area" and value >= _LARGE_PANEL_M2 and not re.search("[mn]", text):
            warn(f"an area of {text} is {value:g} m2; for square centimetres write {text}cm2")
        return value

    return parse


def quantities(kind: str, *, infinite: bool = False) -> Callable[[str], list[float]]:
    """An argparse type for a list of quantities and of ranges."""

    def expand(text: str) -> list[float]:
        if not (match := _RANGE.fullmatch(text.strip())):
            return [quantity(kind, infinite=infinite)(text)]
        first, last = map(quantity(kind), match.group(1, 2))
        steps = int(match[3] or _DEFAULT_STEPS) - 1
        if steps < 1:
            raise argparse.ArgumentTypeError(f"a range needs at least 2 values, not {text}")
        between = (first ** (1 - at / steps) * last ** (at / steps) for at in range(1, steps))
        return [first, *(float(f"{value:.4g}") for value in between), last]

    return lambda text: [value for part in text.split(",") for value in expand(part)]


def whole_number(least: int) -> Callable[[str], int]:
    """An argparse type for an integer of at least `least`."""

    def parse(text: str) -> int:
        if not (text.isascii() and text.isdigit() and int(text) >= least):
            raise argparse.ArgumentTypeError(f"must be a whole number from {least}, not {text}")
        return int(text)

    return parse


def add_json_option(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object, and no table")


def add_bits_option(parser: argparse.ArgumentParser, *, per_node: bool = False) -> None:
    parser.add_argument(
        "--bits",
        type=quantity("bits"),
        action="append" if per_node else "store",
        required=True,
        metavar="B",
        help="the job's size, such as 1e6 or 4kB" + ("; once, or once per trace" * per_node),
    )


def policy_names(texts: Iterable[str]) -> list[str]:
    """Split lists at their commas, except in the name of a file that exists."""
    names = []
    for text in texts:
        is_file = os.path.isfile(text)  # noqa: PTH113 (Path would raise for an overlong name)
        names += [text] if is_file else [name.strip() for name in text.split(",")]
    return names


def per_trace(flag: str, values: list[_Value], count: int) -> list[_Value]:
    """Spread an option that is given once, or once per trace."""
    if len(values) not in (1, count):
        raise InputError(
            f"{flag} is given {len(values)} times for {counted(count, 'trace')}; "
            "give it once, or once per trace"
        )
    return values * (count // len(values))


def given_under(prefix: str, args: argparse.Namespace) -> dict[str, Any]:
    """A group's options, which share a prefix in the namespace, by their own names."""
    given = (item for item in vars(args).items() if item[1] is not None)
    return {name.removeprefix(prefix): value for name, value in given if name.startswith(prefix)}
