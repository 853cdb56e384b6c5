"""Recompute the paper's examples and bounds, and print its figures beside the right ones.

GLO's numbers come from the firmware on --target, and every decision is checked.

examples:
  lazynode paper
  lazynode paper --target rp2040 --out figures --format pdf
"""

import argparse
import textwrap
from dataclasses import asdict
from typing import TYPE_CHECKING

import lazynode_host as api
from lazynode_hil.errors import EXIT_FAILED, EXIT_PASSED, InputError
from lazynode_host.cli.options.common import add_json_option
from lazynode_host.cli.options.node import add_target_options, chosen_targets
from lazynode_host.cli.terminal import print_json, print_table, print_text, print_verdict
from lazynode_host.report.canvas import PLOT_FORMATS

if TYPE_CHECKING:
    from lazynode_host.paper.claims import Claim
    from lazynode_host.paper.recomputing import Recomputed

_NOTE_WIDTH = 79


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    add_json_option(group)
    group.add_argument("--out", metavar="DIR", help="draw figures 2, 4, 5 and 6 into this folder")
    group.add_argument("--format", choices=PLOT_FORMATS, help="of the figures (default: png)")
    add_target_options(parser)


def main(args: argparse.Namespace) -> int:
    if args.format and args.out is None:
        raise InputError("--format needs --out DIR")
    from lazynode_host.paper.claims import SLIPS
    from lazynode_host.paper.drawing import draw_figures, prepare_figure_paths

    target = chosen_targets(args)[0]
    paths = {} if args.out is None else prepare_figure_paths(args.out, args.format or "png")
    paper = api.recompute_paper(target)
    claims, run = api.claims_of(paper), api.Run(paper.examples)
    if paths:
        draw_figures(paper, paths)
    if args.json:
        print_json(
            {
                "verdict": run.verdict,
                "claims": [asdict(claim) | {"agrees": claim.agrees} for claim in claims],
                "slips": SLIPS,
                "examples": api.run_json(run)["nodes"],
                "bounds": {
                    "theorem_1": paper.theorem_1._asdict(),
                    "theorem_5": paper.theorem_5._asdict(),
                },
                "figures": [str(path) for path in paths.values()],
            }
        )
    else:
        _print_claims(claims, SLIPS)
        _print_checks(paper)
        drawn = ", ".join(map(str, paths.values()))
        print_text(f"Figures: {drawn}" if paths else "Add `--out DIR` to draw the figures.")
    return EXIT_PASSED if paper.passed else EXIT_FAILED


def _print_claims(claims: "list[Claim]", slips: dict[str, str]) -> None:
    named = dict.fromkeys(claim.slip for claim in claims if claim.slip)
    numbers = {slip: number for number, slip in enumerate(named, 1)}
    rows, section = [], ""
    for claim in claims:
        value = "none" if claim.recomputed is None else f"{claim.recomputed:#.6g}"
        slip = f"slip {numbers[claim.slip]}" if claim.slip else "DIFFERS"
        heading = claim.section * (claim.section != section)
        rows.append(
            (heading, claim.quantity, claim.printed, value, "ok" if claim.agrees else slip)
        )
        section = claim.section
    print_table(rows, ("", "", "printed", "recomputed", ""))
    print_text("\nWhere the paper slips", "bold")
    for slip, number in numbers.items():
        print_text(textwrap.fill(f"{number}. {slips[slip]}", _NOTE_WIDTH, subsequent_indent="   "))
    print_text("")


def _print_checks(paper: "Recomputed") -> None:
    for run in paper.examples:
        for failure in run.failures:
            print_text(f"{run.trace_name}: {failure.check}: {failure.message}", "red")
    first = paper.example_1
    where = f"{first.target}, {first.info.float_bits}-bit floats"
    print_verdict(paper.passed, "every decision checked; " * paper.passed + where)
