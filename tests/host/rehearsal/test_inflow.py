import random
from itertools import accumulate

import numpy as np
import pytest

from lazynode_hil.errors import InputError
from lazynode_host.rehearsal.inflow import Harvest
from lazynode_host.traces import TraceOptions, read_trace

POWER, COUNTER, LUMPS = "time (s),power (W)", "time (s),cumulative energy (J)", "time_s,energy_j"


@pytest.fixture
def harvest_of(tmp_path):
    def harvest(header, rows, scale=1.0, **options):
        path = tmp_path / "trace.csv"
        path.write_text("\n".join([header, *(f"{time_s},{value}" for time_s, value in rows)]))
        return Harvest(read_trace(path, TraceOptions(**options)), scale)

    return harvest


def by(harvest, *times_s):
    """The joules that have come by each time. What lies before time 0 never comes."""
    totals_j = []
    for time_s in times_s:
        now_s = total_j = 0.0
        for until_s, power_w, lump_j in harvest():
            total_j += power_w * max(0.0, min(until_s, time_s) - now_s)
            if until_s > time_s:
                break
            now_s, total_j = max(now_s, until_s), total_j + (lump_j or 0.0)
        totals_j.append(total_j)
    return pytest.approx(totals_j, rel=1e-9, abs=1e-9)


def test_samples_flow_in_as_they_were_logged_and_then_again(harvest_of):
    harvest = harvest_of(POWER, [(0, 1), (10, 0), (20, 3)], scale=2.0)
    assert harvest.period_s == 30
    assert by(harvest, 5, 10, 20, 25, 30, 35, 3005) == [10, 20, 20, 50, 80, 90, 8010]
    assert all(inflow.lump_j is None for inflow, _ in zip(harvest(), range(50), strict=False))


@pytest.mark.parametrize("start_s", [0, 12_345.6])
def test_a_long_uneven_log_gives_the_integral_of_its_power_at_every_moment(harvest_of, start_s):
    rng = random.Random(0)
    times_s = [0, *accumulate(rng.choice([5, 10, 10, 10, 30]) for _ in range(9000))]
    powers_w = [rng.choice([0, rng.randint(1, 99) / 100]) for _ in times_s]
    harvest = harvest_of(POWER, zip(times_s, powers_w, strict=True), start=start_s)
    edges_s = [*times_s, times_s[-1] + 10]
    totals_j = np.r_[0, np.cumsum(np.diff(edges_s) * powers_w)]

    def logged_j(time_s):
        laps, into_s = divmod(time_s, edges_s[-1])
        return laps * totals_j[-1] + np.interp(into_s, edges_s, totals_j)

    moments_s = [rng.uniform(0, 2.5 * edges_s[-1]) for _ in range(12)]
    exact_j = [logged_j(start_s + time_s) - logged_j(start_s) for time_s in moments_s]
    assert by(harvest, *moments_s) == exact_j


def test_a_start_inside_an_interval_gets_only_the_rest_of_it(harvest_of):
    harvest = harvest_of(POWER, [(0, 1), (10, 2), (20, 3)], start=14)
    assert by(harvest, 0, 6, 16, 26, 30) == [0, 12, 42, 52, 60]


def test_what_a_counter_gained_up_to_the_start_stays_out(harvest_of):
    rows = [(0, 0), (10, 5), (10, 7), (20, 17), (30, 18)]
    assert by(harvest_of(COUNTER, rows, start=10), 0, 5, 20, 30) == [0, 5, 11, 18]


@pytest.mark.parametrize("after_w", [0.5, 1.0, 1.9])
def test_nothing_comes_during_a_gap_even_before_the_brightest_sample(harvest_of, after_w):
    rows = [(0, 1), (10, 1), (20, 1), (1000, after_w), (1010, 1)]
    exact_j = [30, 30, 30 + 5 * after_w, 40 + 10 * after_w]
    assert by(harvest_of(POWER, rows), 30, 1000, 1005, 1020) == exact_j
    assert by(harvest_of(POWER, rows, start=500), 500, 510) == [0, 10 * after_w]


def test_a_held_sample_and_a_counter_flow_all_through_a_gap(harvest_of):
    times_s = [0, 10, 20, 1000, 1010]
    held = harvest_of(POWER, [(time_s, 1) for time_s in times_s], gaps="hold")
    counter = harvest_of(COUNTER, [(time_s, time_s) for time_s in times_s])
    for harvest in (held, counter):
        assert by(harvest, 15, 500, 1005) == [15, 500, 1005]


def test_arrivals_stay_lumps_at_their_own_times(harvest_of):
    rows = [(0, 1), (4, 2), (4, 4), (10, 8)]
    assert by(harvest_of(LUMPS, rows), 0, 3.99, 4, 9.99, 10, 14) == [1, 1, 7, 7, 16, 22]
    assert by(harvest_of(LUMPS, rows, start=4), 0, 5.99, 6, 10) == [6, 6, 15, 21]


def test_a_trace_that_lasts_no_time_is_refused(harvest_of):
    with pytest.raises(InputError, match="lasts no time"):
        harvest_of(LUMPS, [(0, 1)])
