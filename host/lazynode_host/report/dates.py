"""A time axis by the calendar, from hours to decades."""

import math
from datetime import datetime, timedelta
from itertools import pairwise

from lazynode_host.basics.quantities import DAY_S, HOUR_S
from lazynode_host.report.axes import Axis, linear_axis

YEAR_S = 366 * DAY_S
# A shorter run needs no calendar, and a longer one is marked in months.
SHORTEST_S, SEASON_S = 3 * HOUR_S, 93 * DAY_S
_MOST_TICKS, _MOST_NAMES = 8, 12
_STEPS_S = (*(n * HOUR_S for n in (1, 2, 3, 6, 12)), *(n * DAY_S for n in (1, 2, 4, 7, 14)))


def time_axis(start: datetime | None, duration_s: float) -> Axis:
    """Plain time if there is no calendar, or if the run is too short to need one."""
    if start is None or duration_s < SHORTEST_S:
        return linear_axis("time", "s", 0.0, duration_s, ticks=_MOST_TICKS)
    title = f"from {date(start, 0.0, duration_s)}"
    if duration_s > SEASON_S:
        return _by_months(title, start, duration_s)
    step_s = next(step_s for step_s in _STEPS_S if duration_s <= _MOST_TICKS * step_s)
    ticks = []
    for time_s in round_times_s(start, duration_s, step_s):
        moment = start + timedelta(seconds=time_s)
        ticks.append((time_s, f"{moment:%H:%M}" if moment.hour else f"{moment.day} {moment:%b}"))
    return Axis(title, 0.0, duration_s, tuple(ticks))


def date(start: datetime, time_s: float, duration_s: float) -> str:
    """As exact as suits the run. A typical year's number is made up, so one year shows none."""
    moment = start + timedelta(seconds=time_s)
    more = " %Y" if duration_s > YEAR_S else ", %H:%M" * (duration_s <= SEASON_S)
    return f"{moment.day} {moment:%b{more}}"


def round_times_s(start: datetime | None, duration_s: float, step_s: int) -> list[float]:
    """The times of the run that are whole steps from a midnight."""
    past_s = start.hour * HOUR_S + start.minute * 60 + start.second if start else 0
    return [*map(float, range(-past_s % min(step_s, DAY_S), math.floor(duration_s) + 1, step_s))]


def _by_months(title: str, start: datetime, duration_s: float) -> Axis:
    """Ticks part the months, or the years of a longer run, and the names stand between them."""
    months, style = (1, "%b") if duration_s <= 2 * YEAR_S else (12, "%Y")
    first = start.replace(day=1, hour=0, minute=0, second=0, microsecond=0)
    edges, count = [(0.0, start)], (start.month - 1) // months * months
    while edges[-1][0] < duration_s:
        count += months
        moment = first.replace(year=start.year + count // 12, month=count % 12 + 1)
        edges.append((min((moment - start).total_seconds(), duration_s), moment))
    names = [
        ((from_s + until_s) / 2, f"{moment:{style}}")
        for (from_s, moment), (until_s, _) in pairwise(edges)
        # A sliver at either end has no room for a name.
        if until_s - from_s >= months * 14 * DAY_S
    ]
    stride = math.ceil(len(names) / (_MOST_NAMES + 1))
    ticks = tuple((time_s, "") for time_s, _ in edges)
    return Axis(title, 0.0, duration_s, ticks, names=tuple(names[::stride]))
