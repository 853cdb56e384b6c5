"""Has a node try its sensor and its radio once, and says what that shows about its wiring."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from statistics import fmean
from typing import Any, Literal

from lazynode_hil.errors import LinkError
from lazynode_hil.flash import scripts
from lazynode_hil.flash.mpremote import RESET_COMMAND, last_words, run_mpremote
from lazynode_hil.flash.trial_script import trial_script
from lazynode_hil.link.ports import Endpoint

Settings = Mapping[str, Any]

_TRIAL_S = 30.0
# What a pin at either rail reads as. An ESP32's calibration turns 0 into as much as 0.14 V.
_LOW_RAIL_V, _ESP32_LOW_RAIL_V, _ESP32_HIGH_RAIL_V, _HIGH_RAIL_SHARE = 0.05, 0.15, 2.8, 0.99
# The divider's resistors and the charger each have their tolerance.
_OVERFULL_SHARE = 1.05
# Two readings that each err by `noise_v` differ by twice that, and USB adds noise of its own.
_SPREAD_NOISES = 4
_INA_ADDRESSES = range(0x40, 0x50)


@dataclass(frozen=True)
class Diagnosis:
    status: Literal["ok", "warning", "fault"]
    message: str


@dataclass(frozen=True)
class Trial:
    """`store_v` is None unless the reading can be believed."""

    store_v: float | None
    sensor: Diagnosis
    radio: Diagnosis

    @property
    def faults(self) -> list[str]:
        return [each.message for each in (self.sensor, self.radio) if each.status == "fault"]


def try_node(endpoint: Endpoint, settings: Settings, *, is_esp32: bool) -> Trial:
    """Try the node that has just been installed, and reset it."""
    commands = [
        ["exec", scripts.RELEASE_WATCHDOG],
        ["exec", trial_script(settings["radio"]["kind"])],
        RESET_COMMAND,
    ]
    timeout_s = _TRIAL_S + endpoint.timeout_s
    try:
        result = run_mpremote(endpoint, commands, timeout_s=timeout_s)
        output, cause = result.stdout, last_words(result)
    except LinkError as error:
        output, cause = "", str(error)
    if "radio" not in _seen(output):
        # mpremote stopped short of the reset. The hello tells whether the board is still there.
        with suppress(LinkError):
            run_mpremote(endpoint, [RESET_COMMAND], timeout_s=timeout_s)
    return judge(settings, output, cause, is_esp32=is_esp32)


def judge(settings: Settings, output: str, cause: str, *, is_esp32: bool) -> Trial:
    """`output` is what the script printed, and `cause` is why it may have stopped short."""
    seen = _seen(output)
    if "sensor" not in seen:
        untried = Diagnosis("fault", f"the trial stopped before the sensor was read ({cause})")
        return Trial(None, untried, Diagnosis("warning", "not tried"))
    if "radio" in seen:
        radio = _radio(settings, seen["radio"])
    else:
        radio = Diagnosis(
            "fault",
            f"the board hung or reset as its radio started: check its supply and wiring ({cause})",
        )
    if fault := _sensor_fault(settings, seen["sensor"]):
        return Trial(None, Diagnosis("fault", fault), radio)
    volts = seen["sensor"]["volts"]
    if doubt := _doubt(settings, volts, is_esp32):
        return Trial(None, doubt, radio)
    return Trial(round(fmean(volts), 3), _store(settings["store"], fmean(volts)), radio)


def _seen(output: str) -> dict[str, Settings]:
    return dict(reply for reply in scripts.replies_in(output) if len(reply) == 2)


def _sensor_fault(settings: Settings, seen: Settings) -> str | None:
    sensor, pins = settings["sensor"], settings["pins"]
    if "addresses" in seen:
        name, address, heard = sensor["kind"].upper(), sensor["address"], seen["addresses"]
        wires = f"i2c_sda {pins['i2c_sda']}, i2c_scl {pins['i2c_scl']}"
        if set(heard) >= set(_INA_ADDRESSES):
            return f"every I2C address answers, so SDA is held low: check the wiring ({wires})"
        if address not in heard:
            absent = f"no {name} answers at {address:#x}"
            if others := [each for each in heard if each in _INA_ADDRESSES]:
                return (
                    f"{absent}, but something does at {others[0]:#x}: if that is it, "
                    f"set sensor.address to {others[0]}"
                )
            return f"{absent}: check the wiring ({wires}), its pull-ups and its supply"
        if name == "INA219" and seen.get("is_ina226"):
            return f"the chip at {address:#x} is an INA226: set sensor.kind to ina226"
        if name == "INA226" and seen.get("is_ina226") is False:
            return f"the chip at {address:#x} is no INA226: check sensor.kind and sensor.address"
    return f"the sensor cannot be read ({seen['error']})" if "error" in seen else None


def _doubt(settings: Settings, volts: list[float], is_esp32: bool) -> Diagnosis | None:
    """Why these readings may not be the store's."""
    sensor, store, store_v = settings["sensor"], settings["store"], fmean(volts)
    is_adc = sensor["kind"] == "adc"
    pin_v = store_v / sensor["divider"] if is_adc else store_v
    if is_adc:
        where, lead = f"store_adc (GPIO {settings['pins']['store_adc']})", "the divider"
    else:
        where, lead = f"the {sensor['kind'].upper()}", "its bus input"
    if pin_v < (_ESP32_LOW_RAIL_V if is_adc and is_esp32 else _LOW_RAIL_V):
        empty = f"{where} reads ground: the store is empty, or {lead} is not connected to it"
        if is_adc and settings["timing"]["sleep"] == "gated":
            return Diagnosis("warning", f"{empty}, or the timer has switched it off")
        return Diagnosis("fault", empty)
    if store_v > _OVERFULL_SHARE * store["full_v"] + store["noise_v"]:
        high = f"the store reads {store_v:.2f} V, and store.full_v is {store['full_v']:g}: "
        if not is_adc:
            return Diagnosis("fault", f"{high}check {lead}, and that the charger stops")
        if pin_v >= (_ESP32_HIGH_RAIL_V if is_esp32 else _HIGH_RAIL_SHARE * sensor["reference_v"]):
            return Diagnosis(
                "fault",
                f"{where} is stuck at the top of its range, and more can harm the pin: "
                "check the divider's resistor to ground",
            )
        return Diagnosis("fault", f"{high}check sensor.divider, and that the charger stops")
    if max(volts) - min(volts) > _SPREAD_NOISES * store["noise_v"]:
        advice = "the pin may float, or lack its capacitor" if is_adc else f"check {lead}"
        return Diagnosis(
            "warning",
            f"{where} gives {min(volts):.2f} to {max(volts):.2f} V within a moment, far more "
            f"than store.noise_v allows: {advice}",
        )
    return None


