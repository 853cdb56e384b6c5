import math
from importlib.resources import files

import numpy as np
import pytest

from hil.suite.cases import IDEAL
from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.basics.model import Model
from lazynode_host.checker import Precision, check
from lazynode_host.harness.in_process import decide
from lazynode_host.jobs.job import Job
from lazynode_host.jobs.policy import POLICIES, Policy
from lazynode_host.jobs.task import Task
from lazynode_host.reference import curve_of
from lazynode_host.studies import Score, compare, sweep
from lazynode_host.studies.starts import spread_starts_s
from lazynode_host.traces import Trace, TraceOptions, read_trace
from lazynode_host.traces.shaping.split import split_trace

SUN = "synthetic:solar,days=12,step=1h"


@pytest.mark.parametrize("capacity_j", [40.0, 400.0])
def test_each_entry_is_what_a_checked_run_from_that_start_gives(capacity_j):
    model = Model(gain_per_w=400, capacity_j=capacity_j, initial_energy_j=1.0)
    result = compare(read_trace(SUN, TraceOptions(start="1.3d")), 5e4, model=model, starts=5)
    assert [score.policy for score in result.scores] == list(POLICIES)
    for score in result.scores:
        spills_j = []
        for at, start_s in enumerate(result.start_s):
            trace = read_trace(SUN, TraceOptions(start=start_s))
            task = Task.on_trace(trace, Job(5e4, model, Policy(score.policy)))
            case, failures = check(task, decide(task), Precision(64))
            assert not failures
            assert score.completion_s[at] == pytest.approx(case.completion_s or math.inf)
            assert result.optimum_s[at] == pytest.approx(case.optimum.completion_s or math.inf)
            spills_j.append(case.replay.spilled_j[-1])
        assert score.spilled_j == pytest.approx(np.mean(np.array(spills_j)[result.scored]))


@pytest.mark.parametrize("case", [case for case in IDEAL if case["optimum_s"]][:4])
def test_a_small_trace_is_scored_from_its_few_starts(case):
    arrivals = Arrivals.from_pairs(case["arrivals"])
    result = compare(arrivals, case["bits"], model=Model(users=case["users"]), policies=["glo"])
    assert result.start_s.tolist() == sorted({0, *arrivals.time_s})
    assert result.scored[0]
    assert result.scores[0].ratios[0] == pytest.approx(case["glo_s"] / case["optimum_s"], rel=1e-5)


def test_unfinished_jobs_count_as_the_worst():
    def score(unfinished):
        ratios = np.r_[np.arange(1.0, 21 - unfinished), [math.inf] * unfinished]
        return Score("", False, ratios, ratios, 0.0, 0.0)

    assert [(s.median, s.p95, s.worst, s.unfinished) for s in map(score, (0, 1, 2, 10))] == [
        (10.5, 19, 20, 0),
        (10.5, 19, math.inf, 1),
        (10.5, math.inf, math.inf, 2),
        (math.inf, math.inf, math.inf, 10),
    ]


def test_impossible_and_late_starts_are_told_apart():
    # 1 J each second, and a radio that sends 1 bit/s for 1 W: 10 bits take 10 s and 10 arrivals.
    model = Model(max_power_w=1.0, circuit_power_w=0.5, gain_per_w=2.0)
    result = compare(Arrivals(np.arange(100), np.ones(100)), 9.5, model=model, policies=["eager"])
    assert (result.impossible, result.late, result.scored.sum()) == (9, 20, 71)
    assert result.scores[0].worst == pytest.approx(1)
    assert result.scores[0].success == 0.91


def test_starts_cover_the_year_and_the_day():
    hours = np.arange(1, 8761)
    trace = Trace(name="", format="", arrivals=Arrivals(hours * 3600, hours), sampled=True)
    starts_h = spread_starts_s(trace, 365) / 3600
    assert len(starts_h) == 365
    assert np.diff(starts_h).max() <= 48
    assert np.bincount((starts_h % 24 // 4).astype(int)).min() > 50


@pytest.mark.parametrize(("circuit_w", "mean_w"), [(0, 0.1), (0, 1), (0, 10), (1, 10)])
def test_forecast_meets_its_aim_on_sunlight_that_it_was_not_tuned_on(circuit_w, mean_w):
    pytest.importorskip("pvlib")
    path = str(files("pvlib") / "data" / "703165TY.csv")
    trace = split_trace(read_trace(path, TraceOptions(area_m2=1, efficiency=1)), 1800)
    model = Model(circuit_power_w=circuit_w)
    results = sweep(
        [trace],
        np.array([2, 9, 40]) * 3600 * curve_of(model).rate_bps(mean_w),
        areas_m2=[mean_w * trace.duration_s / trace.arrivals.total_energy_j],
        model=model,
        policies=["glo", "forecast"],
        starts=12,
    )
    glo, forecast = (np.concatenate([one.scores[at].ratios for one in results]) for at in (0, 1))
    assert np.median(forecast) <= min(1.10, np.median(glo) - 0.05)
    assert forecast.max() < 2


def test_cold_withholds_the_past():
    options = {"model": Model(gain_per_w=400), "policies": ["forecast"], "starts": 10}
    warm, cold = (compare(read_trace(SUN), 5e4, cold=cold, **options) for cold in (False, True))
    assert warm.scores[0].completion_s[0] == cold.scores[0].completion_s[0]
    assert warm.scores[0].median < cold.scores[0].median


def test_splitting_shares_each_sample_over_its_interval():
    trace = Trace(
        name="",
        format="",
        history=Arrivals([60], [6]),
        start_s=80.0,
        arrivals=Arrivals([40, 70], [12, 2]),
        sampled=True,
    )
    split = split_trace(trace, 20)
    assert split.history.time_s.tolist() == [20, 40, 60, 80]
    assert split.history.energy_j.tolist() == [2, 2, 2, 4]
    assert split.arrivals.time_s.tolist() == [20, 40, 55, 70]
    assert split.arrivals.energy_j.tolist() == [4, 4, 1, 1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policies": []}, "at least one policy"),
        ({"policies": [Policy("constant", 1.0), Policy("constant", 2.0)]}, "its own name"),
        ({"starts": 0}, "at least 1"),
        (
            {"policies": [Policy("a.py", source="def power_w(n): return 1 / 0")]},
            "a.py, on trace 1",
        ),
        ({"policies": [Policy("b.py", source="x = 1")]}, "b.py.*does not define"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        compare(Arrivals([0], [5]), 1, **options)


def test_pairs_serve_as_a_trace_and_one_name_as_the_policies():
    (score,) = compare([(0, 2), (1, 4)], 2.8, policies="glo").scores
    assert score.completion_s[0] == pytest.approx(1.9491, abs=1e-4)
    with pytest.raises(InputError, match="read_trace"):
        compare("harvest.csv", 2.8)
