"""What a node's figures say before any rehearsal: what it costs to keep, and what cannot work."""

from collections.abc import Mapping
from typing import Any

from lazynode_hil.boards.figures import Figure
from lazynode_hil.simulator.store import Store
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.configuration.node_figures import OFF_BELOW_FLOOR_V, sleep_figure

# From main.py to sleep with a reading stored, on the emulated RP2040, rounded up.
_WAKE_S = 0.15
_LONGEST_TPL5110_S = 7200


def upkeep(
    settings: Mapping[str, Any], figures: Mapping[str, Figure], given: Mapping[str, Any]
) -> dict[str, float]:
    """The settings from which the node works out its reserve, where the user has left them out."""
    value = {name: figure.value for name, figure in figures.items()}
    timing, write_s = settings["timing"], value["flash_page_s"] + value["flash_erase_s"] / 4
    cost_j = (value["awake_w"] + value["flash_w"]) * write_s + value["awake_w"] * _WAKE_S / 10
    sleep_w = value[sleep_figure(settings)] + value["leakage_w"]
    if timing["sleep"] == "deep":
        cost_j += _boot_j(value, 0.0)
    elif timing["sleep"] == "gated":
        # The timer boots the node at each tick, with or without a reading.
        sleep_w += _boot_j(value, 0.0) / timing["timer_s"]
    found = {"cost_j": max(cost_j, 1e-6), "sleep_w": sleep_w}
    return {name: float(f"{figure:.4g}") for name, figure in found.items() if name not in given}


def shortcomings(settings: Mapping[str, Any], figures: Mapping[str, Figure]) -> list[str]:
    value = {name: figure.value for name, figure in figures.items()}
    store, timing, found = Store.of(settings["store"]), settings["timing"], []
    on_v, off_v = value["on_v"], value["off_v"]
    if store.floor_v <= off_v:
        found.append(
            f"the board stops at {off_v:g} V, so store.floor_v must be higher to be of use"
        )
    elif store.floor_v <= value["lowest_v"]:
        found.append(
            f"the board's own regulator needs {value['lowest_v']:g} V, so a store.floor_v of "
            f"{store.floor_v:g} takes a boost converter ahead of it, whose loss is not counted"
        )
    if store.full_v > value["highest_v"]:
        found.append(
            f"over {value['highest_v']:g} V destroys the board's own regulator, so a store.full_v "
            f"of {store.full_v:g} takes a step-down converter ahead of it"
        )
    if timing["timer_s"] > settings["readings"]["period_s"]:
        found.append("timing.timer_s is longer than the period, and a tick takes only one reading")
    if timing["timer_s"] > _LONGEST_TPL5110_S:
        found.append("a TPL5110 ticks at most two hours apart; set timing.timer_s if you use one")
    window_s = timing["window_s"] * (timing["sleep"] != "gated")
    boot_j = _boot_j(value, window_s + settings["sensor"].get("settle_s", 0.0))
    sag_v = value["resistance_ohm"] * max(value["boot_w"], value["awake_w"]) / off_v
    usable_j = store.energy_j(on_v) - store.energy_j(min(on_v, off_v + sag_v))
    if usable_j * (1 - settings["store"]["tolerance"]) < boot_j:
        roomy_v = round(off_v + OFF_BELOW_FLOOR_V, 6)
        found.append(
            f"the store may not pay for a boot: that takes {format_quantity(boot_j, 'J', 3)}, "
            f"and between the supervisor's {on_v:g} and {off_v:g} V it gives "
            f"{format_quantity(usable_j, 'J', 3)} at best. The node would then loop at boot; use "
            "a larger store"
            + f", a store.floor_v of {roomy_v:g}" * (store.floor_v < roomy_v)
            + ", or a shorter timing.window_s" * bool(window_s)
        )
    return found


def _boot_j(value: Mapping[str, float], waiting_s: float) -> float:
    return value["boot_w"] * value["boot_s"] + value["awake_w"] * (_WAKE_S + waiting_s)