def _store(store: Settings, store_v: float) -> Diagnosis:
    reading = f"the store is at {store_v:.2f} V"
    if store_v < store["floor_v"]:
        floor = f"below its floor of {store['floor_v']:g} V, so the node waits for it to charge"
        return Diagnosis("warning", f"{reading}, {floor}")
    return Diagnosis("ok", f"{reading}, of {store['floor_v']:g} to {store['full_v']:g} V")


def _radio(settings: Settings, seen: Settings) -> Diagnosis:
    kind, error = settings["radio"]["kind"], seen.get("error")
    if kind == "espnow":
        if error:
            return Diagnosis("fault", f"ESP-NOW does not start with these settings ({error})")
        return Diagnosis("ok", f"ESP-NOW starts, as {seen['address']}; nothing was sent")
    if kind == "pwm":
        if error:
            return Diagnosis("fault", f"the PWM output or the UART does not open ({error})")
        return Diagnosis("ok", "the PWM output and the UART open; nothing was driven or sent")
    if error:
        # The firmware words the faults that it knows.
        is_worded = kind.upper() in error
        return Diagnosis("fault", error if is_worded else f"the {kind.upper()} fails ({error})")
    if seen.get("dio1_rose") is False:
        return Diagnosis(
            "warning",
            f"the SX1262 answers, but lora_dio1 (GPIO {settings['pins']['lora_dio1']}) does not "
            "follow its DIO1, so the node stays awake longer after each packet: check that wire",
        )
    return Diagnosis("ok", f"the {kind.upper()} answers and takes its settings; nothing was sent")
