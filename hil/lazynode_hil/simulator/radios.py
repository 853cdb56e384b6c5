"""The radios, behind the interfaces of micropython-lib's `lora`, and of `network` and `espnow`."""

import errno
import math
from collections.abc import Mapping
from typing import Any

from lazynode_hil.simulator.processor import Processor, microseconds

_ESPNOW_BYTES = 250
# The 802.11 action frame around an ESP-NOW payload.
_FRAME_BYTES = 43
# Bits a microsecond by ESP-IDF's rate code: 802.11b, 802.11g, 802.11n twice, and long range.
_RATES_MBPS = {0: 1, 1: 2, 2: 5.5, 3: 11, 5: 2, 6: 5.5, 7: 11}
_RATES_MBPS |= dict(zip(range(8, 16), (48, 24, 12, 6, 54, 36, 18, 9), strict=True))
_RATES_MBPS |= dict(zip(range(16, 32), (6.5, 13, 19.5, 26, 39, 52, 58.5, 65) * 2, strict=True))
_RATES_MBPS |= {41: 0.25, 42: 0.5}
_LONG_PREAMBLE_US = 192
_LORA_BANDWIDTHS_KHZ = (
    "7.8",
    "10.4",
    "15.6",
    "20.8",
    "31.25",
    "41.7",
    "62.5",
    "125",
    "250",
    "500",
)
_CALIBRATION_US = 3500


class _Radio:
    def __init__(self, processor: Processor) -> None:
        self._processor, self._figures = processor, processor.figures
        self._record, self._circuit = processor.record, processor.record.circuit

    def _start(self) -> None:
        figures = self._figures
        if figures.radio_start_s:
            power_w = figures.radio_start_j / figures.radio_start_s
            self._processor.draw("radio_start", power_w, microseconds(figures.radio_start_s))

    def _stay_on(self, is_on: bool) -> None:
        self._processor.settle()
        self._circuit.set_draw("radio_start", self._figures.radio_on_w * is_on)

    def _transmit(self, size: int, power_w: float, airtime_s: float, loss_w: float = 0.0) -> None:
        processor, record = self._processor, self._record
        processor.now_us += microseconds(self._figures.radio_packet_s)
        self._stay_on(False)
        airtime_us, share = math.ceil(1e6 * airtime_s), record.take_cut("packet")
        record.set_radio(power_w, 8 * size / airtime_s)
        self._circuit.set_draw("regulator", loss_w)
        processor.now_us += airtime_us if share is None else int(share * airtime_us)
        processor.settle()
        if share is not None:
            processor.cut("packet")
        record.set_radio(0.0, 0.0)
        self._circuit.set_draw("regulator", 0.0)
        self._circuit.set_draw("radio_start", self._figures.radio_on_w)


def check_lora_cfg(kind: str, lora_cfg: Mapping[str, Any]) -> None:
    """Raises where the driver's `configure` does."""
    is_sx1262 = kind == "sx1262"
    has_sf6 = is_sx1262 or lora_cfg.get("implicit_header")
    fits = {
        "sf": lora_cfg.get("sf", 7) in range(6 if has_sf6 else 7, 13),
        "bw": str(lora_cfg.get("bw", 125)) in _LORA_BANDWIDTHS_KHZ,
        "coding_rate": lora_cfg.get("coding_rate", 5) in range(5 - is_sx1262, 9),
        "rx_boost": is_sx1262 or "rx_boost" not in lora_cfg or "lna_boost_hf" in lora_cfg,
    }
    for name, is_fit in fits.items():
        if not is_fit:
            raise ValueError(f"Invalid lora_cfg {name}")


