"""What part of a time each column holds. A name is not enough: `DD` may be the wind."""

import re

import numpy as np

from lazynode_host.basics.arrivals import Floats
from lazynode_host.basics.quantities import DAY_S
from lazynode_host.traces.cells.stamps import is_month, stamp_kind
from lazynode_host.traces.cells.units import header_unit, names_time
from lazynode_host.traces.clocks.digits import digit_layout
from lazynode_host.traces.tables.table import Table

_FIELDS = {
    "year": "year|yr|yyyy|yy|jahr",
    "month": "month|mon|mo|monat",
    "day": "day|dy|dd|tag",
    "day of year": "doy|day.?of.?year|jday|julian.?day",
    "hour": "hours?|hr|hh|stunde|hour.?(ending|beginning|of.?day)",
    "minute": "minutes?|min|mn|mi|mm",
    "second": "seconds?|sec|ss",
    "hhmm": "hhmm|hr.?mi?n|hour.?min(ute)?|[ECMPH]ST|AKST",
    "hhmmss": "hhmmss",
}
_ZONE_SUFFIX = r"([ _]?\(?(utc|gmt|lst|local|[ecmp]st)\)?)?"
_RANGES = {"month": (1, 12), "day of year": (0, 367), "hour": (0, 24), "minute": (0, 60)}
_DATE_NAME = re.compile(
    r"(?i)(yy|jj){1,2}(mm|ddd|.?doy)|month$|(ddmm|mmdd)yy|^(day|tag|dag|period)$"
)


def role(table: Table, index: int, *, chosen: bool = False) -> str | None:
    """A stamp's kind, a calendar field, or None. A `chosen` column is known to be the clock."""
    if kind := _stamp_role(table, index, chosen):
        return kind
    name, cells = table.names[index], table.sampled(index)
    if cells and all(cell.upper() in ("AM", "PM") for cell in cells):
        return "am or pm"
    if re.fullmatch(rf"(?i)((utc|lst|local).?)?(time|(uhr)?zeit){_ZONE_SUFFIX}", name):
        return _packed_role(table, index) if _beside_a_date(table, index) else None
    part = _field(table, index)
    if name.lower() == "mm" and _field(table, index - 1) != "hour":
        beside = {_field(table, index - 1), _field(table, index + 1)}
        return "month" if beside & {"year", "day"} else part if chosen else None
    if name == "HE" and _beside_a_date(table, index):  # Hour ending, as grid operators write it.
        return "hour"
    if name.lower() == "h" and _stamp_role(table, max(index - 1, 0), chosen) == "date":
        return "hour" if chosen else None
    if part == "hour" and not name.lower().endswith("s") and _beside_a_date(table, index):
        values = _numbers(table, index)
        if (values >= 100).any() and _fits_hhmm(values) and _steps_as_hhmm(values):
            return "hhmm"
    return part


def find_roles(table: Table) -> dict[str, list[int]]:
    """The columns of each role, less the fields that make no sense among the others."""
    roles: dict[str, list[int]] = {}
    for index in range(len(table.names)):
        if (part := role(table, index)) and _in_range(table, index, part):
            roles.setdefault(part, []).append(index)
    hour = roles.get("hour", [None])[0]
    if "month" in roles:
        days = [i for i in roles.get("day", []) if _mostly(_numbers(table, i) <= 31)]
    else:
        days = [i for i in roles.get("day", []) if _is_day(table, i, hour)]
    minutes = [i for i in roles.get("minute", []) if _is_minute(table, i, hour)]
    return {part: at for part, at in (roles | {"day": days, "minute": minutes}).items() if at}


def _stamp_role(table: Table, index: int, chosen: bool) -> str | None:
    name, cells = table.names[index], table.sampled(index)[:40]
    if not chosen and all(map(is_month, cells)):
        return None  # Beside any other clock, a month only groups the rows.
    kinds = [kind for kind in map(stamp_kind, cells) if kind]
    if all(cell.lstrip("-").replace(".", "", 1).isdigit() for cell in cells):
        # Digits alone, such as 20240601, are a date only under a fitting name or in front.
        dated = _DATE_NAME.search(name)
        fitting = chosen or (names_time(name) if name else index == 0)
        if not (cells and (dated or (fitting and not header_unit(name)))):
            return None
        if len(kinds) < 0.9 * len(cells):
            return "date" if digit_layout(name, cells) else None
    if 2 * len(kinds) <= len(cells):
        return None
    return "datetime" if "datetime" in kinds else kinds[0]


