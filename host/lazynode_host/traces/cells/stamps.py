"""Dates and times written as text. A layout is learnt from a cell, and polars applies it."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Floats
from lazynode_host.basics.quantities import DAY_S

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# Each group is named after its strftime code. `first`, `second` and `third` depend on the order.
_DATES = (
    r"(?P<Y>\d{4})[-/.年] ?(?P<m>\d\d?)[-/.月] ?(?P<d>\d\d?)[.日]?",
    r"(?P<first>\d\d?)[-/.] ?(?P<second>\d\d?)[-/.] ?(?P<third>\d{4}|\d\d)",
    rf"(?P<d>\d\d?)[-/. ]*(?P<B>{_MONTH})[-/., ]*(?P<Y>\d{{4}}|\d\d)",
    rf"(?P<B>{_MONTH})[-/. ]+(?P<d>\d\d?)[-/, ]+(?P<Y>\d{{4}})",
    rf"(?P<Y>\d{{4}})[-/ ](?P<B>{_MONTH})[-/ ](?P<d>\d\d?)",
)
_WEEKDAY = r"(?:(?P<A>(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*),? +)?"
_TIME = (
    r"(?P<H>\d\d?)(?::|[-.](?=\d\d[-.]))(?P<M>\d\d?)"
    r"(?:(?::|(?<!:\d\d)[-.])(?P<S>\d\d?)(?P<f>\.\d+)?)?(?: ?(?P<p>[ap]m))?"
)
_ZONE = r"(?: ?(?:(?:utc|gmt)?(?P<z>[-+]\d\d(?::?\d\d)?)(?: [a-z]+)?|(?P<zone>[a-z]{1,4})))?"
_COMPACT = r"(?P<Y>(?:19|20)\d\d)(?P<m>0[1-9]|1[0-2])(?P<d>[0-3]\d)"
_COMPACT_TIME = r"(?:[t:_ -]?(?P<H>[0-2]\d):?(?P<M>[0-5]\d)(?::?(?P<S>[0-5]\d)(?P<f>\.\d+)?)?)?"
_STAMPS = [
    re.compile(rf"\[?{pattern}\]?", re.IGNORECASE | re.ASCII)
    for pattern in (
        *(rf"{_WEEKDAY}{date}(?:[t_, -]+{_TIME}{_ZONE})?" for date in _DATES),
        rf"{_WEEKDAY}(?P<B>{_MONTH}) +(?P<d>\d\d?) {_TIME}{_ZONE} (?P<Y>\d{{4}})",
        _COMPACT + _COMPACT_TIME + _ZONE,
        *(rf"(?=\d\d?:){_TIME},? +{date}" for date in _DATES),
    )
]
_CLOCK = (
    r"(?i)^\[?(?:(?P<days>\d+) days?,? )?(\d{1,6}):(\d\d?)(?::(\d\d?))?([.,:]\d+)?"
    r"\s*(?:([ap])\.?m\.?)?\s*(?:z|utc)?\]?$"
)
_MONTHS = {
    r"^((?:19|20)\d\d)[-/](0[1-9]|1[0-2])$": "${1}-${2}-01",
    r"^(0?[1-9]|1[0-2])/((?:19|20)\d\d)$": "${2}-${1}-01",
    rf"(?i)^({_MONTH})[- ]((?:19|20)\d\d)$": "1 ${1} ${2}",
}
_RESPELLINGS = _MONTHS | {
    r"^((?:19|20)\d{6}[T_:]?(?:[01]\d|2[0-4]))(Z?)$": "${1}00${2}",
    r"^(\d{4}-\d\d-\d\dT\d\d)(Z?)$": "${1}:00${2}",
    r"^((?:19|20)\d{6}[T_]?\d{6})(\d{3})$": "${1}.${2}",
    r"[\u00a0\u202f]": " ",
    r"(?i)([ap])\. ?m\.": "${1}m",
    r"(:\d\d:\d\d)[,:](\d)": "${1}.${2}",
    r" at (\d)": " ${1}",
    r"([-+]\d{4}) \(.*\)$": "${1}",
    r"(UTC|GMT)([-+])(\d)\b": "${1}${2}0${3}",
}
_CELL_RESPELLINGS = [
    (re.compile(pattern), re.sub(r"\$\{(\d)\}", r"\\g<\1>", replacement))
    for pattern, replacement in _RESPELLINGS.items()
]
_ZONE_HOURS = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2},
    **{"EET": 2, "EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11, "EST": -5, "EDT": -4},
    **{"CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}
_MOST_LAYOUTS = 24
_INTERVAL_MARK = re.compile(r"(?<=[\dZMm])\s*(--|[/–~-]| to | bis )\s*(?=[\dP])")


@dataclass(frozen=True)
class Stamps:
    """`seconds` after the whole second `base_s` of Unix time; NaN where unreadable.

    `offset_s` is the first stamp's offset from UTC, or None for stamps on a wall clock.
    """

    seconds: Floats
    base_s: int
    offset_s: int | None


def _match(text: str) -> re.Match[str] | None:
    if len(text) > 96:
        return None
    for pattern, replacement in _CELL_RESPELLINGS:
        text = pattern.sub(replacement, text)
    return next((match for pattern in _STAMPS if (match := pattern.fullmatch(text))), None)


def stamp_kind(text: str) -> Literal["date", "datetime", "time"] | None:
    """What a cell holds. A midnight stamp is a date, as spreadsheets write dates so."""
    if re.match(_CLOCK, text):
        return "time"
    match = _match(text)
    if match is None:
        interval = split_interval(text)
        return stamp_kind(interval[0]) if interval else None
    return "datetime" if any(int(match[part] or 0) for part in "HMS") else "date"


def is_month(text: str) -> bool:
    return any(re.match(pattern, text) for pattern in _MONTHS)


def split_interval(text: str) -> tuple[str, str, str] | None:
    """The start, the mark and the end of `start/end`, `start - end` or `start/PT1H`."""
    if not 9 <= len(text) <= 96 or not text[0].isdigit() or _match(text):
        return None
    for mark in _INTERVAL_MARK.finditer(text):
        start, end = text[: mark.start()], text[mark.end() :]
        if min(len(start), len(end)) < 3 or not (_match(start) or re.match(_CLOCK, start)):
            continue
        # In 10:00:00-05:00, the second part is an offset from UTC.
        is_time = re.match(_CLOCK, end) and start.count(":") == end.count(":")
        if is_time or _match(end) or re.fullmatch(r"P(\d+D)?(T[\d.HMS]+)?", end):
            return start, mark[1], end
    return None


def possible_orders(texts: list[str]) -> list[str]:
    """The orders of day, month and year that the look of these stamps allows."""
    for text in texts:
        match = _match(text)
        if match and "first" in match.groupdict():
            separator = match.string[match.end("first")]
            if separator == ".":
                return ["dmy"]  # Nobody writes the month first with dots.
            short_year = len(match["third"]) == len(match["first"]) == 2
            return ["dmy", "mdy", "ymd"] if short_year and separator == "-" else ["dmy", "mdy"]
    return []


def _layout(text: str, order: str) -> tuple[str, int | None] | None:
    """The strftime layout of a stamp, and the offset of the zone that it names."""
    match = _match(text)
    if match is None:
        return None
    groups = {name: value for name, value in match.groupdict().items() if value}
    zone = groups.pop("zone", "").upper()
    codes = dict(zip(("first", "second", "third"), order.replace("y", "Y"), strict=True))
    codes |= {"f": ".f", "z": "#z", "H": "I" if "p" in groups else "H"}
    layout = match.string
    for name in sorted(groups, key=match.start, reverse=True):
        code = codes.get(name, name)
        code = "y" if code == "Y" and len(groups[name]) <= 2 else code
        layout = f"{layout[: match.start(name)]}%{code}{layout[match.end(name) :]}"
    if "z" in groups:
        digits = groups["z"].replace(":", "")
        return layout, int(digits[:3]) * 3600 + int(digits[0] + (digits[3:] or "0")) * 60
    return layout, _ZONE_HOURS[zone] * 3600 if zone in _ZONE_HOURS else None


def _microseconds(cells: pl.Series, layout: str, offset_s: int | None) -> pl.Series:
    parsed = cells.str.to_datetime(layout, strict=False, time_unit="us", cache=False)
    microseconds = parsed.dt.epoch("us") - (0 if "%#z" in layout else (offset_s or 0) * 10**6)
    # "%Y" would take the year 24, and the years outside these are corrupt anyway.
    return microseconds.set(~microseconds.is_between(-(5 * 10**15), 10**16).fill_null(False), None)


def _respell(cells: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Rare spellings in common ones, and the microseconds to add for the hour 24."""
    for pattern, replacement in _RESPELLINGS.items():
        cells = cells.str.replace_all(pattern, replacement)
    midnight = cells.str.replace(r"([ T]|^\d{8}[_:-]?)24(:?00)", "${1}00${2}")
    return midnight, (midnight != cells).cast(pl.Int64) * DAY_S * 10**6


