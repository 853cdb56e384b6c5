"""A gated node on the emulated RP2040: the official image, a timer, and a stand-in for LoRa."""

import tempfile
from pathlib import Path
from typing import NamedTuple

from lazynode_hil.flash import write_uf2
from lazynode_hil.rp2040 import choose_image
from lazynode_hil.rp2040.chip import Chip
from lazynode_host.configuration.node_config import NodeConfig

_MARK_PIN, _WEIGH_PIN, _FIRST_ADC_PIN = 2, 3, 26
# It runs ahead of main.py, so the driver's import is not counted. Packets take no airtime.
_BOOT = b"""\
import gc, machine, sys
uart = machine.UART(0, 3000000)
weighs = machine.Pin(%d, machine.Pin.IN)()
class lora:
    def __init__(self, *pins, **settings): pass
    def configure(self, settings): pass
    def standby(self): pass
    def send(self, packet): uart.write(packet.hex() + "\\n")
    def sleep(self):
        if weighs:
            gc.collect()
            uart.write("=%%d\\n" %% (gc.mem_alloc() - empty))
lora.SX1262 = lora
sys.modules["lora"] = lora
gc.collect()
empty = gc.mem_alloc()
machine.Pin(%d, machine.Pin.OUT, value=1)
""" % (_WEIGH_PIN, _MARK_PIN)


class Wake(NamedTuple):
    """`awake_s` is from the end of boot.py to DONE. The heap is weighed after the last packet."""

    awake_s: float
    packets: list[bytes]
    heap_bytes: int | None


class GatedPico:
    def __init__(self, config: NodeConfig) -> None:
        with tempfile.TemporaryDirectory(prefix="lazynode-") as folder:
            path, files = Path(folder) / "node.uf2", config.files | {"boot.py": _BOOT}
            write_uf2(path, image=choose_image(None), extra_files=files)
            self.chip = Chip(path)
        self._settings, self._serial = config.settings, bytearray()
        self._rose_s: dict[int, float] = {}
        mcu = self.chip.mcu
        mcu.uart[0].on_byte = self._serial.append
        mcu.uart[0].check_interrupts = lambda: None  # type: ignore[method-assign]
        for pin in (_MARK_PIN, config.settings["pins"]["done"]):
            mcu.gpio[pin].add_listener(lambda *_, pin=pin: self._note(pin))

    def wake(self, volts: float, *, weighs: bool = False) -> Wake:
        """Power the board until it says that it is done. Weighing the heap takes time."""
        chip, settings = self.chip, self._settings
        chip.power_cycle()
        self._rose_s.clear()
        self._serial.clear()
        code = round(4095 * volts / settings["sensor"]["divider"] / 3.3)
        chip.mcu.adc.channel_values[settings["pins"]["store_adc"] - _FIRST_ADC_PIN] = code
        chip.mcu.gpio[_WEIGH_PIN].set_input_value(weighs)
        done = settings["pins"]["done"]
        while done not in self._rose_s:
            sleep_s = chip.run()
            if sleep_s is None or b">>> " in chip.from_guest:
                raise RuntimeError(f"the node stopped: {chip.from_guest.decode()}")
            chip.pass_time(sleep_s)
        lines = self._serial.decode().split()
        return Wake(
            self._rose_s[done] - self._rose_s[_MARK_PIN],
            [bytes.fromhex(line) for line in lines if line[0] != "="],
            next((int(line[1:]) for line in lines if line[0] == "="), None),
        )

    def _note(self, pin: int) -> None:
        gpio = self.chip.mcu.gpio[pin]
        if gpio.output_enable and gpio.output_value:
            self._rose_s.setdefault(pin, self.chip.mcu.clock.nanos / 1e9)
