"""The unit of work: one size, rehearsed through the whole run or through a stretch of it."""

import math
import threading
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lazynode_hil.errors import LazynodeError
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.configuration.node_config import NodeConfig
from lazynode_host.rehearsal.options import RehearsalOptions
from lazynode_host.rehearsal.result import WINDOW_S, Rehearsal
from lazynode_host.rehearsal.runs import SilentAppError, rehearse
from lazynode_host.sizing.stretches import Stretch, from_time
from lazynode_host.traces import Trace

# A Dask worker may have threads. They gain nothing here, and some Pythons cannot parse in two.
_ONE_AT_A_TIME = threading.Lock()


class AppError(LazynodeError):
    """The user's code raised or hung, which no size mends."""

    exit_code = 1


@dataclass(frozen=True, eq=False)
class Question:
    """What all probes share."""

    node: NodeConfig
    trace: Trace
    options: RehearsalOptions
    share: float

    @property
    def duration_s(self) -> float:
        return self.options.duration_s or self.trace.duration_s

    @property
    def window_s(self) -> float:
        return min(WINDOW_S, self.duration_s)

    @property
    def full_v(self) -> float:
        return float(self.node.settings["store"]["full_v"])

    @property
    def initial_v(self) -> float:
        given_v = self.options.initial_v
        return self.node.settings["store"]["floor_v"] if given_v is None else given_v

    @property
    def has_bad_link(self) -> bool:
        return bool(self.options.packet_loss or self.options.peer_away_s)


@dataclass(frozen=True)
class Probe:
    """With no `stretch` it is the whole run. A `clean_link` loses nothing."""

    area_m2: float | None
    capacitance_f: float | None
    stretch: Stretch | None = None
    clean_link: bool = False


class Finding(NamedTuple):
    """For a stretch, `will_do` means only that it does not rule the size out."""

    will_do: bool
    duration_s: float = 0.0
    delivered_share: float = 1.0
    worst_share: float = 1.0
    # On the clock of the whole run.
    worst_start_s: float = 0.0
    # Of the readings that were due in the worst 30 days.
    lost_on_air_share: float = 0.0
    leakage_w: float = 0.0
    spilled_share: float = 0.0
    failure: str = ""


def name_of(area_m2: float | None, capacitance_f: float | None) -> str:
    panel = area_m2 and f"a panel of {1e4 * area_m2:.6g} cm2"
    store = capacitance_f and f"a store of {format_quantity(capacitance_f, 'F')}"
    return " and ".join(part for part in (panel, store) if part) or "the cell"


def run_probe(question: Question, probe: Probe) -> Finding:
    try:
        with _ONE_AT_A_TIME:
            result = _rehearse(question, probe)
    except SilentAppError:
        # An app may be silent for longer than a stretch lasts.
        if probe.stretch:
            return Finding(True)
        raise
    for failure in result.failures:
        if failure.check == "app":
            size = name_of(probe.area_m2, probe.capacitance_f)
            raise AppError(f"{failure.message} (with {size})")
    hopeful = _with_backlog_delivered(result)
    goes_on = probe.stretch and probe.stretch.end_s < question.duration_s
    worst, energy_j = (hopeful if goes_on else result).worst_30_days, result.energy_j
    if probe.stretch:
        # A stretch has its own luck and timing, so a narrow miss is left to the whole run.
        missing = worst.due - worst.delivered
        due = worst.due * max(1.0, question.window_s / probe.stretch.duration_s)
        delivers = missing - 2 * math.sqrt(missing) <= (1 - question.share) * due
    else:
        delivers = result.delivers(question.share)
    in_worst = (worst.start_s <= result.due_s) & (result.due_s < worst.end_s)
    lost = in_worst & np.isfinite(result.taken_s) & np.isnan(hopeful.delivered_s)
    return Finding(
        result.passed and delivers,
        result.duration_s,
        result.delivered_share,
        worst.share,
        worst.start_s + (probe.stretch.start_s if probe.stretch else 0.0),
        int(lost.sum()) / max(worst.due, 1) * question.has_bad_link,
        energy_j["leakage"] / (result.duration_s or 1.0),
        energy_j["spilled"] / (energy_j["harvested"] or 1.0),
        "; ".join(f"{failure.check}: {failure.message}" for failure in result.failures),
    )


def _rehearse(question: Question, probe: Probe) -> Rehearsal:
    trace, options = question.trace, replace(question.options, capacitance_f=probe.capacitance_f)
    if probe.clean_link:
        options = replace(options, packet_loss=0.0, peer_away_s=())
    if stretch := probe.stretch:
        start_s = stretch.start_s
        away_s = [(max(0.0, a - start_s), b - start_s) for a, b in options.peer_away_s]
        trace = from_time(trace, start_s)
        options = replace(
            options,
            duration_s=stretch.duration_s,
            initial_v=question.full_v if stretch.charged else options.initial_v,
            peer_away_s=[span for span in away_s if span[1] > 0],
            power_cuts=0,
        )
    least = 0.0 if stretch else question.share
    return rehearse(question.node, trace, options, area_m2=probe.area_m2, give_up_below=least)


def _with_backlog_delivered(result: Rehearsal) -> Rehearsal:
    """What was taken after the last reading that arrived may yet be sent."""
    delivered_s = result.delivered_s.copy()
    first = np.flatnonzero(np.isfinite(delivered_s)).max(initial=-1) + 1
    delivered_s[first:] = result.taken_s[first:]
    return replace(result, delivered_s=delivered_s)
