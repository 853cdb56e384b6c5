"""LoRa modes, from a chip's supply current and sensitivity and each packet's time on air."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from lazynode_hil.boards.toml_reader import TomlSection, read_table
from lazynode_hil.errors import InputError
from lazynode_hil.resources import BOARDS_DIR
from lazynode_host.basics.model import RadioMode
from lazynode_host.radios.regions import BandRules

_TABLES_DIR = BOARDS_DIR / "radios"
_FORMAT = 1
_POSITIVE, _SPREADING_FACTORS = (1e-9, 1e9), range(7, 13)
_BANDWIDTHS_KHZ = ("7.8", "10.4", "15.6", "20.8", "31.25", "41.7", "62.5", "125", "250", "500")


class DriverSettings(NamedTuple):
    """`lora_cfg` is for `configure()` in micropython-lib's `lora`. It leaves out the frequency."""

    lora_cfg: dict[str, int | str | bool]
    packet_bytes: int
    airtime_s: float


class _Setting(NamedTuple):
    mode: RadioMode
    driver: DriverSettings
    max_loss_db: float

    @property
    def dbm(self) -> float:
        return float(self.driver.lora_cfg["output_power"])

    def fits(self, channel: BandRules, dbm: float) -> bool:
        return not channel.objection(dbm, float(self.driver.lora_cfg["bw"]), self.driver.airtime_s)


@dataclass(frozen=True)
class LoraTable:
    """Every combination of spreading factor, bandwidth and output power that a file lists."""

    name: str
    settings: tuple[_Setting, ...]

    def modes(
        self, path_loss_db: float | None, channel: BandRules | None = None
    ) -> list[RadioMode]:
        """The modes whose signal still reaches the receiver's sensitivity, and is allowed."""
        largest_db = max(setting.max_loss_db for setting in self.settings)
        if path_loss_db is None:
            raise InputError(
                f"{self.name} needs the loss between the antennas: give --path-loss, "
                f"up to {largest_db:g}dB"
            )
        if not path_loss_db >= 0:
            raise InputError(f"the path loss must be zero or more, not {path_loss_db:g} dB")
        if path_loss_db > largest_db and channel is None:
            raise InputError(
                f"no {self.name} mode closes a link with {path_loss_db:g} dB of path loss; "
                f"the largest that works is {largest_db:g} dB"
            )
        reaching = [each for each in self.settings if path_loss_db <= each.max_loss_db]
        if channel is None:
            return [each.mode for each in reaching]
        if allowed := [each.mode for each in reaching if each.fits(channel, each.dbm)]:
            return allowed
        fitting = [each for each in self.settings if each.fits(channel, channel.max_dbm)]
        if not fitting:
            raise InputError(
                f"no {self.name} mode has a bandwidth and an airtime that {channel} allows"
            )
        needed_dbm = min(each.dbm + path_loss_db - each.max_loss_db for each in fitting)
        listed_dbm = min(
            (each.dbm for each in fitting if each.dbm >= needed_dbm), default=needed_dbm
        )
        limit = f"{channel} allows {channel.max_dbm:g} dBm"
        if listed_dbm <= channel.max_dbm:
            limit = f"it gives at most {max(each.dbm for each in fitting):g} dBm"
        raise InputError(
            f"with {path_loss_db:g} dB of path loss the {self.name} needs {listed_dbm:g} dBm, "
            f"and {limit}"
        )


def airtime_s(
    packet_bytes: int,
    sf: int,
    bandwidth_hz: float,
    *,
    coding_rate: int = 5,
    preamble_len: int = 12,
) -> float:
    """Time on air with an explicit header and a CRC, for SF7 to SF12 and rates 4/5 to 4/8."""
    if sf not in _SPREADING_FACTORS:
        raise InputError(f"the spreading factor must be from 7 to 12, not {sf}")
    symbol_s = (1 << sf) / bandwidth_hz
    bits_per_symbol = sf - 2 if symbol_s >= 0.016 else sf  # The low data rate optimisation.
    header_and_crc_bits = 20 + 16
    # The first eight symbols always carry 4*(sf - 2) bits.
    later_bits = max(0, 8 * packet_bytes + header_and_crc_bits - 4 * (sf - 2))
    later_symbols = math.ceil(later_bits / (4 * bits_per_symbol)) * coding_rate
    return symbol_s * (preamble_len + 4.25 + 8 + later_symbols)


