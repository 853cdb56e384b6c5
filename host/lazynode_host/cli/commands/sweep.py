"""Compare policies over a grid of traces, job sizes, panel areas and capacities.

--bits, --area and --capacity take lists (1J,2J,5J), ranges (1J..100J:5 is five values in equal
ratios), and may be repeated. With --deadline, one job starts each day, and the sweep names the
smallest panel and store that meet it. Run an interrupted sweep with --out again, and it resumes.

A sweep counts the radio alone: no sleep, boots, leakage or converter. To choose parts for a whole
node, use `lazynode size`.

example:
  lazynode sweep weather.epw --efficiency 15% --area 2cm2..16cm2:4 --capacity 5J..40J:4 \\
      --split 2min --bits 2MB --radio sx1262 --path-loss 135dB --region EU868 --policy eager \\
      --deadline 1d --success 95% --out sizes.csv
"""

import argparse
import math
from itertools import groupby

import lazynode_host as api
from lazynode_hil.errors import InputError
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.basics.showing import counted
from lazynode_host.cli.options import study
from lazynode_host.cli.options.common import quantities, quantity
from lazynode_host.cli.options.destinations import check_outputs
from lazynode_host.cli.options.model import add_model_options, full_model
from lazynode_host.cli.options.trace import add_trace_options, load_trace
from lazynode_host.cli.terminal import print_json, print_table, print_text

_DEFAULT_SUCCESS = 0.95
_MOST_ROWS_BESIDE_A_FILE = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "traces", nargs="+", metavar="TRACE", help="a file, or - for standard input"
    )
    group = parser.add_argument_group("grid")
    for flag, parse, summary in (
        ("--bits", quantities("bits"), "job sizes, such as 4kB,1MB"),
        ("--area", quantities("area"), "panel areas, for light, such as 1cm2..64cm2:7"),
        ("--capacity", quantities("energy", infinite=True), "what the store holds (default: inf)"),
    ):
        group.add_argument(
            flag,
            dest=f"{flag[2:]}_values",
            type=parse,
            action="extend",
            required=flag == "--bits",
            metavar="LIST",
            help=summary,
        )
    group.add_argument(
        "--deadline", type=quantity("time"), metavar="T", help="the time that a job may take"
    )
    group.add_argument(
        "--success",
        type=quantity("fraction"),
        metavar="SHARE",
        help="the share of days that must meet the deadline (default: 95%%)",
    )
    parser.add_argument("--out", metavar="FILE.csv", help="write every row to this file")
    study.add_study_options(parser)
    study.add_cluster_options(parser)
    add_model_options(parser, omit=["--capacity"])
    add_trace_options(parser, omit=["--area"])


def main(args: argparse.Namespace) -> int:
    from lazynode_host.studies.export import sweep_json
    from lazynode_host.studies.radio_sizes import check_success

    _check_options(args)
    success = args.success or _DEFAULT_SUCCESS
    check_success(success)
    model, policies = full_model(args), study.chosen_policies(args)
    # Each trace is read once, for the largest area, and scaled to the others.
    args.trace_option_area_m2 = max(args.area_values or (), default=None)
    least_j = min(args.capacity_values or [math.inf])
    traces = [load_trace(name, args, least_j) for name in dict.fromkeys(args.traces)]
    with study.resumable_progress("sweep", "start times") as update:
        results = api.sweep(
            traces,
            args.bits_values,
            areas_m2=args.area_values or (),
            capacities_j=args.capacity_values or (),
            model=model,
            policies=policies,
            starts=args.starts or study.DEFAULT_STARTS,
            deadline_s=args.deadline,
            cold=args.cold,
            out=args.out,
            workers=args.workers,
            scheduler=args.scheduler,
            timeout_s=args.timeout,
            progress=update,
        )
    sizings = api.smallest_sizes(results, success=success) if args.deadline else []
    if args.json:
        print_json(sweep_json(results, sizings))
        return 0
    rows = len(results) * len(policies)
    if not args.out or rows <= _MOST_ROWS_BESIDE_A_FILE:
        for _, of_trace in groupby(results, lambda result: result.trace):
            _print_grid(list(of_trace))
        scores = (score for result in results for score in result.scores)
        print_text(study.ratio_note(scores, args))
    _print_sizings(sizings, args.deadline, success)
    if args.out:
        print_text(f"Wrote {counted(rows, 'row')} to {args.out}")
    return 0


def _check_options(args: argparse.Namespace) -> None:
    if args.success and not args.deadline:
        raise InputError("--success needs --deadline")
    if args.starts and args.deadline:
        raise InputError("with --deadline one job starts each day, so --starts does not apply")
    study.check_cluster_options(args)
    check_outputs(args)


def _area(area_m2: float | None) -> str:
    return "-" if area_m2 is None else f"{area_m2 * 1e4:.6g} cm2"


def _capacity(capacity_j: float) -> str:
    return format_quantity(capacity_j, "J") if capacity_j < math.inf else "unlimited"


def _print_grid(results: "list[api.Comparison]") -> None:
    axes = {
        "trace": [result.trace for result in results],
        "job": [format_quantity(result.bits, "bit") for result in results],
        "area": [_area(result.area_m2) for result in results],
        "capacity": [_capacity(result.model.capacity_j) for result in results],
    }
    varied = {name: cells for name, cells in axes.items() if len(set(cells)) > 1}
    fixed = (
        f"{name} {cells[0]}"
        for name, cells in axes.items()
        if name not in varied and cells[0] != "-"
    )
    timed = results[0].deadline_s is not None
    rows = [
        [
            *(cells[at] for cells in varied.values()),
            *study.score_cells(score),
            f"{result.impossible} of {len(result.start_s)}",
            *[f"{score.success:.1%}"] * timed,
        ]
        for at, result in enumerate(results)
        for score in result.scores
    ]
    header = [*varied, *study.SCORE_HEADER, "impossible", *["on time"] * timed]
    print_table(rows, header, ", ".join(fixed), labels=len(varied) + 1)
    print_text("")


def _describe(size: "api.Size") -> str:
    panel = "" if size.area_m2 is None else f"panel {_area(size.area_m2)}, "
    return f"{panel}store {_capacity(size.capacity_j)} ({size.success:.1%} of days)"


def _print_sizings(sizings: "list[api.Sizing]", deadline_s: float, success: float) -> None:
    from lazynode_host.studies.radio_sizes import RADIO_ALONE

    question = ""
    for sizing in sizings:
        asked = (
            f"\nThe smallest that send {format_quantity(sizing.bits, 'bit')} within "
            f"{format_quantity(deadline_s, 's')} on {success * 100:g}% of the "
            f"{counted(sizing.days, 'day')} of {sizing.trace}:"
        )
        if asked != question:
            print_text(question := asked, "bold")
        answer = "; or ".join(map(_describe, sizing.front)) or "none in this grid"
        if not sizing.front and sizing.best.success:
            answer += f"; the best is {_describe(sizing.best)}"
        print_text(f"  {sizing.policy}: {answer}")
    if sizings:
        print_text(RADIO_ALONE)
