"""Turn `--start` into seconds since the beginning of a trace."""

import math
import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time, timedelta

from lazynode_hil.errors import InputError
from lazynode_host.basics.quantities import DAY_S, parse_quantity
from lazynode_host.traces.notes import quote

_PLAIN_YEAR = 2001
_LONGEST_S = 1e11


@dataclass(frozen=True)
class Calendar:
    """`origin` is the date and time at 0 s. In a `typical` year, the year means nothing.

    `changes` are a wall clock's changes: when each ended, and the seconds that it added.
    """

    origin: datetime
    typical: bool = False
    changes: tuple[tuple[datetime, float], ...] = ()
    dateless: bool = False

    def later(self, by_s: float) -> "Calendar":
        """The same calendar, with its 0 s that much later."""
        zone = self.origin.tzinfo
        try:
            origin = (self.origin.astimezone(UTC) if zone else self.origin) + timedelta(0, by_s)
        except OverflowError as error:
            raise InputError("an interval reaches beyond the calendar; correct it") from error
        return replace(self, origin=origin.astimezone(zone) if zone else origin)

    def moment(self, time_s: float) -> datetime | None:
        """The date and time at `time_s`. A typical year is shown as the year 2001."""
        if self.dateless or time_s > _LONGEST_S:
            return None
        origin = _in_plain_year(self.origin) if self.typical else self.origin
        elapsed = timedelta(seconds=time_s)
        if origin.tzinfo:
            return (origin.astimezone(UTC) + elapsed).astimezone(origin.tzinfo)
        moment = origin + elapsed
        for when, by_s in self.changes:
            if moment - timedelta(seconds=by_s) >= when:
                moment -= timedelta(seconds=by_s)
        return moment


def start_seconds(start: float | str | datetime, calendar: Calendar | None) -> float:
    if isinstance(start, str):
        text = start.strip()
        try:
            start = parse_quantity(text, "time")
        except InputError:
            start = _parse_moment(text, calendar)
    start_s = _seconds_until(start, calendar) if isinstance(start, datetime) else float(start)
    if not 0 <= start_s < math.inf:
        raise InputError(f"--start must be finite and not negative, not {start_s:g} s")
    return start_s


def _parse_moment(text: str, calendar: Calendar | None) -> datetime:
    """A date and time in full; one without a year or a date is the first that the trace meets."""
    origin = calendar.origin.replace(tzinfo=None) if calendar else datetime.min
    try:
        if re.match(r"\d\d?:", text):
            moment = datetime.combine(origin, time.fromisoformat(re.sub(r"^(\d:)", r"0\1", text)))
            late = moment.tzinfo is None and moment < origin
            return moment + timedelta(days=late)
        if re.match(r"\d\d-\d\d($|[ T])", text):
            moment = datetime.fromisoformat(f"{origin.year:04}-{text}")
            late = moment.replace(tzinfo=None) < origin
            return _dated(moment.replace(year=origin.year + late), calendar)
        return _dated(datetime.fromisoformat(text), calendar)
    except ValueError as error:
        raise InputError(
            f"cannot read --start {quote(text)}; write a duration (90d), a date (2024-06-21 or "
            "06-21), a time (14:30), or both (2024-06-21T14:30)"
        ) from error


def _dated(moment: datetime, calendar: Calendar | None) -> datetime:
    if calendar and calendar.dateless:
        raise InputError("the trace has times but no dates; give --start a time or a duration")
    return moment


def _seconds_until(moment: datetime, calendar: Calendar | None) -> float:
    if calendar is None:
        raise InputError("the trace has no sure calendar; give --start a duration, such as 90min")
    origin = calendar.origin
    if moment.tzinfo and not origin.tzinfo:
        raise InputError("the stamps have no zone; set --timezone, or give --start without one")
    moment = moment.replace(tzinfo=moment.tzinfo or origin.tzinfo)
    if calendar.typical:
        origin, moment = (_in_plain_year(value) for value in (origin, moment))
        return (moment - origin).total_seconds() % (365 * DAY_S)
    if origin.tzinfo:  # Subtracting within one zone would ignore its clock changes.
        start_s = moment.timestamp() - origin.timestamp()
    else:
        start_s = (moment - origin).total_seconds()
        start_s += sum(by_s for when, by_s in calendar.changes if when <= moment)
    if start_s < 0:
        raise InputError(f"--start {moment} is before the trace begins; use {origin} or later")
    return start_s


def _in_plain_year(moment: datetime) -> datetime:
    if (moment.month, moment.day) == (2, 29):
        moment += timedelta(days=1)
    return moment.replace(year=_PLAIN_YEAR)
