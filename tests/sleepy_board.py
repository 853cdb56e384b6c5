"""An ESP32 board behind pyserial: the reset circuit, a deaf boot, a window, and a deaf sleep."""

import time

import serial

from tests.fake_board import FakeBoard


class SleepyBoard(serial.SerialBase):
    """It starts asleep. After a reset it is deaf for `boot_s`, and then listens for `window_s`.

    With `own_usb` it has no port while it is deaf. Without `wired`, only `press_reset` resets it.
    """

    def __init__(self, *, boot_s=0.1, window_s=0.15, wired=True, own_usb=False, on_open=False):
        self.boot_s, self.window_s = boot_s, window_s
        self.wired, self.own_usb, self.resets_on_open = wired, own_usb, on_open
        self.chip, self.resets, self.in_bootloader = FakeBoard(), 0, False
        self._hears_from = self._hears_until = 0.0
        self._is_held = False
        super().__init__()

    def plug_in(self, monkeypatch):
        monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: self)
        return self

    def press_reset(self):
        self.resets += 1
        self.chip.reboot()
        self._hears_from = time.monotonic() + self.boot_s
        self._hears_until = self._hears_from + self.window_s

    @property
    def hears(self):
        is_up = self._hears_from <= time.monotonic() < self._hears_until
        return is_up and not (self._is_held or self.in_bootloader)

    def open(self):
        self._require_port()
        self.is_open = True
        if self.resets_on_open:
            self.press_reset()

    def close(self):
        self.is_open = False

    @property
    def in_waiting(self):
        self._require_port()
        return self.chip.in_waiting

    def read(self, size=1):
        self._require_port()
        return self.chip.read(size)

    def write(self, data):
        self._require_port()
        if self.hears:
            self.chip.write(data)
            if (
                self.chip.output.endswith((b">>> ", b"\n"))
                and b"rst" not in self.chip.output[-30:]
            ):
                self._hears_until = float("inf")

    def _require_port(self):
        if self.own_usb and not self.hears:
            raise serial.SerialException("device disconnected")

    def _update_rts_state(self):
        """RTS alone holds the chip in reset, and DTR alone holds its BOOT pin."""
        was_held, self._is_held = self._is_held, self.wired and self.rts and not self.dtr
        if was_held and not self._is_held:
            self.press_reset()
        if self.wired and self.dtr and not self.rts and time.monotonic() < self._hears_from:
            self.in_bootloader = True

    _update_dtr_state = _update_rts_state

    def _reconfigure_port(self):
        pass
