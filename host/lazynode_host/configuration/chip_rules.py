"""Whether a board's chip can do what a configuration asks of it."""

import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from lazynode_hil.boards.catalogue import Board
from lazynode_hil.errors import InputError
from lazynode_hil.resources import BOARDS_DIR

_RP2_WATCHDOG_S = 8.388
_ESP32_ADC_V = 2.45
_INPUTS = ("store_adc", "spi_miso", "lora_busy", "lora_dio1")


def check_chip(config: Mapping[str, Any], board: Board) -> None:
    radio, sensor = config["radio"], config["sensor"]
    if board.uf2:
        if config["timing"]["sleep"] == "deep":
            raise InputError(f"deep sleep saves nothing on the {board.title}; use gated sleep")
        if radio["kind"] == "espnow":
            raise InputError(f"the {board.title} has no ESP-NOW; that takes an ESP32")
        if config["timing"]["watchdog_s"] > _RP2_WATCHDOG_S:
            raise InputError(f"timing.watchdog_s can be at most {_RP2_WATCHDOG_S} on this board")
    elif board.esptool and radio.get("uart") == 0:
        raise InputError("radio.uart 0 is the ESP32's console; choose another")
    name = "rp2" if board.uf2 else board.esptool.chip if board.esptool else ""
    if (path := BOARDS_DIR / "chips" / f"{name}.toml").is_file():
        _check_pins(config, tomllib.loads(path.read_text(encoding="utf-8")), board.title)
    has_adc = board.esptool and sensor["kind"] == "adc"
    if has_adc and config["store"]["full_v"] > _ESP32_ADC_V * sensor["divider"]:
        raise InputError(
            f"an ESP32's ADC is linear to {_ESP32_ADC_V} V; fit resistors that divide by over "
            f"{config['store']['full_v'] / _ESP32_ADC_V:.3g}, and raise sensor.divider to match"
        )


def _check_pins(config: Mapping[str, Any], chip: Mapping[str, Any], title: str) -> None:
    pins, uart = config["pins"], config["radio"].get("uart")
    buses = {"uart": uart, "spi": pins.get("spi_bus"), "i2c": pins.get("i2c_bus")}
    if uart is not None and str(uart) not in chip["uart_rx"]:
        raise InputError(f"radio.uart must be {_either(chip['uart_rx'])} on the {title}")
    for bus in ("spi", "i2c"):
        if buses[bus] not in (None, *chip[f"{bus}_buses"]):
            raise InputError(
                f"pins.{bus}_bus must be {_either(chip[f'{bus}_buses'])} on the {title}"
            )
    taken = {pin: owner for owner, listed in chip.get("taken", {}).items() for pin in listed}
    if uart is not None:
        taken[chip["uart_rx"][str(uart)]] = f"the RX of UART {uart}"
    for name, pin in pins.items():
        if name.endswith("_bus"):
            continue
        problem = (
            f"is GPIO {pin}, which the {title} needs for {taken[pin]}" if pin in taken else ""
        )
        fit, purpose = chip["gpios"] + chip.get("inputs", []) * (name in _INPUTS), ""
        if name == "store_adc":
            has_wifi = config["radio"]["kind"] == "espnow"
            fit = sorted(chip["adc"] + chip.get("adc_without_wifi", []) * (not has_wifi))
            purpose = " to be read while Wi-Fi is on" * has_wifi
        elif name in chip.get("fixed", {}):
            bus = name.partition("_")[0]
            fit = chip["fixed"][name][str(buses[bus])]
            purpose = f", as it must pair with {bus} {buses[bus]}"
        if problem or pin not in fit:
            free = [each for each in fit if each not in taken and each not in pins.values()]
            way_out = f"on the {title} it must be {_either(free or fit)}{purpose}"
            raise InputError(f"pins.{name} {problem or f'is {pin}'}; {way_out}")


def _either(choices: Iterable[object]) -> str:
    *others, last = map(str, choices)
    return f"{', '.join(others)} or {last}" if others else last
