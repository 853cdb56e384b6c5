"""The live node's configuration file. The board and `flash` both check it here."""

import json

from lazynode.live.config_rules import check_together
from lazynode.live.packets import HEADER_BYTES
from lazynode.live.sealed import PATH as PATH

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lazynode.live.assembly import Settings

FORMAT = 1

# A rule is (default, type), or (default, type, least, most). A default of None is "required".
_TINY, _HUGE, _DAY_S = 1e-18, 1e18, 86400
_TOP: "Settings" = {
    "format": (None, int),
    "board": ("", str),
    "app": ("", str),
    "policy": ("eager", str),
    "constant_power_w": (0, float, 0, _HUGE),
    "guard": (False, bool),
    "guard_slack": (0, float, 0, 100),
    "store": (None, dict),
    "sensor": (None, dict),
    "radio": (None, dict),
    "timing": ({}, dict),
    "readings": ({}, dict),
    "checked": ("", str),
    "pins": (None, dict),
}
_STORE: "Settings" = {
    "full_v": (None, float, 0.1, 36),
    "floor_v": (None, float, 0, 36),
    "tolerance": (0.2, float, 0, 0.9),
    "noise_v": (0.02, float, 1e-6, 1),
    "margin_j": (0.05, float, 0, _HUGE),
    "idle_w": (0.2, float, 0, _HUGE),
}
_CAPACITOR = dict(_STORE, capacitance_f=(None, float, _TINY, _HUGE))
_CELL = dict(_STORE, cell=(None, list), capacity_ah=(None, float, _TINY, 1e6))
_TIMING = {
    "window_s": (3, float, 0.001, 60),
    "measure_s": (5, float, 0.001, _DAY_S),
    "replan_s": (600, float, 0.001, _HUGE),
    "checkpoint_s": (60, float, 0.002, _HUGE),
    "watchdog_s": (8, float, 1, 480),
    "light_sleep": (True, bool),
    "sleep": ("", str),
    "timer_s": (0, float, 0, _DAY_S),
}
_READINGS = {
    "period_s": (600, float, 1, 7 * _DAY_S),
    "longest_period_s": (0, float, 0, 7 * _DAY_S),
    "night_s": (18 * 3600, float, 60, 366 * _DAY_S),
    "cost_j": (0.05, float, 1e-9, 1e6),
    "sleep_w": (0.007, float, 0, 1e6),
    "when_full": ("", str),
    "backlog_bytes": (0, int, 0, 1 << 29),
}
# Seven time constants of the divider of docs/wiring.md, whose capacitor is smaller when gated.
_SETTLE_S, _GATED_SETTLE_S = 0.35, 0.035
_INA = {"address": (0x40, int, 0x40, 0x4F), "shunt_ohm": (0, float, 0, 1e6)}
_SENSORS: "Settings" = {
    "adc": {
        "divider": (None, float, 1, 100),
        "reference_v": (3.3, float, 0.1, 3.6),
        "samples": (32, int, 1, 256),
        "settle_s": (_SETTLE_S, float, 0, 4),
    },
    "ina219": _INA,
    "ina226": _INA,
}
_LORA = {
    "freq_khz": (None, int, 137000, 1020000),
    "packet_bytes": (64, int, HEADER_BYTES + 1, 255),
    "duty_limit": (1, float, 1e-4, 1),
    "modes": (None, list),
}
_RADIOS: "Settings" = {
    "sx1262": dict(_LORA, tcxo_mv=(0, int, 0, 3300)),
    "sx1276": _LORA,
    "espnow": {
        "peer": (None, str),
        "channel": (1, int, 1, 14),
        "start_j": (0.022, float, 0, 10),
        "unanswered_j": (0.06, float, 0, 10),
        "packet_bytes": (250, int, HEADER_BYTES + 1, 250),
        "modes": (None, list),
    },
    "pwm": {
        "full_power_w": (None, float, _TINY, _HUGE),
        "freq_hz": (1000, int, 10, 100000),
        "uart": (None, int, 0, 2),
        "baud": (115200, int, 300, 5000000),
        "packet_bytes": (64, int, HEADER_BYTES + 1, 16384),
        "bandwidth_hz": (0, float, 0, _HUGE),
        "gain_per_w": (0, float, 0, _HUGE),
        "users": (1, int, 1, 1000000),
        "circuit_power_w": (0, float, 0, _HUGE),
        "modes": ([], list),
    },
}
_POWER = (None, float, _TINY, _HUGE)
_PACKET_MODE = {"power_w": _POWER, "airtime_s": (None, float, 1e-5, 240)}
_LORA_MODE = dict(_PACKET_MODE, lora_cfg=(None, dict))
_MODES: "Settings" = {
    "sx1262": _LORA_MODE,
    "sx1276": _LORA_MODE,
    "espnow": dict(_PACKET_MODE, txpower_dbm=(20, float, 2, 20), rate=(-1, int, -1, 42)),
    "pwm": {"power_w": _POWER, "rate_bps": _POWER},
}
_PIN = (None, int, 0, 255)
_I2C_PINS = ("i2c_bus", "i2c_sda", "i2c_scl")
_SPI_PINS = ("spi_bus", "spi_sck", "spi_mosi", "spi_miso")
_OPTIONAL_PINS = ("lora_rxen", "lora_txen")
_LORA_PINS = _SPI_PINS + ("lora_cs", "lora_reset", "lora_busy", "lora_dio1") + _OPTIONAL_PINS
# The pins that each kind of sensor, radio and sleep uses.
PINS: "dict[str, tuple[str, ...]]" = {
    "adc": ("store_adc",),
    "ina219": _I2C_PINS,
    "ina226": _I2C_PINS,
    "sx1262": _LORA_PINS,
    "sx1276": _LORA_PINS,
    "espnow": (),
    "pwm": ("pwm", "uart_tx"),
    "gated": ("done",),
}
_WORDS = {
    int: "a whole number",
    float: "a number",
    str: "text",
    bool: "true or false",
    dict: "an object",
    list: "a list",
}


