"""The look of every plot, and saving one. Nothing here uses pyplot or leaves a setting behind."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from lazynode_hil.errors import InputError
from lazynode_hil.files import StrPath, atomic_output, check_path, check_writable
from lazynode_host.basics.showing import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PLOT_FORMATS = ("png", "svg", "pdf")

INK, MUTED, GRID = "#1c2430", "#5b6675", "#e3e7ec"
BLUE, GREEN, AMBER, RED = "#1f63d6", "#0c8a6a", "#d98c0a", "#cf2a3a"
PALE_BLUE = "#b1c8f1"
# For lines that have no fixed meaning. Red is kept for failures.
SERIES_COLOURS = (BLUE, AMBER, GREEN, "#8b4fc9", "#36a9d0", "#d2609c", MUTED)

_DOTS_PER_INCH = 150
# Without dates and random ids, the same plot is the same file.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def new_figure(
    rows: int = 1,
    columns: int = 1,
    *,
    size_in: tuple[float, float] = (8.0, 4.5),
    share_x: bool = False,
) -> "tuple[Figure, list[Axes]]":
    """A figure, and its styled axes row by row."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size_in, layout="constrained", facecolor="white")
    panels = list(figure.subplots(rows, columns, sharex=share_x, squeeze=False).flat)
    for axes in panels:
        axes.set_prop_cycle(color=SERIES_COLOURS)
        axes.set(facecolor="white", axisbelow=True)
        axes.grid(color=GRID, linewidth=0.8)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(MUTED)
        axes.tick_params(which="both", colors=MUTED, labelsize=9)
        for text in (axes.title, axes.xaxis.label, axes.yaxis.label):
            text.set_color(INK)
    return figure, panels


def check_plot_path(path: StrPath) -> None:
    """Refuse, before the work starts, a path that `save_figure` would refuse."""
    check_path(path)
    if _format_of(path) not in PLOT_FORMATS:
        raise InputError(f"cannot tell the format of {path}; end its name in .png, .svg or .pdf")
    check_writable(path)


def save_figure(figure: "Figure", path: StrPath) -> None:
    """Write PNG, SVG or PDF, by the suffix. All text is literal: `$` never starts a formula."""
    from matplotlib import rc_context

    check_plot_path(path)
    kind = _format_of(path)
    settings = rc_context({"text.parse_math": False, "svg.hashsalt": "lazynode"})
    with settings, warnings.catch_warnings(), atomic_output(path) as stream:
        # A name in a script that the font lacks shows as boxes, which needs no warning.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        _make_text_literal(figure)
        figure.savefig(stream, format=kind, dpi=_DOTS_PER_INCH, metadata=_METADATA[kind])


def _format_of(path: StrPath) -> str:
    return Path(path).suffix[1:].lower()


def _make_text_literal(figure: "Figure") -> None:
    from matplotlib.axis import Axis
    from matplotlib.text import Text
    from matplotlib.ticker import LogFormatterMathtext

    from lazynode_host.report.log_labels import PlainLogFormatter

    for axis in figure.findobj(Axis):
        # A logarithmic axis writes its own labels as formulas.
        if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
            axis.set_major_formatter(PlainLogFormatter())
        if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
            axis.set_minor_formatter(PlainLogFormatter())
    for text in figure.findobj(Text):
        text.set(text=printable(text.get_text()), parse_math=False, usetex=False)
