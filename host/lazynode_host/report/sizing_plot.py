"""A sizing as a picture: the grid, what became of each size that was tried, and the front."""

from pathlib import Path
from typing import TYPE_CHECKING

from lazynode_host.basics.quantities import format_quantity
from lazynode_host.report.canvas import GREEN, INK, MUTED, RED, new_figure
from lazynode_host.sizing.result import NodeSize, NodeSizing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# For each outcome: its label, marker and colour, and whether a whole rehearsal showed it.
_STYLES = {
    "confirmed": ("passed the whole run", "o", GREEN, True),
    "promising": ("not ruled out by a stretch", "o", GREEN, False),
    "failed": ("failed the whole run", "X", RED, True),
    "ruled out": ("failed a stretch", "X", RED, False),
    "refused": ("refused by the configuration", "s", MUTED, False),
}
_MOST_TICKS = 16


def sizing_figure(result: NodeSizing) -> "Figure":
    """The grid's values are evenly spaced, which also suits an axis that has only one."""
    areas, stores = result.areas_m2, result.capacitances_f
    height_in = min(6.5, 2.6 + 0.35 * len(stores))
    figure, (axes,) = new_figure(size_in=(8.0, height_in))

    def place(one: NodeSize) -> tuple[int, int]:
        return areas.index(one.area_m2), stores.index(one.capacitance_f)

    if result.front:
        x, y = zip(*map(place, result.front), strict=True)
        axes.step(x, y, where="post", color=INK, linewidth=1, zorder=2)
        axes.scatter(x, y, 220, "white", edgecolors=INK, label="the front", zorder=2)
    for outcome, (label, marker, colour, is_whole) in _STYLES.items():
        if places := [place(one) for one in result.tried if one.outcome == outcome]:
            x, y = zip(*places, strict=True)
            face = colour if is_whole else "white"
            axes.scatter(x, y, 60, face, marker=marker, edgecolors=colour, label=label, zorder=3)
    for one in result.front:
        share = f"{int(1000 * (one.worst_30_days_share or 0) + 1e-9) / 10:g}%"
        axes.annotate(share, place(one), (9, 8), textcoords="offset points", color=INK, size=9)
    names = (
        [f"{1e4 * area_m2:.4g}" if area_m2 else "the trace's own" for area_m2 in areas],
        [format_quantity(farads, "F") if farads else "the cell" for farads in stores],
    )
    for axis, labels in zip((axes.xaxis, axes.yaxis), names, strict=True):
        step = 1 + (len(labels) - 1) // _MOST_TICKS
        axis.set_ticks(range(0, len(labels), step), labels[::step])
    axes.set(
        xlim=(-0.5, len(areas) - 0.4),
        ylim=(-0.5, len(stores) - 0.3),
        xlabel="panel (cm²)" if areas[0] else "harvest",
        ylabel="store",
    )
    figure.legend(loc="outside lower center", ncols=3, labelspacing=1, frameon=False, fontsize=9)
    where = f"{Path(result.config_name).name} on {Path(result.trace_name).name}"
    limit = f"\nNone will do: the {result.limit.kind} limits it" if result.limit else ""
    figure.suptitle(f"{where}: {result.goal}{limit}")
    return figure
