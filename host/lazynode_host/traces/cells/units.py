"""Units as headers spell them: `Power (mW)`, `current_ua`, `I/mA`, `[10nV]`, `W m-2`."""

import re
import unicodedata
from dataclasses import dataclass, replace
from typing import Literal

Kind = Literal[
    "power", "energy", "voltage", "current", "charge", "irradiance", "irradiation", "lux", "time"
]


@dataclass(frozen=True)
class Unit:
    """A value times `scale` is SI. `doubt` says what was assumed, if anything was."""

    kind: Kind
    scale: float
    symbol: str
    decibels: bool = False
    doubt: str = ""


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
_UNIT = re.compile(
    rf"(?P<prefix>{'|'.join(_PREFIXES)})-?(?P<base>{'|'.join(_BASES)})"
    r"(?:/?(?P<length>c?m)-?2|/(?P<square>sq\.?m|squaremet(?:er|re)))?"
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
_NOT_HARVEST = re.compile(
    r"(?i)rssi|clear.?sky|std?.?dev|uncert|reactive|apparent|(\b|_)(std|tx|rx)(\b|_)"
)
_BRACKETED = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
_GLUED = re.compile(r"(?i)(power|energy|current|voltage|elapsed|timestamp|time(?!s))(?=[a-zμ])")
_CAMEL_UNIT = re.compile(
    r"(?<=[a-z]{2})(?=(Kwh|Kw|Wh|Ms|(Milli|Micro|Kilo)[A-Za-z]+)$)"
    r"|(?<=^[nuμmk][WJVA])(?=(?i:power|energy|current|voltage))"
)
_LOOSE_HOURS = re.compile(r"(?i)(?<![^ _])((?:[numk]|milli|kilo)?w(?:att)?)[ _](?=(h|hours?)$)")
_PER_AREA_SUFFIX = re.compile(r"(?i)(?:[ _]per[ _]|[ _/]+)(c?m\^?-?2)$")
_PER_OTHER = re.compile(r"(?i)([wjha)\]]|watts?)[ _/]+(per[ _])?([cm]?m\^?[23]|kg)(\b|_)[^(\[]*$")
_LOOSE_PREFIX = re.compile(
    r"(?i)(pico|nano|micro|milli|kilo|mega|(?<=[ _])[nuμmk](?=[ _](?:[wvajs]|wh)$))[ _-]+"
)
_SCALED = re.compile(
    r"(?i)((?<![a-z])x|[×*/]) ?10+(?![\d.])|(?<![\d.])10+x(?![a-z])|[ _(\[](1e|10\^)-?\d+[)\]]?$"
)
_SPELLINGS = str.maketrans({"μ": "u", "μ".upper(): "u", "−": "-"} | dict.fromkeys(" _^·⋅*"))


def parse_unit(text: str, *, shouted: bool = False) -> Unit | None:
    """The unit that all of `text` spells. `shouted` text has lost its lower case."""
    symbol = unicodedata.normalize("NFKC", text).strip().strip("()[]").strip()
    spelt = re.sub(r"(?i)per(?!e)", "/", symbol.translate(_SPELLINGS))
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
    prefix, doubt = _PREFIXES[match["prefix"]], ""
    length = match["length"] or match["square"]
    if match["prefix"] == "m" and spelt[0] == "M" and kind in _PER_AREA:
        if length and kind == "energy":
            prefix = 1e6
        elif symbol[:2] in ("MW", "MJ") and not (shouted or length):
            prefix, doubt = 1e6, f"{symbol} was read as mega, not milli"
        else:
            doubt = f"{symbol} was read as milli, not mega"
    if length:
        if kind not in _PER_AREA:
            return None
        kind, scale = _PER_AREA[kind], scale * (1e4 if length == "cm" else 1)
    return Unit(kind, multiple * prefix * scale, symbol, doubt=doubt)


def words(name: str) -> list[str]:
    """The words of a header, outside its brackets."""
    plain = _GLUED.sub(r"\1 ", _BRACKETED.sub(" ", unicodedata.normalize("NFKC", name)))
    plain = _LOOSE_PREFIX.sub(r"\1", _LOOSE_HOURS.sub(r"\1", _CAMEL_UNIT.sub(" ", plain)))
    return [word for word in re.split(r"[\s_,.:#]+|-(?!\d)", plain) if word]


def names_time(name: str) -> bool:
    return bool(_TIME_WORD.search(re.sub(r"_|/", " ", name).lower()))


def may_be_harvest(name: str) -> bool:
    return not _NOT_HARVEST.search(name)


def names_quantity(name: str) -> bool:
    return any(_quantity(word) for word in words(name))


def _quantity(word: str) -> Unit | None:
    for pattern, symbol in _QUANTITIES.items():
        if re.search(f"({pattern})$", word.lower()):
            return parse_unit(symbol)
    return None


def header_unit(name: str) -> Unit | None:
    """The unit that a column's name states, or the SI unit, in doubt, of a bare quantity."""
    name = unicodedata.normalize("NFKC", name)
    if _SCALED.search(name):  # "V x10" may mean either times ten or tenths.
        return None
    parts, brackets = words(name), _BRACKETED.findall(name)
    named = [unit for word in parts if (unit := _quantity(word.partition("/")[0]))]
    spellings = [piece for inside in reversed(brackets) for piece in (inside, *inside.split(","))]
    spellings += _unbracketed(parts, named)
    shouted = name.upper() == name
    stated = [unit for text in spellings if (unit := parse_unit(text, shouted=shouted))]
    if _PER_OTHER.search(name):  # "power_mW_cm2" is no power, whatever it is called.
        area = _PER_AREA_SUFFIX.search(name)
        spread = (parse_unit(f"{unit.symbol}/{area[1]}") for unit in stated if area)
        light = (unit for unit in stated if unit.kind in (*_PER_AREA.values(), "lux"))
        return next(light, None) or next(filter(None, spread), None)
    for unit in stated:
        if any(unit.kind == quantity.kind for quantity in named):
            return unit
    # In "Power (A)" the letter is a phase or a channel.
    stated = [unit for unit in stated if not (named and unit.symbol.lower() == "a")]
    if stated:
        return stated[0]
    if parts and not brackets and (unit := _quantity("current" if name == "I" else parts[-1])):
        return replace(unit, doubt=f"{name!r} states no unit, and was read as {unit.symbol}")
    return None


def _unbracketed(parts: list[str], named: list[Unit]) -> list[str]:
    """Runs of words that may be a unit, the likeliest first."""
    runs = [parts[-length:] for length in (4, 3, 2) if len(parts) >= length]
    spellings = [" ".join(run) for run in runs if parse_unit(run[0])]
    spellings = [text for text in spellings if re.search(r"m\^?[-−]?2$", text, re.IGNORECASE)]
    if "per" not in map(str.lower, parts) and "/" not in parts[:-2]:
        spellings += reversed(parts)
    if parts:
        symbol, slash, unit = parts[-1].partition("/")
        if slash and (symbol in ("U", "V") or not parse_unit(symbol)) and symbol != "m":
            spellings.append(unit)
    # "5V rail" names no unit, nor does the "A" of "Sensor A".
    is_current = any(unit.kind == "current" for unit in named) or bool(
        re.match(r"A$|[Ii]\b", " ".join(parts))
    )
    return [
        text
        for text in spellings
        if not text[:1].isdigit() and (text.lower() != "a" or is_current)
    ]
