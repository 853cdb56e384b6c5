"""`size`: lays out the grid, has the search's rehearsals done, and gathers the result."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from lazynode_hil.errors import InputError
from lazynode_hil.files import StrPath
from lazynode_hil.firmware import Firmware
from lazynode_host.basics.arrivals import ArrivalsLike
from lazynode_host.basics.quantities import format_quantity as show
from lazynode_host.basics.showing import Progress
from lazynode_host.batches.digests import code_digest, digest, trace_digest
from lazynode_host.batches.queue import WorkQueue
from lazynode_host.configuration.node_config import NodeConfig, load_config
from lazynode_host.configuration.node_figures import sleep_figure
from lazynode_host.rehearsal.account import left_out
from lazynode_host.rehearsal.options import RehearsalOptions
from lazynode_host.rehearsal.staging import with_options
from lazynode_host.sizing.limits import find_limit
from lazynode_host.sizing.probes import Finding, Probe, Question, run_probe
from lazynode_host.sizing.result import Limit, NodeSize, NodeSizing, Outcome
from lazynode_host.sizing.search import Axis, Search
from lazynode_host.studies.export import rows_csv
from lazynode_host.studies.grid import axis
from lazynode_host.traces import Trace
from lazynode_host.traces.reading import as_trace

AREAS_M2 = tuple(cm2 / 1e4 for cm2 in (1, 2, 4, 8, 15, 25, 50, 100, 200, 400))
CAPACITANCES_F = (0.1, 0.22, 0.47, 1.0, 2.5, 5.0, 10.0, 25.0, 50.0, 100.0, 200.0, 400.0)
_DEFAULTS = RehearsalOptions()
# By whether the rehearsal was whole, and whether it passed. The first that applies decides.
_OUTCOMES: dict[tuple[bool, bool], Outcome] = {
    (True, True): "confirmed",
    (True, False): "failed",
    (False, False): "ruled out",
    (False, True): "promising",
}


def size(
    config: StrPath | NodeConfig,
    trace: ArrivalsLike,
    options: RehearsalOptions = _DEFAULTS,
    *,
    delivered: float = 0.95,
    areas_m2: Iterable[float] = (),
    capacitances_f: Iterable[float] = (),
    out: StrPath | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    timeout_s: float = 10.0,
    progress: Progress | None = None,
) -> NodeSizing:
    """The smallest panels and stores that deliver the share `delivered` in every 30 days.

    An axis that is left out has common parts. `out`, `workers`, `scheduler` and `timeout_s` are
    as in `sweep`. An app that raises or hangs is a `LazynodeError`. `progress` counts the
    rehearsals done and those planned so far, and its first call the resumed ones.
    """
    if not 0 < delivered <= 1:
        raise InputError(f"--delivered is a share up to 1, not {delivered:g}; write, say, 95%")
    if scheduler and options.firmware:
        raise InputError("a cluster runs its own firmware, so --firmware does not apply")
    trace = as_trace(trace, "the trace")
    if not trace.duration_s > 0:
        raise InputError(f"{trace.name} lasts no time, so there is nothing to rehearse")
    node = config if isinstance(config, NodeConfig) else load_config(config)
    node = with_options(node, replace(options, capacitance_f=None))
    question = Question(node, trace, options, delivered)
    areas, capacitances = _areas(trace, areas_m2), _capacitances(question, capacitances_f)
    nodes, refused = _staged(question, areas[-1], capacitances)
    search = Search(question, areas, list(nodes))
    keys = _keys(question, nodes)
    with WorkQueue(partial(run_probe, question), keys, out, workers, scheduler, timeout_s) as work:
        findings: dict[Probe, Finding] = {}
        run = partial(_run_round, work, findings, progress or (lambda done, planned: None))
        while probes := search.next_round():
            search.findings |= run(probes)
        tried = sorted([*refused, *_tried(search)], key=_rising)
        front, limit = _front(tried), None
        if not nodes:
            limit = Limit("store", f"The store limits it. {refused[-1].failure}.")
        elif not front:
            limit = find_limit(search, run)
    work.finish(lambda: rows_csv([asdict(one) | {"on_front": one in front} for one in tried]))
    wholes = sum(not probe.stretch for probe in findings)
    return NodeSizing(
        config_name=str(node.path),
        trace_name=trace.name,
        delivered=delivered,
        duration_s=question.duration_s,
        areas_m2=tuple(areas),
        capacitances_f=tuple(capacitances),
        front=front,
        tried=tuple(tried),
        limit=limit,
        whole_rehearsals=wholes,
        short_rehearsals=len(findings) - wholes,
        assumed=_assumed(question),
        left_out=left_out(node, options),
        warnings=_warnings(question, len(nodes)),
    )


def _areas(trace: Trace, given: Iterable[float]) -> Axis:
    if areas_m2 := sorted(axis("the area", given)):
        trace.require_light()
    return [None] if trace.area_m2 is None else areas_m2 or AREAS_M2


def _capacitances(question: Question, given: Iterable[float]) -> Axis:
    own_f = question.options.capacitance_f
    capacitances_f = sorted(axis("the capacitance", [*given, *([own_f] if own_f else [])]))
    if "cell" not in question.node.settings["store"]:
        return capacitances_f or CAPACITANCES_F
    if capacitances_f:
        path = question.node.path
        raise InputError(f"{path} has a cell for its store, so leave out --capacitance")
    return [None]


def _staged(
    question: Question, area_m2: float | None, capacitances_f: Axis
) -> tuple[dict[float | None, NodeConfig], list[NodeSize]]:
    """The node with each capacitance that its configuration accepts, and the others."""
    nodes, refused = {}, []
    for capacitance_f in capacitances_f:
        options = replace(question.options, capacitance_f=capacitance_f)
        try:
            nodes[capacitance_f] = with_options(question.node, options)
        except InputError as error:
            refused.append(NodeSize(area_m2, capacitance_f, "refused", failure=str(error)))
    return nodes, refused


def _keys(question: Question, nodes: dict[float | None, NodeConfig]) -> Callable[[Probe], str]:
    firmware = Firmware.locate(question.options.firmware)
    code = code_digest(), firmware.sources(), firmware.main_file.read_bytes()
    options = replace(question.options, firmware=None, timeout_s=None)
    shared = digest(code, trace_digest(question.trace), options, question.share)
    of_node = {
        capacitance_f: digest(node.files, node.stand_ins, node.figures, node.board_file)
        for capacitance_f, node in nodes.items()
    }
    return lambda probe: digest(shared, of_node[probe.capacitance_f], probe)


def _run_round(
    work: WorkQueue[Probe],
    findings: dict[Probe, Finding],
    report: Progress,
    probes: Sequence[Probe],
) -> dict[Probe, Finding]:
    findings |= {probe: Finding(*answer) for probe, answer in work.recall(probes).items()}
    left = [probe for probe in probes if probe not in findings]
    planned = len(findings) + len(left)

    def collect(probe: Probe, finding: Any) -> None:
        findings[probe] = finding
        report(len(findings), planned)

    if left:
        report(len(findings), planned)
    work.run(left, collect)
    return {probe: findings[probe] for probe in probes}


def _tried(search: Search) -> Iterable[NodeSize]:
    def weight(item: tuple[Probe, Finding]) -> tuple[bool, bool, float, float]:
        probe, finding = item
        return bool(probe.stretch), finding.will_do, -finding.duration_s, finding.worst_share

    sizes: dict[object, NodeSize] = {}
    for probe, finding in sorted(search.findings.items(), key=weight):
        one = NodeSize(
            probe.area_m2,
            probe.capacitance_f,
            _OUTCOMES[not probe.stretch, finding.will_do],
            finding.delivered_share,
            finding.worst_share,
            finding.worst_start_s,
            probe.stretch.start_s if probe.stretch else 0.0,
            finding.duration_s,
            finding.failure,
        )
        sizes.setdefault(_rising(one), one)
    return sizes.values()


def _rising(one: NodeSize) -> tuple[float, float]:
    return one.area_m2 or 0.0, one.capacitance_f or 0.0


def _front(tried: Iterable[NodeSize]) -> tuple[NodeSize, ...]:
    front: list[NodeSize] = []
    for one in tried:
        if one.outcome == "confirmed" and not (front and _rising(front[-1])[1] <= _rising(one)[1]):
            front.append(one)
    return tuple(front)


def _assumed(question: Question) -> tuple[str, ...]:
    figures = question.node.figures
    return (
        f"{show(figures[sleep_figure(question.node.settings)].value, 'W', 3)} between readings",
        f"a charger of {100 * figures['converter_efficiency'].value:.3g}%",
        f"a store that starts at {question.initial_v:g} V",
    )


def _warnings(question: Question, stores: int) -> tuple[str, ...]:
    found, trace = list(question.node.warnings), question.trace
    if question.duration_s > trace.duration_s * (1 + 1e-9):
        found.append(f"{trace.name} ends after {show(trace.duration_s, 's')}, and is repeated")
    if stores > 1 and question.node.figures["leakage_w"].basis == "yours":
        found.append("your leakage is taken for every capacitance, though a larger one leaks more")
    return tuple(found)
