"""A study's results as CSV, and as plain data for `--json`. docs/studies.md lists the keys."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

from lazynode_host.studies.radio_sizes import RADIO_ALONE, Sizing
from lazynode_host.studies.scores import Comparison, Score

# What a spreadsheet would take for a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(
    r"\s*([-=+@']|[\d.][\d\s.,:/eE%+-]*$|(true|false)$)|[\t\r\n]", re.IGNORECASE
)


def _point_fields(result: Comparison) -> dict[str, Any]:
    return {
        "trace": result.trace,
        "bits": result.bits,
        "area_m2": result.area_m2,
        "capacity_j": result.model.capacity_j,
        "deadline_s": result.deadline_s,
        "starts": len(result.start_s),
        "scored": int(result.scored.sum()),
        "impossible": result.impossible,
        "late": result.late,
    }


def _score_fields(score: Score) -> dict[str, Any]:
    return {
        "policy": score.policy,
        "median": score.median,
        "p95": score.p95,
        "worst": score.worst,
        "unfinished": score.unfinished,
        "spilled_j": score.spilled_j,
        "spilled_share": score.spilled_share,
        "success": score.success,
        "ratio_guaranteed": score.is_guaranteed,
    }


def _rows(results: Iterable[Comparison]) -> list[dict[str, Any]]:
    return [_point_fields(one) | _score_fields(score) for one in results for score in one.scores]


def results_csv(results: Iterable[Comparison]) -> str:
    return rows_csv(_rows(results))


def starts_csv(result: Comparison) -> str:
    """A row for each start. Only a scored start has ratios, as in the statistics."""
    rows = []
    starts = zip(result.start_s.tolist(), result.optimum_s.tolist(), result.scored, strict=True)
    for at, (start_s, optimum_s, is_scored) in enumerate(starts):
        kind = "scored" if is_scored else "late" if optimum_s < math.inf else "impossible"
        row = {"trace": result.trace, "start_s": start_s, "kind": kind, "optimum_s": optimum_s}
        for score in result.scores:
            completion_s = float(score.completion_s[at])
            row[f"{score.policy}_completion_s"] = completion_s
            row[f"{score.policy}_ratio"] = completion_s / optimum_s if is_scored else None
        rows.append(row)
    return rows_csv(rows)


def rows_csv(rows: Sequence[dict[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, rows[0]))
    writer.writerows(map(_cell, row.values()) for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str) and _NOT_TEXT.match(value):
        return "'" + value
    return None if isinstance(value, float) and math.isnan(value) else value


def comparison_json(result: Comparison) -> dict[str, Any]:
    policies = [
        _score_fields(score) | {"completion_s": score.completion_s.tolist()}
        for score in result.scores
    ]
    each_start = {
        "start_s": result.start_s.tolist(),
        "optimum_s": result.optimum_s.tolist(),
        "is_scored": result.scored.tolist(),
    }
    choice = {"extent": result.radio_choice.extent} | asdict(result.radio_choice)
    whole = {"radio_choice": choice, "policies": policies}
    return dict(_finite(_point_fields(result) | whole | each_start))


def sweep_json(results: Iterable[Comparison], sizings: Sequence[Sizing]) -> dict[str, Any]:
    answers = [asdict(sizing) | {"note": RADIO_ALONE} for sizing in sizings]
    return dict(_finite({"rows": _rows(results), "sizing": answers}))


def _finite(value: Any) -> Any:
    """JSON has null for never, for no limit, and for no data."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
