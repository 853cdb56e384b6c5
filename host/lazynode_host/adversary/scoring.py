"""How badly a node did on a trace, with no credit for rounding."""

import math
from dataclasses import replace

from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.checker import Evidence
from lazynode_host.checker.verdict import NodeRun
from lazynode_host.reference import optimum

# Even for doubles, a trace must not turn on digits that a board does not have.
_LEAST_MARGIN = 1e-6


def score_evidence(evidence: Evidence) -> float:
    """The ratio to an optimum that has slightly less energy, so that rounding earns nothing.

    It is infinite if only the optimum finishes, and zero for a trace that shows nothing.
    """
    job, precision, model = evidence.job, evidence.precision, evidence.job.model
    scale = 1 - max(_LEAST_MARGIN, precision.arrival + precision.cost(model))
    poorer = replace(
        model, capacity_j=model.capacity_j * scale, initial_energy_j=model.initial_energy_j * scale
    )
    trace = Arrivals(evidence.trace.time_s, evidence.trace.energy_j * scale)
    best_s = optimum(trace, job.bits, poorer).completion_s
    if best_s is None:
        return 0.0
    if evidence.decisions.done_after_s is None:
        return math.inf
    # `evidence.completion_s` would replay the whole run, which a search has no time for.
    last_s = float(evidence.arrivals.time_s[len(evidence.decisions) - 1])
    return (last_s + evidence.decisions.done_after_s) / best_s


def score_run(run: NodeRun) -> float:
    """The ratio check passes a proved policy beyond its bound only where rounding explains it."""
    # GLO stays under 2, but the guard lets a policy reach it.
    bound = 2 * (1 + run.evidence.precision.step * (run.job.phases > 1))
    is_rounding = run.job.is_guaranteed and (run.ratio or math.inf) >= bound
    return 0.0 if is_rounding else score_evidence(run.evidence)
