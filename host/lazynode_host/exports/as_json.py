"""Results as plain data for `--json`. docs/cli.md lists the keys."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np

from lazynode_host.adversary.reproducer import Reproducer
from lazynode_host.basics.arrivals import Arrivals, Floats
from lazynode_host.checker import Failure
from lazynode_host.checker.verdict import NodeRun, Run
from lazynode_host.reference import Optimum

if TYPE_CHECKING:
    from lazynode_host.adversary.search import WorstCase

_WORST_CASE_KEYS = (
    *("ratio", "completion_s", "optimum_s", "bits", "policy", "target", "failures"),
    *("guard_slack", "promised_bits"),
)


def run_json(
    run: Run | NodeRun, *, reproducers: Sequence[Reproducer | None] = ()
) -> dict[str, Any]:
    """`reproducers` lines up with the run's nodes."""
    run = Run.of(run)
    nodes = [
        _node_json(node) | {"reproducer": reproducer and _reproducer_json(reproducer)}
        for node, reproducer in zip_longest(run.nodes, reproducers)
    ]
    return {"verdict": run.verdict, "tolerance": run.tolerance, "nodes": nodes}


def worst_case_json(worst: "WorstCase") -> dict[str, Any]:
    node = _node_json(worst.run)
    outcome = "ratio" if worst.run.completion_s is not None else "never_finishes"
    return {
        "outcome": outcome if worst.run.passed else "failed_check",
        **{key: node[key] for key in _WORST_CASE_KEYS},
        "arrivals": _arrivals_json(worst.arrivals),
        "attempts": worst.attempts,
        "rehearsals": worst.rehearsals,
        "timed_out": worst.timed_out,
    }


def optimum_json(best: Optimum) -> dict[str, Any]:
    columns = {"start_s": best.start_s, "end_s": best.end_s, "power_w": best.power_w}
    return {
        "optimum_s": best.completion_s,
        "schedule": _rows(columns),
        "missing_energy_j": best.missing_energy_j,
        "spilled_j": best.spilled_j,
    }


def _node_json(node: NodeRun) -> dict[str, Any]:
    return {
        "trace": node.trace_name,
        "bits": node.job.bits,
        "policy": node.job.policy.name,
        "completion_s": node.completion_s,
        "optimum_s": node.optimum_s,
        "ratio": node.ratio,
        "ratio_guaranteed": node.job.is_guaranteed,
        "guard_slack": node.job.policy.guard_slack,
        "promised_bits": node.job.promised_bits,
        "spilled_j": node.spilled_j,
        "missing_energy_j": node.missing_energy_j,
        "unfinished": node.why_unfinished,
        "target": {"name": node.target, **asdict(node.info)},
        "link": {**asdict(node.link), "wall_s": node.wall_s},
        "facts": dict(node.facts),
        "failures": [_failure_json(failure) for failure in node.failures],
        "decisions": _decisions_json(node),
    }


def _reproducer_json(reproducer: Reproducer) -> dict[str, Any]:
    return {
        "check": reproducer.failure.check,
        "message": reproducer.failure.message,
        "bits": reproducer.bits,
        "arrivals": _arrivals_json(reproducer.arrivals),
        "command": reproducer.command,
        "file": reproducer.file,
        "attempts": reproducer.attempts,
        "stopped_by": reproducer.stopped_by,
    }


def _arrivals_json(arrivals: Arrivals) -> list[dict[str, Any]]:
    return _rows({"time_s": arrivals.time_s, "energy_j": arrivals.energy_j})


def _failure_json(failure: Failure) -> dict[str, Any]:
    fields = {name: value for name, value in vars(failure).items() if name != "decisions"}
    return {**fields, "count": max(1, len(failure.decisions))}


def _decisions_json(node: NodeRun) -> list[dict[str, Any]]:
    evidence, decisions = node.evidence, node.decisions
    modes = node.job.model.usable_modes
    duty = decisions.duty
    columns = {
        "time_s": evidence.replay.time_s,
        "energy_j": evidence.arrivals.energy_j[: len(decisions)],
        "power_w": decisions.power_w,
        "duration_s": decisions.duration_s,
        "duty": duty,
        "on_power_w": np.divide(decisions.power_w, duty, out=np.zeros_like(duty), where=duty > 0),
    }
    if decisions.then is not None:
        columns["then_w"], columns["then_s"] = decisions.then.power_w, decisions.then.duration_s
    if evidence.band:
        columns["expected_w"] = evidence.band.expected_w
        columns["tolerance_w"] = evidence.band.tolerance_w(decisions.power_w)
    rows = _rows(columns)
    if modes:
        settings = [asdict(mode) | {"mode": number} for number, mode in enumerate(modes, 1)]
        chosen = (
            column.tolist() for column in (decisions.mode, decisions.share, decisions.other_mode)
        )
        for row, mode, share, other_mode in zip(rows, *chosen, strict=True):
            row["settings"] = [
                settings[number - 1] | {"share": part}
                for number, part in ((mode, share), (other_mode, 1 - share))
                if 0 < number <= len(modes) and part > 0
            ]
    return rows


def _rows(columns: dict[str, Floats]) -> list[dict[str, Any]]:
    values = [_without_infinities(column) for column in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*values, strict=True)]


def _without_infinities(column: Floats) -> list[float | None]:
    values: list[float | None] = column.tolist()
    for index in np.flatnonzero(~np.isfinite(column)):
        values[index] = None
    return values
