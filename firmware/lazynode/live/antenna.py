"""The antenna switch of a LoRa module that brings out RXEN, TXEN or both."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lazynode.live.config import Settings


class Antenna:
    """The driver's `ant_sw`. `pin` is `machine.Pin`."""

    def __init__(self, pin: "Any", pins: "Settings") -> None:
        names = [name for name in ("lora_rxen", "lora_txen") if name in pins]
        self._pins = {name: pin(pins[name], pin.OUT, value=0) for name in names}

    def tx(self, is_high_power: bool) -> None:
        self._enable("lora_txen")

    def rx(self) -> None:
        self._enable("lora_rxen")

    def idle(self) -> None:
        for pin in self._pins.values():
            pin(0)

    def _enable(self, name: str) -> None:
        # The two must never be high together.
        self.idle()
        if name in self._pins:
            self._pins[name](1)
