"""A comparison as a picture: how the ratios are distributed, and what was spilled."""

import math
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lazynode_hil.errors import InputError
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.report.canvas import SERIES_COLOURS, new_figure
from lazynode_host.studies.scores import Comparison

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Policies often tie, and a dashed line lets the one beneath show.
_LINE_STYLES = ("-", "--", "-", "-.", ":")
_LINEAR_UP_TO = 4
# Most ratios are under 2, where a logarithmic axis has no ticks of its own.
_LOG_TICKS = (1, 1.2, 1.5, 2, 3, 5, 10, 20)


def comparison_figure(result: Comparison, *, main_only: bool = False) -> "Figure":
    """Each curve ends below 100% by the share of the jobs that its policy did not finish."""
    if not result.scored.any():
        raise InputError("there is nothing to plot: the job cannot finish from any start time")
    spills = result.model.capacity_j < math.inf and not main_only
    figure, panels = new_figure(1, 1 + spills, size_in=(8.0 + 3 * spills, 4.5))
    axes, scores = panels[0], result.scores
    colours = [colour for colour, _ in zip(cycle(SERIES_COLOURS), scores)]
    finished = [np.sort(score.ratios[np.isfinite(score.ratios)]) for score in scores]
    right = 1.05 * max(ratios.max(initial=1.0) for ratios in finished)
    lines = []
    for score, ratios, colour, style in zip(scores, finished, colours, cycle(_LINE_STYLES)):
        shares = 100 * np.r_[np.arange(len(ratios) + 1), len(ratios)] / len(score.ratios)
        lines += axes.step(np.r_[1, ratios, right], shares, style, where="post", color=colour)
    labels = [
        score.policy + f" ({score.unfinished} unfinished)" * bool(score.unfinished)
        for score in scores
    ]
    axes.legend(lines, labels, frameon=False, loc="best")
    axes.set(
        xscale="log" if right > _LINEAR_UP_TO else "linear",
        xlim=(0.99, right),
        ylim=(-2, 102),
        xlabel="completion time / optimum",
        ylabel="jobs done within this ratio (%)",
    )
    if _LINEAR_UP_TO < right <= _LOG_TICKS[-1]:
        ticks = [tick for tick in _LOG_TICKS if tick <= right]
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.minorticks_off()
    if spills:
        places = range(len(scores))
        panels[1].barh(places, [100 * score.spilled_share for score in scores], color=colours)
        panels[1].set_yticks(places, [score.policy for score in scores])
        panels[1].set(xlabel="harvest spilled (%)", xlim=(0, None))
        panels[1].invert_yaxis()
    job = format_quantity(result.bits, "bit")
    figure.suptitle(f"{job} on {Path(result.trace).name}, from {result.scored.sum()} start times")
    return figure
