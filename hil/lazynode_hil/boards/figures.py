"""What a node's parts draw and how long they take, and where each figure comes from."""

import math
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple

from lazynode_hil.boards.toml_reader import TomlSection, read_table
from lazynode_hil.resources import BOARDS_DIR

PARTS_DIR = BOARDS_DIR / "parts"
_PART_FORMAT = 1


class Figure(NamedTuple):
    """`note` is the source, the reason for the estimate, or where the user gave it."""

    value: float
    basis: Literal["source", "estimate", "yours"]
    note: str


def _figure(
    unit: str, meaning: str, ideal: float = 0.0, *, least: float = 0.0, most: float = 1e9
) -> Any:
    return field(
        default=ideal, metadata={"unit": unit, "meaning": meaning, "range": (least, most)}
    )


def _share(meaning: str, ideal: float = 0.0, least: float = 0.0, most: float = 1.0) -> Any:
    return _figure("share", meaning, ideal, least=least, most=most)


@dataclass(frozen=True, kw_only=True)
class Figures:
    """Draws are from the store. The defaults describe ideal parts, which no rehearsal uses."""

    awake_w: float = _figure("W", "the board, awake")
    boot_w: float = _figure("W", "the board, before main.py")
    light_sleep_w: float = _figure("W", "the board in light sleep")
    deep_sleep_w: float = _figure("W", "the board in deep sleep")
    gated_sleep_w: float = _figure("W", "the timer and regulator, with the board cut off")
    boot_s: float = _figure("s", "from power or a deep sleep to main.py")
    nap_s: float = _figure("s", "awake between two light sleeps")
    lookup_s: float = _figure("s", "finding a file, for each name in its path")
    load_s_per_kb: float = _figure("s", "loading a kB of bytecode")
    compile_s_per_kb: float = _figure("s", "compiling a kB of source")
    step_s: float = _figure("s", "computing, for each call that reaches the hardware")
    sample_s: float = _figure("s", "one ADC sample")
    adc_noise_v: float = _figure("V", "the noise of one ADC sample, at the pin", most=1)
    divider_lag_s: float = _figure("s", "the time constant of the divider and its capacitor")
    sleep_clock_error: float = _share(
        "the daily swing of the clock in deep or gated sleep", most=0.5
    )
    flash_w: float = _figure("W", "the flash being written, beside the board")
    flash_page_s: float = _figure("s", "writing a page of 256 bytes")
    flash_erase_s: float = _figure("s", "erasing a block of 4 kB")
    flash_inline_bytes: float = _figure("B", "the largest file with no block of its own", 512)
    flash_bytes: float = _figure("B", "the filesystem", math.inf, least=65536)
    radio_import_s: float = _figure("s", "importing the radio's driver")
    radio_start_s: float = _figure("s", "starting the radio")
    radio_start_j: float = _figure("J", "starting the radio, beside the board")
    radio_on_w: float = _figure("W", "the radio between packets, until it is put to sleep")
    radio_sleep_w: float = _figure("W", "the radio asleep")
    radio_packet_s: float = _figure("s", "handing a packet to the radio")
    radio_unanswered_j: float = _figure("J", "the retries of a packet that nobody answers")
    monitor_on_w: float = _figure("W", "the current monitor, converting")
    monitor_sleep_w: float = _figure("W", "the current monitor, powered down")
    converter_efficiency: float = _share("from the harvester to the store", 1.0, least=1e-3)
    regulator_efficiency: float = _share("from the store to a LoRa module", 1.0, least=1e-3)
    on_v: float = _figure("V", "the supervisor starts the board", 2.4, least=0.1, most=36)
    off_v: float = _figure("V", "the supervisor stops the board", 2.0, least=0.1, most=36)
    restart_s: float = _figure("s", "the supervisor's least time off", least=1e-3)
    leakage_w: float = _figure("W", "the leakage of the store and its divider, when full")
    resistance_ohm: float = _figure("ohm", "the store's series resistance")
    # These give the last two, and the supervisor's thresholds, for a store of any size.
    leak_time_s: float = _figure("s", "the time constant of the store's own leakage", least=1)
    resistance_ohm_f: float = _figure("s", "the store's resistance times its capacitance")
    resistance_ohm_ah: float = _figure("ohm Ah", "the cell's resistance times its capacity")
    divider_ohm: float = _figure("ohm", "the divider, from the store to ground", least=1)
    lowest_v: float = _figure("V", "the regulator's lowest input", least=0.1, most=36)
    highest_v: float = _figure("V", "the regulator's highest input", least=0.1, most=36)


ABOUT = {item.name: item.metadata for item in fields(Figures)}


def read_figures(table: TomlSection, origin: str, *, besides: str = "") -> dict[str, Figure]:
    """Each is `{value, source}`, `{value, estimate}`, or a plain number that a user measured."""
    figures = {}
    for name in table:
        if name == besides:
            continue
        if name not in ABOUT:
            table.refuse(name, f"is no figure; there are {', '.join(sorted(ABOUT))}")
        if isinstance(table.peek(name), dict):
            entry = table.table(name)
            basis: Any = "source" if "source" in entry else "estimate"
            figure = Figure(entry.peek("value"), basis, entry.text(basis))
        else:
            figure = Figure(table.peek(name), "yours", origin)
        if problem := why_unfit(name, figure.value):
            table.refuse(name, problem)
        figures[name] = figure._replace(value=float(figure.value))
    return figures


def why_unfit(name: str, value: object) -> str | None:
    least, most = ABOUT[name]["range"]
    if isinstance(value, int | float) and not isinstance(value, bool) and least <= value <= most:
        return None
    return f"must be a number from {least:g} to {most:g}, not {value!r}"


def read_part(name: str) -> TomlSection:
    return read_table(PARTS_DIR / f"{name}.toml", "part", _PART_FORMAT)


def part_figures(name: str) -> dict[str, Figure]:
    return read_figures(read_part(name).table("figures"), name)
