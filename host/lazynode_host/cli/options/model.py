"""The options that describe the channel, the radio and the store."""

import argparse
import math
from collections.abc import Collection
from dataclasses import replace

import lazynode_host as api
from lazynode_hil.errors import InputError
from lazynode_host.basics.model import Model, RadioMode
from lazynode_host.cli.options.common import quantity, whole_number
from lazynode_host.cli.terminal import warn


def add_channel_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("channel", "The rate is W*log2(1 + g*P) for one user.")
    group.add_argument(
        "--channel",
        choices=("siso", "gmac"),
        help="one user (the default), or a channel that several uncoordinated users share",
    )
    group.add_argument(
        "--users", type=whole_number(1), metavar="K", help="users on a GMAC (default: 2)"
    )
    group.add_argument(
        "--bandwidth", type=quantity("frequency"), metavar="W", help="such as 125kHz (default: 1)"
    )
    group.add_argument(
        "--gain",
        type=quantity("gain"),
        metavar="G",
        help="SNR per watt drawn, such as 2000 or 2/mW (default: 1)",
    )


def add_model_options(parser: argparse.ArgumentParser, *, omit: Collection[str] = ()) -> None:
    add_channel_options(parser)
    group = parser.add_argument_group("radio and store", "The defaults are the paper's model.")
    for flag, parse, default, metavar, summary in (
        ("--circuit-power", quantity("power", zero=True), 0.0, "P", "drawn while the radio is on"),
        ("--max-power", quantity("power", infinite=True), math.inf, "P", "cap on the total draw"),
        ("--capacity", quantity("energy", infinite=True), math.inf, "E", "what the store holds"),
        ("--initial-energy", quantity("energy", zero=True), 0.0, "E", "stored at the start"),
    ):
        if flag not in omit:
            group.add_argument(flag, type=parse, default=default, metavar=metavar, help=summary)
    group.add_argument(
        "--radio",
        metavar="NAME|FILE",
        help="a table of modes in place of the formula: sx1262, sx1276 (or its -rfo or -boost "
        "half), a LoRa .toml file, or a CSV file with the columns power_w,rate_bps",
    )
    group.add_argument(
        "--path-loss",
        type=quantity("decibels"),
        metavar="DB",
        help="loss between the antennas, such as 135dB; sx1262 and sx1276 need it",
    )
    group.add_argument(
        "--region",
        metavar="NAME|FILE",
        help="no LoRa mode that it forbids: EU868, US915, AU915, AS923, IN865, or a .toml file",
    )
    group.add_argument(
        "--frequency",
        type=quantity("frequency"),
        metavar="F",
        help="the channel in that region, such as 869.525MHz (default: its usual one)",
    )


def channel_model(args: argparse.Namespace, *, nodes: int = 1) -> Model:
    """The ideal model that the channel options describe, for `nodes` nodes run together."""
    users = args.users or (max(2, nodes) if args.channel == "gmac" else 1)
    if args.channel == "siso" and users > 1:
        raise InputError(f"--users {users} needs --channel gmac, not siso")
    if 1 < nodes > users and (args.channel == "gmac" or users > 1):
        raise InputError(f"{nodes} traces cannot share a channel with --users {users}")
    return Model(bandwidth_hz=args.bandwidth or 1.0, gain_per_w=args.gain or 1.0, users=users)


def full_model(args: argparse.Namespace, *, nodes: int = 1) -> Model:
    return replace(
        channel_model(args, nodes=nodes),
        circuit_power_w=args.circuit_power,
        max_power_w=args.max_power,
        capacity_j=getattr(args, "capacity", math.inf),
        initial_energy_j=args.initial_energy,
        modes=_radio_modes(args),
    )


def _radio_modes(args: argparse.Namespace) -> tuple[RadioMode, ...]:
    if args.frequency and args.region is None:
        raise InputError("--frequency needs --region")
    if args.radio is None:
        if args.path_loss is not None or args.region is not None:
            flag = "--region" if args.path_loss is None else "--path-loss"
            raise InputError(f"{flag} needs --radio sx1262 or --radio sx1276")
        return ()
    if args.bandwidth or args.gain:
        raise InputError("--radio gives the rates, so --bandwidth and --gain do not apply")
    from lazynode_host.radios import channel_in

    freq_khz = args.frequency and round(args.frequency / 1e3, 3)
    channel = None if args.region is None else channel_in(args.region, freq_khz)
    modes = api.load_radio(args.radio, path_loss_db=args.path_loss, region=channel)
    if channel and channel.duty_limit < 1:
        warn(
            f"{channel} also allows only {100 * channel.duty_limit:g}% of each hour on the air, "
            "which this command does not apply; `lazynode rehearse` does"
        )
    return modes
