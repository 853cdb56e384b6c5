"""Boot what `flash --config` would install on a simulated board, and let it live on a trace.

It says what share of the readings arrived, how late, and where the energy went. A node that is
merely short of energy loses readings, and passes.

examples:
  lazynode rehearse node.json weather.epw --area 10cm2 --efficiency 15% --report year.html
  lazynode rehearse node.json weather.epw --area 4cm2 --efficiency 15% --start 12-01 --for 31d \\
      --every 10min --payload 32B --capacitance 5F --sleep-power 20uW
"""

import argparse

import lazynode_host as api
from lazynode_hil.errors import EXIT_FAILED, EXIT_PASSED
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.cli.options.common import quantity
from lazynode_host.cli.options.destinations import (
    add_output_options,
    check_outputs,
    recording_link_errors,
)
from lazynode_host.cli.options.rehearsal import add_rehearsal_options, rehearsal_options
from lazynode_host.cli.options.trace import add_trace_options, load_trace
from lazynode_host.cli.terminal import (
    print_json,
    print_table,
    print_text,
    print_verdict,
    progress_bar,
    say_where,
    warn,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_rehearsal_options(parser)
    parser.add_argument(
        "--timeout",
        type=quantity("time"),
        metavar="T",
        help="how long the node may compute without a pause (default: 10s)",
    )
    parser.add_argument("--out", metavar="FILE.csv", help="write a row for each reading")
    add_output_options(parser, wire=False)
    add_trace_options(parser)
    parser.set_defaults(transcript=None)


def main(args: argparse.Namespace) -> int:

    options = rehearsal_options(args, timeout_s=args.timeout)
    config = api.load_config(args.config, board=args.board)
    check_outputs(args, config.inputs)
    trace = load_trace(args.trace, args)
    with recording_link_errors(args), progress_bar("days") as progress:
        result = api.rehearse(config, trace, options, progress=progress)
    for warning in result.warnings:
        warn(warning)
    if args.json:
        print_json(api.rehearsal_json(result))
    else:
        _print(result)
    _write_files(result, args)
    return EXIT_PASSED if result.passed else EXIT_FAILED


def _write_files(result: "api.Rehearsal", args: argparse.Namespace) -> None:

    if args.junit:
        api.write_junit(result, args.junit)
    for what, path, write in (
        ("Readings", args.out, api.write_readings),
        ("Report", args.report, api.write_report),
        ("Plot", args.plot, api.save_plot),
    ):
        if path:
            write(result, path)
            say_where(what, path, aside=args.json)


def _print(result: "api.Rehearsal") -> None:
    from lazynode_host.rehearsal import summary

    assumed = [(a.name, summary.assumed_value(a), a.basis, a.meaning) for a in result.assumptions]
    print_table(assumed, title="Assumed (--report and --json give the sources)")
    print_text(f"Left out: {'; '.join(result.left_out)}.\n")
    energy_j, days = result.energy_j, max(result.duration_s, 1e-9) / 86400
    rows = [("harvested", energy_j["harvested"]), *summary.budget(result)]
    cells = [
        (name, *(format_quantity(j, "J", 3) for j in (sum_j, sum_j / days)))
        for name, sum_j in rows
    ]
    print_table(cells, ("energy", "in all", "a day"))
    print_text("")
    title = f"{result.config_name} on {result.trace_name}"
    print_table([*result.facts, *summary.outcome(result)], title=title)
    for failure in result.failures:
        print_text(f"{failure.check}: {failure.message}", "red")
    print_text("")
    share = summary.percent(result.delivered_share)
    print_verdict(result.passed, f"every check passed; {share} delivered" * result.passed)
