"""Make a clock run forward: through midnights, clock changes, typical years and restarts."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Floats
from lazynode_host.basics.quantities import DAY_S, HOUR_S
from lazynode_host.basics.showing import counted
from lazynode_host.traces.clocks.calendar import Calendar
from lazynode_host.traces.clocks.clock import RowTimes
from lazynode_host.traces.formats.dialect import GENERIC, PLAIN, Dialect
from lazynode_host.traces.notes import LineError, Notes, quote
from lazynode_host.traces.steps import GAP_STEPS, YEAR_S, usual_step
from lazynode_host.traces.tables.table import Indices

_UNIX_ZERO = datetime(1970, 1, 1)
_LONGEST_YEARS, _LONGEST_LEAP_YEARS = 200, 10
_CHANGE_MONTHS = (3, 4, 9, 10, 11)


@dataclass(frozen=True)
class Timeline:
    """The table's `rows` in order of time, their times, and the calendar at the first."""

    rows: Indices
    time_s: Floats
    calendar: Calendar | None


def straighten(
    clock: RowTimes, rows: Indices, lines: Indices, dialect: Dialect, notes: Notes
) -> Timeline:
    """Order `rows`, which all have a time. `lines` are theirs, for messages."""
    time_s = clock.seconds[rows]
    steps_s = np.diff(time_s)
    if dialect.name == PLAIN and (steps_s < 0).any():
        row = (steps_s < 0).argmax()
        raise LineError(
            lines[row + 1],
            f"the time goes backward, by {-steps_s[row]:g} s; sort the rows by time",
        )
    if clock.kind == "dateless":
        steps_s = steps_s[np.abs(steps_s) < DAY_S / 4]
    if (steps_s < 0).sum() > 4 * (steps_s > 0).sum():
        notes.warn("the stamps run backward, newest first, so the rows were reversed")
        rows, lines, time_s = rows[::-1], lines[::-1], time_s[::-1]

    time_s, calendar = _mend_strays(time_s, lines, notes), None
    if clock.kind == "calendar":
        time_s, calendar = _follow_calendar(clock, time_s, lines, dialect, notes)
    elif clock.kind == "dateless":
        time_s = _join_restarts(_pass_midnights(time_s, notes), lines, notes)
        calendar = Calendar(_UNIX_ZERO + timedelta(seconds=time_s.min() % DAY_S), dateless=True)
    else:
        time_s = _join_restarts(time_s, lines, notes)
    backward = np.flatnonzero(np.diff(time_s) < 0)
    if len(backward):
        notes.warn(
            f"{counted(len(backward), 'backward stamp')} "
            f"(first at line {lines[backward[0] + 1]}): the rows were sorted by time"
        )
        order = np.argsort(time_s, kind="stable")
        rows, lines, time_s = rows[order], lines[order], time_s[order]
    if dialect.name != PLAIN:
        _refuse_absurd_span(clock, time_s, lines)
    return Timeline(rows, time_s, calendar)


def _refuse_absurd_span(clock: RowTimes, time_s: Floats, lines: Indices) -> None:
    years = (time_s[-1] - time_s[0]) / YEAR_S
    if years <= _LONGEST_LEAP_YEARS:
        return
    steps_s = np.diff(time_s)
    leap = int(steps_s.argmax())
    others_s = usual_step(np.delete(steps_s, leap))
    if steps_s[leap] > max(_LONGEST_LEAP_YEARS * YEAR_S, 1000 * others_s) and others_s:
        raise LineError(
            lines[leap + 1],
            f"the clock leaps by {steps_s[leap] / YEAR_S:,.4g} years, as when it is first set; "
            "delete the rows with wrong times, or set --sample-period",
        )
    if years > _LONGEST_YEARS:
        option = "--time-unit or --time-column" if clock.kind == "elapsed" else "--time-column"
        raise InputError(
            f"the trace would span {years:,.6g} years; "
            f"correct {option if clock.columns else '--sample-period'}"
        )


def _shift(time_s: Floats, jumps: NDArray[np.bool_], by_s: Floats | float) -> Floats:
    """Move everything after each of the steps `jumps`."""
    return time_s + np.r_[0.0, np.cumsum(np.where(jumps, by_s, 0.0))] if jumps.any() else time_s


