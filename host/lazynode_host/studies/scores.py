"""Statistics over start times. A job that does not finish has an infinite ratio."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lazynode_host.basics.arrivals import Floats
from lazynode_host.basics.model import Model
from lazynode_host.jobs.job import Job
from lazynode_host.studies.choice import RadioChoice
from lazynode_host.studies.trials import Point, Rows, Study

# A start needs this many times its optimum of trace ahead, or the trace's end decides its score.
_ROOM = 3


@dataclass(frozen=True, eq=False)
class Score:
    """One policy's results. `completion_s` has an entry for each start, infinite for never.

    `ratios` and all that follows cover the scored starts. With none, the statistics are NaN.
    """

    policy: str
    is_guaranteed: bool
    completion_s: Floats
    ratios: Floats
    # The mean for a job, and the share of all that was harvested.
    spilled_j: float
    spilled_share: float

    @property
    def median(self) -> float:
        return float(np.median(self.ratios)) if len(self.ratios) else math.nan

    @property
    def p95(self) -> float:
        """The least ratio that 95% of the jobs keep to."""
        if not len(self.ratios):
            return math.nan
        return float(np.sort(self.ratios)[math.ceil(len(self.ratios) * 95 / 100) - 1])

    @property
    def worst(self) -> float:
        return float(self.ratios.max()) if len(self.ratios) else math.nan

    @property
    def unfinished(self) -> int:
        return int(np.isinf(self.ratios).sum())

    @property
    def success(self) -> float:
        """The share of all starts, scored or not, from which the job finishes."""
        return float(np.isfinite(self.completion_s).mean())


@dataclass(frozen=True, eq=False)
class Comparison:
    """Every policy on one trace, job and node. Each start is scored, impossible or late.

    `start_s` is on the clock of the uncut trace, as `--start` takes it.
    """

    trace: str
    bits: float
    area_m2: float | None
    model: Model
    deadline_s: float | None
    start_s: Floats
    optimum_s: Floats
    scored: NDArray[np.bool_]
    scores: tuple[Score, ...]

    @property
    def radio_choice(self) -> RadioChoice:
        return RadioChoice.of(self.model)

    @property
    def impossible(self) -> int:
        """The starts from which even the optimum does not finish."""
        return int(np.isinf(self.optimum_s).sum())

    @property
    def late(self) -> int:
        """The starts that are too near the end of the trace to be scored."""
        return len(self.start_s) - self.impossible - int(self.scored.sum())


def score_point(study: Study, point: Point, starts_s: Floats, rows: Rows) -> Comparison:
    trace, table = study.traces[point.trace], np.array(rows)
    optimum_s, has_deadline = table[:, 0], study.deadline_s < math.inf
    scored = np.isfinite(optimum_s)
    roomy = starts_s + _ROOM * optimum_s <= trace.duration_s
    # Where most starts lack the room, the trace is short, and its end is part of the problem.
    if not has_deadline and 2 * roomy.sum() >= scored.sum():
        scored = roomy
    scores = []
    columns = table[:, 1:].T.reshape(-1, 3, len(rows))
    for (name, policy), (completion_s, spilled_j, harvested_j) in zip(
        study.policies.items(), columns, strict=True
    ):
        count, lost_j = int(scored.sum()), float(spilled_j[scored].sum())
        scores.append(
            Score(
                name,
                Job(point.bits, point.model, policy).is_guaranteed,
                completion_s,
                completion_s[scored] / optimum_s[scored],
                lost_j / count if count else math.nan,
                lost_j / float(harvested_j[scored].sum()) if count else math.nan,
            )
        )
    return Comparison(
        trace.name,
        point.bits,
        point.area_m2 or trace.area_m2,
        point.model,
        study.deadline_s if has_deadline else None,
        trace.start_s + starts_s,
        optimum_s,
        scored,
        tuple(scores),
    )