def _field(table: Table, index: int) -> str | None:
    name = table.names[index] if 0 <= index < len(table.names) else ""
    for part, names in _FIELDS.items():
        if re.fullmatch(f"({names}){_ZONE_SUFFIX}", name, re.IGNORECASE):
            return part
    return None


def _numbers(table: Table, index: int) -> Floats:
    cells = (cell.replace(",", ".") for cell in table.sampled(index))
    return np.array([float(cell) for cell in cells if re.fullmatch(r"-?[0-9]+(\.[0-9]*)?", cell)])


def _mostly(fits: np.ndarray) -> bool:
    """A damaged row or two do not change what a column is."""
    return bool(len(fits) and fits.mean() >= 0.75)


def _in_range(table: Table, index: int, part: str) -> bool:
    if part not in _FIELDS:
        return True
    values = _numbers(table, index)
    # These names mean nothing else within a date, so wrong values are faults to report.
    name = table.names[index].lower()
    if name == "month" or (name == "minute" and table.matching("hour")):
        return bool(len(values))
    if part == "year":
        return _mostly((values % 1 == 0) & ((values < 100) | (np.abs(values - 2050) < 250)))
    least, most = _RANGES.get(part, (0, 61 if part == "second" else np.inf))
    if part == "hour" and table.matching(r"minutes?") and not table.matching(".*date|day"):
        most = np.inf  # A stopwatch runs on past a day.
    return _mostly((values >= least) & (values <= most))


def _is_day(table: Table, index: int, hour: int | None) -> bool:
    """With no month, `DD` must count the midnights of the hours beside it."""
    if table.names[index].lower() != "dd":
        return True
    if hour is None:
        return False
    days, hours = _numbers(table, index), _numbers(table, hour)
    if len(days) != len(hours) or (days > 31).any():
        return False
    return bool((np.diff(hours)[np.diff(days) != 0] <= 0).all())


def _is_minute(table: Table, index: int, hour: int | None) -> bool:
    """`min` may be a minimum, and `mm` the rain: beside hours, they would only add jitter."""
    if hour is None or table.names[index].lower() not in ("min", "mm"):
        return True
    hours, minutes = _numbers(table, hour), _numbers(table, index)
    if len(hours) != len(minutes):
        return index == hour + 1
    steps_h, steps_min = np.diff(hours) % 24, np.diff(60 * hours + minutes) % 1440
    if (steps_h == 0).any():
        return index == hour + 1 or not (minutes % 1).any()
    return not (minutes % 1).any() and len(set(steps_min)) <= len(set(steps_h))


def _beside_a_date(table: Table, index: int) -> bool:
    others = [other for other in (index - 1, index + 1) if 0 <= other < len(table.names)]
    return any(
        _field(table, other) in ("day", "day of year")
        or _stamp_role(table, other, False) == "date"
        for other in others
    )


def _packed_role(table: Table, index: int) -> str | None:
    cells, values = table.sampled(index), _numbers(table, index)
    for part, pattern in (("hhmm", r"[0-2]\d[0-5]\d"), ("hhmmss", r"[0-2]\d([0-5]\d){2}(\.\d+)?")):
        if all(re.fullmatch(pattern, cell) for cell in cells):
            return part
    # A spreadsheet drops the zeros in front, and then only the steps tell 945 from a count.
    if _fits_hhmm(values) and len(values) and values.max() >= 100 and _steps_as_hhmm(values):
        return "hhmm"
    minutes, seconds = np.divmod(values, 100)
    if len(values) and values.max() > 2400 and _fits_hhmm(minutes) and (seconds < 60).all():
        steps_s = np.diff((minutes // 100 * 60 + minutes % 100) * 60 + seconds) % DAY_S
        if len(set(steps_s.round(3))) < len(set((np.diff(values) % DAY_S).round(3))):
            return "hhmmss"
    return None


def _fits_hhmm(values: Floats) -> bool:
    return bool(((values >= 0) & (values <= 2400) & (values % 100 < 60) & (values % 1 == 0)).all())


def _steps_as_hhmm(values: Floats) -> bool:
    steps_min = np.diff(values // 100 * 60 + values % 100) % 1440
    return len(set(steps_min)) < len(set(np.diff(values))) or not (values % 100).any()
