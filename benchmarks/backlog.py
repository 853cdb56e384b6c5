"""What a reading costs on the emulated RP2040, by how many wait. Its flash takes no time."""

import json
import random
from statistics import median
from types import SimpleNamespace
from typing import Any

from benchmarks.gated_pico import GatedPico
from benchmarks.littlefs_flash import LittleFlash
from benchmarks.rows import Row
from benchmarks.wake import variant
from lazynode_hil.firmware import Firmware
from lazynode_hil.rp2040.chip import FLASH_ADDRESS
from lazynode_hil.runners.interpreter import Interpreter
from lazynode_host.configuration.node_config import NodeConfig

_LENGTHS, _READING_BYTES = (0, 30, 10_000), 32
# At the lower voltage, the reserve leaves nothing for the radio.
_VOLTS, _SCARCE_VOLTS = 4.0, 3.0
# One is sent for each that is added, so the length stays. Every tenth moves the tail to a file.
_APP = b"""\
import gc, json, lora, machine, time

def main(node):
    outbox, found = node._engine.outbox, {}

    def next_packet(_):
        outbox.open_next()
        outbox.next_packet()
        outbox.advance()
        outbox.finish()

    def timed(name, call):
        reading = bytes(%d)
        node.feed()
        gc.collect()
        held, started = gc.mem_alloc(), time.ticks_us()
        call(reading)
        took = time.ticks_diff(time.ticks_us(), started)
        found.setdefault(name, []).append((took, gc.mem_alloc() - held))

    for name in ["record"] * 21 + ["submit"] * 21:
        timed(name, getattr(node, name))
        timed("the next packet", next_packet)
    gc.collect()
    found["held_bytes"], found["waiting"] = gc.mem_alloc(), node.waiting
    for part in found.items():
        lora.send(None, json.dumps(part).encode())
    time.sleep_ms(10)
    machine.Pin(%d, machine.Pin.OUT, value=1)
"""


def open_outbox(flash: LittleFlash, config: dict[str, Any]) -> Any:
    """The firmware's outbox on the host, just after a boot."""
    flash.remount()
    root = Firmware.locate().package_dir.parent
    load = Interpreter(root, 64, modules={"os": flash}, built_in={"open": flash.open}).load
    folder = load("lazynode.live.storage.folder").Folder("/outbox")
    clock = SimpleNamespace(now_ms=lambda: 0, feed=lambda: None)
    readings = config["readings"]
    limits = config["radio"]["packet_bytes"], readings["when_full"], readings["backlog_bytes"]
    return load("lazynode.live.storage.outbox").Outbox(folder, clock, *limits)


def _pico_with(node: NodeConfig, waiting: int) -> GatedPico:
    """The readings are added on the host, to the filesystem that the UF2 image brought."""
    assert node.board_file.uf2
    pico, flash, rng = GatedPico(node), LittleFlash({}), random.Random(1)
    start = node.board_file.uf2.filesystem_address - FLASH_ADDRESS
    filesystem = slice(start, start + len(flash.nor.buffer))
    flash.nor.buffer[:] = pico.chip.mcu.flash[filesystem]
    outbox = open_outbox(flash, node.settings)
    for _ in range(waiting):
        outbox.add(rng.randbytes(_READING_BYTES), True)
    pico.chip.mcu.flash[filesystem] = flash.nor.buffer
    return pico


def measure() -> list[Row]:
    plain, rows = variant(), []
    app = _APP % (_READING_BYTES, plain.settings["pins"]["done"])
    node = plain.changed(plain.document, files={"app.py": app}, stand_ins={}, figures={})
    for waiting in _LENGTHS:
        found = dict(map(json.loads, _pico_with(node, waiting).wake(_VOLTS).packets))
        if found["waiting"] != waiting:
            raise RuntimeError(f"{found['waiting']} readings wait, and not {waiting}")
        for name in ("record", "submit", "the next packet"):
            times_us, sizes = zip(*found[name], strict=True)
            what = f"{waiting:,} waiting: {name}, median; baseline worst"
            rows.append(Row(what, median(times_us) / 1000, "ms", max(times_us) / 1000))
            rows.append(Row("what it allocates", median(sizes), "bytes", max(sizes)))
        rows.append(
            Row("RAM held afterwards, with this benchmark's", found["held_bytes"], "bytes")
        )
        wake = _pico_with(plain, waiting).wake(_SCARCE_VOLTS)
        rows.append(Row("a first wake that stores and cannot send", 1000 * wake.awake_s, "ms"))
    return rows
