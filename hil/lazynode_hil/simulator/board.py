"""The simulated board: its flash, and the modules that are built into its MicroPython."""

import math
import sys
import time
from collections.abc import Callable, Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any

from lazynode_hil.simulator import processor as clock
from lazynode_hil.simulator.machine import Machine
from lazynode_hil.simulator.observers.job import JobRecord
from lazynode_hil.simulator.observers.record import Record
from lazynode_hil.simulator.processor import Processor, microseconds
from lazynode_hil.simulator.radios import EspNow, LoraModem, WiFi
from lazynode_hil.simulator.storage import IdealFlash, MemoryFlash

_OS_FUNCTIONS = ("stat", "statvfs", "mkdir", "listdir", "ilistdir", "rename", "remove")
# What `time.time()` reads at power-up: 2021 on a Pico, and 2000 on an ESP32, whose epoch that is.
_FIRST_SECOND = {"rp2": 1_609_459_200, "esp32": 0}
_EPOCH_S = {"rp2": 0, "esp32": 946_684_800}
_FREE_HEAP_BYTES = 150_000


class Reported(BaseException):
    """The firmware has printed an error that it could do nothing about."""


class FlashChip(IdealFlash):
    """Charges the time and the energy, and lets a cut fall inside a write."""

    def __init__(self, processor: Processor) -> None:
        self._processor, self._record = processor, processor.record
        self._figures = figures = processor.figures
        self.size_bytes, self.inline_bytes = figures.flash_bytes, figures.flash_inline_bytes
        self._lookup_us = 1e6 * figures.lookup_s
        self.read: Callable[[str], bytes] = lambda path: b""

    def search(self, lookups: float) -> None:
        self._processor.compute(int(lookups * self._lookup_us))

    def program(self, path: str, size: int, pages: int, erases: float) -> int | None:
        figures, record = self._figures, self._record
        duration_s = pages * figures.flash_page_s + erases * figures.flash_erase_s
        self._processor.draw("flash", figures.flash_w, microseconds(duration_s))
        record.wrote(path)
        share = record.take_cut("write") if size else None
        return None if share is None else int(share * (size + 1))

    def torn(self) -> None:
        self._processor.cut("write")

    def finished(self, path: str) -> None:
        if self._processor.is_running:
            self._record.wrote_file(path, self.read)


