"""`compare` and `sweep`: lay out the runs, have them done, and score them."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from numbers import Real

from lazynode_hil.errors import InputError
from lazynode_hil.files import StrPath, check_writable, write_atomically
from lazynode_host.basics.arrivals import ArrivalsLike, Floats
from lazynode_host.basics.model import Model, as_number, check_model, check_positive
from lazynode_host.basics.showing import Progress
from lazynode_host.batches.digests import PolicyKey, digest, release_digest, trace_digest
from lazynode_host.batches.queue import WorkQueue
from lazynode_host.jobs.policy import POLICIES
from lazynode_host.studies.entrants import Policies, Traces, listed, named_policies, named_traces
from lazynode_host.studies.export import results_csv, starts_csv
from lazynode_host.studies.scores import Comparison, score_point
from lazynode_host.studies.starts import daily_starts_s, spread_starts_s
from lazynode_host.studies.trials import Batch, Point, Rows, Study, run_batch
from lazynode_host.traces import Trace

_STARTS_PER_BATCH = 8


def compare(
    trace: ArrivalsLike,
    bits: float,
    *,
    model: Model = Model(),
    policies: Policies = POLICIES,
    starts: int = 200,
    cold: bool = False,
    out: StrPath | None = None,
    workers: int | None = 1,
    progress: Progress | None = None,
) -> Comparison:
    """Score each policy against the optimum, from up to `starts` times in the trace.

    Unless `cold`, a policy that learns is told the week before each start. `workers` is a number
    of processes, or None for all cores when that pays. `out` is a CSV file, with a row for each
    start. A dictionary of policies gives their names.
    """
    check_positive("the number of bits", bits)
    if out is not None:
        check_writable(out)
    result = sweep(
        [trace],
        [bits],
        model=model,
        policies=policies,
        starts=starts,
        cold=cold,
        workers=workers,
        progress=progress,
    )[0]
    if out is not None:
        write_atomically(out, starts_csv(result))
    return result


def sweep(
    traces: Traces,
    bits: Iterable[float],
    *,
    areas_m2: Iterable[float] = (),
    capacities_j: Iterable[float] = (),
    model: Model = Model(),
    policies: Policies = POLICIES,
    starts: int = 200,
    deadline_s: float | None = None,
    cold: bool = False,
    out: StrPath | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    timeout_s: float = 10.0,
    progress: Progress | None = None,
) -> list[Comparison]:
    """`compare` at each trace, job size, area and capacity, in that order.

    With `deadline_s`, one job starts each day, and is unfinished if it ends later. With `out`, the
    results go to that CSV file, and a journal beside it lets an interrupted sweep resume. With
    `scheduler`, a Dask cluster does the work, and may be out of reach for `timeout_s`.
    `progress` counts starts, and its first call the resumed ones.
    """
    if deadline_s is not None:
        check_positive("the deadline", deadline_s)
    counts = (starts, 1 if workers is None else workers)
    if not all(isinstance(count, Real) and count >= 1 and count % 1 == 0 for count in counts):
        raise InputError("the numbers of starts and of workers must be at least 1, and whole")
    starts, workers = int(starts), workers and int(workers)
    if progress and not callable(progress):
        raise InputError("progress must be a function of the starts done and the starts in all")
    check_model(model)
    if out is not None:
        check_writable(out)
    study = Study(named_traces(traces), named_policies(policies), deadline_s or math.inf, cold)
    points = _points(study.traces, bits, areas_m2, capacities_j, model)
    starts_s = [
        daily_starts_s(trace, deadline_s) if deadline_s else spread_starts_s(trace, starts)
        for trace in study.traces
    ]
    batches = {point: _batches(point, starts_s[point.trace]) for point in points}
    everything = [batch for of_point in batches.values() for batch in of_point]

    work = WorkQueue(partial(run_batch, study), _keys(study), out, workers, scheduler, timeout_s)
    done: dict[Batch, Rows] = work.recall(everything)
    count, total = sum(map(len, done.values())), sum(len(batch.starts_s) for batch in everything)
    report = progress or (lambda count, total: None)
    report(count, total)

    def collect(batch: Batch, rows: Rows) -> None:
        nonlocal count
        done[batch], count = rows, count + len(rows)
        report(count, total)

    with work:
        work.run([batch for batch in everything if batch not in done], collect)

    results = []
    for point, of_point in batches.items():
        table = [row for batch in of_point for row in done[batch]]
        results.append(score_point(study, point, starts_s[point.trace], table))
    work.finish(lambda: results_csv(results))
    return results


def _points(
    traces: Sequence[Trace],
    bits: Iterable[float],
    areas_m2: Iterable[float],
    capacities_j: Iterable[float],
    model: Model,
) -> list[Point]:
    sizes, areas = axis("the number of bits", bits), axis("the area", areas_m2)
    if not sizes:
        raise InputError("give at least one job size")
    for trace in traces if areas else ():
        trace.require_light()
    stores_j = dict.fromkeys(as_number("the capacity", value) for value in listed(capacities_j))
    models = [replace(model, capacity_j=value) for value in stores_j]
    panels: Sequence[float | None] = [*areas] or [None]
    grid = product(range(len(traces)), sizes, panels, models or [model])
    return [Point(*values) for values in grid]


def axis(name: str, values: Iterable[float]) -> list[float]:
    distinct = list(dict.fromkeys(as_number(name, value) for value in listed(values)))
    for value in distinct:
        check_positive(name, value)
    return distinct


def _batches(point: Point, starts_s: Floats) -> list[Batch]:
    firsts = range(0, len(starts_s), _STARTS_PER_BATCH)
    return [Batch(point, tuple(starts_s[at : at + _STARTS_PER_BATCH].tolist())) for at in firsts]


def _keys(study: Study) -> Callable[[Batch], str]:
    policies = tuple(map(PolicyKey, study.policies.values()))
    shared = (release_digest(), policies, study.deadline_s, study.cold)
    traces = [trace_digest(trace) for trace in study.traces]

    def key(batch: Batch) -> str:
        point = batch.point
        inputs = (traces[point.trace], point.bits, point.area_m2, point.model, batch.starts_s)
        return digest(shared, inputs)

    return key
