"""A board that runs micropython-lib's own LoRa drivers, wired to a chip of lora_chips.py."""

import os
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

from lazynode_hil.boards.images import cache_dir
from lazynode_hil.firmware import Firmware
from lazynode_hil.runners.float32 import board_builtins
from lazynode_hil.runners.interpreter import Interpreter
from tests.live_fakes import TICKS, FakeBoard, TimeIsUp
from tests.lora_chips import require

DRIVERS = Path(os.environ.get("LAZYNODE_LORA_DRIVERS") or cache_dir() / "lora")
DRIVER_FILES = ("__init__.py", "modem.py", "sync_modem.py", "sx126x.py", "sx127x.py")
needs_drivers = pytest.mark.skipif(
    not all((DRIVERS / name).is_file() for name in DRIVER_FILES),
    reason=f"needs {', '.join(DRIVER_FILES)} of micropython-lib's lora in {DRIVERS}, "
    "or in the folder that LAZYNODE_LORA_DRIVERS names",
)
_DEEP_SLEEP_RESET = _TIMER_WAKE = 4
_CALL_US = 20
_float32_isinstance = board_builtins()["isinstance"]


class PoweredDown(BaseException):
    pass


class _WithDrivers(Interpreter):
    installed = DRIVER_FILES

    def _is_the_hosts(self, top):
        return top != "lora" and super()._is_the_hosts(top)

    def _find(self, name):
        top, _, leaf = name.partition(".")
        if top != "lora":
            return super()._find(name)
        path = DRIVERS / f"{leaf or '__init__'}.py"
        return (path.read_bytes(), str(path)) if path.name in self.installed else None


def _isinstance(value, kinds):
    """MicroPython's bool is no int, and the driver tells True from a deadline by that."""
    return _float32_isinstance(value, kinds) and not (kinds is int and type(value) is bool)


class LoraBoard(FakeBoard):
    """With no `chip`, every input reads `floats_to`. So do outputs in sleep without `pull_ups`.

    `sleeps` has, for each light or deep sleep, whether the chip was asleep too.
    """

    def __init__(self, chip, pins, settings=None, *, pull_ups=True, floats_to=0, **options):
        super().__init__(settings, **options)
        self.radio, self.settings, self.installed = chip, settings, DRIVER_FILES
        self.sleeps, self.errors = [], []
        self._names = {pin: name for name, pin in pins.items() if not name.endswith("_bus")}
        self._pull_ups, self._floats_to = pull_ups, floats_to
        self._cause, self._rtc, self._handlers = 1, b"", {}
        if chip:
            chip.now_us = lambda: self.now_us
        # The time that MicroPython takes to start.
        self.now_us = 20_000

    def run(self):
        """Boot as often as the node powers down, until the time is up."""
        with suppress(TimeIsUp):
            while True:
                with suppress(PoweredDown):
                    self.boot()
                    pytest.fail(f"the node did not start: {self.printed}")

    def interpreter(self):
        modules = self._modules()
        del modules["lora"]
        modules["micropython"] = SimpleNamespace(const=lambda value: value, schedule=None)
        modules["sys"].print_exception = self.errors.append
        built_in = {"open": self.flash.open, "print": lambda *words: self.printed.append(words)}
        built_in["isinstance"] = _isinstance
        root = Firmware.locate().package_dir.parent
        interpreter = _WithDrivers(root, 32, modules=modules, built_in=built_in)
        interpreter.installed = self.installed
        return interpreter

    def time(self):
        time = super().time()
        time.time_ns = lambda: 1000 * self.now_us
        time.ticks_add = lambda ticks, delta: (ticks + delta) % TICKS
        return time

    def _machine(self):
        machine = super()._machine()
        machine.Pin, machine.SPI, machine.idle = self._pin_class(), self._spi, self._idle
        machine.deepsleep, machine.reset_cause = self._deep_sleep, lambda: self._cause
        machine.DEEPSLEEP_RESET, machine.TIMER_WAKE = _DEEP_SLEEP_RESET, _TIMER_WAKE
        machine.wake_reason = lambda: _TIMER_WAKE
        machine.RTC = lambda: SimpleNamespace(memory=self._memory)
        return machine

    def _memory(self, content=None):
        self._rtc = content or self._rtc
        return self._rtc

    def _pin_class(self):
        board = self

        class Pin:
            IN, OUT, IRQ_RISING = 0, 1, 8

            def __init__(self, number, mode=None, /, *, value=None):
                self.number, self.name = number, board._names[number].removeprefix("lora_")
                self.init(mode, value=value)

            def init(self, mode, /, *, value=None):
                self.mode = mode
                if value is not None:
                    self(value)

            def irq(self, handler, trigger):
                board._handlers[self.name] = handler

            def __call__(self, level=None):
                require(self.mode == (self.IN if level is None else self.OUT), "a pin's direction")
                board.wait(_CALL_US)
                return board._read(self.name) if level is None else board._drive(self.name, level)

        return Pin

    def _read(self, name):
        return self.radio.output(name) if self.radio else self._floats_to

    def _drive(self, name, level):
        if name == "done":
            if level:
                self._cut_power()
        elif self.radio:
            self.radio.drive(name, level)

    def _spi(self, bus, /, *, baudrate, sck, mosi, miso):
        require(
            (sck.name, mosi.name, miso.name) == ("spi_sck", "spi_mosi", "spi_miso"), "SPI pins"
        )
        require(baudrate <= 10e6, "SPI is too fast")

        def exchange(sent, heard=None):
            self.wait(_CALL_US + 8e6 * len(sent) / baudrate)
            answer = self.radio.exchange if self.radio else lambda byte: 255 * self._floats_to
            answers = bytes(map(answer, bytes(sent)))
            if heard is not None:
                heard[:] = answers

        def readinto(heard, byte=0):
            exchange([byte] * len(heard), heard)

        return SimpleNamespace(write=exchange, write_readinto=exchange, readinto=readinto)

    def _idle(self):
        self.wait(1000)
        for name, handler in self._handlers.items():
            if self._read(name):
                handler(None)

    def _leave_the_pins(self):
        if self.radio:
            self.sleeps.append(self.radio.is_asleep)
            self.now_us += 500
            self.radio.drive("cs", self._pull_ups or self._floats_to)

    def _light_sleep(self, duration_ms, /):
        self._leave_the_pins()
        super()._light_sleep(duration_ms)
        self._drive("cs", 1)

    def _deep_sleep(self, duration_ms, /):
        self._leave_the_pins()
        self.watchdog_ms, self._cause, self._handlers = None, _DEEP_SLEEP_RESET, {}
        self.wait(1000 * duration_ms)
        raise PoweredDown

    def _cut_power(self):
        self.watchdog_ms, self._handlers = None, {}
        self.wait(-self.now_us % (1e6 * self.settings["timing"]["timer_s"]))
        if self.radio:
            self.radio.power_on()
        self.wait(20_000)
        raise PoweredDown