def _mend_strays(time_s: Floats, lines: Indices, notes: Notes) -> Floats:
    """A lone wild stamp, between two that leave room for exactly one row, is a clock's glitch."""
    steps_s = np.diff(time_s)
    if not (steps_s < 0).any():
        return time_s
    step_s = usual_step(steps_s)
    room_s = steps_s[:-1] + steps_s[1:]
    wild = np.minimum(steps_s[:-1], steps_s[1:]) < -GAP_STEPS * step_s
    strays = np.flatnonzero(wild & (np.abs(room_s - 2 * step_s) < step_s / 2))
    if len(strays):
        notes.warn(
            f"{counted(len(strays), 'backward stamp')} (first at line {lines[strays[0] + 1]}) "
            "came of a lone wild time, which was put between its neighbours"
        )
        time_s = time_s.copy()
        time_s[strays + 1] = time_s[strays] + room_s[strays] / 2
    return time_s


def _fits_a_dial(time_of_day_s: Floats) -> bool:
    return bool(time_of_day_s.min() >= HOUR_S and time_of_day_s.max() < 13 * HOUR_S)


def _pass_midnights(time_s: Floats, notes: Notes) -> Floats:
    steps_s = np.diff(time_s)
    if time_s.max() < HOUR_S:  # Minutes and seconds, which come round each hour.
        return _shift(time_s, steps_s < -0.9 * HOUR_S, HOUR_S)
    wraps = steps_s < -2 * HOUR_S
    if wraps.any() and _fits_a_dial(time_s) and steps_s[wraps].max() <= -11 * HOUR_S:
        notes.warn("the times have no am or pm, and were read as one run of a 12-hour clock")
        return _shift(time_s, wraps, DAY_S / 2)
    if (wraps & (steps_s > -DAY_S / 2)).any():
        notes.warn("the times have no date, so each backward stamp was read as the next day")
    return _shift(time_s, wraps, DAY_S)


def _join_restarts(time_s: Floats, lines: Indices, notes: Notes) -> Floats:
    steps_s = np.diff(time_s)
    if not 0 < 2 * (steps_s < 0).sum() <= (steps_s > 0).sum():  # In order, or shuffled.
        return time_s
    step_s = usual_step(steps_s)
    # A row that is merely out of place is followed by one that has caught up again.
    stays_back = np.r_[time_s[2:] <= time_s[:-2], True]
    far = (steps_s < -GAP_STEPS * step_s) | (time_s[1:] <= time_s[0])
    restarts = (steps_s < 0) & far & stays_back
    if restarts.any():
        notes.warn(
            f"{counted(restarts.sum(), 'backward stamp')} (first at line "
            f"{lines[restarts.argmax() + 1]}) read as a restart of the timer, with no pause"
        )
    return _shift(time_s, restarts, step_s - steps_s)


def _follow_calendar(
    clock: RowTimes, time_s: Floats, lines: Indices, dialect: Dialect, notes: Notes
) -> tuple[Floats, Calendar | None]:
    falls = np.abs(np.diff(time_s) + 11.5 * HOUR_S) <= HOUR_S / 2
    if falls.any() and _fits_a_dial((time_s + clock.base_s) % DAY_S):
        raise LineError(lines[falls.argmax() + 1], "a 12-hour clock with no am or pm; add them")
    zone: tzinfo | None = None
    if clock.offset_s is not None:
        zone = timezone(timedelta(seconds=clock.offset_s))
    if not dialect.standard_time and (name := notes.use("timezone")):
        zone = _zone(name)
        if clock.offset_s is None:
            time_s = _to_utc(time_s, clock.base_s, name, lines)
    time_s, typical = _join_typical_year(time_s, clock.base_s)
    if typical and dialect is GENERIC:
        notes.warn(
            "the months come from different years, and were kept in order as a typical year"
        )
    changes: tuple[tuple[datetime, float], ...] = ()
    if zone is None and clock.date_known and not (typical or dialect.standard_time):
        time_s, changes = _undo_clock_changes(time_s, clock.base_s, lines, notes)
    # The first row's own interval is taken off later, once its length is known.
    lag_s = 0.0 if dialect.stamp_lag == "step" else dialect.stamp_lag
    try:
        origin = _UNIX_ZERO + timedelta(seconds=clock.base_s + time_s.min() - lag_s)
    except OverflowError as error:
        raise LineError(lines[time_s.argmin()], "the date is impossible; correct it") from error
    origin = origin.replace(tzinfo=UTC).astimezone(zone) if zone else origin
    return time_s, Calendar(origin, typical, changes) if clock.date_known else None


