"""A run's, a rehearsal's or a comparison's charts as an image file."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from lazynode_hil.errors import InputError
from lazynode_hil.files import StrPath
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.checker.verdict import NodeRun, Run
from lazynode_host.rehearsal import summary
from lazynode_host.rehearsal.result import Rehearsal
from lazynode_host.report import canvas
from lazynode_host.report.charts import Chart, NodeCharts, Role, TimeFrame
from lazynode_host.report.comparison_plot import comparison_figure
from lazynode_host.report.rehearsal_charts import RehearsalCharts, Use
from lazynode_host.report.summary import describe_outcome
from lazynode_host.studies.scores import Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLES: dict[Role, dict[str, Any]] = {
    "harvest": {"color": canvas.AMBER, "linewidth": 1.3},
    "kept": {"color": canvas.AMBER, "linewidth": 1.3, "linestyle": ":"},
    "limit": {"color": canvas.MUTED, "linewidth": 1.3, "linestyle": ":"},
    "node": {"color": canvas.BLUE, "linewidth": 1.8},
    "optimum": {"color": canvas.GREEN, "linewidth": 1.8, "linestyle": (0, (4, 2))},
    "range": {"color": canvas.PALE_BLUE, "linewidth": 1.2},
    "tie": {"color": canvas.MUTED},
    "failure": {"color": canvas.RED},
    "floor": {"color": canvas.AMBER, "linewidth": 1.3, "linestyle": (0, (4, 2))},
    "off": {"color": canvas.INK, "linewidth": 1.0, "linestyle": (0, (4, 2))},
    "voltage": {"facecolor": canvas.BLUE + "4d", "edgecolor": canvas.BLUE, "linewidth": 0.7},
    "delivered": {"color": canvas.BLUE, "linewidth": 0},
    "missing": {"color": canvas.AMBER, "alpha": 0.25, "linewidth": 0},
}
_COLUMN_IN, _MAIN_IN, _PANEL_IN = 7.5, 3.4, 1.7
_MOST_NODES_ACROSS = 3
_LONGEST_NAME = 60


def save_plot(
    run: Run | NodeRun | Rehearsal | Comparison, path: StrPath, *, main_only: bool = False
) -> None:
    """Write the report's charts as PNG, SVG or PDF. The main one is the page's first."""
    canvas.check_plot_path(path)
    if isinstance(run, Rehearsal):
        _save_rehearsal(run, path, main_only=main_only)
        return
    if isinstance(run, Comparison):
        canvas.save_figure(comparison_figure(run, main_only=main_only), path)
        return
    parts = run if isinstance(run, list | tuple) and run else [run]
    if not (isinstance(run, Run) or all(isinstance(part, NodeRun) for part in parts)):
        raise InputError(
            f"save_plot draws one run, rehearsal or comparison, not {type(run).__name__}; "
            "of a sweep's results, pass one at a time"
        )
    nodes = Run.of(run).nodes
    columns = []
    for node in nodes:
        charts = NodeCharts(node)
        name = node.trace_name[-_LONGEST_NAME:]
        title = f"{name}\n{describe_outcome(node)}".strip()
        columns.append((title, charts, [charts.energy()] if main_only else charts.all()))
    save_columns(columns, path)


def save_columns(columns: Sequence[tuple[str, NodeCharts, list[Chart]]], path: StrPath) -> None:
    """Draw each titled stack of charts beside the one before."""
    across = min(len(columns), _MOST_NODES_ACROSS)
    bands, depth = -(-len(columns) // across), max(len(charts) for _, _, charts in columns)
    heights_in = ([_MAIN_IN] + [_PANEL_IN] * (depth - 1)) * bands
    figure, panels = canvas.new_figure(
        len(heights_in), across, size_in=(_COLUMN_IN * across, sum(heights_in) + 0.6 * bands)
    )
    panels[0].get_gridspec().set_height_ratios(heights_in)  # type: ignore[union-attr]
    for axes in panels:
        axes.set_visible(False)
    for number, (title, node, charts) in enumerate(columns):
        top = number // across * across * depth + number % across
        stack = panels[top::across][: len(charts)]
        for axes, chart in zip(stack, charts, strict=True):
            _draw(axes, node, chart)
        stack[0].set_title(title, loc="left", fontsize=11, color=canvas.INK)
        stack[0].legend(loc="upper left", edgecolor="none", fontsize=9)
        stack[-1].set_xlabel(node.time.title, fontsize=9)
    figure.align_ylabels()
    canvas.save_figure(figure, path)


def _save_rehearsal(result: Rehearsal, path: StrPath, *, main_only: bool) -> None:
    charts = RehearsalCharts(result)
    stack = [charts.voltage()] if main_only else charts.all()
    uses = [] if main_only else charts.budget()
    heights_in = [2.6, 1.7][: len(stack)] + [0.22 * len(uses)] * bool(uses)
    size_in = 10.0, sum(heights_in) + 0.9 * len(heights_in) + 0.6
    figure, panels = canvas.new_figure(len(heights_in), size_in=size_in)
    panels[0].get_gridspec().set_height_ratios(heights_in)  # type: ignore[union-attr]
    names = (name[-_LONGEST_NAME:] for name in (result.config_name, result.trace_name))
    title = f"{result.verdict.upper()}: {summary.headline(result)}\n{' on '.join(names)}"
    figure.suptitle(title, x=0.01, ha="left", fontsize=11, color=canvas.INK)
    for axes, chart in zip(panels, stack, strict=False):
        _draw(axes, charts, chart)
        axes.set_xlabel(charts.time.title, fontsize=9)
        room = 0.12 * bool(chart.headings)
        _heading(axes, chart.title, 1 + room)
        axes.legend(
            loc="lower right", bbox_to_anchor=(1, 1 + room), ncols=5, frameon=False,
            fontsize=8, borderaxespad=0, columnspacing=1,
        )  # fmt: skip
    if uses:
        _draw_budget(panels[-1], uses)
    canvas.save_figure(figure, path)


def _heading(axes: "Axes", title: str, height: float = 1.0) -> None:
    axes.set_title(title, loc="left", y=height, fontsize=10, weight="bold", color=canvas.INK)


def _draw_budget(axes: "Axes", uses: list[Use]) -> None:
    colours = [canvas.AMBER if use.is_loss else canvas.BLUE for use in uses]
    bars = axes.barh([use.name for use in uses], [use.length for use in uses], color=colours)
    labels = [f"{format_quantity(use.energy_j, 'J', 3)} ({use.share})" for use in uses]
    axes.bar_label(bars, labels, padding=4, fontsize=9, color=canvas.INK)
    axes.set(xlim=(0, 1.25), ylim=(len(uses) - 0.5, -0.5), xticks=[])
    axes.grid(visible=False)
    axes.spines["bottom"].set_visible(False)
    _heading(axes, "Where the energy went")


def _draw(axes: "Axes", node: TimeFrame, chart: Chart) -> None:
    axes.set(visible=True, xlim=(0, 1), ylim=(0, 1))
    axes.set_xticks(*zip(*node.time.placed_labels, strict=True))
    if node.time.names:
        axes.set_xticks([place for place, _ in node.time.placed_ticks], minor=True)
        axes.tick_params(axis="x", which="major", bottom=False, gridOn=False)
        axes.grid(axis="x", which="minor", color=canvas.GRID, linewidth=0.8)
    axes.set_yticks(*zip(*chart.axis.placed_ticks, strict=True))
    axes.set_ylabel(chart.axis.title.replace(" (log", "\n(log"), fontsize=9)
    if chart.band:
        axes.axhspan(*chart.band, color=canvas.GREEN, alpha=0.1, linewidth=0)
    if len(node.failures):
        axes.vlines(node.failures, 0, 1, color=canvas.RED, alpha=0.2, linewidth=0.8, zorder=4)
        axes.vlines(node.first_failures, 0, 1, color=canvas.RED, linewidth=1, zorder=4)
        tops = [1] * len(node.first_failures)
        axes.plot(
            node.first_failures, tops, "v", color=canvas.RED, clip_on=False, label="failed check"
        )
    for shape in chart.shapes:
        axes.fill(shape.x, shape.y, label=shape.label, **_STYLES[shape.role])
    for place, text in chart.headings:
        axes.text(place, 1.02, text, ha="center", va="bottom", fontsize=8, color=canvas.INK)
    for line in chart.lines:
        axes.plot(line.x, line.y, label=line.label, clip_on=False, zorder=3, **_STYLES[line.role])
        if line.role == "harvest":
            axes.fill_between(line.x, line.y, color=canvas.AMBER, alpha=0.12, linewidth=0)
    for dots in chart.dots:
        colour, size = _STYLES[dots.role]["color"], 3 if dots.label else 6
        axes.plot(dots.x, dots.y, "o", color=colour, markersize=size, clip_on=False, zorder=4)
