"""Check a run that `--save` kept. The decisions come from its wire transcript, not from a board.

example:
  lazynode run harvest.csv --bits 4kB --target auto --save run.zip
  lazynode recheck run.zip
"""

import argparse

import lazynode_host as api
from lazynode_host.cli.options.destinations import add_output_options, check_outputs
from lazynode_host.cli.options.node import add_tolerance_option
from lazynode_host.cli.printing import verdict


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE.zip", help="a saved run")
    add_tolerance_option(parser)
    add_output_options(parser, wire=False)


def main(args: argparse.Namespace) -> int:

    check_outputs(args)
    return verdict.present(api.recheck(args.file, tolerance=args.tolerance), args)
