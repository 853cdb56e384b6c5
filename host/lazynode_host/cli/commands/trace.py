"""Say how a trace was understood: its format, columns, units, span, gaps and total energy.

examples:
  lazynode trace logger.csv
  lazynode trace weather.epw --area 25cm2 --efficiency 15% --start 06-21 --out june.csv
  lazynode trace synthetic:solar,days=3,seed=1
"""

import argparse
from typing import TYPE_CHECKING, Any

import lazynode_host as api
from lazynode_hil.errors import InputError
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.cli.options.common import add_json_option
from lazynode_host.cli.options.destinations import check_outputs
from lazynode_host.cli.options.trace import add_trace_options, load_trace
from lazynode_host.cli.terminal import print_json, print_table

if TYPE_CHECKING:
    from lazynode_host.traces import Trace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trace", metavar="TRACE", help="a file, - or synthetic:solar|poisson|rf")
    parser.add_argument("--out", metavar="FILE", help="write the arrivals as time_s,energy_j")
    add_json_option(parser)
    add_trace_options(parser)


def main(args: argparse.Namespace) -> int:

    to_stdout = args.out in ("-", "/dev/stdout")
    if to_stdout and args.json:
        raise InputError("--json and --out cannot share standard output; give --out a file")
    if not to_stdout:
        check_outputs(args)
    trace = load_trace(args.trace, args)
    if args.out:
        api.write_trace("-" if to_stdout else args.out, trace.arrivals)
    if args.json:
        print_json(_document(trace))
    elif not to_stdout:
        print_table(_rows(trace, args.out), title=trace.name)
    return 0


def _document(trace: "Trace") -> dict[str, Any]:
    return {
        "format": trace.format,
        "arrivals": len(trace.arrivals),
        "duration_s": trace.duration_s,
        "energy_j": trace.arrivals.total_energy_j,
        "warnings": trace.warnings,
        "time_column": trace.time_column,
        "time_unit": trace.time_unit,
        "columns": trace.columns,
        "units": trace.units,
        "conversion": trace.conversion,
        "stamps": trace.stamps,
        "rows": trace.rows,
        "sample_period_s": trace.sample_period_s,
        "gaps": trace.gaps,
        "gap_time_s": trace.gap_time_s,
        "start_s": trace.start_s,
        "started_at": trace.started_at.isoformat() if trace.started_at else None,
    }


def _rows(trace: "Trace", output: str | None) -> list[tuple[str, str]]:
    """The summary, without the lines that do not apply."""
    energy_j, period_s = trace.arrivals.total_energy_j, trace.sample_period_s
    harvest = zip(trace.columns, trace.units, strict=True)
    gaps = f"{trace.gaps:,}, {format_quantity(trace.gap_time_s, 's')} in all"
    rows = {
        "format": trace.format,
        "time": trace.time_column and f"{trace.time_column}, as {trace.time_unit}",
        "stamps": trace.stamps,
        "harvest": " and ".join(f"{column}, in {unit}" for column, unit in harvest),
        "read as": trace.conversion,
        "rows": f"{trace.rows:,}",
        "usual step": period_s and format_quantity(period_s, "s"),
        "gaps": gaps if trace.gaps else "none",
        "cut at": trace.start_s and format_quantity(trace.start_s, "s"),
        "begins": trace.started_at and trace.started_at.isoformat(" ", "seconds"),
        "span": format_quantity(trace.duration_s, "s"),
        "arrivals": f"{len(trace.arrivals):,}",
        "energy": format_quantity(energy_j, "J", 6),
        "mean power": trace.duration_s and format_quantity(energy_j / trace.duration_s, "W"),
        "written to": output,
    }
    return [(label, str(text)) for label, text in rows.items() if text]
