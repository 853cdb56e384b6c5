"""The radios. Each opens its hardware when it is needed, and is off until then."""


class Mode:
    """One way to send a full packet. `lora_cfg` is for LoRa's driver, and the rest for Wi-Fi's."""

    def __init__(
        self,
        power_w: float,
        airtime_s: float,
        lora_cfg: "dict[str, object] | None" = None,
        txpower_dbm: float = 0.0,
        rate: int = -1,
    ) -> None:
        self.power_w, self.airtime_s, self.packet_j = power_w, airtime_s, power_w * airtime_s
        self.lora_cfg, self.txpower_dbm, self.rate = lora_cfg, txpower_dbm, rate


class Radio:
    is_on = False

    def send(self, packet: bytes, mode: Mode) -> bool:
        """Return once the packet has left. False has it sent again."""
        raise NotImplementedError

    def rest(self) -> None:
        """Draw as little as possible until the next `send`. Calling it again costs nothing."""
        raise NotImplementedError
