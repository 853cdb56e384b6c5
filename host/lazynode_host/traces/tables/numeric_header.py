"""Tell a first line of numbers that labels a table, such as a station and a year, from a row."""

import re
from itertools import pairwise

from lazynode_host.traces.cells.stamps import stamp_kind
from lazynode_host.traces.tables.table import Row

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_COMPARED_ROWS = 20
_LEAP_STEPS = 10


def is_numeric_header(first: Row, below: list[Row]) -> bool:
    """It takes two signs, since a first sample is often odd in one way."""
    if len(below) < 2 or not all(_NUMBER.fullmatch(cell) for cell in first if cell):
        return False
    columns = [list(cells) for cells in zip(*below[:_COMPARED_ROWS], strict=True)]
    pairs = [(cell, cells) for cell, cells in zip(first, columns, strict=False) if cell]
    if any(not stamp_kind(cell) and all(map(_is_stamp, cells)) for cell, cells in pairs):
        return True
    if not pairs or not all(_NUMBER.fullmatch(cell) for _, cells in pairs for cell in cells):
        return False
    numbers = [(float(cell), list(map(float, cells))) for cell, cells in pairs]
    value, clock = numbers[0]
    steps = [after - before for before, after in pairwise(clock)]
    if [cell for cell, _ in pairs] == list(map(str, range(len(pairs)))):  # As pandas writes it.
        floats = all("." in cell for _, cells in pairs for cell in cells)
        padded = any(cell.endswith(".0") for _, cells in pairs for cell in cells)
        repeated = len(pairs) > 1 and min(steps) > 0 and clock[0] <= value
        return not first[0] or repeated or (floats and padded)
    if len(below) < 3 or min(steps) < 0 or value - clock[0] <= _LEAP_STEPS * max(steps):
        return False
    others = zip(pairs[1:], numbers[1:], strict=True)
    return sum(_is_unlike(*texts, *values) for texts, values in others) >= (1 if max(steps) else 2)


def _is_stamp(cell: str) -> bool:
    return not _NUMBER.fullmatch(cell) and stamp_kind(cell) is not None


def _is_unlike(cell: str, cells: list[str], value: float, values: list[float]) -> bool:
    if all(("." in other) != ("." in cell) for other in cells):
        return True
    low, high = min(values), max(values)
    reach = _LEAP_STEPS * (high - low)
    return not low - reach <= value <= high + reach
