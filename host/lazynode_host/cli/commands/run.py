"""Stream each trace to a node of its own, and check every decision against the reference.

examples:
  lazynode run harvest.csv --bits 4kB
  lazynode run weather.epw --area 25cm2 --efficiency 15% --bits 200MB --bandwidth 12.5kHz --gain 15
  lazynode run a.csv b.csv --bits 10 --channel gmac --target rp2040 --target micropython
  lazynode run harvest.csv --bits 4kB --live --power-cuts 100
"""

import argparse

import lazynode_host as api
from lazynode_hil.errors import InputError
from lazynode_host.cli.options.closed_loop import add_live_options, chosen_live_options
from lazynode_host.cli.options.common import add_bits_option, per_trace
from lazynode_host.cli.options.destinations import add_output_options, check_outputs
from lazynode_host.cli.options.model import add_model_options, full_model
from lazynode_host.cli.options.node import add_policy_options, add_target_options, chosen_policy
from lazynode_host.cli.options.trace import add_trace_options, load_trace
from lazynode_host.cli.printing import verdict
from lazynode_host.cli.running import run_live_tasks, run_tasks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "traces", nargs="+", metavar="TRACE", help="a file, or - for standard input"
    )
    add_bits_option(parser, per_node=True)
    add_policy_options(parser)
    add_target_options(parser)
    add_output_options(parser)
    add_model_options(parser)
    add_live_options(parser)
    add_trace_options(parser)


def main(args: argparse.Namespace) -> int:

    check_outputs(args)
    if args.traces.count("-") > 1:
        raise InputError("standard input can be read only once; save it, and name the file")
    count, live = len(args.traces), chosen_live_options(args)
    model, policy = full_model(args, nodes=count), chosen_policy(args)
    tasks = [
        api.Task.on_trace(load_trace(source, args, model.capacity_j), api.Job(bits, model, policy))
        for source, bits in zip(args.traces, per_trace("--bits", args.bits, count), strict=True)
    ]
    run = run_live_tasks(tasks, live, args) if live else run_tasks(tasks, args)
    return verdict.present(run, args)
