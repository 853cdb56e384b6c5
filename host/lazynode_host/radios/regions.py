"""What a region allows a LoRa node that stays on one channel."""

import math
from dataclasses import dataclass
from pathlib import Path

from lazynode_hil.boards.toml_reader import TomlSection, read_table
from lazynode_hil.errors import InputError
from lazynode_hil.resources import BOARDS_DIR

_REGIONS_DIR = BOARDS_DIR / "regions"
_FORMAT = 1
_MOST_KHZ = 10_000_000


@dataclass(frozen=True)
class BandRules:
    """The rules at one frequency. `max_dbm` is at the radio's pin."""

    region: str
    freq_khz: float
    max_dbm: float
    min_bandwidth_khz: float
    max_bandwidth_khz: float
    duty_limit: float
    dwell_s: float

    def __str__(self) -> str:
        return f"{self.region} at {self.freq_khz / 1e3:g} MHz"

    def objection(self, dbm: float, bandwidth_khz: float, airtime_s: float) -> str | None:
        """Why such packets may not be sent here."""
        if bandwidth_khz > self.max_bandwidth_khz:
            return f"{bandwidth_khz:g} kHz is wider than the {self.max_bandwidth_khz:g} allowed"
        if bandwidth_khz < self.min_bandwidth_khz:
            return (
                f"{bandwidth_khz:g} kHz is narrower than the {self.min_bandwidth_khz:g} required"
            )
        if airtime_s > self.dwell_s:
            return f"a packet takes {airtime_s:.3g} s, and {self.dwell_s:g} s is allowed"
        if dbm > self.max_dbm:
            return f"{dbm:g} dBm is more than the {self.max_dbm:g} dBm allowed"
        return None


def shipped_regions() -> list[str]:
    return sorted(path.stem for path in _REGIONS_DIR.glob("*.toml"))


def channel_in(region: str, freq_khz: float | None = None) -> BandRules:
    """`region` is a name or a `.toml` file. With no frequency, it is the region's usual one."""
    name, channel, spans = _look_up(region, freq_khz)
    if channel is None:
        raise InputError(f"{name} has no band at {freq_khz:g} kHz; its bands are {spans}")
    return channel


def channels_at(freq_khz: float) -> list[BandRules]:
    """The rules of each shipped region that has a band there."""
    return [found for name in shipped_regions() if (found := _look_up(name, freq_khz)[1])]


def _look_up(region: str, freq_khz: float | None) -> tuple[str, BandRules | None, str]:
    path = Path(region)
    if path.suffix != ".toml":
        if region.upper() not in shipped_regions():
            names = ", ".join(shipped_regions())
            raise InputError(
                f"there is no region {region}; choose from {names}, or name a .toml file"
            )
        path = _REGIONS_DIR / f"{region.upper()}.toml"
    top = read_table(path, "region", _FORMAT)
    usual_khz = top.number("usual_khz", 1, _MOST_KHZ)
    freq_khz, found, spans = freq_khz or usual_khz, None, []
    for band in top.tables("bands"):
        low_khz, high_khz = (band.number(key, 1, _MOST_KHZ) for key in ("low_khz", "high_khz"))
        spans.append(f"{low_khz} to {high_khz}")
        # The whole channel has to lie in the band.
        room_khz = 2 * min(freq_khz - low_khz, high_khz - freq_khz)
        channel = BandRules(
            path.stem,
            freq_khz,
            band.real("max_dbm", -30, 60),
            _optional(band, "min_bandwidth_khz", 0.0, _MOST_KHZ),
            min(room_khz, _optional(band, "max_bandwidth_khz", math.inf, _MOST_KHZ)),
            _optional(band, "duty_limit", 1.0, 1),
            _optional(band, "dwell_s", math.inf, 3600),
        )
        found = found or (channel if room_khz > 0 else None)
    top.close()
    return path.stem, found, ", ".join(spans) + " kHz"


def _optional(band: TomlSection, key: str, default: float, most: float) -> float:
    return band.real(key, 1e-4, most) if key in band else default