class SimulatedBoard:
    """`filesystem` may put another in place of the one in memory."""

    def __init__(
        self,
        record: Record,
        filesystem: Callable[[Mapping[str, bytes], IdealFlash], Any] = MemoryFlash,
    ) -> None:
        self.record, self._setup = record, record.setup
        self.processor = Processor(record)
        chip = FlashChip(self.processor)
        self.flash = flash = filesystem(self._setup.files, chip)
        chip.read = lambda path: bytes(flash.files[path])
        self._machine = Machine(self.processor)
        self._random = self._setup.random("board")
        self._wifi = WiFi(self.processor)
        self.modules = self._modules()

    def boot(self) -> None:
        self._machine.boot()
        self._wifi.is_on = False
        self.modules["sys"].path = ["", ".frozen", "/lib"]
        if self.processor.cause in ("power", "timer") and self._setup.lora_packet:
            # A LoRa chip comes up in standby.
            self.record.circuit.set_draw("radio_start", self._setup.figures.radio_on_w)
        self.processor.boot()

    def print(self, *words: object, **_: object) -> None:
        self.processor.settle()
        self.record.read_line(" ".join(map(str, words)))

    def _modules(self) -> dict[str, Any]:
        processor, platform = self.processor, self._setup.platform
        poll = SimpleNamespace(register=lambda stream, events: None, poll=self._listen)
        console = SimpleNamespace(buffer=SimpleNamespace(read1=lambda size: b""))
        modules = {
            "time": self._time(),
            "machine": self._machine.module,
            "os": SimpleNamespace(
                **{name: getattr(self.flash, name) for name in _OS_FUNCTIONS},
                urandom=self._random.randbytes,
                getcwd=lambda: "/",
                sync=lambda: None,
            ),
            "builtins": SimpleNamespace(),
            "random": self._random,
            "select": SimpleNamespace(POLLIN=1, poll=lambda: poll),
            "gc": SimpleNamespace(
                collect=lambda: processor.wait(20 * processor.step_us),
                mem_free=lambda: _FREE_HEAP_BYTES,
                mem_alloc=lambda: _FREE_HEAP_BYTES // 4,
            ),
            "micropython": SimpleNamespace(
                const=_same, native=_same, viper=_same, kbd_intr=lambda key: None
            ),
            "sys": SimpleNamespace(
                platform=platform,
                implementation=sys.implementation,
                stdin=console,
                stdout=console,
                exit=sys.exit,
                print_exception=self._print_exception,
            ),
            "lora": SimpleNamespace(
                SX1262=partial(LoraModem, processor, "sx1262"),
                SX1276=partial(LoraModem, processor, "sx1276"),
            ),
            "rehearsal": SimpleNamespace(
                draw=self._draw, time_s=lambda: processor.now_us / 1e6, **self.record.helpers()
            ),
        }
        if platform == "esp32":
            modules["network"] = SimpleNamespace(STA_IF=0, WLAN=lambda interface=0: self._wifi)
            modules["espnow"] = SimpleNamespace(ESPNow=lambda: EspNow(processor, self._wifi))
            modules["esp32"] = SimpleNamespace(
                WAKEUP_ALL_LOW=False,
                WAKEUP_ANY_HIGH=True,
                wake_on_ext0=self._wake_on_pin,
                wake_on_ext1=self._wake_on_pin,
                gpio_deep_sleep_hold=lambda is_on: None,
                raw_temperature=lambda: 128,
                mcu_temperature=lambda: 25,
            )
        if self._setup.is_exact and isinstance(self.record, JobRecord):
            self._machine.module.harvested_j = self.record.harvested_j
        return modules

    def _time(self) -> SimpleNamespace:
        processor, platform = self.processor, self._setup.platform

        def ticks_us() -> int:
            processor.step()
            return processor.ticks_us()

        def time_ns() -> int:
            processor.step()
            return 1000 * (processor.now_us - processor.clock_lag_us + 10**6 * first_s)

        def gmtime(seconds: int | None = None) -> tuple[int, ...]:
            seconds = time_ns() // 10**9 if seconds is None else seconds
            *date, yearday, _ = time.gmtime(seconds + _EPOCH_S[platform])
            return (*date, yearday)

        first_s = _FIRST_SECOND[platform]
        return SimpleNamespace(
            ticks_ms=processor.ticks_ms,
            ticks_us=ticks_us,
            ticks_diff=clock.ticks_diff,
            ticks_add=clock.ticks_add,
            sleep=lambda duration_s: processor.wait(math.ceil(1e6 * duration_s)),
            sleep_ms=lambda duration_ms: processor.wait(1000 * duration_ms),
            sleep_us=processor.wait,
            time=lambda: time_ns() // 10**9,
            time_ns=time_ns,
            gmtime=gmtime,
            localtime=gmtime,
        )

    def _print_exception(self, error: BaseException) -> None:
        if sys._getframe(1).f_code.co_filename.startswith("lazynode/"):
            raise Reported(error)
        self.print(repr(error))

    def _listen(self, duration_ms: int) -> None:
        """Nobody is at the console."""
        if self.record.has_begun:
            self.processor.wait(1000 * duration_ms)

    def _wake_on_pin(self, pin: object = None, level: object = True, pins: object = None) -> None:
        self._machine.wakes_on_pin = bool(pin or pins)

    def _draw(self, power_w: float, duration_s: float) -> None:
        if not (0 <= power_w < math.inf and 0 <= duration_s < math.inf):
            raise ValueError("a draw and its duration must be finite, and not negative")
        self.processor.draw("readings", power_w, microseconds(duration_s))


def _same(value: Any) -> Any:
    return value
