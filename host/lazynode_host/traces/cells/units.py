"""Units as headers spell them: `Power (mW)`, `current_ua`, `I/mA`, `[10nV]`, `W m-2`."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Literal

Kind = Literal[
    "power", "energy", "voltage", "current", "charge", "irradiance", "irradiation", "lux", "time"
]
LIGHT: tuple[Kind, ...] = ("irradiance", "irradiation", "lux")


@dataclass(frozen=True)
class Unit:
    """A value times `scale` is SI. `doubt` says what was assumed, if anything was.

    A `caseless` unit is an `mw` whose m was taken as milli. `period_s` is the day of `kWh/day`.
    """

    kind: Kind
    scale: float
    symbol: str
    decibels: bool = False
    doubt: str = ""
    caseless: bool = False
    period_s: float = 0.0


_PREFIXES = {
    **{"": 1.0, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "k": 1e3, "g": 1e9},
    **{"pico": 1e-12, "nano": 1e-9, "micro": 1e-6, "milli": 1e-3, "kilo": 1e3, "mega": 1e6},
}
_BASES: dict[str, tuple[Kind, float]] = {
    "w(?:att)?-?h(?:ou)?r?s?": ("energy", 3600),
    "j|joules?|ws": ("energy", 1),
    "w|watts?|j/s": ("power", 1),
    "v|volts?|vdc": ("voltage", 1),
    "ah": ("charge", 3600),
    "a|amps?|amperes?": ("current", 1),
    "lx|lux": ("lux", 1),
}
_PER_AREA: dict[Kind, Kind] = {"power": "irradiance", "energy": "irradiation"}
_PER_TIME: dict[Kind, Kind] = {"energy": "power", "irradiation": "irradiance"}
_LENGTH = r"(?:[cm]|centi)?(?:met(?:er|re)s?|m)"
_AREA = rf"(?:{_LENGTH}(?:-?2|sq(?:uared?)?)|sq(?:uare|\.)?{_LENGTH}|(?<!s)qm)"
_PERIOD = r"(?:s|sec|second|h|hr|hour|d|day)"
# A period needs a slash or an exponent, unless an area has begun the denominator.
_UNIT = re.compile(
    rf"(?P<prefix>{'|'.join(_PREFIXES)})-?(?P<base>{'|'.join(_BASES)})"
    rf"(?:\.?(?P<early>/(?:{_PERIOD}|min|minute)|{_PERIOD}-1))?"
    rf"(?:[/.p]?(?P<area>{_AREA})"
    rf"(?:[/.-]?(?P<late>{_PERIOD}(?:-?1)?|(?<=/)min(?:ute)?|min-1))?)?"
)
_TIMES = {
    "ns|nsecs?|nanos|nanoseconds?": 1e-9,
    "us|usecs?|micros|microseconds?": 1e-6,
    "ms|msecs?|millis|millisecs?|milliseconds?": 1e-3,
    "s|secs?|seconds?": 1.0,
    "mins?|minutes?": 60.0,
    "h|hrs?|hours?": 3600.0,
    "d|days?": 86400.0,
}
# Words that name a quantity, and the unit to assume where a header gives none.
_QUANTITIES = {
    "power|pwr|leistung|puissance|potencia|vermogen": "W",
    "energy|energie|energia|ertrag": "J",
    "voltage|spannung|tension|voltaje": "V",
    "current|strom|courant|corriente": "A",
    "irradiance|ghi|dni|dhi|poa": "W/m2",
    "illuminance": "lx",
}
_TIME_WORD = re.compile(
    r"time|date|stamp|elapsed|epoch|clock|zeit|datum|temps|tiempo|fecha|tijd|\b(t|ts|utc|unix)\b"
)
_BRACKETED = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
_GLUED = re.compile(r"(?i)(power|energy|current|voltage|elapsed|timestamp|time(?!s))(?=[a-zμ])")
_CAMEL_UNIT = re.compile(
    r"(?<=[a-z]{2})(?=(Kwh|Kw|Wh|Ms|(Milli|Micro|Kilo)[A-Za-z]+)$)"
    r"|(?<=^[nuμmk][WJVA])(?=(?i:power|energy|current|voltage))"
)
_LOOSE_HOURS = re.compile(r"(?i)(?<![^ _])((?:[numk]|milli|kilo)?w(?:att)?)[ _](?=(h|hours?)$)")
# What a unit may be divided by, even where the header has lost the slash.
_MEASURE = re.compile(
    r"(?i)([kmu]?g|grams?|[cmnuk]?m|ft|sq\.?(ft|in|c?m)?|[km]?wp|[mk]?hz|ml|cc|ha|lb|mol|sr|area|mass)"
    r"(\^?(-1|-?[23]))?|in\^?-?2|square|volume|capita|rpm|pct|percent|%|pu|[a-z]+\^?-1"
)
_LONGEST_DENOMINATOR = 6  # In words, as "per square metre per day".
_CALENDAR = re.compile(r"(?i)s|sec|second|h|hr|hour|d|day|week|month|yr|year")
_ROW = re.compile(r"(?i)interval|sample|step|row|period|min|minute|\d+[a-z]*")
_STATISTIC = re.compile(r"(?i)avg|ave|average|mean|tot|total|sum")
_RELATIVE = re.compile(r"(?i)density|specific|normali[sz]ed")
_SUNLIGHT = re.compile(r"(?i)irradia|radiation|insolation|(?<![a-z])(ghi|dni|dhi)(?![a-z])")
_LOOSE_PREFIX = re.compile(
    r"(?i)(pico|nano|micro|milli|kilo|mega|(?<=[ _])[nuμmk](?=[ _](?:[wvajs]|wh)$))[ _-]+"
)
_SCALED = re.compile(
    r"(?i)((?<![a-z])x|[×*/]) ?10+(?![\d.])|(?<![\d.])10+x(?![a-z])|[ _(\[](1e|10\^)-?\d+[)\]]?$"
)
_SPELLINGS = str.maketrans({"μ": "u", "μ".upper(): "u", "−": "-"} | dict.fromkeys(" _^·⋅*()"))


def parse_unit(text: str, *, shouted: bool = False) -> Unit | None:
    """The unit that all of `text` spells. `shouted` text has lost its lower case."""
    symbol = unicodedata.normalize("NFKC", text).strip()
    if "/(" not in symbol or symbol[0] in "([":
        symbol = symbol.strip("()[]").strip()
    spelt = re.sub(r"(?i)per(?!e)", "/", symbol.replace("m*m", "m2").translate(_SPELLINGS))
    factor = re.match(r"\d+(\.\d+)?(e-?\d+)?", spelt)
    multiple = float(factor[0]) if factor else 1.0
    spelt = spelt[factor.end() :] if factor else spelt
    if not 0 < multiple < 1e30:
        return None
    if spelt.lower() in ("dbm", "dbw"):
        return Unit("power", 1e-3 if spelt.lower() == "dbm" else 1.0, symbol, decibels=True)
    for pattern, seconds in _TIMES.items():
        if re.fullmatch(pattern, spelt.lower()):
            return Unit("time", seconds * multiple, symbol)
    match = _UNIT.fullmatch(spelt.lower())
    if not match or spelt in ("Pa", "pa", "PV", "pv", "NA", "Na", "GA", "GV", "UV", "KA"):
        return None
    kind, scale = next(base for name, base in _BASES.items() if re.fullmatch(name, match["base"]))
    area, period = match["area"], match["early"] or match["late"]
    prefix, doubt, caseless = _PREFIXES[match["prefix"]], "", False
    if match["prefix"] == "m" and kind in _PER_AREA:
        prefix, doubt, caseless = _milli_or_mega(symbol, kind, area, shouted)
    if area:
        if kind not in _PER_AREA:
            return None
        kind, scale = _PER_AREA[kind], scale * _per_square_metre(area)
    period_s = 0.0
    if period:
        if kind not in _PER_TIME or (match["early"] and match["late"]):
            return None
        period_s = next(s for name, s in _TIMES.items() if re.fullmatch(name, period.strip("/-1")))
        kind, scale = _PER_TIME[kind], scale / period_s
    scale = multiple * prefix * scale
    return Unit(kind, scale, symbol, doubt=doubt, caseless=caseless, period_s=period_s)


def _per_square_metre(area: str) -> float:
    return 1e6 if "mm" in area else 1e4 if "c" in area else 1.0


def _milli_or_mega(
    symbol: str, kind: Kind, area: str | None, shouted: bool
) -> tuple[float, str, bool]:
    """The factor of an m before watts or joules, any doubt, and whether its case is lost."""
    letters = re.sub(r"[^A-Za-z]", "", symbol)
    as_mega, as_milli = (
        f"{symbol} was read as {x}" for x in ("mega, not milli", "milli, not mega")
    )
    light_dose = kind == "energy" and area is not None and _per_square_metre(area) == 1
    if letters[:1] == "M":
        if light_dose:
            return 1e6, "", False
        if symbol[:2] in ("MW", "MJ") and not (shouted or area):
            return 1e6, as_mega, False
        return 1e-3, as_milli, False
    if not letters.islower():
        return 1e-3, "", False
    if light_dose:  # A day of sunlight is some MJ/m2, but never some MWh/m2.
        return (1e6, as_mega, False) if letters[1] == "j" else (1e-3, as_milli, False)
    return 1e-3, "", not area


def words(name: str) -> list[str]:
    """The words of a header, outside its brackets."""
    plain = _GLUED.sub(r"\1 ", _BRACKETED.sub(" ", unicodedata.normalize("NFKC", name)))
    plain = _LOOSE_PREFIX.sub(r"\1", _LOOSE_HOURS.sub(r"\1", _CAMEL_UNIT.sub(" ", plain)))
    return [word for word in re.split(r"[\s_,.:#]+|-(?!\d)", plain) if word]


def names_time(name: str) -> bool:
    return bool(_TIME_WORD.search(re.sub(r"_|/", " ", name).lower()))


def names_quantity(name: str) -> bool:
    return any(_quantity(word) for word in words(name))


def _quantity(word: str) -> Unit | None:
    for pattern, symbol in _QUANTITIES.items():
        if re.search(f"({pattern})$", word.lower()):
            return parse_unit(symbol)
    return None


@lru_cache(maxsize=4096)  # Each stage asks about each column.
def header_unit(name: str) -> Unit | None:
    """The unit that a column's name states, or the SI unit, in doubt, of a bare quantity."""
    name = unicodedata.normalize("NFKC", name)
    if _SCALED.search(name):  # "V x10" may mean either times ten or tenths.
        return None
    parts = _tokens(_BRACKETED.sub(" ", name))
    named = [unit for word in parts if (unit := _quantity(word))]
    shouted = name.upper() == name
    stated = [
        (unit, tail)
        for text, tail in (*_bracketed(name), *_unbracketed(name, parts, named))
        # In "Power (A)" the letter is a phase or a channel.
        if (unit := parse_unit(text, shouted=shouted))
        and not (named and text.lower() == "a" and all(q.kind != "current" for q in named))
    ]
    kinds, is_clock = {quantity.kind for quantity in named}, names_time(name)
    stated.sort(key=lambda one: (one[0].kind not in kinds, one[0].kind == "time" and not is_clock))
    if stated:
        return _accounted_for(name, *stated[0], kinds, shouted)
    bare = parts and not _BRACKETED.search(name) and "/" not in parts[-2:]
    if bare and (unit := _quantity("current" if name == "I" else parts[-1])):
        return replace(unit, doubt=f"{name!r} states no unit, and was read as {unit.symbol}")
    return None


