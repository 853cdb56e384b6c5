"""RocketLogger recordings, as CSV or binary: one stamp for each block, and two current ranges."""

import struct

import numpy as np
import polars as pl

from lazynode_hil.errors import InputError
from lazynode_host.basics.showing import counted
from lazynode_host.traces.cells.units import header_unit
from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.numbers import read_numbers
from lazynode_host.traces.tables.source import check_rows
from lazynode_host.traces.tables.table import Indices, Table

MAGIC = b"%RLD"
_LEAD_IN = struct.Struct("<4sHHIIQH6s16sIHH")
_CHANNEL = struct.Struct("<IiHH16s")
_SYMBOLS = {1: "V", 2: "A", 5: "lx"}


def recognise(table: Table, notes: Notes) -> Dialect | None:
    settings = {row[0]: row[1:] for row in table.preamble if row}
    if "RocketLogger CSV File" not in settings:
        return None
    if len(table.names) > 1:  # A row without a stamp is a sample, but a stray line is not.
        table.keep(table.cells(1).is_not_null().to_numpy())
    rate = next(iter(settings.get("Sample Rate", [])), "")
    stamps = table.cells(0).str.extract_groups(r"^(\d{1,10})(?:[.,](\d{1,9}))?$").struct.unnest()
    whole, fraction = pl.col("1").cast(pl.Int64), pl.col("2").fill_null("").str.pad_end(9, "0")
    stamp_ns = stamps.select(whole * 10**9 + fraction.cast(pl.Int64)).to_series()
    if not (rate.isdecimal() and int(rate) and stamp_ns.head(1).count()):
        raise InputError("the RocketLogger sample rate or first stamp is missing; export again")
    firsts = stamp_ns.is_not_null().arg_true().to_numpy().astype(np.intp)
    return _complete(table, firsts, stamp_ns.drop_nulls().to_numpy(), int(rate), notes)


def read_rld(data: bytes, notes: Notes) -> tuple[Table, Dialect]:
    try:
        _, version, start, size, blocks, _, rate, _, _, comment, bits, analog = (
            _LEAD_IN.unpack_from(data)
        )
        channels = list(_CHANNEL.iter_unpack(data[_LEAD_IN.size + comment : start]))
        if version > 4 or len(channels) != bits + analog or not (rate and size):
            raise ValueError(f"version {version}, or a damaged header")
        sample = np.dtype(
            [("bits", "<u4", ((bits + 31) // 32,))]
            + [(str(index), f"<i{channels[index][2]}") for index in range(bits, len(channels))]
        )
        block = np.dtype([("clocks", "<i8", (4,)), ("samples", sample, (size,))])
    except (struct.error, ValueError, TypeError) as error:
        raise InputError(f"cannot read this RocketLogger file ({error}); export CSV") from error
    whole = min(blocks, (len(data) - start) // block.itemsize)
    if whole < 1:
        raise InputError("the RocketLogger file holds no whole block of samples; record again")
    if whole < blocks:
        notes.warn(f"the file is cut short: {counted(blocks - whole, 'block')} missing at its end")
    check_rows(whole * size)
    content = np.frombuffer(data, block, whole, start)
    columns = {}
    for index, (unit, exponent, _, _, padded) in enumerate(channels):
        name = padded.partition(b"\0")[0].decode(errors="replace")
        if index < bits and name.endswith("_valid"):
            flags = content["samples"]["bits"][..., index // 32] >> index % 32 & 1
            columns[name] = pl.Series(flags.ravel())
        elif index >= bits and unit in _SYMBOLS:
            values = content["samples"][str(index)].ravel()
            columns[f"{name} [1e{exponent}{_SYMBOLS[unit]}]"] = pl.Series(values)
    if all(name.endswith("_valid") for name in columns):
        raise InputError("this RocketLogger file has no calibrated channel; record with one")
    table = Table.from_columns(columns)
    stamp_ns = content["clocks"][:, 0] * 10**9 + content["clocks"][:, 1]
    return table, _complete(table, np.arange(whole) * size, stamp_ns, rate, notes)


def _complete(
    table: Table, firsts: Indices, stamp_ns: Indices, rate_hz: int, notes: Notes
) -> Dialect:
    """Stamp every sample, and merge each port's ranges. `firsts` are the stamped rows."""
    sizes = np.diff(firsts, append=len(table))
    nominal_ns = 1e9 / rate_hz
    # The converter runs 0.35% slow, so the stamps set the period, except across lost blocks.
    period_ns = np.diff(stamp_ns) / sizes[:-1]
    regular = np.abs(period_ns / nominal_ns - 1) < 0.5
    usual_ns = np.median(period_ns[regular]) if regular.any() else nominal_ns
    period_ns = np.append(np.where(regular, period_ns, usual_ns), usual_ns)
    within = np.arange(len(table)) - np.repeat(firsts, sizes)
    time_ns = np.repeat(stamp_ns, sizes) + (within * np.repeat(period_ns, sizes)).astype(np.int64)
    clock = table.append("time [ns]", pl.Series(time_ns))

    currents = []
    for port in ("I1", "I2"):
        ranges = [table.matching(rf"{port}{end}") for end in (r"L \[.*", r"H \[.*", "L_valid")]
        if all(ranges):
            low, high, valid = (_in_si(table, found[0], notes) for found in ranges)
            merged = np.where(valid == 1, low, high)
            currents.append(table.append(f"{port} [A]", pl.Series(merged)))
        else:
            currents += ranges[0] + ranges[1]
            if ranges[0] and ranges[2] and (_in_si(table, ranges[2][0], notes) == 0).any():
                notes.warn(f"{port}L left its range, and the file has no {port}H to take over")
    return Dialect("RocketLogger", preferred=tuple(currents), clock=(clock,))


def _in_si(table: Table, index: int, notes: Notes) -> np.ndarray:
    unit = header_unit(table.names[index])
    return read_numbers(table, index, notes) * (unit.scale if unit else 1)
