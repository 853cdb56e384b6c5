"""Search for the trace on which a policy, or a firmware, does worst against the optimum.

Every trace that the node runs is checked. The search ends at a failed check, with exit code 1.

examples:
  lazynode adversary --out worst.csv
  lazynode adversary --policy mine.py --circuit-power 0.5 --seed 3
  lazynode adversary --policy greedy --guard
  lazynode adversary --firmware my/firmware --target float32
"""

import argparse

import lazynode_host as api
from lazynode_hil.errors import EXIT_FAILED, EXIT_PASSED
from lazynode_host.cli.options.common import add_json_option, quantity, whole_number
from lazynode_host.cli.options.destinations import check_outputs
from lazynode_host.cli.options.model import add_model_options, full_model
from lazynode_host.cli.options.node import (
    add_policy_options,
    add_target_options,
    chosen_policy,
    chosen_targets,
)
from lazynode_host.cli.printing.replay_line import UNSAVED_NAME, fits_inline, replay_line
from lazynode_host.cli.printing.verdict import print_node
from lazynode_host.cli.terminal import print_json, print_table, print_text, progress_bar, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("search")
    group.add_argument("--out", metavar="FILE.csv", help="save the trace, for `run`")
    group.add_argument(
        "--bits", type=quantity("bits"), metavar="B", help="the job (default: search for it too)"
    )
    group.add_argument(
        "--arrivals",
        type=whole_number(1),
        default=6,
        metavar="N",
        help="the most arrivals in a trace (default: 6)",
    )
    group.add_argument(
        "--attempts",
        type=whole_number(1),
        metavar="N",
        help="traces to run on the node (default: 300, and 2000 for a policy file)",
    )
    group.add_argument(
        "--time-limit",
        type=quantity("time"),
        default=60.0,
        metavar="T",
        help="stop searching on the node after this long (default: 60s)",
    )
    add_json_option(group)
    add_policy_options(parser)
    add_target_options(parser)
    add_model_options(parser)


def main(args: argparse.Namespace) -> int:
    from lazynode_host.exports.as_json import worst_case_json

    check_outputs(args)
    with progress_bar("traces") as progress:
        worst = api.find_worst_trace(
            model=full_model(args),
            policy=chosen_policy(args),
            target=chosen_targets(args)[0],
            bits=args.bits,
            max_arrivals=args.arrivals,
            attempts=args.attempts,
            seconds=args.time_limit,
            seed=args.seed,
            progress=progress,
        )
    if worst.timed_out:
        warn(f"the time limit ended the search after {worst.attempts:,} traces on the node")
    if args.out:
        api.write_trace(args.out, worst.arrivals)
    command = replay_line(worst.run, args, args.out)
    if args.json:
        print_json(
            worst_case_json(worst) | {"seed": args.seed, "file": args.out, "command": command}
        )
    else:
        _print(worst)
        unsaved = not (args.out or fits_inline(worst.run))
        print_text(f"Add `--out {UNSAVED_NAME}` to save it. Then:" if unsaved else "Replay it:")
        print_text(f"  {command}", wrap=False)
    return EXIT_PASSED if worst.run.passed else EXIT_FAILED


def _print(worst: "api.WorstCase") -> None:
    from lazynode_host.adversary.reproducer import csv_lines
    from lazynode_host.basics.showing import counted
    from lazynode_host.report.summary import describe_outcome

    run = worst.run
    before = f", after {worst.rehearsals:,} in this process" * bool(worst.rehearsals)
    print_node(run, f"The worst of {counted(worst.attempts, 'trace')} on the node{before}")
    print_text("")
    header, *rows = (line.split(",") for line in csv_lines(worst.arrivals))
    print_table(rows, header)
    print_text(f"\n{describe_outcome(run)}.", "bold" if run.passed else "bold red")
