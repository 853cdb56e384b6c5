"""Compute the fastest schedule, with the whole trace known in advance.

example:
  lazynode optimum harvest.csv --bits 4kB --capacity 5J
"""

import argparse

import lazynode_host as api
from lazynode_hil.errors import EXIT_PASSED, EXIT_UNFINISHED
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.cli.options.common import add_bits_option, add_json_option
from lazynode_host.cli.options.model import add_model_options, full_model
from lazynode_host.cli.options.trace import add_trace_options, load_trace
from lazynode_host.cli.printing.unfinished import way_out
from lazynode_host.cli.printing.verdict import describe_time
from lazynode_host.cli.terminal import complain, print_json, print_table, print_text

_ROWS_AT_EACH_END = 15


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trace", metavar="TRACE", help="a file, or - for standard input")
    add_bits_option(parser)
    add_json_option(parser)
    add_model_options(parser)
    add_trace_options(parser)


def main(args: argparse.Namespace) -> int:
    from lazynode_host.checker.verdict import no_schedule_message
    from lazynode_host.exports.as_json import optimum_json

    model = full_model(args)
    arrivals = load_trace(args.trace, args, model.capacity_j).arrivals
    best = api.optimum(arrivals, args.bits, model)
    if args.json:
        print_json(optimum_json(best))
    elif best.completion_s is not None:
        _print_schedule(best)
    if best.completion_s is None:
        complain(no_schedule_message(best.missing_energy_j) + way_out(arrivals, model))
        return EXIT_UNFINISHED
    return EXIT_PASSED


def _print_schedule(best: "api.Optimum") -> None:
    def row(at: int) -> list[str]:
        times = (format_quantity(column[at], "s", 6) for column in (best.start_s, best.end_s))
        return [*times, format_quantity(best.power_w[at], "W", 6)]

    count, shown = len(best.power_w), _ROWS_AT_EACH_END
    if count <= 2 * shown + 1:
        rows = [row(at) for at in range(count)]
    else:
        skipped = ["...", "...", f"{count - 2 * shown:,} more; see --json"]
        rows = [*map(row, range(shown)), skipped, *map(row, range(-shown, 0))]
    print_table(rows, ("from", "to", "mean power"))
    print_text(f"\nOptimum: {describe_time(best.completion_s)}", "bold")
    if best.spilled_j:
        print_text(f"Spilled: {format_quantity(best.spilled_j, 'J')}")
