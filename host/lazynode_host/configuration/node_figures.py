"""Gathers the figures for a node's board, radio, sensor and store."""

from collections.abc import Mapping
from typing import Any

from lazynode_hil.boards.catalogue import Board, borrowed_figures, known_boards
from lazynode_hil.boards.figures import Figure, part_figures
from lazynode_hil.errors import InputError
from lazynode_hil.simulator.store import Store

# The rule of docs/wiring.md for the supervisor.
_ON_BELOW_FLOOR_V, OFF_BELOW_FLOOR_V, _LEAST_HYSTERESIS_V = 0.1, 0.5, 0.1
_LEAST_SUPPLY_V = 0.5
_SLEEPS = ("light_sleep_w", "deep_sleep_w", "gated_sleep_w")


def sleep_figure(settings: Mapping[str, Any]) -> str:
    """The name of what this node draws between its readings."""
    timing = settings["timing"]
    kind = timing.get("sleep") or ("light" if timing["light_sleep"] else "awake")
    return "awake_w" if kind == "awake" else f"{kind}_sleep_w"


def gather_figures(
    settings: Mapping[str, Any], board: Board, own: Mapping[str, Figure]
) -> dict[str, Figure]:
    """`own` has the user's figures, which replace any other."""
    radio, sensor = settings["radio"]["kind"], settings["sensor"]["kind"]
    is_gated = sleep_figure(settings) == "gated_sleep_w"
    parts = ["supply", "lipo" if "cell" in settings["store"] else "capacitor"]
    parts += [kind for kind in (radio, sensor) if kind not in ("pwm", "adc")]
    parts += ["timer"] * is_gated
    figures = _board_figures(board)
    for part in parts:
        figures |= part_figures(part)
    figures |= {name: figure for name, figure in board.figures.items() if figure.basis == "yours"}
    figures |= own
    if sensor != "adc":
        for name in ("divider_ohm", "divider_lag_s", "adc_noise_v", "sample_s"):
            figures.pop(name, None)
    if not radio.startswith("sx"):
        del figures["regulator_efficiency"]
    if not is_gated and sleep_figure(settings) != "deep_sleep_w":
        figures.pop("sleep_clock_error", None)
    _add_sleeping_parts(figures, sleep_figure(settings))
    return _of_store(settings["store"], figures) | figures


def _board_figures(board: Board) -> dict[str, Figure]:
    """A file that leaves some out borrows them from the shipped board with the same chip."""
    shipped = sorted(known_boards(), key=lambda other: other.name not in ("pico", "esp32"))
    alike = [other for other in shipped if _chip(other) == _chip(board)]
    alike += [other for other in shipped if bool(other.uf2) == bool(board.uf2)]
    figures = borrowed_figures(alike[0]) | dict(board.figures)
    if board.uf2:
        size = Figure(board.uf2.filesystem_bytes, "source", "the board's image")
        figures.setdefault("flash_bytes", size)
    return figures


def _chip(board: Board) -> object:
    return board.uf2.family if board.uf2 else board.esptool and board.esptool.chip


def _add_sleeping_parts(figures: dict[str, Figure], between_readings: str) -> None:
    """A user's figure is of the whole node. Ours leave out the radio and the current monitor."""
    beside = [
        figures.pop(name) for name in ("radio_sleep_w", "monitor_sleep_w") if name in figures
    ]
    for name in _SLEEPS:
        if name not in (between_readings, "light_sleep_w"):
            figures.pop(name, None)
        elif beside and name != "gated_sleep_w" and figures[name].basis != "yours":
            value, basis, note = figures[name]
            more_w = sum(figure.value for figure in beside)
            note += f"; and about {1e6 * more_w:.2g} uW for the chips beside it"
            figures[name] = Figure(value + more_w, basis, note)


def _of_store(settings: Mapping[str, Any], figures: dict[str, Figure]) -> dict[str, Figure]:
    """Takes out the figures that hold for any size, and gives those of this store."""
    store = Store.of(settings)
    leak, lowest = figures.pop("leak_time_s"), figures["lowest_v"]
    per_size = {
        name: figures.pop(name, None) for name in ("resistance_ohm_f", "resistance_ohm_ah")
    }
    if "cell" in settings:
        size, resistance = settings["capacity_ah"], per_size["resistance_ohm_ah"]
        coulombs = 3600 * size
    else:
        size, resistance = settings["capacitance_f"], per_size["resistance_ohm_f"]
        coulombs = size * store.full_v
    assert resistance
    leakage_w, note = store.full_v * coulombs / leak.value, leak.note
    if divider := figures.pop("divider_ohm", None):
        leakage_w += store.full_v**2 / divider.value
        note += f"; and a divider of {divider.value / 1e6:g} Mohm"
    # A floor below what the board's own regulator takes says that there is another regulator.
    least_v = lowest.value if lowest.value < store.floor_v else _LEAST_SUPPLY_V
    off_v = round(max(store.floor_v - OFF_BELOW_FLOOR_V, least_v), 6)
    off_v = figures["off_v"].value if "off_v" in figures else off_v
    on_v = max(store.floor_v - _ON_BELOW_FLOOR_V, off_v + _LEAST_HYSTERESIS_V)
    on_v = round(min(on_v, store.full_v), 6)
    on_v = figures["on_v"].value if "on_v" in figures else on_v
    if not off_v < on_v <= store.full_v:
        raise InputError(
            f"the supervisor's on_v, {on_v:g} V, must lie above its off_v, {off_v:g} V, and not "
            "above store.full_v"
        )
    return {
        "leakage_w": Figure(leakage_w, "estimate", note),
        "resistance_ohm": Figure(resistance.value / size, "estimate", resistance.note),
        "on_v": Figure(on_v, "estimate", "0.1 V below the floor, and above off_v"),
        "off_v": Figure(off_v, "estimate", f"0.5 V below the floor, and at least {least_v:g} V"),
    }
