"""A rehearsal as JSON, and its readings as CSV."""

import math
from datetime import timedelta
from typing import Any

from lazynode_hil.files import StrPath, atomic_output
from lazynode_host.rehearsal.result import Rehearsal, Span

_HEADER = "reading,due_s,taken_s,delivered_s,delay_s,outcome,due_at\n"
_ROWS_PER_WRITE = 4096


def rehearsal_json(result: Rehearsal) -> dict[str, Any]:
    keys = "check", "time_s", "message", "expected", "got"
    failures = [{key: getattr(failure, key) for key in keys} for failure in result.failures]
    return {
        "verdict": result.verdict,
        "failures": failures,
        "duration_s": result.duration_s,
        "readings": result.readings._asdict(),
        "delivered_share": result.delivered_share,
        "worst_30_days": _span(result.worst_30_days),
        "months": [_span(month) for month in result.months],
        "delay_s": result.delay_s._asdict(),
        "longest_silence_s": result.longest_silence_s,
        "dropped": result.dropped,
        "unsure_times": result.unsure_times,
        "worst_time_error_s": result.worst_time_error_s,
        "boots": result.boots,
        "brown_outs": result.brown_outs,
        "packets": result.packets,
        "airtime_s": result.airtime_s,
        "energy_j": result.energy_j,
        "facts": dict(result.facts),
        "assumptions": [assumption._asdict() for assumption in result.assumptions],
        "left_out": list(result.left_out),
        "warnings": list(result.warnings),
        "firmware_hash": result.firmware_hash,
    }


def write_readings(result: Rehearsal, path: StrPath) -> None:
    """A row for each reading that was due. A time that never came is an empty cell."""
    start = result.started_at
    with atomic_output(path) as stream:
        stream.write(_HEADER.encode())
        for first in range(0, len(result.due_s), _ROWS_PER_WRITE):
            part, lines = slice(first, first + _ROWS_PER_WRITE), []
            columns = (
                t[part].tolist() for t in (result.due_s, result.taken_s, result.delivered_s)
            )
            for number, (due_s, taken_s, delivered_s) in enumerate(zip(*columns, strict=True)):
                delay_s = delivered_s - (due_s if result.is_random else taken_s)
                times_s = due_s, taken_s, delivered_s, delay_s
                cells = ",".join("" if math.isnan(each) else f"{each:.3f}" for each in times_s)
                outcome = "undelivered" if math.isnan(delivered_s) else "delivered"
                outcome = "missed" if math.isnan(taken_s) else outcome
                due_at = (start + timedelta(seconds=round(due_s))).isoformat() if start else ""
                lines.append(f"{first + number + 1},{cells},{outcome},{due_at}\n")
            stream.write("".join(lines).encode())


def _span(span: Span) -> dict[str, Any]:
    return span._asdict() | {"delivered_share": span.share}
