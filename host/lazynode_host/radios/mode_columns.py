"""How the header of a radio table may spell its power and its rate."""

import re

from lazynode_hil.errors import InputError

_UNIT = r"(?:[ _/]*(?:in )?[(\[]?(?P<unit>[^()\[\]]+?)[)\]]?)?"
# Not "TX power", which is what the antenna gets rather than what the radio draws.
_POWER = re.compile(
    r"(?i)(?:(?:dc|supply|total|input)[ _]?)?(?:power|pwr|p)(?:[ _]?(?:drawn?|consumption))?"
    + _UNIT
)
_RATE = re.compile(rf"(?i)(?:(?:data|bit|tx)[ _-]?)?(?:rate|throughput|speed|r){_UNIT}")
_POWER_UNIT = re.compile(r"(?i)(|[nuµμm]|micro|milli)w(?:atts?)?")
_RATE_UNIT = re.compile(
    r"(?i)(|[kmg]|kilo|mega)(b|bits?|bytes?)(?:ps|(?:/|_|[ _]per[ _])s(?:ec(?:ond)?)?)"
)
_POWER_PREFIXES = {"micro": "u", "milli": "m", "µ": "u", "μ": "u"}
_RATE_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}

Column = tuple[int, str]  # An index, and the unit as written, or "".


def power_unit(text: str) -> str | None:
    """The symbol that `text` spells. No radio draws megawatts, so MW is milli."""
    match = _POWER_UNIT.fullmatch(text)
    return _POWER_PREFIXES.get(match[1].lower(), match[1].lower()) + "W" if match else None


def rate_scale(text: str) -> float | None:
    """The bits per second in one of this unit. A capital B is bytes, except in BPS."""
    if not (match := _RATE_UNIT.fullmatch(text)):
        return None
    is_bytes = match[2].lower().startswith("byte") or (match[2] == "B" and text[-2:] != "PS")
    return _RATE_PREFIXES[match[1][:1].lower()] * (8 if is_bytes else 1)


def is_header(names: list[str]) -> bool:
    return all(_candidates(names))


def find_columns(names: list[str]) -> tuple[Column, Column]:
    """The power and the rate, of names that `is_header` accepts."""
    powers, rates = _candidates(names)
    for quantity, found in (("power", powers), ("rate", rates)):
        if len(found) > 1:
            every = " or ".join(repr(names[index]) for index, _ in found)
            raise InputError(f"the {quantity} may be {every}; keep one, or rename the others")
    return powers[0], rates[0]


def _candidates(names: list[str]) -> list[list[Column]]:
    found = []
    for plain, symbol, pattern, is_unit in (
        ("power_w", "W", _POWER, power_unit),
        ("rate_bps", "bps", _RATE, rate_scale),
    ):
        exact = [(index, symbol) for index, name in enumerate(names) if name.lower() == plain]
        spelt = [
            (index, match["unit"] or "")
            for index, name in enumerate(names)
            if (match := pattern.fullmatch(name)) and (not match["unit"] or is_unit(match["unit"]))
        ]
        found.append(exact or [column for column in spelt if column[1]] or spelt)
    return found
