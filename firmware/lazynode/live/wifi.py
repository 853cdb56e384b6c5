"""ESP-NOW, on an ESP32's own radio."""

from binascii import unhexlify

from lazynode.live.radios import Radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from lazynode.live.config import Settings

# So many errors in a row mean that the Wi-Fi driver is stuck, and only a reset frees it.
_MOST_ERRORS = 5


class EspNowRadio(Radio):
    """Wi-Fi stays on through a run of packets. One that the peer does not acknowledge repeats."""

    def __init__(self, open_wifi: "Callable[[], Any]", peer: bytes, channel: int) -> None:
        self._open_wifi, self._peer, self._channel = open_wifi, peer, channel
        self._mode: Settings | None = None
        self._errors = 0

    def send(self, packet: bytes, mode: "Settings") -> bool:
        if not self.is_on:
            self._wlan, self._link = self._open_wifi()
            self.is_on = True
            self._wlan.active(True)
            self._wlan.config(channel=self._channel)
            self._link.active(True)
            self._link.add_peer(self._peer)
        if mode is not self._mode:
            self._wlan.config(txpower=mode["txpower_dbm"])
            if mode["rate"] >= 0:
                self._link.config(rate=mode["rate"])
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


def peer_address(radio: "Settings") -> bytes:
    try:
        return unhexlify(radio["peer"].replace(":", ""))
    except ValueError:
        return b""
