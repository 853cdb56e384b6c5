"""What each plot of a run shows. The page and the image files both draw from this."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

import numpy as np

from lazynode_host.basics.arrivals import Floats
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.checker.verdict import NodeRun
from lazynode_host.report import histories
from lazynode_host.report.axes import Axis, linear_axis, tolerance_axis, wide_axis
from lazynode_host.report.histories import History
from lazynode_host.report.summary import readable_time, tied
from lazynode_host.report.thinning import thin_dots, thin_line, thin_marks

COLUMNS = 1000
_COLUMNS_PER_READING = 4
# A peak this far above the usual power gets a logarithmic axis.
_SPIKE = 20
# A line that travels this many heights up and down is a solid block, and gets a mean as well.
_DENSE, _MEANS = 60, 120
_HEADROOM = 1.06

Role = Literal[
    "harvest", "kept", "limit", "node", "range", "optimum", "tie", "failure",
    "floor", "off", "voltage", "delivered", "missing",
]  # fmt: skip


class Series(NamedTuple):
    """Points between 0 and 1. `readings` are its values in words, at evenly spaced times."""

    role: Role
    label: str
    x: Floats
    y: Floats
    readings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    axis: Axis
    lines: list[Series] = field(default_factory=list)
    dots: list[Series] = field(default_factory=list)
    # The heights between which a value is within its tolerance.
    band: tuple[float, float] | None = None
    # Outlines to fill, under the lines.
    shapes: list[Series] = field(default_factory=list)
    # Text to go above the plot, at these places.
    headings: list[tuple[float, str]] = field(default_factory=list)


class TimeFrame(Protocol):
    """What the charts of one run share."""

    time: Axis
    reading_times: list[str]
    first_failures: Floats
    failures: Floats


class NodeCharts:
    """One node's charts, on one time axis, each thinned to `columns`."""

    def __init__(self, node: NodeRun, *, columns: int = COLUMNS) -> None:
        self._node, self._columns = node, columns
        evidence = node.evidence
        self._own, self._best = histories.of_node(evidence), histories.of_optimum(evidence)
        failures_s = [failure.time_s for failure in node.failures]
        last_s = max(self._own.spent_j.time_s[-1], node.optimum_s or 0.0, *failures_s) or 1.0
        self.time = linear_axis("time", "s", 0.0, last_s * 1.03, ticks=7, like=node.optimum_s)
        self._last_s = last_s
        self._reading_s = np.linspace(0.0, self.time.high, columns // _COLUMNS_PER_READING + 1)
        self.reading_times = [self.when(time_s) for time_s in self._reading_s]
        # Where each failed check first fails, and every column in which anything does.
        self.first_failures = np.unique(self.time.place(failures_s))
        wrong_s = [evidence.replay.time_s[failure.decisions] for failure in node.failures]
        every_s = np.sort(np.concatenate([failures_s, *wrong_s]))
        self.failures = thin_marks(self.time.place(every_s), columns)

    def when(self, time_s: float) -> str:
        return readable_time(time_s, like_s=self._node.optimum_s)

    def all(self) -> list[Chart]:
        charts = [self.energy(), self.power(), self.stored(), self.bits_left(), self.error()]
        return [chart for chart in charts if chart]

    def energy(self) -> Chart:
        node, evidence = self._node, self._node.evidence
        harvest_j = histories.harvested_j(evidence, self._last_s)
        lines: list[tuple[Role, str, History]] = [
            ("harvest", "harvested", histories.held_until(harvest_j, self.time.high))
        ]
        if node.spilled_j:
            lines.append(("kept", "not spilled", histories.kept_j(evidence)))
        lines += self._both("spent by the", self._own.spent_j, self._best.spent_j)
        chart = self._chart("energy", "Harvest and spending", "J", lines)
        self._mark_completions(chart, self._own.spent_j, self._best.spent_j)
        return chart

    def power(self) -> Chart:
        lines = self._both("", self._own.power_w, self._best.power_w)
        peak_w = max(history.value.max() for _, _, history in lines)
        usual_w = min(_usual(history) for _, _, history in lines)
        spiky = 1e-100 < usual_w < peak_w / _SPIKE
        axis = wide_axis("power", "W", usual_w, peak_w) if spiky else None
        return self._chart("power", "Power", "W", lines, axis)

    def stored(self) -> Chart:
        stored_j = self._to_the_end(histories.stored_j(self._node.evidence))
        lines: list[tuple[Role, str, History]] = [("node", "node", stored_j)]
        capacity_j = self._node.job.model.capacity_j
        if capacity_j < 4 * stored_j.value.max():
            level = History(np.array([0.0, self.time.high]), np.full(2, capacity_j))
            lines.insert(0, ("limit", "capacity", level))
        return self._chart("stored", "Stored energy", "J", lines)

    def bits_left(self) -> Chart:
        lines = self._both("", self._own.bits_left, self._best.bits_left)
        chart = self._chart("unsent", "Bits left", "bit", lines)
        self._mark_completions(chart, self._own.bits_left, self._best.bits_left)
        return chart

    def error(self) -> Chart | None:
        """None if there is no decision, or no right answer to compare one with."""
        evidence = self._node.evidence
        if evidence.band is None or not len(evidence.decisions):
            return None
        share = evidence.band.error_share(evidence.decisions.power_w)
        axis = tolerance_axis(
            abs(share[np.isfinite(share)]).max(initial=2 * np.isinf(share).any())
        )
        wrong = np.zeros(len(share), dtype=bool)
        for failure in self._node.failures:
            wrong[failure.decisions] = True
        x, y = self.time.place(evidence.replay.time_s), axis.place(share)
        ties = tied(evidence.band, share) & ~wrong
        groups: tuple[tuple[Role, str], ...] = (
            ("tie", "tie: wait or send"),
            ("node", "passed"),
            ("failure", "failed"),
        )
        dots = [
            Series(role, label, *thin_dots(x[chosen], y[chosen], self._columns))
            for (role, label), chosen in zip(groups, (ties, ~(ties | wrong), wrong), strict=True)
            if chosen.any()
        ]
        band = float(axis.place(-1)), float(axis.place(1))
        return Chart("error", "Error of each decision", axis, dots=dots, band=band)

    def _both(self, verb: str, own: History, best: History) -> list[tuple[Role, str, History]]:
        lines: list[tuple[Role, str, History]] = [
            ("node", f"{verb} node".strip(), self._to_the_end(own))
        ]
        if self._node.optimum_s is not None:
            lines.append(("optimum", f"{verb} optimum".strip(), best))
        return lines

    def _to_the_end(self, history: History) -> History:
        """A node that waits in vain stays as it is. Of one that broke down, no more is known."""
        waits = self._node.completion_s is None and self._node.passed
        return histories.held_until(history, self.time.high) if waits else history

    def _chart(
        self,
        name: str,
        title: str,
        unit: str,
        lines: list[tuple[Role, str, History]],
        axis: Axis | None = None,
    ) -> Chart:
        low = min(history.value.min() for _, _, history in lines)
        high = max(history.value.max() for _, _, history in lines)
        # Rounding leaves a finished job a hair from zero, on either side.
        noise = 1e-5 * max(high, -low)
        axis = axis or linear_axis(name, unit, _HEADROOM * low * (low < -noise), _HEADROOM * high)
        series = []
        for role, label, history in lines:
            line = self._series(role, label, history, axis, unit)
            if role == "node" and abs(np.diff(line.y)).sum() > _DENSE:
                series.append(line._replace(role="range"))
                mean = histories.averaged(history, min(_MEANS, self._columns))
                line = self._series(role, "its mean", mean, axis, unit)
            series.append(line)
        return Chart(name, title, axis, series)

    def _series(self, role: Role, label: str, history: History, axis: Axis, unit: str) -> Series:
        x, thinned = thin_line(self.time.place(history.time_s), history.value, self._columns)
        readings = tuple(
            "" if np.isnan(reading) else format_quantity(reading, unit)
            for reading in np.interp(self._reading_s, *history, right=np.nan)
        )
        return Series(role, label, x, axis.place(thinned), readings)

    def _mark_completions(self, chart: Chart, own: History, best: History) -> None:
        ends: tuple[tuple[Role, float | None, History], ...] = (
            ("optimum", self._node.optimum_s, best),
            ("node", self._node.completion_s, own),
        )
        chart.dots.extend(
            Series(role, "", self.time.place([done_s]), chart.axis.place(history.value[-1:]))
            for role, done_s, history in ends
            if done_s is not None
        )


def _usual(power_w: History) -> float:
    """The geometric mean of the power over the time that it is on."""
    on_s = np.diff(power_w.time_s) * (power_w.value[:-1] > 0)
    on = on_s > 0
    if not on.any():
        return np.inf
    return float(np.exp(np.average(np.log(power_w.value[:-1][on]), weights=on_s[on])))
