"""The options of `run --live`."""

import argparse

from lazynode_hil.errors import InputError
from lazynode_host.cli.options.common import quantity, whole_number
from lazynode_host.closed_loop.options import LiveOptions

_POWER, _TIME = quantity("power", zero=True), quantity("time")
# Each flag's field in LiveOptions, its type, its placeholder and its help.
_FLAGS = {
    "--leakage": ("leakage_w", _POWER, "P", "the capacitor's loss when it is full"),
    "--sleep-power": ("sleep_power_w", _POWER, "P", "what the board draws at all times"),
    "--adc-noise": ("adc_noise_v", quantity("voltage", zero=True), "V", "of a sample (1mV)"),
    "--capacitor-error": (
        "capacitor_error",
        quantity("fraction", zero=True),
        "SHARE",
        "how much smaller the capacitor is than its label, such as 20%%",
    ),
    "--power-cuts": ("power_cuts", whole_number(0), "N", "cut the power so often, at random"),
    "--measure-every": ("measure_s", _TIME, "T", "the node's measuring period"),
    "--checkpoint-every": ("checkpoint_s", _TIME, "T", "the most that a cut may repeat"),
}


def add_live_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("live run", "What is left out is scaled to the job.")
    group.add_argument(
        "--live",
        action="store_true",
        help="charge a simulated capacitor of --capacity, and let the node sense it and send "
        "real packets; on cpython, float32 or rp2040",
    )
    group.add_argument(
        "--ideal-sensing", action="store_true", help="no noise, leakage or sleep draw"
    )
    for flag, (name, parse, metavar, summary) in _FLAGS.items():
        group.add_argument(flag, dest=name, type=parse, metavar=metavar, help=summary)


def chosen_live_options(args: argparse.Namespace) -> LiveOptions | None:
    given = {flag: name for flag, (name, *_) in _FLAGS.items() if getattr(args, name) is not None}
    if not args.live:
        for flag in (*given, *["--ideal-sensing"] * args.ideal_sensing):
            raise InputError(f"{flag} needs --live")
        return None
    for name in ("save", "transcript"):
        if getattr(args, name) is not None:
            raise InputError(f"--{name} keeps the serial traffic, and a live run has none")
    return LiveOptions(
        **{name: getattr(args, name) for name in given.values()},
        ideal_sensing=args.ideal_sensing,
        # Only a LoRa table takes a path loss.
        lora_table=None if args.path_loss is None else args.radio,
        seed=args.seed,
    )
