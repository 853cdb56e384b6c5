"""ESP-NOW, on an ESP32's own radio."""

from binascii import unhexlify

from lazynode.live.radios import Mode, Radio

# So many errors in a row mean that the Wi-Fi driver is stuck, and only a reset frees it.
_MOST_ERRORS = 5


class EspNowRadio(Radio):
    """Wi-Fi stays on through a run of packets. One that the peer does not acknowledge repeats."""

    def __init__(self, peer: str, channel: int) -> None:
        self._peer, self._channel = peer_address(peer), channel
        self._mode: Mode | None = None
        self._errors = 0

    def send(self, packet: bytes, mode: Mode) -> bool:
        if not self.is_on:
            import espnow
            import network

            self._wlan, self._link = network.WLAN(network.STA_IF), espnow.ESPNow()
            self.is_on = True
            self._wlan.active(True)
            self._wlan.config(channel=self._channel)
            self._link.active(True)
            self._link.add_peer(self._peer)
        if mode is not self._mode:
            self._wlan.config(txpower=mode.txpower_dbm)
            if mode.rate >= 0:
                self._link.config(rate=mode.rate)
            self._mode = mode
        try:
            is_answered = self._link.send(self._peer, packet, True)
        except OSError:
            self._errors += 1
            if self._errors >= _MOST_ERRORS:
                raise
            self.rest()
            return False
        self._errors = 0
        return is_answered

    def rest(self) -> None:
        # This forgets the peer, and Wi-Fi must be off for light sleep.
        if self.is_on:
            self._link.active(False)
            self._wlan.active(False)
            self.is_on, self._mode = False, None


def peer_address(peer: str) -> bytes:
    try:
        return unhexlify(peer.replace(":", ""))
    except ValueError:
        return b""
