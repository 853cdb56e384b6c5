"""LoRa, on an SX1262 or SX1276."""

from lazynode.live.radios import Mode, Radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


class LoraRadio(Radio):
    """`open_modem` gives a synchronous one from micropython-lib's `lora`."""

    def __init__(self, open_modem: "Callable[[], Any]", is_on: bool) -> None:
        self._open_modem, self.is_on = open_modem, is_on
        self._modem: Any = None
        self._mode: Mode | None = None

    def send(self, packet: bytes, mode: Mode) -> bool:
        self.is_on = True
        try:
            self._modem = self._modem or self._open_modem()
            if mode is not self._mode:
                self._modem.configure(mode.lora_cfg)
                self._mode = mode
            self._modem.send(packet)
        except RuntimeError:
            # The driver puts no chip to sleep that reports an error, so `rest` has to reset it.
            self._modem = self._mode = None
            raise
        return True

    def rest(self) -> None:
        # An SX1262 has to wake up to hear that it should sleep.
        if self.is_on:
            self.is_on = False
            self._modem = self._modem or self._open_modem()
            self._modem.sleep()