def _tokens(text: str) -> list[str]:
    """The words of `text`, in brackets or not, with each slash as a word."""
    return words(re.sub(r"[()\[\]{}<>]", " ", text).replace("/", " / ").replace("−", "-"))


def _bracketed(name: str) -> Iterator[tuple[str, list[str]]]:
    """What may be a unit in brackets, each with the words after it, the likeliest first."""
    if nested := re.search(r"[(\[]([^()\[\]]*/ ?\([^()]*\))[)\]]", name):
        yield nested[1], _tokens(name[nested.end() :])
    for match in reversed(list(_BRACKETED.finditer(name))):
        after = _tokens(name[match.end() :])
        yield match[1], after
        pieces = match[1].split(",")
        for position, piece in enumerate(pieces if len(pieces) > 1 else ()):
            yield piece.strip(), _tokens(" ".join(pieces[position + 1 :])) + after


def _unbracketed(
    name: str, parts: list[str], named: list[Unit]
) -> Iterator[tuple[str, list[str]]]:
    """Likewise for the words outside brackets."""
    in_brackets = _tokens(" ".join(_BRACKETED.findall(name)))
    is_current = any(unit.kind == "current" for unit in named) or bool(
        re.match(r"A$|[Ii]\b", " ".join(parts))
    )
    for position in reversed(range(len(parts))):
        text, (symbol, before) = parts[position], ["", "", *parts[:position]][-2:]
        # "P/mW" gives a unit, and "m/s" a denominator.
        divides = before.lower() == "per" or (
            before == "/"
            and symbol not in ("U", "V")
            and bool(parse_unit(symbol) or _MEASURE.fullmatch(symbol))
        )
        # "5V rail" names no unit, nor does the "A" of "Sensor A".
        if not (divides or text[0].isdigit() or (text.lower() == "a" and not is_current)):
            yield text, parts[position + 1 :] + in_brackets


