"""The paper's figures 2, 4, 5 and 6, drawn from the recomputed results."""

from pathlib import Path

import numpy as np

from lazynode_hil.errors import InputError
from lazynode_hil.files import StrPath
from lazynode_host.basics.model import Model
from lazynode_host.checker.verdict import NodeRun
from lazynode_host.paper.recomputing import ONE_USER, TWO_USERS, Recomputed
from lazynode_host.reference import Bound, sequence_ratios
from lazynode_host.report import canvas
from lazynode_host.report.charts import NodeCharts
from lazynode_host.report.plot import save_columns
from lazynode_host.report.summary import describe_outcome

_FIGURES = (2, 4, 5, 6)


def prepare_figure_paths(folder: StrPath, kind: str) -> dict[int, Path]:
    """Make the folder, and refuse it early if the figures could not be written there."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error
    paths = {number: Path(folder, f"figure{number}.{kind}") for number in _FIGURES}
    for path in paths.values():
        canvas.check_plot_path(path)
    return paths


def draw_figures(paper: Recomputed, paths: dict[int, Path]) -> None:
    _draw_bound(paper.theorem_1, ONE_USER, "Figure 2: one user", paths[2])
    _draw_examples([paper.example_1, paper.example_1_as_worded], "Figure 4", paths[4])
    _draw_examples([paper.example_2], "Figure 5", paths[5])
    _draw_bound(paper.theorem_5, TWO_USERS, "Figure 6: two users", paths[6])


def _draw_examples(runs: list[NodeRun], title: str, path: Path) -> None:
    columns = []
    for run in runs:
        charts = NodeCharts(run)
        heading = f"{title}: {run.trace_name}\n{describe_outcome(run)}"
        columns.append((heading, charts, [charts.energy(), charts.power()]))
    save_columns(columns, path)


def _draw_bound(bound: Bound, model: Model, title: str, path: Path) -> None:
    alphas = np.sort(np.r_[np.linspace(0, 0.25, 501), bound.alpha])
    ratios = sequence_ratios(alphas, bound.e0, bound.e1, bound.bits, model)
    # Past some alpha the quiet trace never finishes. The line then leaves by the top.
    with_e1, without_e1 = np.minimum(ratios, 10.0)
    figure, (axes,) = canvas.new_figure(size_in=(7.0, 4.4))
    worse = np.maximum(with_e1, without_e1)
    axes.plot(
        alphas, worse, color=canvas.BLUE, linewidth=7, alpha=0.3, label="the worse of the two"
    )
    axes.plot(alphas, with_e1, color=canvas.AMBER, label="e1 arrives")
    axes.plot(alphas, without_e1, color=canvas.GREEN, label="nothing more arrives")
    axes.plot(bound.alpha, bound.ratio, "o", color=canvas.INK)
    axes.annotate(
        f"{bound.ratio:.5f} at α = {bound.alpha:.5f}",
        (bound.alpha, bound.ratio),
        xytext=(8, -26),
        textcoords="offset points",
        color=canvas.INK,
    )
    axes.set(xlim=(0, alphas[-1]), ylim=(0.95, 2.5), ylabel="completion / optimum")
    axes.set_xlabel("α, the share of e0 spent in the first second")
    inputs = f"e0 = {bound.e0:g} J, e1 = {bound.e1:g} J, B = {bound.bits:g} bits"
    axes.set_title(f"{title}, {inputs}", loc="left", fontsize=11, color=canvas.INK)
    axes.legend(loc="upper left", frameon=False, fontsize=9)
    canvas.save_figure(figure, path)
