"""Stream a week of real sunlight to the firmware, and check every decision.

It writes its report to lazynode-demo.html, unless --report or --no-report says otherwise.

examples:
  lazynode demo
  lazynode demo --target rp2040
"""

import argparse

import lazynode_host as api
from lazynode_hil.errors import InputError
from lazynode_host.cli.options.destinations import add_output_options, check_outputs
from lazynode_host.cli.options.node import add_policy_options, add_target_options, chosen_policy
from lazynode_host.cli.printing import verdict
from lazynode_host.cli.running import run_tasks

DEFAULT_REPORT = "lazynode-demo.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_policy_options(parser)
    add_target_options(parser)
    add_output_options(parser)
    parser.add_argument("--no-report", action="store_true", help=f"do not write {DEFAULT_REPORT}")


def main(args: argparse.Namespace) -> int:
    from lazynode_host.jobs.demo import STORY

    if args.report and args.no_report:
        raise InputError("give --report or --no-report, not both")
    check_outputs(args)
    run = run_tasks([api.demo_task(chosen_policy(args))], args)
    default_report = None if args.no_report else DEFAULT_REPORT
    return verdict.present(run, args, note=STORY, default_report=default_report)
