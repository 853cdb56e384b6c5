"""Run the whole test suite on a node, and give one verdict.

Tests that need a feature which the node does not list are skipped.

examples:
  lazynode check --target auto
  lazynode check --target float32 --firmware my-firmware --junit check.xml
  lazynode check --target exec:./node --tolerance 1e-5
"""

import argparse
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from textwrap import indent
from typing import TYPE_CHECKING

import lazynode_host as api
from lazynode_hil.errors import EXIT_FAILED, EXIT_PASSED, InputError, LinkError
from lazynode_hil.files import write_atomically
from lazynode_host.basics.showing import Progress
from lazynode_host.cli.options.common import add_json_option
from lazynode_host.cli.options.destinations import check_outputs, recording_link_errors
from lazynode_host.cli.options.node import add_target_options, chosen_targets
from lazynode_host.cli.terminal import (
    print_json,
    print_text,
    print_verdict,
    progress_bar,
    say_where,
    warn,
)

if TYPE_CHECKING:
    from lazynode_host.harness.suite import SuiteResult

_FAILURES_IN_FULL = 5
_LOG_LINES = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_target_options(parser)
    group = parser.add_argument_group("output")
    add_json_option(group)
    group.add_argument("--junit", metavar="FILE", help="write the tests as JUnit XML")
    parser.set_defaults(transcript=None)


def main(args: argparse.Namespace) -> int:
    from lazynode_host.harness.bench import foreign_firmware_warning
    from lazynode_host.harness.suite import run_suite

    if len(args.target or ()) > 1:
        raise InputError("check takes one --target; run it once for each")
    (target,) = chosen_targets(args)
    check_outputs(args)
    with recording_link_errors(args), api.connect(target) as bench:
        facts = bench.provenance
        if message := foreign_firmware_warning(bench.target, bench.remote.info):
            warn(message)
        if not args.json:
            print_text(
                f"Checking {target.name}: {facts['interpreter']}, {facts['float_bits']}-bit "
                f"floats, firmware {facts['firmware_hash']}"
            )
        with _showing_progress() as progress:
            result = run_suite(bench, target, progress=progress)
    if args.junit:
        write_atomically(args.junit, result.junit_xml)
        say_where("JUnit", args.junit, aside=args.json)
    if result.link_error:
        if not result.failed:
            raise LinkError(result.link_error)
        warn(f"the suite stopped early: {result.link_error}")
    if not (result.passed or result.failed):
        raise InputError("the node lists no feature that the suite can test")
    if args.json:
        _print_json(result, target.tolerance)
    else:
        _print_result(result, target.tolerance)
    return EXIT_FAILED if result.failed else EXIT_PASSED


@contextmanager
def _showing_progress() -> Iterator[Progress]:
    """A bar on a terminal, and a few lines in a log."""
    if sys.stderr.isatty():
        with progress_bar("checking") as update:
            yield update
        return

    def log(done: int, total: int) -> None:
        if done * _LOG_LINES // total > (done - 1) * _LOG_LINES // total:
            print(f"{done} of {total} tests", file=sys.stderr)

    yield log


def _print_json(result: "SuiteResult", tolerance: float) -> None:
    print_json(
        {
            "verdict": result.verdict,
            "passed": len(result.passed),
            "failed": len(result.failed),
            "skipped": len(result.skipped),
            "not_run": result.not_run,
            "tolerance": tolerance,
            "failures": [{"test": name, "message": text} for name, text in result.failed.items()],
            "skips": [{"test": name, "reason": text} for name, text in result.skipped.items()],
        }
    )


def _features_in(reason: str) -> list[str]:
    return reason.rpartition("support ")[2].split(" or ")


def _print_result(result: "SuiteResult", tolerance: float) -> None:
    for number, (name, message) in enumerate(result.failed.items()):
        print_text(f"failed: {name}", "red")
        if number < _FAILURES_IN_FULL:
            print_text(indent(message, "    "))
    if result.skipped:
        needs = Counter(name for why in result.skipped.values() for name in _features_in(why))
        names = ", ".join(f"{name} ({count})" for name, count in needs.most_common())
        print_text(f"Skipped, since the node does not support: {names}")
    counts = f"{len(result.passed)} passed, {len(result.failed)} failed, "
    counts += f"{len(result.skipped)} skipped"
    counts += f", {result.not_run} not run" * bool(result.not_run)
    granted = f"at a tolerance of {tolerance:g}" if tolerance else "no tolerance beyond rounding"
    print_verdict(not result.failed, f"{counts}; {granted}")
