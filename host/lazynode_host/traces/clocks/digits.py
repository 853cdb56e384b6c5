"""Dates in digits alone that are not YYYYMMDD: 240621, 21062024, 202406 and 2024173."""

import re
from itertools import pairwise

import polars as pl

_NAME = r"(?i)((utc|local).?)?(date|datum)|[ymd]{6,8}|yyyy.?doy|(year.?)?month"
_ORDINAL = r"^(?:19|20)\d\d[0-3]\d\d$"
_MONTH = r"^((?:19|20)\d\d)(0[1-9]|1[0-2])$"
_THREE_FIELDS = r"^(\d\d)(\d\d)((?:19|20)?\d\d)$"


def digit_layout(name: str, cells: list[str]) -> str | None:
    """The pattern that all these cells have, if the name says that they are dates."""
    if not (cells and re.fullmatch(_NAME, name)):
        return None
    patterns = [_ORDINAL, _MONTH, _THREE_FIELDS]
    # 201206 may also be a day of December, and then the order of the fields must be settled.
    if not re.search("(?i)month|yyyymm$", name) and all(cell[2:4] <= "12" for cell in cells):
        patterns.remove(_MONTH)
    return next((one for one in patterns if all(re.match(one, cell) for cell in cells)), None)


def month_layout(cells: list[str]) -> str | None:
    """The pattern of YYYYMM, if the cells mostly go from month to month, whatever their name."""
    if not all(re.match(_MONTH, cell) for cell in cells):
        return None
    months = [12 * int(cell[:4]) + int(cell[4:]) for cell in cells]
    steps = [abs(other - one) for one, other in pairwise(months) if one != other]
    return _MONTH if 2 * steps.count(1) > len(steps) else None


def separate(cells: pl.Series, layout: str) -> pl.Series:
    """The same dates with hyphens, as any other stamp has them."""
    if layout == _ORDINAL:
        return cells.str.to_date("%Y%j", strict=False).cast(pl.String)
    return cells.str.replace(layout, "${1}-${2}-01" if layout == _MONTH else "${1}-${2}-${3}")
