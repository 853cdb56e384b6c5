"""The interval that each row covers, once it is known which end its stamp marks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Floats
from lazynode_host.basics.quantities import DAY_S, HOUR_S
from lazynode_host.traces.energy.stamping import Stamping
from lazynode_host.traces.steps import find_gaps

_WEEK_DAYS = 7
# A logger's stamps jitter, so rows are missing only where half an interval more has passed.
_JITTER = 1.5


@dataclass(frozen=True)
class Intervals:
    """On the stamps' clock. `gaps` are the steps from row to row in which rows are missing."""

    start_s: Floats
    end_s: Floats
    gaps: NDArray[np.bool_]
    gap_time_s: float


def find_intervals(
    time_s: Floats, step_s: float, stamping: Stamping, *, is_energy: bool, fill_gaps: bool
) -> Intervals:
    """An interval of unknown length reaches to the neighbouring stamp, but not across a gap."""
    ends = stamping.mark == "end"
    length_s = stamping.length_s
    if (dates := stamping.dates) is not None:
        if (ends and stamping.inclusive) or _are_month_ends(dates):  # As pandas labels a month.
            time_s, dates, ends = time_s + DAY_S, dates + 1, True
        length_s = _calendar_lengths_s(dates, ends, is_energy)
    if length_s is None and not step_s:
        raise InputError(
            "an interval needs two different times to show its length; add rows, or set "
            "--sample-period"
        )
    reach_s = _reach_s(time_s, ends)
    if stamping.length_s is not None:
        own_s = stamping.length_s
        short = np.broadcast_to(True, reach_s.shape)
        missing = reach_s > own_s * (1 + 1e-6)
    elif length_s is not None:  # A day may gain or lose an hour to a clock change.
        own_s = length_s
        short = missing = reach_s > length_s + HOUR_S
    else:
        own_s = step_s
        regular = stamping.regular and is_energy
        short = missing = reach_s > _JITTER * step_s if regular else find_gaps(reach_s, step_s)
    covered_s = np.where(short, own_s, reach_s)
    inner = slice(1, None) if ends else slice(-1)
    gaps = missing[inner] & (np.diff(time_s) > 0)
    gap_time_s = float((reach_s[inner][gaps] - covered_s[inner][gaps]).sum())
    if fill_gaps:
        covered_s = np.where(np.isfinite(reach_s), reach_s, covered_s)
    elif not is_energy:  # Power counts once, however its intervals overlap.
        covered_s = np.minimum(covered_s, reach_s)
    if ends:
        return Intervals(time_s - covered_s, time_s, gaps, gap_time_s)
    return Intervals(time_s, np.maximum.accumulate(time_s + covered_s), gaps, gap_time_s)


def _reach_s(time_s: Floats, backward: bool) -> Floats:
    """How far each stamp is from the next different one. The outermost has no bound."""
    steps_s = np.diff(time_s)
    moves = steps_s > 0
    reach_s: Floats = np.insert(steps_s[moves], 0 if backward else moves.sum(), np.inf)
    return reach_s if moves.all() else reach_s[np.r_[0, moves.cumsum()]]


def _are_month_ends(dates: np.ndarray) -> bool:
    return bool(dates[0] != dates[-1] and ((dates + 1).astype("datetime64[M]") == dates + 1).all())


def _calendar_lengths_s(dates: np.ndarray, backward: bool, is_energy: bool) -> Floats | None:
    """Months for the firsts of months, and else days, unless the rows are further apart."""
    months = dates.astype("datetime64[M]")
    apart = np.diff(np.unique(dates)).astype(np.int64)
    if len(apart) and (months == dates).all():
        span = np.diff(np.unique(months)).min()
        other = (months - span if backward else months + span).astype("datetime64[D]")
        length_s: Floats = np.abs((other - dates).astype(np.float64)) * DAY_S
        return length_s
    if len(apart) and apart.min() >= (_WEEK_DAYS if is_energy else 2):
        return None
    return np.full(len(dates), float(DAY_S))