def _accounted_for(
    name: str, unit: Unit, tail: list[str], named: set[Kind], shouted: bool
) -> Unit | None:
    """`unit` with the denominators that follow it, or None if one of them is not understood."""
    if unit.kind == "time":
        return None if "/" in tail and not names_time(name) else unit
    tail = [word for word in tail if not _STATISTIC.fullmatch(word)]
    for length in range(min(len(tail), _LONGEST_DENOMINATOR), 0, -1):
        longer = parse_unit(" ".join((unit.symbol, *tail[:length])), shouted=shouted)
        if longer and (longer.kind in LIGHT or longer.period_s):
            unit, tail = replace(longer, symbol=longer.symbol.replace(" / ", "/")), tail[length:]
            break
    is_amount = unit.kind in ("energy", "irradiation", "charge")
    if unit.kind not in LIGHT and _RELATIVE.search(name):
        return None
    if unit.kind in _PER_AREA and unit.kind not in named and _SUNLIGHT.search(name):
        return None
    for before, word in pairwise(["", *tail]):
        if before.lower() == "per" and not (is_amount and _ROW.fullmatch(word)):
            return None
        if before == "/" and (parse_unit(word) or _CALENDAR.fullmatch(word)):
            return None
    if unit.kind not in LIGHT or "/" in tail:
        for before, word in pairwise(_tokens(name)):  # "Power per kg (W)"
            if before.lower() in ("per", "/") and _MEASURE.fullmatch(word):
                return None
    if tail and _MEASURE.fullmatch(tail[0]):
        return None
    if tail and _CALENDAR.fullmatch(tail[0]):
        # The kWh of a day are an energy whether or not "per" was meant. Its watts are no power.
        doubt = unit.doubt or f"{name!r} was read as {unit.symbol}, not as a rate"
        return replace(unit, doubt=doubt) if is_amount else None
    return unit
