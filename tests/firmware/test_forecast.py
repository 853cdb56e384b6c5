import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from hil.suite.random_jobs import random_model
from lazynode.curves import Curve, Shannon
from lazynode.live.pacing.planner import Planner
from lazynode.node import Node
from lazynode.policies.forecast import DailyProfile, Forecast
from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.basics.model import Model
from lazynode_host.checker import Precision, check
from lazynode_host.harness.in_process import decide
from lazynode_host.jobs.job import Job
from lazynode_host.jobs.policy import Policy
from lazynode_host.jobs.task import Task
from lazynode_host.reference import curve_of, optimum
from lazynode_host.studies import compare
from tests.interpreters import firmware_module

HOUR_S, DAY_S = 3600.0, 86400.0

both_rules = pytest.mark.parametrize("rule", ["forecast", "forecast1"])


def board_profile():
    return firmware_module("policies.profile", 32).DailyProfile()


def learn(profile, steps):
    for step in steps:
        profile.learn(*step)
    return list(profile.energy_j)


def test_each_day_counts_as_much_as_all_before_it():
    days = [(HOUR_S, scale * hour) for scale in (8.0, 4.0) for hour in range(24)]
    assert learn(DailyProfile(), days) == [(8 / 4 + 4 / 2) * hour for hour in range(24)]


def test_an_arrival_is_spread_over_its_gap():
    hours_j = learn(DailyProfile(), [(HOUR_S / 2, 0.0), (2 * HOUR_S, 8.0), (HOUR_S / 2, 0.0)])
    assert hours_j == [2 / 2, 4 / 2, 2 / 2] + [0] * 21


def test_an_arrival_at_a_repeated_time_joins_the_next():
    steps = [(HOUR_S, 2.0), (0.0, 4.0), (0.0, 6.0), (HOUR_S, 8.0), (HOUR_S, 0.0)]
    assert learn(DailyProfile(), steps)[:3] == [1, 9, 0]


@pytest.mark.parametrize("days", [1, 2, 7, 365])
def test_one_long_gap_teaches_the_same_as_its_hours(days):
    first_day = [(HOUR_S, float(hour)) for hour in range(24)] + [(900.0, 1.0)]
    hours = 24 * days + 5
    at_once, slowly = DailyProfile(), DailyProfile()
    expected_j = learn(slowly, first_day + [(HOUR_S, 3.0)] * hours)
    assert learn(at_once, [*first_day, (hours * HOUR_S, hours * 3.0)]) == pytest.approx(expected_j)
    assert (at_once.hour, at_once.left_s.value) == (5, 2700)


@pytest.mark.parametrize("gap_s", [365.25 * DAY_S, 2.0**59, 2.0**127])
def test_any_gap_passes_in_bounded_work(gap_s):
    profile = board_profile()
    assert learn(profile, [(gap_s, gap_s)]) == pytest.approx([HOUR_S] * 24)


def test_a_board_keeps_the_time_of_day_for_years():
    profile = board_profile()
    gaps_s = np.random.default_rng(1).exponential(5 * HOUR_S, 5000)
    learn(profile, ((float(gap_s), 0.0) for gap_s in gaps_s.astype(np.float32)))
    assert gaps_s.sum() > 2.5 * 365 * DAY_S
    time_of_day_s = (profile.hour + 1) * HOUR_S - profile.left_s.value
    assert time_of_day_s == pytest.approx(math.fsum(gaps_s) % DAY_S, abs=1.0)


def test_a_board_loses_neither_time_nor_energy_to_tiny_steps():
    profile = board_profile()
    tiny = [(2.0**-14, 2.0**-16)] * 8192
    hours_j = learn(profile, [(1.0, 1024.0), *tiny, (HOUR_S - 1.5, 0.0)])
    assert (profile.hour, hours_j[0]) == (1, (1024 + 0.125) / 2)


def test_the_profile_takes_96_bytes_on_a_board():
    assert memoryview(board_profile().energy_j).nbytes == 96


