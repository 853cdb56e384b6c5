"""What a rehearsal found."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from lazynode_host.basics.arrivals import Floats
from lazynode_host.checker import Failure

WINDOW_S = 30 * 86400.0
# Where the energy can go, by its key and in words.
USES = {
    "converter": "lost in the charger",
    "spilled": "spilled by a full store",
    "leakage": "leakage",
    "resistance": "the store's resistance",
    "sleep": "sleep",
    "boot": "boots",
    "awake": "awake",
    "readings": "the app's sensor",
    "sensing": "the current monitor",
    "flash": "flash writes",
    "radio_start": "radio start-up and standby",
    "radio": "airtime",
    "regulator": "the radio's regulator",
}


class Assumption(NamedTuple):
    """`basis` is "source", "estimate" or "yours", and `note` says which source, or why."""

    name: str
    meaning: str
    value: float
    unit: str
    basis: str
    note: str


class Counts(NamedTuple):
    due: int
    taken: int
    delivered: int


class Delays(NamedTuple):
    """From taking a reading to its arrival. None if none arrived."""

    median: float | None
    p95: float | None
    worst: float | None


class Span(NamedTuple):
    """The readings that were due in a span of time."""

    label: str
    start_s: float
    end_s: float
    due: int
    delivered: int

    @property
    def share(self) -> float:
        return self.delivered / self.due if self.due else 1.0


class Voltages(NamedTuple):
    """The store's least and greatest open-circuit voltage, since the time before."""

    time_s: Floats
    low_v: Floats
    high_v: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Rehearsal:
    """`due_s`, `taken_s` and `delivered_s` have an entry for each reading, with NaN for never.

    In `energy_j`, `harvested` and `stored_start` add up to the sum of the rest.
    """

    config_name: str
    trace_name: str
    # The board, its sleep, its radio, its store and its traffic, as labels and text.
    facts: tuple[tuple[str, str], ...]
    started_at: datetime | None
    duration_s: float
    failures: tuple[Failure, ...]
    due_s: Floats
    taken_s: Floats
    delivered_s: Floats
    # Whether the readings are of events at random times. Their delay then counts from the event.
    is_random: bool = False
    # Readings that went for a full flash, and that arrived with only a bound on their time.
    dropped: int
    unsure_times: int
    # Of the times that the receiver was sure of.
    worst_time_error_s: float
    boots: int
    brown_outs: int
    packets: int
    airtime_s: float
    energy_j: dict[str, float]
    voltages: Voltages
    # "full", "floor", and the supervisor's "on" and "off".
    levels_v: dict[str, float]
    assumptions: tuple[Assumption, ...]
    left_out: tuple[str, ...]
    warnings: tuple[str, ...]
    firmware_hash: str
    wall_s: float

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def verdict(self) -> Literal["pass", "fail"]:
        return "pass" if self.passed else "fail"

    @cached_property
    def readings(self) -> Counts:
        taken, delivered = (int(np.isfinite(t).sum()) for t in (self.taken_s, self.delivered_s))
        return Counts(len(self.due_s), taken, delivered)

    @property
    def delivered_share(self) -> float:
        return self.readings.delivered / self.readings.due if self.readings.due else 1.0

    @property
    def began_s(self) -> Floats:
        return self.due_s if self.is_random else self.taken_s

    @cached_property
    def delay_s(self) -> Delays:
        delays_s = self.delivered_s - self.began_s
        delays_s = delays_s[np.isfinite(delays_s)]
        if not len(delays_s):
            return Delays(None, None, None)
        return Delays(*np.percentile(delays_s, [50, 95, 100], overwrite_input=True).tolist())

    @cached_property
    def longest_silence_s(self) -> float:
        """The longest time in which no reading arrived, with the start and the end."""
        heard_s = np.r_[0.0, self.delivered_s[np.isfinite(self.delivered_s)], self.duration_s]
        heard_s.sort()
        return float(np.diff(heard_s).max())

    @cached_property
    def worst_30_days(self) -> Span:
        """Of all the spans that begin with a reading or end with the run. A shorter run is one."""
        last_s = max(0.0, self.duration_s - WINDOW_S)
        worst = self._span("", last_s, self.duration_s)
        # The worst begins with a reading that is missing.
        starts_s = self.due_s[np.isnan(self.delivered_s) & (self.due_s <= last_s)]
        if len(starts_s):
            first, last = (self.due_s.searchsorted(starts_s + span_s) for span_s in (0, WINDOW_S))
            shares = (self._delivered_before[last] - self._delivered_before[first]) / (
                last - first
            )
            start_s = float(starts_s[shares.argmin()])
            worst = min(self._span("", start_s, start_s + WINDOW_S), worst, key=lambda s: s.share)
        return worst._replace(label=f"from {self.when(worst.start_s)}")

    @cached_property
    def months(self) -> tuple[Span, ...]:
        """By the trace's calendar, or 30 days at a time if it has none."""
        start = self.started_at
        if start is None:
            edges_s = [*np.arange(0.0, self.duration_s, WINDOW_S).tolist(), self.duration_s]
            labels = [f"day {round(edge_s / 86400) + 1}" for edge_s in edges_s]
        else:
            edges_s, labels, month = [], [], start
            while (edge_s := (month - start).total_seconds()) < self.duration_s:
                edges_s.append(edge_s)
                labels.append(f"{month:%b}" + f" {month.year}" * (self.duration_s > 366 * 86400))
                month = month.replace(day=1, hour=0, minute=0, second=0, microsecond=0)
                month = (month + timedelta(days=32)).replace(day=1)
            edges_s.append(self.duration_s)
        spans = (self._span(labels[at], *edges) for at, edges in enumerate(pairwise(edges_s)))
        return tuple(span for span in spans if span.due)

    def when(self, time_s: float) -> str:
        """A time of the run, as a date if the trace has a calendar."""
        if self.started_at is None:
            return f"day {math.floor(time_s / 86400) + 1}"
        moment = self.started_at + timedelta(seconds=time_s)
        year = f" {moment.year}" * (self.duration_s > 366 * 86400)
        return f"{moment.day} {moment:%b}{year}"

    def assert_passed(self, *, delivered: float = 0.0) -> None:
        """For tests: raise unless every check passed, and so many arrived in every 30 days."""
        __tracebackhide__ = True
        problems = [f"{failure.check}: {failure.message}" for failure in self.failures]
        if not self.delivers(delivered):
            worst = self.worst_30_days
            problems.append(
                f"{worst.share:.2%} of the readings arrived in the 30 days {worst.label}"
            )
        if problems:
            raise AssertionError("\n".join(problems))

    def delivers(self, share: float) -> bool:
        # 99 readings in 100 are 99%, however the two were rounded.
        return self.worst_30_days.share >= share * (1 - 1e-12)

    @cached_property
    def _delivered_before(self) -> np.ndarray:
        return np.cumsum(np.r_[False, np.isfinite(self.delivered_s)], dtype=np.int32)

    def _span(self, label: str, start_s: float, end_s: float) -> Span:
        first, last = self.due_s.searchsorted([start_s, end_s]).tolist()
        delivered = int(self._delivered_before[last] - self._delivered_before[first])
        return Span(label, start_s, end_s, last - first, delivered)