def load(path: str = PATH) -> "Settings":
    with open(path) as file:
        return validate(json.load(file))


def validate(document: "Any") -> "Settings":
    """The settings with their defaults filled in. A ValueError names the first that is wrong."""
    if type(document) is dict and document.get("format", FORMAT) != FORMAT:
        raise ValueError(f"format is {document['format']}, and this firmware reads {FORMAT}")
    config = _section("", document, _TOP)
    store = config["store"]
    config["store"] = _section("store.", store, _CELL if "cell" in store else _CAPACITOR)
    del config["checked"]
    # The slack alone stands for the guard, so that a node with none holds neither key in its RAM.
    if not config.pop("guard"):
        if "guard_slack" not in document:
            del config["guard_slack"]
        elif "guard" in document:
            raise ValueError("guard_slack turns the guard on, and guard is false; leave one out")
    config["timing"] = timing = _section("timing.", config["timing"], _TIMING)
    config["readings"] = _section("readings.", config["readings"], _READINGS)
    config["sensor"] = sensor = _of_kind("sensor.", config["sensor"], _SENSORS)
    if timing["sleep"] == "gated":
        timing["timer_s"] = timing["timer_s"] or config["readings"]["period_s"]
        if sensor["kind"] == "adc" and "settle_s" not in document["sensor"]:
            sensor["settle_s"] = _GATED_SETTLE_S
    config["radio"] = radio = _of_kind("radio.", config["radio"], _RADIOS)
    radio["modes"] = [
        _section(f"radio.modes[{index}].", mode, _MODES[radio["kind"]])
        for index, mode in enumerate(radio["modes"])
    ]
    wired = PINS[sensor["kind"]] + PINS[radio["kind"]]
    wired += PINS["gated"] if timing["sleep"] == "gated" else ()
    rules = {name: _PIN for name in wired if name in config["pins"] or name not in _OPTIONAL_PINS}
    config["pins"] = _section("pins.", config["pins"], rules)
    check_together(config)
    return config


def _of_kind(prefix: str, given: "Settings", kinds: "Settings") -> "Settings":
    kind = given.get("kind")
    if type(kind) is not str or kind not in kinds:
        raise ValueError(prefix + "kind must be one of " + ", ".join(sorted(kinds)))
    return _section(prefix, given, dict(kinds[kind], kind=(None, str)))


def _section(prefix: str, given: "Any", rules: "Settings") -> "Settings":
    if type(given) is not dict:
        raise ValueError((prefix[:-1] or "the file") + " must be an object")
    for key in given:
        if key not in rules:
            raise ValueError(f"{prefix}{key} is no setting; there are " + ", ".join(sorted(rules)))
    section = {}
    for key in sorted(rules):
        rule = rules[key]
        kind, value = rule[1], given.get(key, rule[0])
        fits = isinstance(value, (int, float) if kind is float else kind)
        fits = fits and isinstance(value, bool) == (kind is bool)
        if not fits or (len(rule) > 2 and not rule[2] <= value <= rule[3]):
            wanted = _WORDS[kind] + (f" from {rule[2]:g} to {rule[3]:g}" if len(rule) > 2 else "")
            found = "not " + json.dumps(value) if key in given else "and is missing"
            raise ValueError(f"{prefix}{key} must be {wanted}, {found}")
        section[key] = float(value) if kind is float else value
    return section