def test_a_profile_outlives_its_job_and_ignores_what_each_job_starts_with():
    profile = DailyProfile()
    for harvest_j in (2.0, 4.0):
        node = Node(1e9, policy=Forecast(profile))
        node.step(0.0, 500.0)
        node.step(HOUR_S, harvest_j)
    assert list(profile.energy_j)[:3] == [1, 2, 0]


def daylight(first_hour, hours, joules=HOUR_S):
    """Hourly arrivals of `joules`, from 06:00 to 18:00."""
    ends = np.arange(1, hours + 1)
    return Arrivals(ends * HOUR_S, joules * ((first_hour + ends - 7) % 24 < 12))


def powers_w(policy, arrivals, bits, past=None, **model):
    return decide(Task(arrivals, Job(bits, Model(**model), Policy(policy)), past=past)).power_w


@both_rules
def test_a_long_job_spreads_the_store_over_the_night(rule):
    # At 20:00 the store holds 5,500 J, and the next energy comes at 07:00.
    past = daylight(0, 24 * 30 + 19)
    chosen_w = powers_w(rule, daylight(19, 2), 1e9, past, initial_energy_j=5500.0)
    assert chosen_w[1] == pytest.approx(5500 / (11 * HOUR_S))


@pytest.mark.parametrize(("rule", "hours"), [("forecast", 16), ("forecast1", 23)])
def test_the_days_harvest_limits_what_a_long_job_takes_from_a_large_store(rule, hours):
    past = daylight(0, 24 * 30 + 19)
    chosen_w = powers_w(rule, daylight(19, 2), 1e9, past, initial_energy_j=1e7)
    assert chosen_w[1] == pytest.approx(12 / hours)


@both_rules
def test_at_dusk_a_job_that_the_store_can_end_is_left_to_lazy(rule):
    # 1 W sends 1 bit/s, so the store ends the job in four hours.
    situation = (daylight(18, 30), 4 * HOUR_S, daylight(0, 24 * 7 + 18))
    chosen_w = powers_w(rule, *situation, initial_energy_j=4 * HOUR_S)
    assert chosen_w[:4] == pytest.approx([1.0] * 4)
    assert len(chosen_w) <= 5


@both_rules
def test_in_the_morning_it_starts_long_before_glo(rule):
    situation = (daylight(6, 30), 8 * HOUR_S, daylight(0, 24 * 7 + 6))
    assert not powers_w("glo", *situation)[:5].any()
    assert (powers_w(rule, *situation)[:5] >= 1 / 3).all()


@pytest.mark.parametrize(("rule", "idle_hours"), [("forecast", 1), ("forecast1", 0)])
def test_from_a_cold_start_it_learns_during_the_job(rule, idle_hours):
    chosen_w = powers_w(rule, daylight(0, 24 * 10), 1e9)
    assert not chosen_w[:6].any()
    # With no horizon under three hours, `forecast` runs dry just before dawn.
    assert (chosen_w[-24:] <= 0.25).sum() == idle_hours
    assert chosen_w[-24:].mean() == pytest.approx(0.5, rel=1 / 23)


@pytest.mark.parametrize("surplus", [1e-9, 1e-3, 30.0])
@both_rules
def test_with_no_harvest_it_is_exactly_glo(surplus, rule):
    dark = Arrivals(np.arange(1, 60) * HOUR_S, np.zeros(59))
    stored_j = 1e6 * math.log(2) * (1 + surplus)
    ours_w, glo_w = (powers_w(p, dark, 1e6, initial_energy_j=stored_j) for p in (rule, "glo"))
    assert glo_w.all()
    assert ours_w.tolist() == glo_w.tolist()


def test_the_running_sums_follow_the_hours_through_any_gap():
    profile, dice = DailyProfile(), np.random.default_rng(2)
    for gap_s in dice.choice([900.0, 5000.0, 7 * HOUR_S, 2.2 * DAY_S], 200):
        profile.learn(gap_s, dice.exponential())
        hours_j = np.diff(profile.through_j, prepend=0.0)
        # The present hour is the seam between today's sums and yesterday's.
        hours_j[profile.hour] = profile.energy_j[profile.hour]
        assert hours_j == pytest.approx(list(profile.energy_j))


