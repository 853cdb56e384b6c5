"""Numbers with units, as users type them and as they like to read them."""

import math
import re

from lazynode_hil.errors import InputError

HOUR_S, DAY_S = 3600, 86400
_PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}


def _prefixed(symbol: str, scale: float = 1.0, prefixes: str = "pnumkMG") -> dict[str, float]:
    units = {prefix + symbol: _PREFIXES[prefix] * scale for prefix in ("", *prefixes)}
    return units | {"K" + symbol: 1e3 * scale}


_BYTES = _prefixed("B", 8, "kMG") | {"KiB": 8.0 * 2**10, "MiB": 8.0 * 2**20, "GiB": 8.0 * 2**30}
_LONG_TIMES = {"min": 60.0, "h": 3600.0, "d": 86400.0}

# For each kind of quantity: its units in SI, and an example for the error message.
_KINDS: dict[str, tuple[dict[str, float], str]] = {
    "area": ({"mm2": 1e-6, "cm2": 1e-4, "dm2": 1e-2, "m2": 1.0, "in2": 6.4516e-4}, "25cm2"),
    "bits": (
        _prefixed("b", 1, "kMG") | _prefixed("bit", 1, "kMG") | {"bits": 1.0} | _BYTES,
        "4kB",
    ),
    "capacitance": (_prefixed("F"), "100mF"),
    "current": (_prefixed("A"), "20uA"),
    "decibels": ({"dB": 1.0}, "120dB"),
    "energy": (_prefixed("J") | _prefixed("Wh", 3600), "2.5mJ"),
    "fraction": ({"%": 0.01}, "15%"),
    "frequency": (_prefixed("Hz"), "125kHz"),
    "gain": ({"/W": 1.0, "/mW": 1e3, "/uW": 1e6}, "2/mW"),
    "power": (_prefixed("W"), "10mW"),
    "resistance": (
        _prefixed("ohm") | _prefixed("Ohm") | _prefixed("Ω") | {"k": 1e3, "M": 1e6},
        "30kohm",
    ),
    "time": (_prefixed("s", 1, "num") | _LONG_TIMES, "10min"),
    "voltage": (_prefixed("V"), "3.3V"),
}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|inf)\s*(\S*)\s*")
_SPELLINGS = str.maketrans({"µ": "u", "μ": "u", "²": "2", "^": None, "\u2126": "Ω"})


def parse_quantity(text: str, kind: str) -> float:
    """Return `text` in SI units. A bare number is already SI; `kB` is 8,000 bits."""
    units, example = _KINDS[kind]
    match = _QUANTITY.fullmatch(text.translate(_SPELLINGS))
    if match and not match[2]:
        return float(match[1])
    if match and match[2] in units:
        scale = units[match[2]]
        # Dividing by 1000 gives the same double as typing the decimal; times 0.001 may not.
        exact_inverse = scale < 1 and math.isclose(1 / scale, round(1 / scale))
        return float(match[1]) / round(1 / scale) if exact_inverse else float(match[1]) * scale
    raise InputError(f"cannot read {text!r} as {kind}; write a plain number or, say, {example}")


def scale_for(magnitude: float, unit: str) -> tuple[float, str]:
    """Choose the multiple of an SI unit in which `magnitude` reads well: (divisor, symbol)."""
    magnitude = abs(magnitude)
    if not 0 < magnitude < math.inf:
        return 1.0, unit
    if unit == "s" and magnitude >= 1:
        for symbol, seconds in reversed(_LONG_TIMES.items()):
            if magnitude >= 3 * seconds:
                return seconds, symbol
        return 1.0, unit
    for prefix, scale in reversed(_PREFIXES.items()):
        if magnitude >= scale and (scale >= 1 or unit != "bit"):
            return scale, prefix.replace("u", "µ") + unit
    return 1.0, unit


def format_quantity(value: float | None, unit: str, digits: int = 4) -> str:
    """Write an SI value for people, such as `12.5 mW` or `3.2 h`. None is `never`."""
    if value is None:
        return "never"
    # Rounding comes first, or 0.99999 W would read 1000 mW.
    divisor, symbol = scale_for(float(f"{value:.{digits}g}"), unit)
    return f"{value / divisor:.{digits}g} {symbol}"
