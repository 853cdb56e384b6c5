"""The options that `rehearse` and `size` share."""

import argparse
from collections.abc import Collection
from typing import Any

import lazynode_host as api
from lazynode_host.cli.options.common import given_under, quantity, whole_number

_PREFIX = "rehearsal_"
_TIME, _POWER = quantity("time"), quantity("power", zero=True)
_SHARE = quantity("fraction", zero=True)


def _bytes(text: str) -> float:
    """A bare number is bytes here, as nobody sizes a reading in bits."""
    return quantity("bits")(text + "B" * text.strip()[-1:].isdigit()) / 8


def _span(text: str) -> tuple[float, float]:
    start, dots, end = text.partition("..")
    if not dots:
        raise argparse.ArgumentTypeError(f"must be FROM..UNTIL, such as 10d..12d, not {text}")
    return quantity("time", zero=True)(start), _TIME(end)


# Each flag's field in RehearsalOptions, its type, its placeholder and its help.
_FLAGS: dict[str, tuple[str, Any, str, str]] = {
    "--for": ("duration_s", _TIME, "T", "how long (default: the whole trace, which may repeat)"),
    "--initial-voltage": (
        "initial_v",
        quantity("voltage", zero=True),
        "V",
        "the store at the start (default: its floor)",
    ),
    "--every": ("every_s", _TIME, "T", "take readings so often, in place of the app's own"),
    "--payload": ("payload_bytes", _bytes, "B", "the size of each, such as 32B"),
    "--trigger-every": ("trigger_every_s", _TIME, "T", "the mean gap at the app's wake pin"),
    "--capacitance": ("capacitance_f", quantity("capacitance"), "C", "in place of the file's"),
    "--capacitor-error": ("capacitor_error", _SHARE, "SHARE", "how far it is below its label"),
    "--sleep-power": ("sleep_power_w", _POWER, "P", "the whole node's draw between readings"),
    "--awake-power": ("awake_power_w", _POWER, "P", "the board's draw, awake and booting"),
    "--leakage": ("leakage_w", _POWER, "P", "the loss of the store and its divider, when full"),
    "--converter-efficiency": (
        "converter_efficiency",
        quantity("fraction"),
        "SHARE",
        "from the harvester to the store (default: 80%%)",
    ),
    "--packet-loss": ("packet_loss", _SHARE, "SHARE", "the share of packets lost on the air"),
    "--power-cuts": ("power_cuts", whole_number(0), "N", "cut the power so often, at random"),
    "--seed": ("seed", whole_number(0), "N", "for what is random (default: 0)"),
    "--target": ("target", str, "NAME", "cpython (the default), or float32, which is slower"),
    "--firmware": ("firmware", str, "DIR", "run this copy of firmware/ instead"),
}


def add_rehearsal_options(parser: argparse.ArgumentParser, *, omit: Collection[str] = ()) -> None:
    parser.add_argument("config", metavar="CONFIG", help="the file that `flash --config` takes")
    parser.add_argument("trace", metavar="TRACE", help="a file, or - for standard input")
    group = parser.add_argument_group("rehearsal")
    group.add_argument("--board", metavar="NAME|FILE", help="if the configuration names none")
    for flag, (name, parse, metavar, summary) in _FLAGS.items():
        if flag not in omit:
            group.add_argument(
                flag, dest=_PREFIX + name, type=parse, metavar=metavar, help=summary
            )
    group.add_argument(
        "--poisson",
        dest=_PREFIX + "poisson",
        action="store_true",
        help="take the readings at random times, with --every as their mean gap",
    )
    group.add_argument(
        "--peer-away",
        dest=_PREFIX + "peer_away_s",
        type=_span,
        action="append",
        metavar="FROM..UNTIL",
        help="a time in which nobody listens, such as 10d..12d; it may be repeated",
    )


def rehearsal_options(args: argparse.Namespace, **more: Any) -> "api.RehearsalOptions":

    return api.RehearsalOptions(**given_under(_PREFIX, args), **more)
