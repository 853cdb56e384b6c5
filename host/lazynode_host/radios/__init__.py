"""Radio tables: the shipped LoRa chips, and the user's own files."""

from collections.abc import Iterable
from pathlib import Path

from lazynode_hil.errors import InputError
from lazynode_host.basics.model import MAX_MODES, RadioMode
from lazynode_host.radios.lora import DriverSettings, airtime_s, find_lora_table, shipped_radios
from lazynode_host.radios.regions import BandRules, channel_in

__all__ = [
    "DriverSettings",
    "airtime_s",
    "channel_in",
    "driver_settings",
    "load_radio",
    "shipped_radios",
]


def load_radio(
    name_or_file: str, *, path_loss_db: float | None = None, region: str | BandRules | None = None
) -> tuple[RadioMode, ...]:
    """The modes worth using, by rising power.

    `name_or_file` is a shipped LoRa table or a `.toml` file like one, which need the path loss,
    or a CSV file with the columns `power_w,rate_bps` and perhaps `name`. A `region` rules out
    the LoRa modes that it forbids, at its usual frequency unless `channel_in` gave another.
    """
    if table := find_lora_table(name_or_file):
        modes = table.modes(
            path_loss_db, channel_in(region) if isinstance(region, str) else region
        )
    elif not Path(name_or_file).exists():
        raise InputError(
            f"{name_or_file}: no such file or radio; give a CSV file with the columns "
            f"power_w,rate_bps, or one of {', '.join(shipped_radios())}"
        )
    elif path_loss_db is not None or region is not None:
        flag = "--region" if path_loss_db is None else "--path-loss"
        raise InputError(f"{name_or_file} gives the rates itself, so leave out {flag}")
    else:
        # This imports polars, which users of the shipped tables should not wait for.
        from lazynode_host.radios.mode_csv import read_modes

        modes = read_modes(Path(name_or_file))
    useful = _unbeaten(modes)
    if len(useful) > MAX_MODES:
        raise InputError(
            f"{name_or_file} has {len(useful)} modes that no other beats, but a node accepts at "
            f"most {MAX_MODES}; remove some"
        )
    return useful


def driver_settings(name_or_file: str) -> dict[str, DriverSettings]:
    """How to drive each mode of a LoRa table, by the mode's name."""
    table = find_lora_table(name_or_file)
    if table is None:
        raise InputError(
            f"{name_or_file} holds no driver settings; give a LoRa table (.toml), or one of "
            f"{', '.join(shipped_radios())}"
        )
    return {setting.mode.name: setting.driver for setting in table.settings}


def _unbeaten(modes: Iterable[RadioMode]) -> tuple[RadioMode, ...]:
    # Modes under the concave hull stay: a cap or a circuit power can put them on it.
    kept: list[RadioMode] = []
    for mode in sorted(modes, key=lambda mode: (mode.power_w, -mode.rate_bps)):
        if not kept or mode.rate_bps > kept[-1].rate_bps:
            kept.append(mode)
    return tuple(kept)
