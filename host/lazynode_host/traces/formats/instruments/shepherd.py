"""Shepherd recordings: HDF5 with raw time, voltage and current, each with a gain and offset."""

import io
from typing import Any

import numpy as np
import polars as pl

from lazynode_hil.errors import InputError
from lazynode_hil.extras import require
from lazynode_host.basics.showing import counted
from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.notes import Notes, quote
from lazynode_host.traces.tables.source import check_rows
from lazynode_host.traces.tables.table import Table

MAGIC = b"\x89HDF\r\n\x1a\n"
_CONVERT = "turn it into an ivtrace with a harvester model of Shepherd's tools"
_REFUSALS = {
    ("ivsurface", "ivcurve", "ivcurves"): "I-V sweeps, in which voltage times current is a "
    "point on a curve and not the power that a harvester would draw",
    ("isc_voc",): "open-circuit voltage and short-circuit current, which never occur together",
}


def read_shepherd(data: bytes, notes: Notes) -> tuple[Table, Dialect]:
    require("h5py", extra="formats", purpose="reading HDF5")
    import h5py

    try:
        with h5py.File(io.BytesIO(data)) as file:
            _check_kind(file, notes)
            columns = _columns(file["data"], notes)
    except (KeyError, AttributeError, IndexError, TypeError, ValueError) as error:
        raise InputError(
            "this HDF5 file is not a Shepherd recording, which has data/time, data/voltage "
            "and data/current, each with a gain; export CSV"
        ) from error
    except (OSError, RuntimeError) as error:
        raise InputError(f"damaged HDF5 file ({error}); copy or download it again") from error
    return Table.from_columns(columns), Dialect("Shepherd", clock=(0,))


def _text(value: object) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def _check_kind(file: Any, notes: Notes) -> None:
    attributes = file["data"].attrs
    sweeps = attributes.get("window_samples", 0) > 0
    kind = _text(attributes.get("datatype", "ivsurface" if sweeps else "ivtrace"))
    for kinds, reason in _REFUSALS.items():
        if kind in kinds:
            raise InputError(f"this Shepherd file ({kind}) holds {reason}; {_CONVERT}")
    if kind not in ("ivtrace", "ivsample", "ivsamples"):
        raise InputError(f"the Shepherd datatype {quote(kind)} is unknown; {_CONVERT}")
    if _text(file.attrs.get("mode", "")).startswith("emulat"):
        notes.warn("this is an emulator recording: it holds what a target drew, not a harvest")


def _columns(group: Any, notes: Notes) -> dict[str, pl.Series]:
    time, voltage, current = sets = [group[name] for name in ("time", "voltage", "current")]
    if any(one.ndim != 1 or one.external or one.is_virtual for one in sets):
        raise ValueError("not a plain series")
    lengths = [len(one) for one in sets]
    rows = min(lengths)
    check_rows(rows)
    if rows < max(lengths):
        notes.warn(f"dropped {counted(max(lengths) - rows, 'sample')} that not every series has")
    # Whole nanoseconds stay whole: a double cannot hold them since 1970.
    tick_ns = float(time.attrs.get("gain", 1e-9)) * 1e9
    ticks = time[:rows].astype(np.int64) if np.isclose(tick_ns, 1) else time[:rows] * tick_ns
    columns = {"time [ns]": pl.Series(ticks)}
    for name, raw in {"voltage [V]": voltage, "current [A]": current}.items():
        gain, offset = float(raw.attrs["gain"]), float(raw.attrs.get("offset", 0))
        columns[name] = pl.Series(raw[:rows].astype(np.float64) * gain + offset)
    return columns
