"""The page's tables, as text."""

from typing import NamedTuple

import numpy as np

from lazynode_host.basics.quantities import format_quantity
from lazynode_host.basics.showing import counted
from lazynode_host.checker.verdict import NodeRun, provenance
from lazynode_host.closed_loop.checks import MEANINGS as LIVE_MEANINGS
from lazynode_host.report.summary import Rows, broke_down, describe_guard, describe_model, tied

_MEANINGS = LIVE_MEANINGS | {
    "power": "Each power is the reference's, within its tolerance.",
    "policy": "The policy returns a power at each arrival.",
    "neutrality": "The node never spends energy that it does not have.",
    "duration": "Each plan runs until the energy or the job ends, or the guard ends it.",
    "guard": "Each plan is at least the safe one, and falls back to it.",
    "radio": "Each setting exists, and gives the stated power and rate.",
    "done": "The node says that it is done when its last plan ends.",
    "bits": "The powers deliver the job's bits.",
    "drift": "Small errors do not add up, in the ledger or the completion.",
    "ratio": "The node ends within twice the optimum, with any slack of its guard.",
    "capacity_region": "The rates always fit the shared channel.",
}
_NEED_A_WHOLE_RUN = ("done", "bits", "optimum", "drift", "ratio")
_ROWS_AROUND_A_FAILURE = 3


class Row(NamedTuple):
    cells: tuple[str, ...]
    failed: bool = False


class TextTable(NamedTuple):
    """A row of None stands for rows left out."""

    header: tuple[str, ...]
    rows: list[Row | None]


def checks(node: NodeRun, *, shared: bool) -> list[tuple[str, str, str]]:
    """Each check's name, its state (pass, fail or skipped), and what it asks."""
    failed = [failure.check for failure in node.failures]
    states = {
        name: "skipped" if broke_down(node) and name in _NEED_A_WHOLE_RUN else "pass"
        for name in (*node.checks, *["capacity_region"] * shared)
    } | dict.fromkeys(failed, "fail")
    return [(name, state, _MEANINGS.get(name, "")) for name, state in states.items()]


def work(node: NodeRun) -> Rows:
    job, trace = node.job, node.evidence.trace
    harvest = f"{counted(len(trace), 'arrival')}, {format_quantity(trace.total_energy_j, 'J')}"
    if len(trace):
        harvest += f" in {format_quantity(trace.time_s[-1], 's')}"
    policy = job.policy.label
    if job.policy.rule == "constant":
        policy += f", at {format_quantity(job.constant_power_w, 'W')}"
    return [
        *[("trace", node.trace_name)] * bool(node.trace_name),
        ("harvest", harvest),
        ("job", format_quantity(job.bits, "bit")),
        ("policy", policy),
        *[("guard", promise) for promise in [describe_guard(job)] if promise],
        *describe_model(job.model),
    ]


def platform(node: NodeRun) -> Rows:
    facts = provenance(node.target, node.info, node.evidence.precision)
    if node.evidence.band is None:
        del facts["tolerance"]
    if not node.tolerance:
        del facts["granted_tolerance"]
    return [(name.replace("_", " "), text) for name, text in facts.items()]


def link(node: NodeRun) -> Rows:
    stats = node.link
    return [
        ("requests", f"{stats.requests:,} in {format_quantity(node.wall_s, 's', 3)}"),
        ("bytes sent", f"{stats.bytes_sent:,}"),
        ("bytes received", f"{stats.bytes_received:,}"),
        ("damaged lines", f"{stats.damaged:,}"),
        ("frames resent", f"{stats.resent:,}"),
        ("timeouts", f"{stats.timeouts:,}"),
        ("reconnections", f"{stats.reconnects:,}"),
        ("reboots", f"{stats.reboots:,}"),
    ]


