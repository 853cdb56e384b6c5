"""JSON records as delimited text."""

import json

import polars as pl

from lazynode_hil.errors import InputError
from lazynode_host.traces.notes import LineError


def json_as_csv(text: bytes) -> bytes:
    """The rows of a PVGIS answer, or of any JSON list of flat records."""
    try:
        records = json.loads(text)
    except json.JSONDecodeError as error:
        raise LineError(error.lineno, f"broken JSON ({error.msg}); download it again") from error
    except (RecursionError, ValueError):
        records = None
    if isinstance(records, dict) and isinstance(outputs := records.get("outputs"), dict):
        records = outputs.get("hourly") or outputs.get("tmy_hourly")
    if not (isinstance(records, list) and records and all(type(row) is dict for row in records)):
        raise InputError("this JSON is neither PVGIS output nor a list of records; export CSV")
    columns = {
        name: [None if row.get(name) is None else str(row[name]) for row in records]
        for name in records[0]
    }
    return pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String)).write_csv().encode()
