"""Measure speed and memory, each beside its baseline: `python -m benchmarks [PART ...]`."""

import argparse
import platform
import sys
from importlib import import_module

from lazynode_hil.errors import LazynodeError
from lazynode_host.cli.terminal import print_table, warn

PARTS = ("device", "line", "harness", "optimum", "trace_loading", "wake", "rehearsal")
# These take minutes each, and run only when they are named.
SLOW_PARTS = ("backlog", "cuts")


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    names = f"{', '.join(PARTS)}; and only if named, {', '.join(SLOW_PARTS)}"
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {names}")
    parts = parser.parse_args().parts or PARTS
    if not set(parts) <= {*PARTS, *SLOW_PARTS}:
        parser.error(f"the parts are {names}")
    print(f"CPython {platform.python_version()} on {platform.system()} {platform.machine()}")
    exit_code = 0
    for part in parts:
        try:
            rows = import_module(f"benchmarks.{part}").measure()
        except LazynodeError as error:
            warn(f"{part} was not measured: {error}")
            exit_code = error.exit_code
            continue
        cells = [(row.what, _number(row.figure), _number(row.baseline), row.unit) for row in rows]
        print()
        print_table(cells, ("what", "figure", "baseline", "unit"), part)
    return exit_code


if __name__ == "__main__":
    sys.exit(main())
