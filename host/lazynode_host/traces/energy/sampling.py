"""Samples of power, and readings of a counter, as arrivals that are never early."""

import numpy as np
from numpy.typing import NDArray

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Arrivals, Floats
from lazynode_host.basics.quantities import DAY_S
from lazynode_host.basics.showing import counted
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.steps import find_gaps, is_coarse

# The step after a gap may be the brightest of all, but hardly by more than this.
_BRIGHTEST = 2.0


def one_power_a_stamp(time_s: Floats, power_w: Floats, step_s: float) -> Floats:
    """What holds from each stamp, in the last of its rows. The others are 0."""
    steps_s, power_w = np.diff(time_s), np.fmax(power_w, 0.0)
    repeats = steps_s == 0
    if step_s >= DAY_S and 2 * repeats.sum() >= len(time_s):
        raise InputError(
            "most rows share their date with another, and no time of day was found; choose one "
            "series with --where if there are several, and else set --time-column DATE+TIME or "
            "--sample-period"
        )
    if is_coarse(steps_s):
        stamp = np.r_[0, np.cumsum(steps_s > 0)]
        power_w = (np.bincount(stamp, power_w) / np.bincount(stamp))[stamp]
    power_w[:-1][repeats] = 0.0
    return power_w


def hold(time_s: Floats, power_w: Floats, step_s: float, *, through_gaps: bool) -> Arrivals:
    """Each sample holds until the next, and its energy arrives then."""
    if not step_s:
        raise InputError(
            "power needs two different times to become energy; add rows, or set --sample-period"
        )
    power_w = one_power_a_stamp(time_s, power_w, step_s)
    ends_s = np.append(time_s[1:], time_s[-1] + step_s)
    if not through_gaps:
        gaps = find_gaps(ends_s - time_s, step_s)
        ends_s[gaps] = time_s[gaps] + step_s
    return Arrivals(ends_s, power_w * (ends_s - time_s))


def counter_resumes_s(gains: Arrivals, gaps: NDArray[np.bool_], step_s: float) -> Floats:
    """A gain that one step could bring came at the end of its gap, as after a silent night."""
    one_step_j = _BRIGHTEST * gains.energy_j[~gaps].max(initial=0.0)
    ends_s: Floats = gains.time_s[gaps & (gains.energy_j <= one_step_j)]
    return ends_s - step_s


def increments(readings: Floats, notes: Notes) -> Floats:
    """What a counter gained by each reading after the first. NaN gains nothing."""
    known = np.flatnonzero(~np.isnan(readings))
    before, reading, after = (readings[rows] for rows in (known[:-2], known[1:-1], known[2:]))
    spikes = np.flatnonzero((before > 0) & (after >= before) & (reading > 10 * after)) + 1
    if len(spikes):
        notes.warn(f"dropped {counted(len(spikes), 'lone spike')} of the counter")
        known = np.delete(known, spikes)
    totals = readings[known]
    steps = np.diff(totals, prepend=totals[0])
    resets = _find_resets(totals, steps)
    dips = int((steps < 0).sum()) - len(resets)
    if dips > 1 and not (steps > 0).any():
        raise InputError("the running total only ever falls; correct its sign, or set --column")
    if dips:
        notes.warn(f"the counter has {counted(dips, 'dip')}; what it regained counts once")
    if len(resets):
        notes.warn(
            f"the counter has {counted(len(resets), 'reset')}, after which it counts from 0"
        )
        carried = np.zeros(len(totals))
        carried[resets] = totals[resets - 1]
        totals = totals + carried.cumsum()
    gains = np.zeros(len(readings))
    gains[known[1:]] = np.diff(np.maximum.accumulate(totals))
    return gains[1:]


def _find_resets(totals: Floats, steps: Floats) -> NDArray[np.intp]:
    """Falls below half are resets, unless the counter comes back without counting up from 0."""
    falls = np.flatnonzero((totals[1:] < totals[:-1] / 2) & (totals[:-1] > 0)) + 1
    if not len(falls):
        return falls
    peaks = totals[falls - 1]
    recovers = np.maximum.reduceat(totals, falls) >= peaks
    leaps_back = np.maximum.reduceat(steps, falls) >= 0.9 * peaks
    return falls[~(recovers & (leaps_back | (totals[falls] > peaks / 10)))]
