"""A Pico with an SX1262 on a local socket, for the real `flash`, `check` and mpremote.

It is CPython with a board's floats, so it gets the firmware as source, and it has a LoRa driver
already, so nothing is downloaded. The emulated RP2040 would take minutes, and has no radio.
"""

import json
import os
import socket
import threading
from contextlib import suppress
from types import SimpleNamespace

from tests.fake_board import BANNER, traceback
from tests.live_fakes import TimeIsUp, example
from tests.lora_board import Interpreter, LoraBoard

CELSIUS = 21.5
_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_CTRL_A, _CTRL_B, _CTRL_C, _CTRL_D = b"\x01", b"\x02", b"\x03", b"\x04"
_ASK_TO_PASTE, _AGREE_TO_PASTE = b"\x05A\x01", b"R\x01\xff\xff"


class _Reset(BaseException):
    pass


class _Circuit(LoraBoard):
    """Wired as the Pico's board file says. It runs the firmware that is in `folder`."""

    def __init__(self, folder, **options):
        super().__init__(None, example("pico-gated")["pins"], **options)
        self.folder = folder

    def interpreter(self, **built_in):
        modules = self._modules()
        modules["micropython"] = SimpleNamespace(kbd_intr=lambda key: None)
        modules["sys"].print_exception = self.errors.append
        built_in = {"open": self.flash.open} | built_in
        return Interpreter(self.folder, 32, modules=modules, built_in=built_in)

    def _machine(self):
        def adc(source):
            code = round((0.706 + 0.001721 * (27 - CELSIUS)) / 3.3 * 65535)
            return SimpleNamespace(read_u16=lambda: code) if source == 4 else on_store(source)

        def reset():
            raise _Reset

        machine = super()._machine()
        on_store, adc.CORE_TEMP = machine.ADC, 4
        machine.ADC, machine.reset = adc, reset
        return machine

    def _modem(self, *wires, **named):
        modem = super()._modem(*wires, **named)
        # DIO1 rises once the chip has listened in vain.
        modem.start_recv = lambda timeout_ms: setattr(self, "_floats_to", 1)
        return modem


class _Flash:
    """`open` and `os`, with a folder as the root."""

    def __init__(self, folder):
        self._folder = folder

    def open(self, path, mode="r"):
        return (self._folder / path.lstrip("/")).open(mode)

    def __getattr__(self, name):
        return lambda *paths: getattr(os, name)(*(self._folder / p.lstrip("/") for p in paths))


class Pico:
    """It starts with MicroPython alone. On USB it serves the host, whatever its configuration.

    Its radio hears the packets in `on_the_air`, and a program that waits for more is ended.
    """

    def __init__(self, folder):
        self.folder, self.on_the_air = folder, []
        self._server = socket.create_server(("127.0.0.1", 0))
        self.url = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        self._reset()
        threading.Thread(target=self._serve, daemon=True).start()

    def close(self):
        self._server.close()

    @property
    def settings(self):
        return json.loads((self.folder / "lazynode.json").read_bytes())

    def live(self, duration_s):
        """Unplugged, on a charged store: what it sends, as times, packets and radio settings."""
        files = {path.name: path.read_bytes() for path in self.folder.glob("*.*")}
        circuit = _Circuit(self.folder, files=files, limit_s=duration_s)
        circuit.settings = self.settings
        circuit.run()
        assert circuit.errors == []
        return circuit.air

    def _reset(self):
        self._typed, self._service, self._press = b"", None, self._at_prompt
        if (self.folder / "main.py").exists():
            self._start_service()

    def _start_service(self):
        self._service = Interpreter(self.folder, 32).load("lazynode.link.service").Service()
        self._press = self._serving

    def _soft_reset(self):
        self.circuit = _Circuit(self.folder)
        self.circuit.flash, self.circuit.incoming = _Flash(self.folder), list(self.on_the_air)
        self._printed, self._names = [], {}
        self._interpreter = self.circuit.interpreter(print=self._printed.append)

    def _serve(self):
        with suppress(OSError):
            while True:
                with self._server.accept()[0] as line, suppress(ConnectionError):
                    line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    while keys := line.recv(4096):
                        line.sendall(b"".join(self._press(bytes([key])) for key in keys))

    def _serving(self, key):
        if key == _CTRL_C:
            self._press = self._at_prompt
            return traceback(b"KeyboardInterrupt: ") + BANNER
        reply = self._service.feed(key)
        if self._service.reboot_requested:
            self._reset()
        return reply

    def _at_prompt(self, key):
        if key >= b" ":
            self._typed += key
            return key
        line, self._typed = self._typed, b""
        if key == _CTRL_A:
            self._press = self._in_raw_mode
            return _RAW_PROMPT
        if line.endswith(b"serve()"):
            self._start_service()
            return b"\r\n"
        return b"\r\n>>> "

    def _in_raw_mode(self, key):
        self._typed += key
        if self._typed.endswith(_ASK_TO_PASTE):
            self._typed, self._press = b"", self._pasting
            return _AGREE_TO_PASTE
        if key == _CTRL_B:
            self._typed, self._press = b"", self._at_prompt
            return BANNER
        if key == _CTRL_D:
            self._soft_reset()
            return b"OK\r\nMPY: soft reboot\r\n" + _RAW_PROMPT
        return b""

    def _pasting(self, key):
        if key != _CTRL_D:
            self._typed += key
            return b""
        script, self._typed, self._press, error = self._typed, b"", self._in_raw_mode, b""
        try:
            self._interpreter._exec(script, self._names)
        except _Reset:
            self._reset()
            return _CTRL_D
        except TimeIsUp:
            pass
        except Exception as raised:
            error = traceback(repr(raised).encode())
        printed = "".join(f"{line}\r\n" for line in self._printed).encode()
        self._printed.clear()
        return _CTRL_D + printed + _CTRL_D + error + _CTRL_D + b">"