class LoraModem(_Radio):
    """Any command leaves it in standby, until it is told to sleep."""

    def __init__(
        self,
        processor: Processor,
        kind: str,
        spi: object,
        cs: object,
        busy: object = None,
        dio1: object = None,
        dio2_rf_sw: bool = True,
        dio3_tcxo_millivolts: int | None = None,
        dio3_tcxo_start_time_us: int = 1000,
        *,
        dio0: object = None,
        reset: object = None,
        lora_cfg: Mapping[str, Any] | None = None,
        ant_sw: object = None,
    ) -> None:
        super().__init__(processor)
        self._kind = kind
        self._cfg: dict[str, Any] = {"coding_rate": 5, "preamble_len": 12}
        # The driver starts a TCXO for each packet, and even to put the chip to sleep.
        self._tcxo_us = dio3_tcxo_start_time_us if dio3_tcxo_millivolts else 0
        self._start()
        self.configure(lora_cfg or {})

    def configure(self, lora_cfg: Mapping[str, Any]) -> None:
        check_lora_cfg(self._kind, lora_cfg)
        self._cfg.update(lora_cfg)
        self._stay_on(True)

    def standby(self) -> None:
        self._stay_on(True)

    def calibrate(self) -> None:
        self._stay_on(True)
        self._processor.now_us += self._tcxo_us + _CALIBRATION_US

    def send(self, packet: bytes) -> int:
        record = self._record
        if len(packet) > 255:
            raise ValueError("packet too long")
        assert record.setup.lora_packet
        power_w, airtime_s = record.setup.lora_packet(self._cfg, len(packet))
        loss_w = power_w * (1 / self._figures.regulator_efficiency - 1)
        self._processor.now_us += self._tcxo_us
        self._transmit(len(packet), power_w, airtime_s, loss_w)
        record.send(bytes(packet), is_heard=record.reaches_peer())
        return self._processor.ticks_ms()

    def sleep(self) -> None:
        self._processor.now_us += self._tcxo_us
        self._stay_on(False)


class WiFi(_Radio):
    """`network.WLAN`."""

    def __init__(self, processor: Processor) -> None:
        super().__init__(processor)
        self.is_on, self.txpower_dbm = False, 20.0

    def active(self, is_on: bool | None = None) -> bool:
        if is_on is not None and is_on != self.is_on:
            if is_on:
                self._start()
            self._stay_on(is_on)
            self.is_on = is_on
        return self.is_on

    def config(self, *, channel: int = 1, txpower: float | None = None) -> None:
        if not self.is_on:
            raise OSError("Wifi Not Started")
        self.txpower_dbm = txpower or self.txpower_dbm


class EspNow(_Radio):
    """`espnow.ESPNow`. Half of what is lost is only the acknowledgement."""

    def __init__(self, processor: Processor, wifi: WiFi) -> None:
        super().__init__(processor)
        self._wifi, self._is_on, self._rate = wifi, False, -1
        self._peers: set[bytes] = set()

    def active(self, is_on: bool) -> None:
        self._is_on = is_on
        if not is_on:
            self._peers.clear()

    def config(self, *, rate: int) -> None:
        if rate not in _RATES_MBPS:
            raise OSError(errno.EINVAL, "ESP_ERR_INVALID_ARG")
        self._rate = rate

    def add_peer(self, address: bytes) -> None:
        if not self._is_on or address in self._peers:
            raise OSError(errno.EINVAL, "ESP_ERR_ESPNOW_EXIST or NOT_INIT")
        self._peers.add(address)

    def send(self, address: bytes, packet: bytes, is_synchronous: bool = True) -> bool:
        if not (self._wifi.is_on and address in self._peers and len(packet) <= _ESPNOW_BYTES):
            raise OSError(errno.EINVAL, "ESP_ERR_ESPNOW_IF, NOT_FOUND or ARG")
        record, power_w = self._record, self._power_w()
        bits = 8 * (_FRAME_BYTES + len(packet))
        airtime_s = 1e-6 * (_LONG_PREAMBLE_US + bits / _RATES_MBPS[max(0, self._rate)])
        self._transmit(len(packet), power_w, airtime_s)
        is_heard = is_answered = record.reaches_peer()
        if not is_answered:
            is_heard = record.was_only_answer_lost()
            if retries_j := self._figures.radio_unanswered_j:
                self._transmit(len(packet), power_w, retries_j / power_w)
        record.send(bytes(packet), is_heard=is_heard, is_done=is_answered)
        return is_answered

    def _power_w(self) -> float:
        modes = self._record.setup.config["radio"]["modes"]
        asked = self._wifi.txpower_dbm
        mode = min(modes, key=lambda m: (abs(m["txpower_dbm"] - asked), m["rate"] != self._rate))
        return float(mode["power_w"])
