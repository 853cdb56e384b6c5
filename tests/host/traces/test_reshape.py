from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.traces import cut, regroup
from tests.host.traces.checks import energies, exactly, table, times, total

PLAIN = table("time_s,energy_j", "0,1", "4,2", "5,3", "11,4")
HOURS = table("time,power_w", *(f"2024-06-{20 + n // 24} {n % 24}:00,1" for n in range(6, 54)))
# Whole joules add up exactly, so conservation is tested without a tolerance.
ARRIVALS = st.lists(st.tuples(st.floats(0, 1e4), st.integers(0, 100)), max_size=30).map(
    lambda pairs: Arrivals.from_pairs(sorted(pairs))
)


def arrived_by(arrivals, time_s):
    return arrivals.energy_j[arrivals.time_s <= time_s].sum()


@given(ARRIVALS, st.floats(1e-3, 1e3))
def test_regrouping_conserves_energy_and_delays_it_by_less_than_a_step(arrivals, step_s):
    merged = regroup(arrivals, step_s)
    assert merged.total_energy_j == arrivals.total_energy_j
    for time_s in np.r_[arrivals.time_s, merged.time_s]:
        assert arrived_by(merged, time_s) <= arrived_by(arrivals, time_s)
        assert arrived_by(merged, (time_s + step_s) * (1 + 1e-15)) >= arrived_by(arrivals, time_s)


@given(ARRIVALS, st.floats(0, 1e4))
def test_cutting_loses_only_the_past(arrivals, start_s):
    past_j = arrivals.energy_j[arrivals.time_s < start_s].sum()
    assert cut(arrivals, start_s).total_energy_j == arrivals.total_energy_j - past_j


def test_rounding_does_not_push_an_arrival_into_the_next_step():
    merged = regroup(Arrivals(np.arange(1, 301) * 0.1, np.ones(300)), 0.3)
    assert merged.energy_j.tolist() == [3] * 100


@pytest.mark.parametrize(("function", "value"), [(cut, -1), (regroup, 0), (regroup, 1e-300)])
def test_impossible_values_are_refused(function, value):
    with pytest.raises(InputError):
        function(Arrivals([1], [1]), value)


def test_start_keeps_the_past_as_history(read):
    trace = read(PLAIN, start="4")
    assert (times(trace), energies(trace), trace.start_s) == ([0, 1, 7], [2, 3, 4], 4)
    assert (trace.history.time_s.tolist(), trace.history.energy_j.tolist()) == ([0], [1])


def test_step_counts_from_the_start(read):
    assert (times(trace := read(PLAIN, step_s=5)), energies(trace)) == ([0, 5, 15], [1, 5, 4])
    assert (times(trace := read(PLAIN, start=1, step_s=5)), energies(trace)) == ([5, 10], [5, 4])


@pytest.mark.parametrize(
    "start",
    ["18h", 64800, "2024-06-21", "06-21", "0:00", "2024-06-21T00:00", datetime(2024, 6, 21)],
)
def test_start_as_a_duration_a_date_or_a_time(read, start):
    trace = read(HOURS, start=start)
    assert (trace.start_s, trace.started_at) == (64800, datetime(2024, 6, 21))
    assert (times(trace)[0], total(trace)) == (3600, 30 * 3600)
    assert trace.history.total_energy_j == 18 * 3600


def test_a_sampled_cut_is_not_fooled_by_rounding(read):
    content = table("time_s,power_w", *(f"{1 + n / 10},1" for n in range(10)))
    assert total(read(content, start=0.3)) == exactly(0.7)


def test_start_with_a_zone(read):
    content = HOURS.replace(":00,", ":00+02:00,")
    assert read(content, start="2024-06-20T08:00").start_s == 2 * 3600
    assert read(content, start="2024-06-20T08:00Z").start_s == 4 * 3600


def test_start_in_a_typical_year_ignores_the_year(read):
    stamps = ("2018-01-31 22:00", "2018-01-31 23:00", "2007-02-01 00:00", "2007-02-01 01:00")
    content = table("time,power_w", *(f"{stamp},1" for stamp in stamps))
    assert (
        read(content, start="1999-02-01").start_s == read(content, start="02-01").start_s == 7200
    )


def test_start_in_times_without_dates(read, refusal):
    content = table("time,power_w", "23:00:00,1", "00:00:00,1", "01:00:00,1")
    assert read(content, start="00:00").start_s == 3600
    assert "no dates" in refusal(content, start="2024-06-21")


@pytest.mark.parametrize(
    ("content", "start", "cause"),
    [
        (PLAIN, "12s", "start earlier"),
        (PLAIN, "-1", "not negative"),
        (PLAIN, "2024-06-21", "give --start a duration"),
        (HOURS, "2024-06-01", "before the trace begins"),
        (HOURS, "2024-06-21T00:00Z", "--timezone"),
        (HOURS, "soon", "cannot read --start"),
    ],
    ids=range(6),
)
def test_an_impossible_start_is_refused(refusal, content, start, cause):
    assert cause in refusal(content, start=start)
