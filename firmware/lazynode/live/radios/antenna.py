"""The antenna switch of a LoRa module that brings out RXEN, TXEN or both."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Antenna:
    """The driver's `ant_sw`. `pin` is `machine.Pin`, and `pins` has the GPIOs by name."""

    def __init__(self, pin: "Any", pins: "dict[str, int]") -> None:
        self._rxen, self._txen = (
            pin(pins[name], pin.OUT, value=0) if name in pins else lambda level: None
            for name in ("lora_rxen", "lora_txen")
        )

    def tx(self, is_high_power: bool) -> None:
        # The two must never be high together.
        self.idle()
        self._txen(1)

    def rx(self) -> None:
        self.idle()
        self._rxen(1)

    def idle(self) -> None:
        self._rxen(0)
        self._txen(0)
