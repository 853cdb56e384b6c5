"""The options that say how to read a trace, shared by every command that takes one."""

import argparse
import math
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import lazynode_host as api
from lazynode_host.cli.options.common import given_under, quantity
from lazynode_host.cli.terminal import warn

if TYPE_CHECKING:
    from lazynode_host.traces import Trace

# Keeps these options apart from a command's own in the parsed namespace.
_PREFIX = "trace_option_"
_NOTABLE_SHARE = 0.05


def add_trace_options(parser: argparse.ArgumentParser, *, omit: Collection[str] = ()) -> None:
    """Add the group "trace options", without those in `omit` (`"area"` or `"--area"`)."""
    group = parser.add_argument_group("trace options")
    omitted = {name.removeprefix("--") for name in omit}

    def add(name: str, text: str, *, suffix: str = "", **settings: Any) -> None:
        if name not in omitted:
            field = name.replace("-", "_") + suffix
            group.add_argument(f"--{name}", dest=_PREFIX + field, help=text, **settings)

    def add_quantity(name: str, suffix: str, kind: str, text: str) -> None:
        add(name, text, suffix=suffix, type=quantity(kind), metavar=kind.upper())

    add("column", "the harvest: a name or a number from 1, or VOLTAGE*CURRENT", metavar="COLUMN")
    add("time-column", "the clock: a name or a number from 1, or DATE+TIME", metavar="COLUMN")
    add("unit", "the harvest column's unit, such as mW, kWh, uA, V, W/m2 or lux", metavar="UNIT")
    add("time-unit", "a numeric clock's unit: ns, us, ms, s, min, h or d", metavar="UNIT")
    add(
        "cumulative",
        "the harvest column is a running total",
        action=argparse.BooleanOptionalAction,
    )
    add_quantity("voltage", "_v", "voltage", "the supply voltage of a current trace")
    add_quantity("load", "_ohm", "resistance", "the load of a voltage or current trace")
    add_quantity("area", "_m2", "area", "the panel's area, for light, such as 25cm2")
    add_quantity("efficiency", "", "fraction", "the panel's efficiency, for light, such as 15%%")
    add("lumens-per-watt", "turns lux into W/m2 (default 120)", type=float, metavar="N")
    add("gaps", "the harvest in a gap of over ten steps (default zero)", choices=("zero", "hold"))
    add("stamp", "which end of its interval a row's time marks", choices=("start", "end"))
    add("start", "begin after a duration (90d), or at a date or time", metavar="WHEN")
    add_quantity("step", "_s", "time", "merge arrivals onto multiples of this step")
    add_quantity("split", "_s", "time", "let each sample flow in by steps this short")
    add_quantity("sample-period", "_s", "time", "the time between rows, if there is no clock")
    add("date-order", "how to read 01/02/03", choices=("dmy", "mdy", "ymd"))
    add(
        "first-row", "which way a count runs, as the first row shows", choices=("oldest", "newest")
    )
    add("timezone", "the zone of local stamps, such as Europe/Berlin", metavar="ZONE")
    add("decimal", "the decimal mark, . or ,", choices=(".", ","), metavar="MARK")
    add("encoding", "the text's code page, such as cp1251", metavar="NAME")
    add("sheet", "a workbook's sheet: a name or a number from 1", metavar="SHEET")
    add("where", "read only the rows with this value", metavar="COLUMN=VALUE")


def trace_options(args: argparse.Namespace) -> "api.TraceOptions":
    """The trace options on the command line. Omitted ones keep their defaults."""

    return api.TraceOptions(**given_under(_PREFIX, args))


def load_trace(source: str, args: argparse.Namespace, capacity_j: float = math.inf) -> "Trace":
    """Read `source` as the command line says, and print its warnings to standard error."""
    from lazynode_host.traces.shaping.split import clipped_share

    trace = api.read_trace(source, trace_options(args))
    for warning in trace.warnings:
        warn(f"{trace.name}: {warning}")
    if trace.sampled and (share := clipped_share(trace.arrivals, capacity_j)) > _NOTABLE_SHARE:
        warn(
            f"{trace.name}: each sample arrives all at once, so up to {share:.0%} of the harvest "
            "overflows even an empty store; a short --split, such as 1min, lets it flow in"
        )
    return trace
