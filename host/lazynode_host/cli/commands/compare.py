"""Score policies side by side against the optimum, over many start times of a trace.

examples:
  lazynode compare synthetic:solar,days=30,step=10min --bits 200 --plot ratios.png
  lazynode compare harvest.csv --bits 4kB --capacity 5J --policy eager,forecast --policy mine.py
"""

import argparse

import lazynode_host as api
from lazynode_hil.errors import EXIT_PASSED, EXIT_UNFINISHED
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.cli.options import study
from lazynode_host.cli.options.common import add_bits_option
from lazynode_host.cli.options.destinations import check_outputs
from lazynode_host.cli.options.model import add_model_options, full_model
from lazynode_host.cli.options.trace import add_trace_options, load_trace
from lazynode_host.cli.printing.unfinished import way_out
from lazynode_host.cli.terminal import (
    complain,
    print_json,
    print_table,
    print_text,
    progress_bar,
    say_where,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trace", metavar="TRACE", help="a file, or - for standard input")
    add_bits_option(parser)
    parser.add_argument("--plot", metavar="FILE", help="draw the ratios: .png, .svg or .pdf")
    parser.add_argument("--out", metavar="FILE.csv", help="write a row for each start time")
    study.add_study_options(parser)
    add_model_options(parser)
    add_trace_options(parser)


def main(args: argparse.Namespace) -> int:
    from lazynode_host.checker.verdict import no_schedule_message
    from lazynode_host.report.canvas import save_figure
    from lazynode_host.report.comparison_plot import comparison_figure
    from lazynode_host.studies.export import comparison_json

    check_outputs(args)
    model, policies = full_model(args), study.chosen_policies(args)
    trace = load_trace(args.trace, args, model.capacity_j)
    with progress_bar("start times") as progress:
        result = api.compare(
            trace,
            args.bits,
            model=model,
            policies=policies,
            starts=args.starts or study.DEFAULT_STARTS,
            cold=args.cold,
            out=args.out,
            workers=args.workers,
            progress=progress,
        )
    if args.json:
        print_json(comparison_json(result))
    if not result.scored.any():
        missing_j = api.optimum(trace.arrivals, args.bits, model).missing_energy_j
        complain(no_schedule_message(missing_j) + way_out(trace.arrivals, model))
        return EXIT_UNFINISHED
    if not args.json:
        _print_comparison(result, args)
    if args.out:
        say_where("Starts", args.out, aside=args.json)
    if args.plot:
        save_figure(comparison_figure(result), args.plot)
        say_where("Plot", args.plot, aside=args.json)
    return EXIT_PASSED


def _print_comparison(result: "api.Comparison", args: argparse.Namespace) -> None:
    import numpy as np

    from lazynode_host.reference import curve_of

    optimum_s = format_quantity(float(np.median(result.optimum_s[result.scored])), "s")
    print_text(f"{format_quantity(result.bits, 'bit')} on {result.trace}", "bold")
    print_text(
        f"Start times scored: {result.scored.sum()} of {len(result.start_s)}. "
        f"The median optimum is {optimum_s}.\n"
    )
    rows = map(study.score_cells, result.scores)
    print_table(rows, study.SCORE_HEADER, labels=1)
    print_text("\n" + study.ratio_note(result.scores, args))
    if note := result.radio_choice.note:
        print_text(note)
    if result.impossible:
        print_text(f"Left out: {result.impossible} from which even the optimum cannot finish.")
    if result.late:
        print_text(f"Left out: {result.late} too near the end of the trace.")
    needed_j = result.bits * curve_of(result.model).min_j_per_bit
    if result.model.capacity_j < needed_j and "glo" in (score.policy for score in result.scores):
        print_text(
            f"GLO waits for {format_quantity(needed_j, 'J')}, more than the store holds, so it "
            "never starts; eager does."
        )
