"""LoRa modes, from a chip's supply current and sensitivity and each packet's time on air."""

import math
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from lazynode_hil.errors import InputError
from lazynode_hil.files import read_input
from lazynode_hil.resources import BOARDS_DIR
from lazynode_host.basics.model import RadioMode
from lazynode_host.radios.regions import BandRules

_TABLES_DIR = BOARDS_DIR / "radios"
_FORMAT = 1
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
        raise InputError(
            f"with {path_loss_db:g} dB of path loss the {self.name} needs {listed_dbm:g} dBm, and "
            f"{channel} allows {channel.max_dbm:g} dBm"
            + ", which is more than it can give"
            * (listed_dbm <= channel.max_dbm)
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
    if sf not in range(7, 13):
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
    document = _read(path)
    try:
        settings = tuple(_settings(document, amplifier))
    except KeyError as error:
        raise InputError(f"{path}: the key {error} is missing") from error
    except (InputError, ArithmeticError, AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{path}: {error}; see docs/radios.md for the layout") from error
    if not settings:
        raise InputError(f"{path}: it needs at least one sensitivity and one current")
    return LoraTable(name_or_file, settings)


def _shipped() -> dict[str, tuple[Path, str | None]]:
    tables: dict[str, tuple[Path, str | None]] = {}
    for path in sorted(_TABLES_DIR.glob("*.toml")):
        tables[path.stem] = (path, None)
        amplifiers = _read(path).get("amplifier", {})
        if len(amplifiers) > 1:
            tables |= {f"{path.stem}-{name}": (path, name) for name in amplifiers}
    return tables


def _read(path: Path) -> dict[str, Any]:
    try:
        document = tomllib.loads(read_input(path, "radio table").decode("utf-8-sig"))
    except ValueError as error:
        raise InputError(f"{path}: this is not TOML in UTF-8: {error}") from error
    if document.get("format") != _FORMAT:
        raise InputError(f"{path}: this release reads only radio tables with `format = {_FORMAT}`")
    return document


def _settings(document: dict[str, Any], only_amplifier: str | None) -> Iterator[_Setting]:
    packet_bytes = _whole(document, "packet_bytes", 1, 255)
    framing = {
        "coding_rate": _whole(document, "coding_rate", 5, 8),
        "preamble_len": _whole(document, "preamble_len", 6, 65535),
    }
    supply_v = _number(document["supply_v"], "supply_v")
    outputs = list(_outputs(document["amplifier"], only_amplifier))
    for khz, by_sf in document["sensitivity_dbm"].items():
        if khz not in _BANDWIDTHS_KHZ:
            raise InputError(f"the bandwidth {khz} is not one of the keys {_BANDWIDTHS_KHZ}")
        for sf, sensitivity_dbm in by_sf.items():
            packet_s = airtime_s(packet_bytes, int(sf), 1e3 * float(khz), **framing)
            for dbm, current_ma, pin in outputs:
                name = f"SF{int(sf)}/{khz}kHz/{dbm}dBm"
                lora_cfg: dict[str, int | str | bool] = {"sf": int(sf), "bw": khz}
                lora_cfg |= {"output_power": dbm, **pin, **framing}
                lora_cfg |= {"implicit_header": False, "crc_en": True}
                yield _Setting(
                    RadioMode(supply_v * current_ma / 1e3, 8 * packet_bytes / packet_s, name),
                    DriverSettings(lora_cfg, packet_bytes, packet_s),
                    # Rounded, so that a loss typed as the same decimal compares equal.
                    round(dbm - _number(sensitivity_dbm, "a sensitivity"), 9),
                )


def _outputs(
    amplifiers: dict[str, Any], only: str | None
) -> Iterator[tuple[int, float, dict[str, str]]]:
    seen = set()
    for name, amplifier in amplifiers.items():
        if only not in (None, name):
            continue
        pin = {"tx_ant": str(amplifier["tx_ant"])} if "tx_ant" in amplifier else {}
        for dbm, current_ma in amplifier["current_ma"].items():
            if int(dbm) in seen:
                raise InputError(f"{dbm} dBm is listed twice, so two modes would share a name")
            seen.add(int(dbm))
            yield int(dbm), _number(current_ma, "a current"), pin


def _whole(document: dict[str, Any], key: str, least: int, most: int) -> int:
    value = document[key]
    if type(value) is not int or not least <= value <= most:
        raise InputError(f"{key} must be a whole number from {least} to {most}, not {value!r}")
    return value


def _number(value: object, what: str) -> float:
    if not (isinstance(value, int | float) and math.isfinite(value)):
        raise InputError(f"{what} must be a finite number, not {value!r}")
    return value
