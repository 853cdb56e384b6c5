"""What a serial monitor adds to a device's lines: its own stamps, and the noise of a boot."""

import re

import numpy as np
import polars as pl

from lazynode_hil.errors import InputError
from lazynode_host.basics.quantities import DAY_S
from lazynode_host.basics.showing import counted
from lazynode_host.traces.cells.units import header_unit
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table

_HEAD_BYTES = 2**14
# Arduino's or PlatformIO's. It matches once on every line, stamped or not.
_STAMP = re.compile(rb"^(?:(\d\d:\d\d:\d\d[.:]\d{3}) -?> ?)?", re.MULTILINE)
# What the ROMs of the ESP32 and ESP8266 print. Much of it looks like labelled numbers.
_BOOT_LINE = re.compile(
    rb"^ ?(?:ets [A-Z][a-z]{2} |ESP-ROM:|Build:[A-Z]|rst:0x|configsip:|clk_drv:|SPIWP:|Saved PC:"
    rb"|mode:[DQ]|load[: ]0x|entry 0x|ho \d+ tail|tail \d|c(?:hk)?sum 0x).*",
    re.MULTILINE,
)
_READING = r"(?i)^([-+]?[.,]?\d|-?nan|-?inf$|ovf)"
_LATENCY_S, _DRIFT = 0.25, 0.01  # A USB port's buffering, and a ceramic resonator's error.


def split_stamps(text: bytes) -> tuple[bytes, pl.Series | None]:
    """The device's own text, and each line's stamp if the monitor stamped them."""
    head = text[:_HEAD_BYTES]
    if 2 * sum(map(bool, _STAMP.findall(head))) <= len(re.findall(rb"[^\n]+", head)):
        return text, None
    stamps = [stamp.decode() or None for stamp in _STAMP.findall(text)]
    return _STAMP.sub(b"", text), pl.Series(stamps, dtype=pl.String)


def without_boot_noise(text: bytes) -> bytes:
    """Its lines stay, empty, so that the others keep their numbers."""
    return _BOOT_LINE.sub(b"", text) if _BOOT_LINE.search(text[:_HEAD_BYTES]) else text


def with_stamps(table: Table, stamps: pl.Series, notes: Notes) -> Table:
    """The monitor's stamps become the first column. It stamps messages too, and those go."""
    columns = [table.cells(index) for index in range(len(table.names))]
    readings = [cells.str.contains(_READING).fill_null(False).to_numpy() for cells in columns]
    is_sample = np.any(readings, axis=0)
    if (table.surplus == 0).mean() > 0.5:
        is_sample &= table.surplus == 0
    if not is_sample.any():
        raise InputError("found no rows of numbers behind the serial monitor's stamps")
    if not is_sample.all():
        notes.warn(
            f"dropped {counted((~is_sample).sum(), 'line')} with no whole sample "
            f"(first at line {table.lines[is_sample.argmin()]})"
        )
    lines = table.lines[is_sample]
    columns = [cells.filter(is_sample) for cells in columns]
    times = _steadied(stamps.gather(np.minimum(lines, len(stamps)) - 1), table.names, columns)
    stamped = Table.from_text(["monitor time", *table.names], [times, *columns], lines)
    stamped.delimiter, stamped.surplus = table.delimiter, table.surplus[is_sample]
    stamped.named_width = table.named_width
    return stamped


def _steadied(stamps: pl.Series, names: list[str], columns: list[pl.Series]) -> pl.Series:
    """A device's own timer is the better clock, as long as the stamps bear it out."""
    seen_s = stamps.str.to_time("%H:%M:%S%.f", strict=False).cast(pl.Int64).to_numpy() / 1e9
    for name, cells in zip(names, columns, strict=True):
        if not (unit := header_unit(name)) or unit.kind != "time":
            continue
        own_s = cells.cast(pl.Float64, strict=False).to_numpy() * unit.scale
        own_s = own_s - own_s[0]
        error_s = (seen_s - seen_s[0] - own_s + DAY_S / 2) % DAY_S - DAY_S / 2
        if (np.diff(own_s) > 0).all() and (np.abs(error_s) <= _LATENCY_S + _DRIFT * own_s).all():
            time_us = np.round((seen_s[0] + own_s) * 1e6).astype(np.int64) % (int(DAY_S) * 10**6)
            return pl.Series(time_us * 1000).cast(pl.Time).dt.to_string("%H:%M:%S%.6f")
    return stamps
