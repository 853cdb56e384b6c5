"""A run or a rehearsal as one HTML page that needs nothing else."""

import base64
import hashlib
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup

from lazynode import __version__
from lazynode_hil.files import StrPath, write_atomically
from lazynode_host.adversary.reproducer import Reproducer, csv_lines
from lazynode_host.basics.arrivals import Floats
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.basics.showing import printable
from lazynode_host.checker.verdict import NodeRun, Run
from lazynode_host.rehearsal import summary as rehearsal_summary
from lazynode_host.rehearsal.result import Rehearsal
from lazynode_host.report import summary, tables
from lazynode_host.report.charts import COLUMNS, NodeCharts
from lazynode_host.report.rehearsal_charts import RehearsalCharts

# The nodes share these, which bounds the page's size.
_COLUMNS_IN_ALL, _ROWS_IN_ALL, _DOWNLOAD_ROWS_IN_ALL = 6000, 2000, 10_000
_FEWEST_COLUMNS, _MOST_ROWS = 40, 200
# Each chart's SVG is this many units wide and high, and is stretched to fit.
_UNITS = 4000


def write_report(
    run: Run | NodeRun | Rehearsal,
    path: StrPath,
    *,
    reproducers: Sequence[Reproducer | None] = (),
    note: str = "",
) -> None:
    """`reproducers` lines up with the run's nodes. `note` is text to go under the verdict."""
    if isinstance(run, Rehearsal):
        charts = RehearsalCharts(run)
        html = _render("rehearsal.html", run, note, charts=charts, words=rehearsal_summary)
    else:
        run = Run.of(run)
        count = len(run.nodes)
        columns = max(_FEWEST_COLUMNS, min(COLUMNS, _COLUMNS_IN_ALL // count))
        html = _render(
            "run.html",
            run,
            note,
            reproducers=dict(enumerate(reproducers)),
            charts_of=lambda node: NodeCharts(node, columns=columns),
            most_rows=min(_MOST_ROWS, _ROWS_IN_ALL // count),
            most_download_rows=_DOWNLOAD_ROWS_IN_ALL // count,
        )
    write_atomically(path, html)


def _render(template: str, run: Run | Rehearsal, note: str, **context: Any) -> str:
    script = _asset("page.js")
    page = _environment().get_template(template)
    return page.render(
        context,
        run=run,
        note=note,
        style=Markup(_asset("page.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return files("lazynode_host.report").joinpath("assets", name).read_text("utf-8")


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_without_controls,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        csv_lines=csv_lines, summary=summary, tables=tables, version=__version__, units=_UNITS
    )
    environment.filters.update(
        quantity=format_quantity, percent=_percent, line=_line, dots=_dots, uprights=_uprights
    )
    return environment


def _without_controls(value: Any) -> Any:
    return printable(value) if type(value) is str else value


def _percent(share: float) -> str:
    return f"{100 * share:.2f}%"


def _points(x: Floats, y: Floats) -> list[str]:
    points = np.rint(np.column_stack([x, 1 - y]) * _UNITS).astype(int)
    moved = np.diff(points, axis=0, prepend=-1).any(axis=1)
    return [f"{across} {down}" for across, down in points[moved].tolist()]


def _line(x: Floats, y: Floats) -> str:
    return "M" + " ".join(_points(x, y))


def _dots(x: Floats, y: Floats) -> str:
    """A stroke of no length with round ends stays round however the chart is stretched."""
    return "".join(f"M{point}h0" for point in _points(x, y))


def _uprights(x: Floats) -> str:
    return "".join(f"M{point}V0" for point in _points(x, np.zeros_like(x)))