def radio(node: NodeRun) -> TextTable | None:
    """Time and energy in each mode. None for the ideal radio, which never bursts."""
    model, (decisions, state, _) = node.job.model, node.evidence.phases
    total_s = node.completion_s or float((state.time_s + state.active_s).max(initial=0))
    if not (total_s and (model.modes or model.circuit_power_w)):
        return None
    share = np.minimum(decisions.share, 1.0)
    in_mode_s = np.bincount(decisions.mode, share * state.active_s, 256)
    in_mode_s += np.bincount(decisions.other_mode, (1 - share) * state.active_s, 256)
    on_s, modes = in_mode_s[1:].sum(), model.usable_modes
    uses = [
        (mode.name or f"mode {number}", time_s, mode.power_w * time_s, mode.rate_bps * time_s)
        for number, (mode, time_s) in enumerate(zip(modes, in_mode_s[1:], strict=False), 1)
        if time_s
    ]
    if on_s and not modes:
        uses = [("on", on_s, state.spent_j.sum(), node.job.bits - state.bits_left[-1])]
    rows: list[Row | None] = [
        Row(
            (
                name,
                format_quantity(float(energy_j) / float(time_s), "W"),
                format_quantity(float(bits) / float(time_s), "bit") + "/s",
                format_quantity(time_s, "s"),
                f"{100 * time_s / total_s:.3g}%",
                format_quantity(energy_j, "J"),
            )
        )
        for name, time_s, energy_j, bits in uses
    ]
    asleep_s = max(total_s - on_s, 0.0)
    asleep = format_quantity(asleep_s, "s"), f"{100 * asleep_s / total_s:.3g}%"
    rows.append(Row(("asleep", "", "", *asleep, "")))
    return TextTable(("mode", "draw", "rate", "time", "duty", "energy"), rows)


def decisions(node: NodeRun, most_rows: int) -> TextTable:
    """All of a short run. Of a long one: both ends, the worst error, and each first failure."""
    evidence, made = node.evidence, node.decisions
    state, band, count = evidence.replay, evidence.band, len(made)
    share = band.error_share(made.power_w) if band else np.zeros(count)
    shown = np.arange(count)
    if count > most_rows:
        centres = [f.decision for f in node.failures if f.decision is not None]
        worst = int(abs(share * ~tied(band, share)).argmax()) if band else 0
        around = np.arange(-_ROWS_AROUND_A_FAILURE, _ROWS_AROUND_A_FAILURE + 1)
        near = np.add.outer([0, count - 1, worst, *centres], around)
        shown = np.unique(near.clip(0, count - 1))
    bursts = bool(node.job.model.modes or node.job.model.circuit_power_w)
    header: tuple[str, ...] = ("decision", "time", "arrived", "stored", "bits left", "power")
    header += ("expected", "error / tolerance") * bool(band) + ("radio",) * bursts
    header += ("then",) * (made.then is not None)
    failing = [(failure.check, np.isin(shown, failure.decisions)) for failure in node.failures]
    rows: list[Row | None] = []
    for position, at in enumerate(shown.tolist()):
        if position and at > shown[position - 1] + 1:
            rows.append(None)
        cells = [
            f"{at + 1:,}",
            format_quantity(state.time_s[at], "s", 7),
            format_quantity(evidence.arrivals.energy_j[at], "J"),
            format_quantity(state.stored_j[at], "J"),
            format_quantity(state.bits_left[at], "bit"),
            format_quantity(made.power_w[at], "W", 7),
        ]
        if band:
            cells += [format_quantity(band.expected_w[at], "W", 7), f"{share[at] + 0.0:.2g}"]
        if bursts:
            cells.append(_setting(node, at))
        if made.then is not None:
            cells.append(_second_phase(node, at))
        failed = ", ".join(check for check, wrong in failing if wrong[position])
        rows.append(Row((*cells, *[failed] * bool(failing)), bool(failed)))
    return TextTable(header + ("fails",) * bool(failing), rows)


def _second_phase(node: NodeRun, at: int) -> str:
    made = node.decisions
    if made.then is None or not made.then.power_w[at]:
        return ""
    power, after = (
        format_quantity(made.then.power_w[at], "W"),
        format_quantity(made.duration_s[at], "s"),
    )
    return f"{power} after {after}"


def _setting(node: NodeRun, at: int) -> str:
    made = node.decisions
    names = {n: mode.name for n, mode in enumerate(node.job.model.usable_modes, 1)} or {1: "on"}
    parts = (int(made.mode[at]), made.share[at]), (int(made.other_mode[at]), 1 - made.share[at])
    used = [
        f"{100 * share:.3g}% {names.get(mode) or f'mode {mode}'}"
        for mode, share in parts
        if mode and share > 0
    ]
    return ", ".join(used) or "asleep"
