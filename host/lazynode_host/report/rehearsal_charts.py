"""What each plot of a rehearsal shows. The page and the image files both draw from this."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lazynode_host.basics.quantities import DAY_S, HOUR_S
from lazynode_host.rehearsal import summary
from lazynode_host.rehearsal.result import USES, Rehearsal, Span
from lazynode_host.report import dates
from lazynode_host.report.axes import Axis, ranged_axis
from lazynode_host.report.charts import Chart, Role, Series
from lazynode_host.report.dates import SEASON_S
from lazynode_host.report.summary import readable_time

_READINGS, _MOST_DAYS = 501, 400
_DAILY_S = 31 * DAY_S
# A bar this wide has room for its figure.
_ROOMY = 0.05
_BAR = 0.84
_LEVELS: tuple[tuple[Role, str, str], ...] = (
    ("limit", "full", "full"),
    ("floor", "floor", "floor"),
    ("off", "off", "supervisor off"),
)
_LOSSES = {USES[use] for use in ("converter", "spilled", "leakage", "resistance")}
_SHARES = Axis("of the readings due", 0.0, 1.0, ((0.0, "0"), (0.5, "50%"), (1.0, "100%")))


class Use(NamedTuple):
    """A bar of the budget. The longest has a `length` of 1. A loss never reached the board."""

    name: str
    energy_j: float
    share: str
    length: float
    is_loss: bool


class RehearsalCharts:
    def __init__(self, result: Rehearsal) -> None:
        self._result = result
        self.time = dates.time_axis(result.started_at, result.duration_s)
        self._reading_s = np.linspace(0.0, self.time.high, _READINGS)
        self.reading_times = [self.when(time_s) for time_s in self._reading_s]
        failures_s = [failure.time_s for failure in result.failures]
        self.first_failures = self.failures = np.unique(self.time.place(failures_s))

    def when(self, time_s: float) -> str:
        start, duration_s = self._result.started_at, self._result.duration_s
        if start is None or duration_s < dates.SHORTEST_S:
            return readable_time(time_s, like_s=duration_s)
        return dates.date(start, time_s, duration_s)

    def all(self) -> list[Chart]:
        return [chart for chart in (self.voltage(), self.delivery()) if chart]

    def voltage(self) -> Chart:
        (time_s, low_v, high_v), levels_v = self._result.voltages, self._result.levels_v
        label = "low to high"
        if self.time.high > _DAILY_S:
            # Whole days, or the daily swing would beat against the columns.
            days = math.ceil(self.time.high / DAY_S / _MOST_DAYS)
            column = np.ceil(time_s / (days * DAY_S))
            first = np.flatnonzero(np.diff(column, prepend=-1))
            low_v, high_v = np.minimum.reduceat(low_v, first), np.maximum.reduceat(high_v, first)
            time_s = time_s[np.r_[first[1:], len(time_s)] - 1]
            label += " of each day" if days == 1 else f" of each {days} days"
        least_v, most_v = min(low_v.min(), *levels_v.values()), max(high_v.max(), levels_v["full"])
        margin_v = 0.06 * (most_v - least_v)
        axis = ranged_axis("voltage", "V", least_v - margin_v, most_v + margin_v, 8)
        # Each pair of voltages holds since the time before.
        x = np.repeat(self.time.place(np.r_[0.0, time_s]), 2)[1:-1]
        y = axis.place(np.repeat(np.r_[high_v, low_v[::-1]], 2))
        at = time_s.searchsorted(self._reading_s).clip(max=len(time_s) - 1)
        readings = tuple(map("{:.2f} to {:.2f} V".format, low_v[at], high_v[at]))
        levels = [
            Series(
                role,
                f"{name} {levels_v[key]:.3g} V",
                np.arange(2.0),
                axis.place([levels_v[key]] * 2),
            )
            for role, key, name in _LEVELS
        ]
        band = Series("voltage", label, np.r_[x, x[::-1]], y, readings)
        return Chart("store", "The store's voltage", axis, levels, shapes=[band])

    def delivery(self) -> Chart | None:
        """None if no reading was due."""
        period, spans = self._spans()
        if not spans:
            return None
        left, right = self.time.place([(span.start_s, span.end_s) for span in spans]).T
        middles, widths = (left + right) / 2, right - left
        x = (middles[:, None] + np.outer(widths, [-1, -1, 1, 1]) * _BAR / 2).ravel()
        at = np.searchsorted([span.start_s for span in spans], self._reading_s, "right") - 1
        pointed = [
            spans[index] if index >= 0 and time_s <= spans[index].end_s else None
            for index, time_s in zip(at, self._reading_s, strict=True)
        ]
        missing = tuple(f"{s.due - s.delivered:,} of {s.due:,}" if s else "" for s in pointed)
        arrived = tuple(f"{summary.percent(s.share)} {s.label}" if s else "" for s in pointed)
        heights = np.outer([span.share for span in spans], [0, 1, 1, 0]).ravel()
        shapes = [
            Series("missing", "missing", x, np.tile([0.0, 1, 1, 0], len(spans)), missing),
            Series("delivered", "delivered", x, heights, arrived),
        ]
        headings = [
            (middle, summary.percent(span.share))
            for span, middle, width in zip(spans, middles, widths, strict=True)
            if width > _ROOMY
        ]
        return Chart(
            "delivery", f"Delivery by {period}", _SHARES, shapes=shapes, headings=headings
        )

    def budget(self) -> list[Use]:
        uses = summary.budget(self._result)
        total_j = sum(energy_j for _, energy_j in uses)
        return [
            Use(name, energy_j, _share(energy_j / total_j), energy_j / uses[0][1], name in _LOSSES)
            for name, energy_j in uses
        ]

    def _spans(self) -> tuple[str, list[Span]]:
        """Months; or days or hours, where months would be too few to show anything."""
        result = self._result
        if result.duration_s > SEASON_S:
            period, where = ("month", "in") if result.started_at else ("30 days", "from")
            return period, [span._replace(label=f"{where} {span.label}") for span in result.months]
        period, step_s = ("day", DAY_S) if result.duration_s > 3 * DAY_S else ("hour", HOUR_S)
        round_s = dates.round_times_s(result.started_at, result.duration_s, step_s)
        edges_s = np.unique([0.0, *round_s, result.duration_s])
        due, delivered = (
            np.histogram(due_s, edges_s)[0].tolist()
            for due_s in (result.due_s, result.due_s[np.isfinite(result.delivered_s)])
        )
        spans = zip(pairwise(edges_s), due, delivered, strict=True)
        return period, [
            Span(f"that {period}", *ends_s, *counts) for ends_s, *counts in spans if counts[0]
        ]


def _share(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else "<0.1%"
