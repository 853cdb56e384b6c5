"""What is known to go wrong for a live node on a given board and release of MicroPython."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from lazynode_hil.boards.catalogue import Board
from lazynode_hil.flash.runtime import Runtime


def cautions(settings: Mapping[str, Any], board: Board, runtime: Runtime) -> Iterator[str]:
    chip = _chip_in(runtime.machine)
    if chip and (expected := _chips_of(board)) and chip not in expected:
        yield (
            f"the configuration and its pins are for the {board.title}, "
            f"but {runtime.label} calls itself {runtime.machine}"
        )
    if not runtime.version:
        return
    release, timing = runtime.version[:2], settings["timing"]
    named = "MicroPython " + ".".join(map(str, runtime.version))
    dozes = timing["light_sleep"] and timing["sleep"] != "awake"
    if dozes and chip.startswith("rp") and release < (1, 24):
        yield (
            f"{named} stops a Pico's USB in light sleep, so a host cannot get in while the node "
            "sleeps; install 1.24 or later"
        )
    # A gated node has no power between its wakes.
    if dozes and timing["sleep"] != "gated" and release < (1, 26):
        cost = "so the node draws more than a rehearsal shows; install 1.26 or later"
        if chip == "rp2350":
            yield f"{named} wakes a Pico 2 early from light sleep, {cost}"
        elif chip == "rp2040" and "Pico W" in runtime.machine:
            yield f"{named} wakes a Pico W from light sleep every 64 ms, {cost}"
    has_rate = any(mode.get("rate", -1) >= 0 for mode in settings["radio"]["modes"])
    if has_rate and release == (1, 26):
        yield (
            f"{named} raises an error when ESP-NOW's rate is set, so the node cannot send; "
            "leave `rate` out of radio.modes, or install another release"
        )


def _chip_in(machine: str) -> str:
    """Makers add to the chip's name, as in ESP32-S3-FN8 and ESP32-PICO-D4."""
    name = machine.rpartition(" with ")[2].replace("-", "").lower()
    found = re.match(r"rp2040|rp2350|esp32(?:[cshp]\d+)?", name)
    return found[0] if found else ""


def _chips_of(board: Board) -> tuple[str, ...]:
    if board.uf2:
        return ("rp2040", "rp2350")
    return (board.esptool.chip,) if board.esptool else ()