def _zone(name: str) -> ZoneInfo:
    try:
        pl.Series([0], dtype=pl.Datetime("ms")).dt.replace_time_zone(name)  # It has its own list.
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError, pl.exceptions.ComputeError) as error:
        raise InputError(
            f"--timezone {quote(name)} is unknown; use a name such as Europe/Berlin or UTC"
        ) from error


def _to_utc(time_s: Floats, base_s: float, zone: str, lines: Indices) -> Floats:
    whole_s = np.floor(time_s + base_s).astype(np.int64)
    repeated = np.r_[False, time_s[1:] <= np.maximum.accumulate(time_s)[:-1]]
    if usual_step(np.diff(time_s)) < HOUR_S:  # Then an equal stamp is only a coarse one.
        fell = np.r_[False, np.diff(time_s) < 0]
        last_fall_s = np.maximum.accumulate(np.where(fell, time_s, -np.inf))
        repeated = time_s - last_fall_s < HOUR_S
    pass_of_hour = pl.Series(["earliest", "latest"]).gather(repeated.astype(np.uint32))
    wall = pl.Series(whole_s * 1000).cast(pl.Datetime("ms"))
    utc = wall.dt.replace_time_zone(zone, ambiguous=pass_of_hour, non_existent="null")
    if utc.has_nulls():
        raise LineError(
            lines[utc.is_null().arg_true()[0]],
            f"the clocks of {zone} skipped this time; correct --timezone, or leave it out",
        )
    shifted_s: Floats = time_s + (utc.dt.epoch("s").to_numpy() - whole_s)
    return shifted_s


def _dates(unix_s: Floats) -> pl.Series:
    return pl.Series((np.clip(unix_s, -1e10, 1e11) * 1000).astype(np.int64)).cast(
        pl.Datetime("ms")
    )


def _join_typical_year(time_s: Floats, base_s: float) -> tuple[Floats, bool]:
    """Close the jumps of whole years between months that were picked from different years."""
    steps_s = np.diff(time_s)
    jumps = np.abs(steps_s) > 300 * DAY_S
    if not jumps.any() or jumps.all() or (step_s := usual_step(steps_s[~jumps])) > DAY_S:
        return time_s, False
    years = (steps_s[jumps] - step_s) / YEAR_S
    day = _dates(time_s[1:][jumps] + base_s).dt.day().to_numpy()
    if (np.abs(years - years.round()) > 2 / 365).any() or ((day > 1) & (day < 28)).any():
        return time_s, False
    # A typical year has no 29 February, even where February and March are of one leap year.
    after = _dates(time_s[1:] + base_s + DAY_S / 2)
    leap_day = (steps_s == DAY_S + step_s) & ((after.dt.ordinal_day() == 61).to_numpy())
    return _shift(time_s, jumps | leap_day, step_s - steps_s), True


def _undo_clock_changes(
    time_s: Floats, base_s: float, lines: Indices, notes: Notes
) -> tuple[Floats, tuple[tuple[datetime, float], ...]]:
    """Spot an hour gained or lost early on a Sunday of spring or autumn."""
    steps_s = np.diff(time_s)
    step_s = usual_step(steps_s)
    excess_s = steps_s - step_s
    changes = np.abs(np.abs(excess_s) - HOUR_S) <= min(max(step_s / 2, 2), 600)
    if not (0 < step_s <= HOUR_S and changes.any()):
        return time_s, ()
    after = _dates(time_s[1:][changes] + base_s).dt
    plausible = (after.weekday() == 7) & after.hour().is_between(1, 4)
    changes[changes] = (plausible & after.month().is_in(_CHANGE_MONTHS)).to_numpy()
    if changes.any():
        notes.warn(
            f"{counted(changes.sum(), 'jump')} of an hour (first at line "
            f"{lines[changes.argmax() + 1]}) read as a clock change; set --timezone to be sure"
        )
    by_s = -np.sign(excess_s) * HOUR_S
    when = _dates(time_s[1:][changes] + base_s)
    return _shift(time_s, changes, by_s), tuple(zip(when, by_s[changes].tolist(), strict=True))
