"""From a node's configuration and a rehearsal's options to the simulated board's set-up."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from lazynode_hil.boards.figures import Figure, Figures
from lazynode_hil.errors import InputError
from lazynode_hil.firmware import Firmware, firmware_hash
from lazynode_hil.flash.compiling.bytecode import MPY_VERSION, package_files
from lazynode_hil.flash.transfer import board_files, root_files
from lazynode_hil.simulator.circuit import Inflow
from lazynode_hil.simulator.setup import Setup
from lazynode_hil.simulator.store import Store
from lazynode_host.configuration.node_config import NodeConfig
from lazynode_host.configuration.node_figures import sleep_figure
from lazynode_host.configuration.true_radio import true_lora
from lazynode_host.rehearsal.options import RehearsalOptions

_APP = "app.py"
_APP_SOURCE = """\
import rehearsal

def read():
    return rehearsal.payload({size})
"""
_AT_RANDOM = """
def wait_s():
    return rehearsal.next_reading_s() - rehearsal.time_s() + 0.002

def read():
    return rehearsal.payload({size}) if wait_s() <= 0.002 else None
"""
# For a copy of the firmware from before apps had the simple form.
_AS_MAIN = b"""
def main(node):
    while True:
        node.run()
        while (wait_s := rehearsal.next_reading_s() - rehearsal.time_s()) > 0:
            node.sleep(wait_s + 0.001)
        node.submit(read())
"""


def with_options(node: NodeConfig, options: RehearsalOptions) -> NodeConfig:
    """The node as though its files had said what the options say."""
    document, files, stand_ins = dict(node.document), {}, {}
    if options.capacitance_f is not None:
        if "cell" in node.settings["store"]:
            raise InputError(f"{node.path} has a cell for its store, so leave out --capacitance")
        document["store"] = document["store"] | {"capacitance_f": options.capacitance_f}
    if options.every_s and options.payload_bytes:
        document["app"] = _APP
        readings = document.get("readings", {}) | {"period_s": options.every_s}
        if readings.get("longest_period_s", math.inf) < options.every_s:
            del readings["longest_period_s"]
        document["readings"] = readings
        source = (_APP_SOURCE + _AT_RANDOM * options.poisson).format(
            size=int(options.payload_bytes)
        )
        files[_APP] = stand_ins[_APP] = source.encode()
    elif not node.settings["app"]:
        raise InputError(
            f"{node.path} names no app, so the node has nothing to send; add one, or rehearse "
            "with --every 10min --payload 32B"
        )
    given = {
        sleep_figure(node.settings): ("--sleep-power", options.sleep_power_w),
        "leakage_w": ("--leakage", options.leakage_w),
        "converter_efficiency": ("--converter-efficiency", options.converter_efficiency),
    }
    if options.awake_power_w is not None:
        given |= dict.fromkeys(("awake_w", "boot_w"), ("--awake-power", options.awake_power_w))
    figures = {
        name: Figure(value, "yours", flag)
        for name, (flag, value) in given.items()
        if value is not None
    }
    return node.changed(document, files=files, stand_ins=stand_ins, figures=figures)


def setup_of(
    node: NodeConfig,
    options: RehearsalOptions,
    firmware: Firmware,
    harvest: Callable[[], Iterable[Inflow]],
    duration_s: float,
) -> Setup:
    settings, radio = node.settings, node.settings["radio"]
    store = Store.of(settings["store"], 1 - options.capacitor_error)
    initial_v = store.floor_v if options.initial_v is None else options.initial_v
    if initial_v > store.full_v:
        raise InputError(f"the store is full at {store.full_v:g} V; lower --initial-voltage")
    package = _compiled(
        firmware.package_dir, firmware.main_file, firmware_hash(firmware.sources())
    )
    stand_ins = node.stand_ins
    if options.every_s and "live/engine.py" not in firmware.sources():
        document = {key: value for key, value in node.document.items() if key != "readings"}
        node, stand_ins = replace(node, document=document), {_APP: stand_ins[_APP] + _AS_MAIN}
    return Setup(
        config=settings,
        files=board_files(package, root_files(firmware, node.files_for(firmware))),
        stand_ins=stand_ins,
        platform="rp2" if node.board_file.uf2 else "esp32",
        store=store,
        figures=Figures(**{name: figure.value for name, figure in node.figures.items()}),
        harvest=harvest,
        initial_v=initial_v,
        lora_packet=true_lora(radio["modes"]) if "freq_khz" in radio else None,
        packet_loss=options.packet_loss,
        peer_away_s=options.peer_away_s,
        seed=options.seed,
        horizon_s=duration_s,
    )


@lru_cache(8)
def _compiled(package_dir: Path, main_file: Path, _digest: str) -> dict[str, bytes]:
    return package_files(Firmware(package_dir, main_file), MPY_VERSION)
