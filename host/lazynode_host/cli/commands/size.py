"""Find the smallest panels and stores with which a node delivers its readings in every 30 days.

Each is confirmed by a whole rehearsal. --area and --capacitance take lists (1F,5F,25F), ranges
(1F..100F:5 is five values in equal ratios), and may be repeated. Run an interrupted sizing with
--out again, and it resumes. If nothing in the range will do, it says why, and exits with 4.

examples:
  lazynode size node.json weather.epw --efficiency 15% --plot sizes.png
  lazynode size node.json weather.epw --efficiency 15% --every 10min --payload 32B \\
      --area 2cm2..128cm2:7 --capacitance 1F,5F,25F,100F --delivered 99% --initial-voltage 5V
"""

import argparse
from dataclasses import asdict

import lazynode_host as api
from lazynode_hil.errors import EXIT_PASSED, EXIT_UNFINISHED
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.cli.options import study
from lazynode_host.cli.options.common import add_json_option, quantities, quantity
from lazynode_host.cli.options.destinations import check_outputs
from lazynode_host.cli.options.rehearsal import add_rehearsal_options, rehearsal_options
from lazynode_host.cli.options.trace import add_trace_options, load_trace
from lazynode_host.cli.printing.replay_line import command_line
from lazynode_host.cli.terminal import (
    complain,
    print_json,
    print_table,
    print_text,
    say_where,
    warn,
)

_OWN_FLAGS = ("area", "capacitance", "delivered", "plot", "out", "workers", "scheduler")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("sizes")
    group.add_argument(
        "--delivered",
        type=quantity("fraction"),
        default=0.95,
        metavar="SHARE",
        help="the share of the readings that must arrive in every 30 days (default: 95%%)",
    )
    for name, summary in (
        ("area", "panel areas, for light (default: ten, from 1cm2 to 400cm2)"),
        ("capacitance", "capacitors (default: twelve, from 100mF to 400F)"),
    ):
        group.add_argument(
            f"--{name}", type=quantities(name), action="extend", metavar="LIST", help=summary
        )
    add_rehearsal_options(parser, omit=["--capacitance"])
    group = parser.add_argument_group("output")
    add_json_option(group)
    group.add_argument("--plot", metavar="FILE", help="draw the sizes as .png, .svg or .pdf")
    group.add_argument("--out", metavar="FILE.csv", help="write a row for each size tried")
    study.add_workers_option(parser)
    study.add_cluster_options(parser, "; and how long the node may compute at a time")
    add_trace_options(parser, omit=["--area"])


def main(args: argparse.Namespace) -> int:
    from lazynode_host.sizing.runs import AREAS_M2

    study.check_cluster_options(args)
    options = rehearsal_options(args, timeout_s=args.timeout)
    config = api.load_config(args.config, board=args.board)
    check_outputs(args, config.inputs)
    # The trace is read once, and scaled to each area. Only light has an efficiency.
    if args.area or args.trace_option_efficiency:
        args.trace_option_area_m2 = max(args.area or AREAS_M2)
    trace = load_trace(args.trace, args)
    with study.resumable_progress("sizing", "rehearsals") as progress:
        result = api.size(
            config,
            trace,
            options,
            delivered=args.delivered,
            areas_m2=args.area or (),
            capacitances_f=args.capacitance or (),
            out=args.out,
            workers=args.workers,
            scheduler=args.scheduler,
            timeout_s=args.timeout,
            progress=progress,
        )
    for warning in result.warnings:
        warn(warning)
    if args.json:
        front = [asdict(one) | {"command": _command(args, one)} for one in result.front]
        limit = result.limit and result.limit._asdict()
        print_json(asdict(result) | {"front": front, "limit": limit})
    else:
        _print(result, args)
    if args.out:
        say_where("Sizes", args.out, aside=args.json)
    if args.plot:
        from lazynode_host.report.canvas import save_figure
        from lazynode_host.report.sizing_plot import sizing_figure

        save_figure(sizing_figure(result), args.plot)
        say_where("Plot", args.plot, aside=args.json)
    if result.limit:
        complain(f"no size in this range delivers {result.goal}. {result.limit.message}")
    return EXIT_UNFINISHED if result.limit else EXIT_PASSED


def _print(result: "api.NodeSizing", args: argparse.Namespace) -> None:
    from lazynode_host.rehearsal.summary import percent

    rows = [
        (
            f"{1e4 * one.area_m2:.6g} cm2" if one.area_m2 else "-",
            format_quantity(one.capacitance_f, "F") if one.capacitance_f else "the cell",
            percent(one.delivered_share or 0),
            percent(one.worst_30_days_share or 0),
        )
        for one in result.front
    ]
    duration = format_quantity(result.duration_s, "s")
    print_text(f"{result.config_name} on {result.trace_name}, for {duration}", "bold")
    if rows:
        print_text(f"The smallest that deliver {result.goal}, each rehearsed in full:\n")
        print_table(rows, ("panel", "store", "delivered", "worst 30 days"))
        if result.front[0].capacitance_f:
            print_text("Put the store that you choose into the configuration's capacitance_f.")
    sizes = len(result.areas_m2) * len(result.capacitances_f)
    print_text(
        f"\nTried {len(result.tried)} of {sizes} sizes. Rehearsals: {result.whole_rehearsals} "
        f"whole, {result.short_rehearsals} short."
    )
    print_text(f"Assumed: {'; '.join(result.assumed)}.")
    print_text(f"Left out: {'; '.join(result.left_out)}.")
    rehearsed = [one for one in result.tried if one.outcome != "refused"]
    if shown := result.front[:1] or rehearsed[-1:]:
        print_text("To see every figure that was assumed, and where the energy goes:")
        print_text(f"  {_command(args, shown[0])}", wrap=False)


def _command(args: argparse.Namespace, one: "api.NodeSize") -> str:
    """The user's own words, so that no option is forgotten."""
    own = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    add_json_option(own)
    for name in _OWN_FLAGS:
        own.add_argument(f"--{name}")
    words = ["lazynode", "rehearse", *own.parse_known_args(args.words[1:])[1]]
    if one.area_m2:
        words += ["--area", f"{1e4 * one.area_m2:.15g}cm2"]
    if one.capacitance_f:
        words += ["--capacitance", f"{one.capacitance_f:.15g}F"]
    return command_line(words)
