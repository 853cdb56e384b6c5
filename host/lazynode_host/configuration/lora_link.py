"""A configuration's LoRa link: the modes that its table and its region leave, and their margin."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lazynode_hil.errors import InputError
from lazynode_host.basics.model import Model, RadioMode
from lazynode_host.radios import airtime_s, driver_settings, load_radio
from lazynode_host.radios.lora import find_lora_table
from lazynode_host.radios.regions import BandRules, channel_in, channels_at
from lazynode_host.reference import curve_of

_MOST_MARGIN_DB = 60


@dataclass(frozen=True)
class LoraLink:
    """What only the host needs to know. `margin_db` is the least of any mode, if it is known."""

    channel: BandRules | None = None
    margin_db: float | None = None

    def check(self, radio: Mapping[str, Any]) -> None:
        if self.channel and (objections := _objections(self.channel, radio)):
            raise InputError(f"in {self.channel}, {objections[0]}")

    def warnings(self, radio: Mapping[str, Any]) -> list[str]:
        """With no region, only what every region with a band there forbids."""
        if self.channel or "freq_khz" not in radio:
            return []
        found = {str(each): _objections(each, radio) for each in channels_at(radio["freq_khz"])}
        if not found or not all(found.values()):
            return []
        reasons = "; ".join(
            f"in {place}, {', and '.join(texts)}" for place, texts in found.items()
        )
        return [
            f"the radio breaks its band's usual rules: {reasons}. Set radio.region to keep them"
        ]

    def notes(self, radio: Mapping[str, Any]) -> list[str]:
        if "freq_khz" not in radio:
            return []
        settings = [mode["lora_cfg"] for mode in radio["modes"]]
        channels = dict.fromkeys(f"SF{cfg['sf']} at {cfg['bw']} kHz" for cfg in settings)
        powers = " or ".join(map(str, sorted({cfg["output_power"] for cfg in settings})))
        margin = "unknown" if self.margin_db is None else f"{self.margin_db:.3g} dB"
        duty = f"{100 * radio['duty_limit']:g}%" if radio["duty_limit"] < 1 else "none"
        rules = f"the rules of {self.channel.region}" if self.channel else "no radio.region"
        return [
            f"the receiver must hear {' and '.join(channels)}, on {radio['freq_khz']} kHz",
            f"output power {powers} dBm, link margin {margin}, duty limit {duty}, with {rules}",
        ]


def expand_link(radio: Any, folder: Path) -> LoraLink:
    """Replaces the settings that only the host knows by those that the node needs."""
    if not isinstance(radio, dict):
        return LoraLink()
    channel = _take_region(radio, folder) if "region" in radio else None
    return LoraLink(channel, _take_table(radio, folder, channel) if "table" in radio else None)


def lora_radio(table: str, modes: Sequence[RadioMode]) -> dict[str, Any]:
    """The radio settings for those of a table's modes that a policy can choose."""
    curve, drivers = curve_of(Model(modes=tuple(modes))), driver_settings(table)
    useful = [
        mode
        for mode in modes
        if mode.power_w >= curve.efficient_power_w
        and mode.rate_bps >= curve.rate_bps(mode.power_w) * (1 - 1e-9)
    ]
    return {
        "packet_bytes": drivers[useful[0].name].packet_bytes,
        "modes": [
            {
                "power_w": mode.power_w,
                "airtime_s": drivers[mode.name].airtime_s,
                "lora_cfg": drivers[mode.name].lora_cfg,
            }
            for mode in useful
        ],
    }


def _take_region(radio: dict[str, Any], folder: Path) -> BandRules:
    region, freq_khz = radio.pop("region"), radio.get("freq_khz")
    if "table" not in radio and radio.get("kind") not in ("sx1262", "sx1276"):
        raise InputError("radio.region is for a LoRa radio")
    if not isinstance(region, str) or not (freq_khz is None or type(freq_khz) is int):
        raise InputError("radio.region must be a name such as EU868, and freq_khz a whole number")
    channel = channel_in(str(folder / region) if region.endswith(".toml") else region, freq_khz)
    radio.setdefault("freq_khz", channel.freq_khz)
    radio.setdefault("duty_limit", channel.duty_limit)
    return channel


def _take_table(radio: dict[str, Any], folder: Path, channel: BandRules | None) -> float:
    table, loss_db = radio.pop("table"), radio.pop("path_loss_db", None)
    all_modes, margin_db = radio.pop("all_modes", False), radio.pop("margin_db", 0)
    if not isinstance(table, str) or type(loss_db) not in (int, float):
        raise InputError("radio.table must be a LoRa table's name, with a radio.path_loss_db")
    if not isinstance(all_modes, bool):
        raise InputError("radio.all_modes must be true or false")
    if type(margin_db) not in (int, float) or not 0 <= margin_db <= _MOST_MARGIN_DB:
        raise InputError(f"radio.margin_db must be a number from 0 to {_MOST_MARGIN_DB}")
    if radio.keys() & {"modes", "packet_bytes"}:
        raise InputError("radio.table gives the modes and packet_bytes, so leave those out")
    if table.endswith(".toml"):
        table = str(folder / table)
    elif radio.setdefault("kind", chip := table.partition("-")[0]) != chip:
        raise InputError(f"radio.table is for the {chip}, and radio.kind is {radio['kind']}")
    driver_settings(table)
    if "freq_khz" not in radio:
        raise InputError("radio.table needs a radio.region such as EU868, or a radio.freq_khz")
    radio |= lora_radio(table, load_radio(table, path_loss_db=loss_db + margin_db, region=channel))
    if not all_modes:
        # A plain receiver hears one spreading factor and bandwidth, and so one rate.
        del radio["modes"][1:]
    found, chosen = find_lora_table(table), [mode["lora_cfg"] for mode in radio["modes"]]
    assert found
    reach_db = min(each.max_loss_db for each in found.settings if each.driver.lora_cfg in chosen)
    return float(round(reach_db - loss_db, 6))


def _objections(channel: BandRules, radio: Mapping[str, Any]) -> list[str]:
    found = []
    for mode in radio["modes"]:
        cfg, bandwidth_khz = mode["lora_cfg"], float(mode["lora_cfg"]["bw"])
        framing = {key: cfg[key] for key in ("coding_rate", "preamble_len") if key in cfg}
        packet_s = airtime_s(radio["packet_bytes"], cfg["sf"], 1e3 * bandwidth_khz, **framing)
        found.append(channel.objection(cfg["output_power"], bandwidth_khz, packet_s))
    if radio["duty_limit"] > channel.duty_limit:
        found.append(
            f"duty_limit is {radio['duty_limit']:g}, and {channel.duty_limit:g} is allowed"
        )
    return [text for text in dict.fromkeys(found) if text]