def parse_stamps(cells: pl.Series, order: str) -> Stamps:
    """Read dates, with or without times, in any mix of layouts."""
    microseconds = np.zeros(len(cells), np.int64)
    known = np.zeros(len(cells), np.bool_)
    rows, offsets = np.arange(len(cells)), []
    tried: set[tuple[str, int | None]] = set()
    extra, respelt = pl.Series([0]), False
    while len(cells) and len(tried) < _MOST_LAYOUTS:
        probes = pl.concat([cells.head(50), cells.gather_every(len(cells) // 200 + 1)])
        layouts = (_layout(text, order) for text in probes.drop_nulls())
        layout = next((found for found in layouts if found and found not in tried), None)
        if layout is None and respelt:
            break
        if layout is None:
            (cells, extra), respelt, tried = _respell(cells), True, set()
            continue
        tried.add(layout)
        parsed = _microseconds(cells, *layout) + extra
        done = parsed.is_not_null().to_numpy()
        microseconds[rows[done]], known[rows[done]] = parsed.drop_nulls().to_numpy(), True
        if done.any():
            offsets.append(layout[1])
        cells, rows = cells.filter(~done), rows[~done]
        extra = extra.filter(~done) if respelt else extra
    if None in offsets and any(offsets):
        raise InputError("some stamps state a time zone and others do not; write them all alike")
    base_s = int(microseconds[known.argmax()] // 10**6) if known.any() else 0
    seconds = np.where(known, (microseconds - base_s * 10**6) / 1e6, np.nan)
    return Stamps(seconds, base_s, offsets[0] if offsets else None)


def parse_times_of_day(cells: pl.Series, *, minutes_first: bool = False) -> Floats:
    """Seconds since midnight. `minutes_first` reads two fields as mm:ss, as a fraction does."""
    distinct = cells.unique().drop_nulls()
    fields = distinct.str.extract_groups(_CLOCK).struct.unnest()
    first, second, third = (pl.col(name).cast(pl.Float64, strict=False) for name in "234")
    fraction = pl.col("5").str.replace("[,:]", ".").cast(pl.Float64, strict=False)
    half = pl.col("6").str.to_lowercase()
    hours = pl.when(half.is_null()).then(first).otherwise(first % 12 + (half == "p") * 12)
    hours += pl.col("days").cast(pl.Float64, strict=False).fill_null(0) * 24
    seconds = fraction.fill_null(0) + (
        pl.when(third.is_null() & (fraction.is_not_null() | minutes_first))
        .then(first * 60 + second)
        .otherwise(hours * 3600 + second * 60 + third.fill_null(0))
    )
    valid = (second < 60) & (third.fill_null(0) <= 60)
    values = fields.select(pl.when(valid).then(seconds)).to_series()
    return cells.replace_strict(distinct, values, default=None, return_dtype=pl.Float64).to_numpy()
