"""Compute a ratio to the optimum that no deterministic online policy can beat.

Two traces bring E0 at time 0. One brings E1 a second later, and the other nothing more.
A policy must spend the same share of E0, alpha, in the first second of both.

examples:
  lazynode bound --e0 2 --e1 4 --bits 2.8
  lazynode bound --search --channel gmac
"""

import argparse

import lazynode_host as api
from lazynode_hil.errors import EXIT_UNFINISHED, InputError
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.cli.options.common import add_json_option, quantity
from lazynode_host.cli.options.model import add_channel_options, channel_model
from lazynode_host.cli.terminal import complain, print_json, print_table, print_text

_PAPER = {"e0": 2.0, "e1": 4.0, "bits": 2.8}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for name, parse, summary in (
        ("e0", quantity("energy"), "energy at time 0"),
        ("e1", quantity("energy", zero=True), "energy that may come at 1 s"),
        ("bits", quantity("bits"), "the job"),
    ):
        parser.add_argument(
            f"--{name}", type=parse, help=f"{summary} (default: the paper's {_PAPER[name]:g})"
        )
    parser.add_argument(
        "--search",
        action="store_true",
        help="find the E0, E1 and job that give the tightest bound",
    )
    add_json_option(parser)
    add_channel_options(parser)


def main(args: argparse.Namespace) -> int:
    given = {name: value for name in _PAPER if (value := getattr(args, name)) is not None}
    if args.search and given:
        raise InputError(f"--search chooses --{next(iter(given))} itself; give one or the other")
    model = channel_model(args)

    from lazynode_host.reference import search_bound

    if args.search:
        bound = search_bound(model)
    else:
        job = _PAPER | given
        both = [(0, job["e0"]), (1, job["e1"])]
        if missing_j := api.optimum(both, job["bits"], model).missing_energy_j:
            if args.json:
                print_json({"ratio": None, "alpha": None, **job, "missing_energy_j": missing_j})
            missing = format_quantity(missing_j, "J")
            complain(f"neither trace can finish the job: {missing} is missing")
            return EXIT_UNFINISHED
        bound = api.lower_bound(job["e0"], job["e1"], job["bits"], model)

    if args.json:
        print_json(bound._asdict())
        return 0
    # The inputs keep every digit, since a tight bound turns on e0's tenth.
    print_table(
        [
            ("ratio", f"{bound.ratio:.5f}"),
            ("alpha", f"{bound.alpha:.5g}"),
            ("e0", f"{bound.e0!r} J"),
            ("e1", f"{bound.e1!r} J"),
            ("bits", f"{bound.bits!r}"),
        ],
        title="Lower bound for any deterministic online policy",
    )
    if bound.ratio == 1:
        print_text(
            "This says nothing: one policy is optimal on both traces. For a bound above 1, "
            "e0 alone must finish the job, in more than a second, and e1 must be above zero."
        )
    return 0