def test_a_live_node_plans_the_same_after_a_sleep():
    pacer = SimpleNamespace(course=lambda: None)
    before, after = (Planner("forecast", 0.0, None, None, pacer, 60_000) for _ in range(2))
    learn(before.policy.profile, [(HOUR_S, 64.0 * (hour % 7)) for hour in range(40)])
    after.restore(before.learnt(), True)
    nodes = [Node(1e9, None, planner.policy) for planner in (before, after)]
    steps = [(0.0, 1e5), *[(HOUR_S, 0.0)] * 24]
    expected_w, chosen_w = ([node.step(*step) for step in steps] for node in nodes)
    assert chosen_w == expected_w
    assert min(chosen_w[1:]) > 0


def young_node(policy, curve=None):
    """A job that 1 W sends in 8 hours, with a forecast that would bet far more."""
    policy.recall(DAY_S, 1e7)
    node = Node(8 * HOUR_S, curve, policy)
    node.step(0.0, 1e4)
    return node


def test_each_job_of_one_policy_starts_young():
    policy = Forecast()
    first = young_node(policy)
    assert first.step(HOUR_S, 0.0) == pytest.approx(1.0)
    for _ in range(13):
        first.step(1800.0, 0.0)
    assert first.step(1800.0, 1e4) == pytest.approx(1e4 / 1800)
    assert young_node(policy).step(HOUR_S, 0.0) == pytest.approx(1.0)


def test_on_a_curve_with_no_inverse_a_young_job_bets_the_useful_part():
    class Plain(Curve):
        rate_bps, useful_w = Shannon().rate_bps, Shannon().useful_w

    node = young_node(Forecast(), Plain(math.log(2), 0.0, math.inf))
    assert node.step(HOUR_S, 0.0) == pytest.approx(math.log(2))


def test_a_job_whose_optimum_is_within_four_hours_keeps_the_factor_of_2_on_any_forecast():
    ratios = {"forecast": [], "forecast1": []}
    for seed in range(300):
        dice = np.random.default_rng(seed)
        model = random_model(dice, 1.0, 1e3, limits=seed % 2)
        model = replace(model, capacity_j=math.inf, initial_energy_j=0.0)
        count = int(dice.integers(2, 12))
        arrivals = Arrivals(np.cumsum(dice.exponential(900, count)), dice.exponential(900, count))
        bits = dice.uniform(0.5, 3) * HOUR_S * float(curve_of(model).rate_bps(1.0))
        best_s = optimum(arrivals, bits, model).completion_s
        if best_s is None or best_s > 4 * HOUR_S:
            continue
        for rule, found in ratios.items():
            task = Task(arrivals, Job(bits, model, rule), past=Arrivals([DAY_S], [1e7]))
            found.append(
                (check(task, decide(task), Precision(64))[0].completion_s or math.inf) / best_s
            )
    assert len(ratios["forecast"]) > 100
    assert max(ratios["forecast"]) < 2 < max(ratios["forecast1"])


def test_days_that_end_early_do_not_cost_a_short_job_the_night():
    dice = np.random.default_rng(3)
    hour = np.arange(1, 30 * 144 + 1) / 6
    day = (hour // 24).astype(int)
    is_lit = (hour % 24 > 8) & (hour % 24 < dice.uniform(12, 18, 31)[day])
    trace = Arrivals(hour * HOUR_S, 1800 * is_lit * dice.uniform(0.5, 1.5, 31)[day])
    policies = ["forecast", "forecast1", "glo"]
    new, old, glo = compare(trace, 2 * HOUR_S, policies=policies, starts=200).scores
    assert new.worst < 2.5
    assert old.worst > 5
    assert new.median < glo.median
