from pathlib import Path

import numpy as np
import pytest

from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.basics.model import Model
from lazynode_host.harness.bench import connect
from lazynode_host.jobs.job import Job
from lazynode_host.jobs.policy import Policy
from lazynode_host.jobs.task import Task
from lazynode_host.studies import compare
from lazynode_host.traces import TraceOptions, read_trace
from lazynode_host.traces.shaping.reshape import recent_past

DAY_S = 86400.0
EXAMPLE = Path(__file__).parents[2] / "examples" / "policy_night_reserve.py"


def test_a_short_past_is_told_as_it_was():
    past = recent_past(Arrivals([0, 5, 5], [1, 2, 3]), 8.0)
    assert (past.time_s.tolist(), past.energy_j.tolist()) == ([0, 5, 5, 8], [1, 2, 3, 0])


@pytest.mark.parametrize("start_s", [400.0, 1000.5, 3 * DAY_S, 9 * DAY_S + 0.1])
def test_a_long_past_is_a_week_in_few_arrivals(start_s):
    seconds = np.arange(1.0, int(start_s) + 1)
    past = recent_past(Arrivals(seconds, np.ones(len(seconds))), start_s)
    span_s = min(start_s, 7 * DAY_S)
    assert len(past) <= 338
    assert past.time_s[-1] == pytest.approx(span_s, rel=1e-15)
    assert past.total_energy_j == int(span_s)


def test_only_a_policy_that_learns_has_a_past():
    trace = read_trace("synthetic:solar,days=2", TraceOptions(start="1d"))
    policies = (Policy("forecast"), Policy.load(EXAMPLE), Policy("eager"))
    pasts = [Task.on_trace(trace, Job(1, policy=policy)).past for policy in policies]
    assert [past is not None for past in pasts] == [True, True, False]
    assert Task.on_trace(read_trace("synthetic:solar"), Job(1, policy=policies[0])).past is None


def test_the_example_policy_runs_on_a_board_and_beats_glo():
    trace = read_trace("synthetic:solar,days=12,step=1h", TraceOptions(start="2d"))
    job = Job(1e5, Model(gain_per_w=400), Policy.load(EXAMPLE))
    with connect("float32") as bench:
        bench.run_task(Task.on_trace(trace, job)).assert_passed()
    result = compare(trace, job.bits, model=job.model, policies=["glo", job.policy], starts=12)
    assert result.scores[1].median < result.scores[0].median - 0.1
