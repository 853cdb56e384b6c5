"""Says why no size will do, from the findings and a few rehearsals with one thing changed."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.basics.quantities import DAY_S
from lazynode_host.basics.quantities import format_quantity as show
from lazynode_host.rehearsal.result import USES, Rehearsal
from lazynode_host.rehearsal.runs import rehearse
from lazynode_host.rehearsal.summary import percent
from lazynode_host.sizing.probes import Finding, Probe, Question, name_of
from lazynode_host.sizing.result import Limit
from lazynode_host.sizing.search import Search
from lazynode_host.sizing.stretches import OPENING, harvest_j
from lazynode_host.traces import Trace

Run = Callable[[Sequence[Probe]], dict[Probe, Finding]]

_BENCH_W = 100.0


def find_limit(search: Search, run: Run) -> Limit:
    question = search.question
    failed = [item for item in search.findings.items() if not item[1].will_do]
    failed.sort(key=lambda item: item[0].area_m2 or 0.0)
    # For each capacitance, how the largest panel failed.
    last = {probe.capacitance_f: (probe, finding) for probe, finding in failed}
    for probe, finding in last.values():
        if finding.lost_on_air_share > 1 - question.share and not probe.stretch:
            return _link(probe, finding)

    # Would one that fails at once do if it were charged? The largest store is the likeliest to.
    charged = replace(search.darkest, charged=True)
    early = [
        replace(probe, stretch=charged)
        for probe, finding in sorted(last.values(), key=lambda item: -(item[0].capacitance_f or 0))
        if finding.worst_start_s < OPENING.duration_s and not finding.failure
    ]
    for probes in (early[:1], early[1:]):
        for probe, finding in run(probes).items():
            if finding.worst_share < question.share or not finding.will_do:
                last[probe.capacitance_f] = probe, finding
            elif _has_a_slow_start(question, probe, finding):
                return _start(question, *last[probe.capacitance_f], finding)

    def merit(item: tuple[Probe, Finding]) -> tuple[bool, float, bool]:
        in_the_dark = search.findings.get(replace(item[0], stretch=search.darkest))
        return bool(in_the_dark and in_the_dark.will_do), item[1].worst_share, not item[1].failure

    probe, finding = max(last.values(), key=merit)
    if finding.failure:
        size = name_of(probe.area_m2, probe.capacitance_f)
        return Limit("check", f"A failed check limits it. With {size}: {finding.failure}.")
    if question.has_bad_link:
        clean = replace(probe, clean_link=True)
        if finding.lost_on_air_share > 1 - question.share or run([clean])[clean].will_do:
            return _link(probe, finding)
    return _energy(question, probe, finding)


def _has_a_slow_start(question: Question, probe: Probe, charged: Finding) -> bool:
    """A charged store may also just hide, for a while, that the panel is too small."""
    if question.initial_v >= question.full_v:
        return False
    return _supply_w(question, probe, charged) >= _draw_w(_on_a_bench(question, probe))


def _start(question: Question, probe: Probe, finding: Finding, charged: Finding) -> Limit:
    lost = (1 - finding.worst_share) * min(1.0, finding.duration_s / question.window_s)
    return Limit(
        "start",
        f"The start limits it. The store begins at {question.initial_v:g} V, and readings are "
        f"lost until the harvest has charged it: {lost:.1%} of those in the first "
        f"{show(question.window_s, 's')}, with {name_of(probe.area_m2, probe.capacitance_f)}. "
        f"From a full store, that size delivers {percent(charged.worst_share)} on the darkest "
        "stretch. Charge the store before the node goes out, and say so with "
        f"--initial-voltage {question.full_v:g}V.",
    )


def _link(probe: Probe, finding: Finding) -> Limit:
    return Limit(
        "link",
        f"The link limits it. {_at_best(probe, finding)}, since packets are lost or the peer is "
        "away. Mend the link (--packet-loss, --peer-away), or ask for less with --delivered.",
    )


def _energy(question: Question, probe: Probe, finding: Finding) -> Limit:
    bench, best = _on_a_bench(question, probe), _at_best(probe, finding)
    if not bench.delivers(question.share):
        return Limit(
            "traffic",
            "The traffic limits it. Even with all the power that it can use, the node delivers "
            f"{percent(bench.delivered_share)}. Send less, or less often.",
        )
    supply_w, draw_w = _supply_w(question, probe, finding), _draw_w(bench)
    supply, draw, leak = (show(w * DAY_S, "J", 3) for w in (supply_w, draw_w, finding.leakage_w))
    budget = (
        f"{best}. In the worst days {supply} a day get past the charger, while the node needs "
        f"{draw} a day and the store leaks {leak}"
    )
    if supply_w < draw_w + finding.leakage_w or not finding.spilled_share:
        more = "a larger --area" if probe.area_m2 else "a stronger harvester"
        return Limit("panel", f"The panel limits it. {budget}. Try {more}, or draw less.")
    more = "a larger --capacitance" if probe.capacitance_f else "a larger cell"
    return Limit(
        "store",
        f"The store limits it. {budget}. But it spills {finding.spilled_share:.0%} of the harvest "
        f"when full, and empties in the dark. Try {more}, or draw less.",
    )


def _at_best(probe: Probe, finding: Finding) -> str:
    size = name_of(probe.area_m2, probe.capacitance_f)
    return f"At best, {size} delivered {percent(finding.worst_share)}"


def _supply_w(question: Question, probe: Probe, finding: Finding) -> float:
    trace, span_s = question.trace, question.window_s
    scale = probe.area_m2 / trace.area_m2 if probe.area_m2 and trace.area_m2 else 1.0
    offered_j = scale * float(harvest_j(trace, np.array([finding.worst_start_s]), span_s)[0])
    return offered_j / span_s * question.node.figures["converter_efficiency"].value


def _on_a_bench(question: Question, probe: Probe) -> Rehearsal:
    span_s = question.window_s
    supply = Arrivals([span_s], [_BENCH_W * span_s])
    options = replace(
        question.options,
        capacitance_f=probe.capacitance_f,
        duration_s=span_s,
        initial_v=question.full_v,
        packet_loss=0.0,
        peer_away_s=(),
        power_cuts=0,
    )
    trace = Trace(name="a bench supply", format="", arrivals=supply, sampled=True)
    return rehearse(question.node, trace, options)


def _draw_w(bench: Rehearsal) -> float:
    uses = (use for use in USES if use not in ("converter", "spilled", "leakage", "resistance"))
    return sum(bench.energy_j[use] for use in uses) / (bench.duration_s or 1.0)