def shipped_radios() -> list[str]:
    """The names of the shipped tables. `CHIP-AMPLIFIER` keeps to one of a chip's amplifiers."""
    return list(_shipped())


def find_lora_table(name_or_file: str) -> LoraTable | None:
    """The table with this shipped name or in this `.toml` file, or None if it is neither."""
    if name_or_file.lower().endswith(".toml"):
        path, amplifier = Path(name_or_file), None
    elif found := _shipped().get(name_or_file.lower()):
        path, amplifier = found
    else:
        return None
    settings = tuple(_settings(_read(path), amplifier))
    if not settings:
        raise InputError(f"{path}: it needs at least one sensitivity and one current")
    return LoraTable(name_or_file, settings)


def _shipped() -> dict[str, tuple[Path, str | None]]:
    tables: dict[str, tuple[Path, str | None]] = {}
    for path in sorted(_TABLES_DIR.glob("*.toml")):
        tables[path.stem] = (path, None)
        amplifiers = list(_read(path).table("amplifier"))
        if len(amplifiers) > 1:
            tables |= {f"{path.stem}-{name}": (path, name) for name in amplifiers}
    return tables


def _read(path: Path) -> TomlSection:
    return read_table(path, "radio table", _FORMAT)


def _settings(top: TomlSection, only_amplifier: str | None) -> Iterator[_Setting]:
    packet_bytes, supply_v = top.number("packet_bytes", 1, 255), top.real("supply_v", *_POSITIVE)
    framing = {
        "coding_rate": top.number("coding_rate", 5, 8),
        "preamble_len": top.number("preamble_len", 6, 65535),
    }
    outputs = list(_outputs(top.table("amplifier"), only_amplifier))
    for khz in (by_khz := top.table("sensitivity_dbm")):
        if khz not in _BANDWIDTHS_KHZ:
            by_khz.refuse(khz, f"is no bandwidth; there are {', '.join(_BANDWIDTHS_KHZ)}")
        for key, sf in (by_sf := by_khz.table(khz)).numbered():
            if sf not in _SPREADING_FACTORS:
                by_sf.refuse(key, "is no spreading factor from 7 to 12")
            packet_s = airtime_s(packet_bytes, sf, 1e3 * float(khz), **framing)
            for dbm, current_ma, pin in outputs:
                name = f"SF{sf}/{khz}kHz/{dbm}dBm"
                lora_cfg: dict[str, int | str | bool] = {"sf": sf, "bw": khz}
                lora_cfg |= {"output_power": dbm, **pin, **framing}
                lora_cfg |= {"implicit_header": False, "crc_en": True}
                yield _Setting(
                    RadioMode(supply_v * current_ma / 1e3, 8 * packet_bytes / packet_s, name),
                    DriverSettings(lora_cfg, packet_bytes, packet_s),
                    # Rounded, so that a loss typed as the same decimal compares equal.
                    round(dbm - by_sf.real(key, -1e6, 1e6), 9),
                )


def _outputs(
    amplifiers: TomlSection, only: str | None
) -> Iterator[tuple[int, float, dict[str, str]]]:
    seen = set()
    for amplifier in map(amplifiers.table, [only] if only else amplifiers):
        pin = {"tx_ant": str(amplifier.peek("tx_ant"))} if "tx_ant" in amplifier else {}
        amplifier.take("current_ma", dict, "a table")
        for key, dbm in (currents := amplifier.table("current_ma")).numbered():
            if dbm in seen:
                currents.refuse(key, "is listed twice, so two modes would share a name")
            seen.add(dbm)
            yield dbm, currents.real(key, *_POSITIVE), pin
