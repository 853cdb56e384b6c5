"""A last line with no line end: a logger may have stopped in mid-number, or it may be sound."""

import re

from lazynode_host.traces.notes import Notes, quote

COMPARED_ROWS = 20
_SURE_ROWS = 5
_NUMBER = re.compile(
    r"[-+]?(?P<whole>\d*)(?P<fraction>[.,]\d*)?(?P<exponent>[eE][-+]?\d*)?\s*(?P<unit>[^\W\d].*)?"
)


def drops_last_row(cell: str, above: list[str], line: int, notes: Notes) -> bool:
    """Judge the file's last cell by those above it, and warn if it looks cut off."""
    last = _NUMBER.fullmatch(cell)
    others = [match for text in above if (match := _NUMBER.fullmatch(text)) and match["whole"]]
    if not (cell and last and others) or (last["unit"] and not last["whole"]):
        return False
    doubt = f"line {line} has no line end, and its {quote(cell)}"
    if _is_cut(last, others):
        notes.warn(f"{doubt} looks cut off, so it was dropped; end the line to keep it")
        return True
    if _is_short(last, others):
        notes.warn(f"{doubt} may be cut off; if so, delete the line")
    return False


def _is_cut(last: re.Match[str], others: list[re.Match[str]]) -> bool:
    exponent = last["exponent"] or ""
    if not re.search(r"\d", last[0]) or (exponent and not exponent[-1].isdigit()):
        return True
    if not _size(last) or last["unit"]:
        return False
    if all(other["unit"] for other in others):
        return len(others) > 1
    exponents = [_digits(other["exponent"]) for other in others if other["exponent"]]
    if exponents and _digits(exponent) < min(exponents):
        # Programs write 9e-05 beside 0.0001, so a number that fits among the rest is sound.
        return _size(last) > 100 * max(map(_size, others)) and _size(last) >= 1
    lost_digits = min(len(other["whole"]) for other in others) - len(last["whole"])
    if exponent or last["fraction"] or lost_digits < 1:
        return False
    repeats = len(others) >= _SURE_ROWS and others[-1]["whole"].startswith(last["whole"])
    return _is_padded(others) or (repeats and lost_digits > 1)


def _is_short(last: re.Match[str], others: list[re.Match[str]]) -> bool:
    if not _size(last) or last["unit"] or len(others) < 2:
        return False
    if all(other["exponent"] for other in others):
        fewest = min(_digits(other["exponent"]) for other in others)
        return _size(last) >= 0.1 and _digits(last["exponent"]) < fewest
    if _is_padded(others):
        return len(last["fraction"] or "") < len(others[0]["fraction"])
    smallest = min(map(_size, others))
    return not (last["fraction"] or last["exponent"]) and _size(last) < smallest / 5


def _is_padded(numbers: list[re.Match[str]]) -> bool:
    """Whether they are written to a fixed number of decimals, and not so by chance."""
    fractions = [number["fraction"] or "" for number in numbers]
    is_fixed = len(numbers) > 1 and len(set(map(len, fractions))) == 1
    return is_fixed and any(fraction.endswith("0") for fraction in fractions)


def _digits(text: str | None) -> int:
    return sum(map(str.isdigit, text or ""))


def _size(number: re.Match[str]) -> float:
    fraction = (number["fraction"] or ".")[1:]
    exponent = number["exponent"] if _digits(number["exponent"]) else ""
    return float(f"0{number['whole']}.{fraction}{exponent}")
