"""One wake of a gated node on the emulated RP2040, beside the time that a rehearsal charges."""

from pathlib import Path
from statistics import mean

from benchmarks.gated_pico import GatedPico
from benchmarks.rows import Row
from lazynode_hil.boards.figures import Figure
from lazynode_host import RehearsalOptions, load_config, rehearse
from lazynode_host.configuration.node_config import NodeConfig

EXAMPLE = Path(__file__).parents[1] / "examples" / "live" / "pico-gated.json"
# The emulator has no radio, its flash takes no time, and the measurement begins at main.py.
_ABSENT = (
    *("boot_s", "flash_page_s", "flash_erase_s"),
    *("radio_import_s", "radio_start_s", "radio_packet_s"),
)
_VOLTS, _WAKES = 4.0, 12


def variant(**changes: object) -> NodeConfig:
    node = load_config(EXAMPLE)
    figures = dict.fromkeys(_ABSENT, Figure(0.0, "yours", "as on the emulator"))
    return node.changed(node.document | changes, files={}, stand_ins={}, figures=figures)


def charged_s(node: NodeConfig) -> float:
    """The mean time awake in a rehearsal, less the airtime."""
    options = RehearsalOptions(duration_s=600 * _WAKES - 300, initial_v=_VOLTS)
    result = rehearse(node, [(options.duration_s or 0, 0.0)], options)
    awake_j = result.energy_j["boot"] + result.energy_j["awake"]
    return (awake_j / node.figures["awake_w"].value - result.airtime_s) / result.boots


def measure() -> list[Row]:
    rows = []
    for what, node in (("eager", variant()), ("forecast", variant(policy="forecast"))):
        pico = GatedPico(node)
        first, *wakes = (1e3 * pico.wake(_VOLTS).awake_s for _ in range(_WAKES))
        heap_bytes = pico.wake(_VOLTS, weighs=True).heap_bytes
        charged_ms, emulated_ms = 1e3 * charged_s(node), mean([first, *wakes])
        rows += [
            Row(f"{what}: the worst wake; baseline the very first", max(wakes), "ms", first),
            Row("the mean in a rehearsal; baseline emulated", charged_ms, "ms", emulated_ms),
            Row("RAM", heap_bytes or 0, "bytes"),
        ]
    return rows
