"""The options that choose a policy, and the node that runs it."""

import argparse
from dataclasses import replace

import lazynode_host as api
from lazynode_hil.errors import InputError
from lazynode_host.cli.options.common import per_trace, quantity, whole_number
from lazynode_host.jobs.policy import POLICIES, Policy


def add_policy_options(parser: argparse.ArgumentParser, *, several: bool = False) -> None:
    group = parser.add_argument_group("policy")
    group.add_argument(
        "--policy",
        action="append" if several else "store",
        metavar="NAME|FILE.py",
        help=f"{', '.join(POLICIES)}, or a file of your own"
        + ("; repeat it, or list them with commas" if several else " (default: glo)"),
    )
    group.add_argument(
        "--constant-power",
        type=quantity("power"),
        metavar="P",
        help="for `constant` (default: the most efficient power, or else an SNR of 1)",
    )
    group.add_argument(
        "--guard",
        action="store_true",
        help="hold the policy to twice the optimum, by falling back to the lazy plan in time",
    )
    group.add_argument(
        "--guard-slack",
        type=quantity("fraction", zero=True),
        metavar="SHARE",
        help="guard it, but against the optimum for so many more bits, such as 25%%",
    )


def chosen_guard_slack(args: argparse.Namespace) -> float | None:
    """None for no guard."""
    slack: float | None = args.guard_slack
    return 0.0 if args.guard and slack is None else slack


def chosen_policy(args: argparse.Namespace) -> Policy:
    if args.constant_power and args.policy != "constant":
        raise InputError("--constant-power needs --policy constant")
    policy = Policy.load(args.policy or "glo", power_w=args.constant_power)
    return replace(policy, guard_slack=chosen_guard_slack(args))


def add_target_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("node")
    group.add_argument(
        "--target",
        action="append",
        metavar="NAME|PORT",
        help="cpython (the default), float32, micropython, rp2040; your own program, "
        "as exec:PATH; or a real board: auto, /dev/ttyACM0, COM5, a pyserial URL",
    )
    group.add_argument("--firmware", metavar="DIR", help="run this copy of firmware/ instead")
    group.add_argument("--image", metavar="FILE", help="the MicroPython UF2 image for rp2040")
    group.add_argument("--board", metavar="NAME|FILE", help="which real board is on the port")
    group.add_argument("--baud", type=whole_number(1), help="for a UART (default: 115200)")
    group.add_argument(
        "--timeout",
        type=quantity("time"),
        metavar="T",
        help="how long the node may stay silent (default: 10s, and longer on rp2040)",
    )
    add_tolerance_option(group)
    group.add_argument(
        "--link-faults",
        type=quantity("fraction", zero=True),
        metavar="RATE",
        help="damage this share of the frames on purpose, such as 5%%",
    )
    group.add_argument(
        "--seed", type=whole_number(0), default=0, help="for what is random (default: 0)"
    )


def add_tolerance_option(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--tolerance",
        type=quantity("fraction", zero=True),
        default=0.0,
        metavar="X",
        help="the relative error granted to the node's arithmetic, such as 1e-5 "
        "(default: none beyond rounding)",
    )


def chosen_targets(args: argparse.Namespace, count: int = 1) -> "list[api.Target]":

    names = per_trace("--target", args.target or ["cpython"], count)
    if args.image and "rp2040" not in names:
        raise InputError("--image needs --target rp2040")
    faults = api.Faults(args.link_faults, seed=args.seed) if args.link_faults else None
    targets = [
        api.Target(
            name,
            firmware=args.firmware,
            image=args.image,
            board=args.board,
            baud=args.baud,
            timeout_s=args.timeout,
            faults=faults,
            tolerance=args.tolerance,
        )
        for name in names
    ]
    if (args.board or args.baud) and all(target.is_emulated for target in targets):
        # Or a pass on the desktop would be taken for a pass on the board.
        flag = "--board" if args.board else "--baud"
        raise InputError(f"{flag} is for a real board, and needs --target auto or a port")
    return targets
