import math
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil.suite.cases import IDEAL, LIMITS, model_of, name_of
from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.basics.model import Model, RadioMode
from lazynode_host.reference import Segment, curve_of, glo, optimum
from tests.host.reference import exact

MODES = tuple(RadioMode(*mode) for mode in [(0.3, 0.5), (0.6, 0.6), (1, 1.2), (3, 2.1)])
YEAR_S = 365 * 86400


def replay(arrivals, bits, model, best):
    """Run the schedule on a real store. Return its level at each segment's start and end."""
    assert best.start_s[0] == 0
    assert best.end_s[-1] == best.completion_s
    assert (best.start_s[1:] == best.end_s[:-1]).all()
    assert (best.end_s > best.start_s).all()
    assert (best.power_w[1:] != best.power_w[:-1]).all()
    curve = curve_of(model)
    assert 0 <= best.power_w.min() <= best.power_w.max() <= curve.max_power_w
    sent = math.fsum(curve.rate_bps(best.power_w) * (best.end_s - best.start_s))
    assert sent >= bits * (1 - 1e-12)

    arrivals = arrivals.with_initial_energy(model.initial_energy_j)
    pending = np.c_[arrivals.time_s, arrivals.energy_j][::-1].tolist()
    slack_j = 1e-12 * arrivals.energy_j[arrivals.time_s < best.completion_s].sum()
    stored_j, spilled_j, levels = 0.0, 0.0, []
    for start_s, end_s, power_w in best.schedule:
        now_s, first_j = start_s, stored_j
        while pending and pending[-1][0] < end_s:
            time_s, energy_j = pending.pop()
            stored_j, now_s = stored_j - power_w * (time_s - now_s), time_s
            assert stored_j >= -slack_j
            spilled_j += max(stored_j + energy_j - model.capacity_j, 0)
            stored_j = min(stored_j + energy_j, model.capacity_j)
            if time_s == start_s:
                first_j = stored_j
        stored_j -= power_w * (end_s - now_s)
        assert stored_j >= -slack_j
        levels.append((first_j, stored_j))
    assert best.spilled_j == pytest.approx(spilled_j, abs=slack_j)
    assert best.missing_energy_j == 0
    return np.array(levels).T


def most_bits(arrivals, deadline_s, model):
    """A convex program that knows nothing of strings or envelopes."""
    arrivals = arrivals.with_initial_energy(model.initial_energy_j)
    arrivals = arrivals[arrivals.time_s < deadline_s]
    if not len(arrivals):
        return 0
    gaps_s = np.diff(arrivals.time_s, append=deadline_s)
    kept = cp.Variable(len(arrivals), nonneg=True)
    if model.modes:
        on = cp.Variable((len(arrivals), len(model.usable_modes)), nonneg=True)
        spent = on @ np.array([mode.power_w for mode in model.usable_modes])
        sent = on @ np.array([mode.rate_bps for mode in model.usable_modes])
        limits = [cp.sum(on, axis=1) <= gaps_s]
    else:
        on, radiated = (cp.Variable(len(arrivals), nonneg=True) for _ in range(2))
        spent = radiated + model.circuit_power_w * on
        nats = -cp.rel_entr(on, on + model.users * model.gain_per_w * radiated)
        sent = nats * model.bandwidth_hz / (model.users * math.log(2))
        limits = [on <= gaps_s, spent <= min(model.max_power_w, 1e4) * on]
    left = cp.cumsum(kept - spent)
    limits += [kept <= arrivals.energy_j, left >= 0, left + spent <= min(model.capacity_j, 1e4)]
    return cp.Problem(cp.Maximize(cp.sum(sent)), limits).solve(cp.CLARABEL)


@pytest.mark.parametrize("case", IDEAL + LIMITS, ids=name_of)
def test_the_known_cases(case):
    arrivals, model = Arrivals.from_pairs(case["arrivals"]), model_of(case)
    best = optimum(arrivals, case["bits"], model)
    tolerance = 1e-9 if case in IDEAL else 1e-4
    if case["optimum_s"] is None:
        assert best.completion_s is None
    else:
        assert best.completion_s == pytest.approx(case["optimum_s"], rel=tolerance)
        replay(arrivals, case["bits"], model, best)


@pytest.mark.parametrize("seed", range(48))
def test_every_combination_of_limits_against_a_convex_solver(seed):
    rng = np.random.default_rng(seed)
    model = Model(
        circuit_power_w=(0, 0.4)[seed % 2],
        capacity_j=(math.inf, 3)[seed // 2 % 2],
        modes=((), MODES)[seed // 4 % 2],
        max_power_w=(math.inf, 2, 0.9)[seed // 8 % 3],
        initial_energy_j=seed // 24,
    )
    gaps, energies = rng.exponential(1, (2, 14)) * (rng.random((2, 14)) < 0.8)
    arrivals = Arrivals(gaps.cumsum(), 2 * energies)
    deadline_s = rng.uniform(0.5, 1.1) * arrivals.time_s[-1]
    # The solver is good to about 1e-7, so bracket its answer.
    bits = most_bits(arrivals, deadline_s, model)
    fewer = optimum(arrivals, bits * (1 - 1e-5), model)
    more = optimum(arrivals, bits * (1 + 1e-5), model)
    assert fewer.completion_s < deadline_s < (more.completion_s or math.inf)
    replay(arrivals, bits * (1 - 1e-5), model, fewer)


def long_trace(shape, count):
    rng, ramp = np.random.default_rng(count), np.linspace(0, 1, count)
    energy_j = {
        "noise": rng.exponential(1, count),
        "sun": np.maximum(np.sin(60 * ramp), 0) * rng.uniform(2, 4, count),
        "rising": 2 * ramp,
        "falling": 2 - 2 * ramp,
        "rising, then dark": 2 * ramp * (ramp < 0.8),
    }[shape]
    return Arrivals(np.arange(count) // (1 + (shape == "noise")), energy_j)


@pytest.mark.parametrize("capacity_j", [math.inf, 5, 3000])
@pytest.mark.parametrize("shape", ["noise", "sun", "rising", "falling", "rising, then dark"])
def test_long_traces_meet_the_conditions_for_an_optimum(shape, capacity_j):
    arrivals, model = long_trace(shape, 50_000), Model(capacity_j=capacity_j)
    for bits in (9_000, 31_500):
        best = optimum(arrivals, bits, model)
        first_j, last_j = replay(arrivals, bits, model, best)
        # The power rises only on an empty store, falls only on a full one, and leaves nothing.
        rises = np.diff(best.power_w) > 0
        assert (last_j[np.r_[rises, True]] < 1e-7).all()
        assert (first_j[1:][~rises] > capacity_j - 1e-7).all()
        sent = np.log2(1 + best.power_w) @ (best.end_s - best.start_s)
        assert sent == pytest.approx(bits, rel=1e-12)


amounts = st.sampled_from([0, 0, 0.1, 1, 2]) | st.floats(1e-9, 1e3)
models = st.builds(
    Model,
    circuit_power_w=st.sampled_from([0, 0.4]),
    max_power_w=st.sampled_from([math.inf, 0.9, 2]),
    capacity_j=st.sampled_from([math.inf, 1, 2, 50]),
    initial_energy_j=st.sampled_from([0, 1]),
    modes=st.sampled_from([(), MODES]),
)


@settings(max_examples=300)
@given(st.lists(st.tuples(amounts, amounts), max_size=40), st.floats(1e-3, 100), models)
def test_a_schedule_is_feasible_and_glo_is_never_sooner(steps, bits, model):
    arrivals = Arrivals(np.cumsum([gap for gap, _ in steps]), [energy for _, energy in steps])
    best, online_s = optimum(arrivals, bits, model), glo(arrivals, bits, model).completion_s
    if best.completion_s is None:
        assert online_s is None
        assert best.missing_energy_j > 0
        return
    replay(arrivals, bits, model, best)
    assert (online_s or math.inf) >= best.completion_s * (1 - 1e-9)
    if model.is_ideal:
        assert online_s < 2 * best.completion_s


@pytest.mark.parametrize("joules", [1e-6, 1, 1e3])
@pytest.mark.parametrize("surplus", [1e-12, 1e-6, 1, 1e9])
def test_any_scale_and_any_surplus(joules, surplus):
    model = Model(gain_per_w=1e3)
    bits = joules * 1e3 / math.log(2) / (1 + surplus)
    best = optimum(Arrivals([0], [joules]), bits, model)
    right_s = float(exact.sending_time(model, joules, bits))
    # A few roundings of the least energy are magnified by 1/surplus.
    assert best.completion_s == pytest.approx(right_s, rel=1e-14 + 5e-16 / surplus, abs=0)


def test_quarter_seconds_after_a_year():
    arrivals = Arrivals(YEAR_S + 0.25 * np.arange(9), np.full(9, 0.75))
    best = optimum(arrivals, 4)
    assert best.completion_s == pytest.approx(YEAR_S + 2, abs=1e-8)
    assert best.schedule[0] == Segment(0, YEAR_S, 0)
    for bits in np.linspace(0.1, 4, 14):
        replay(arrivals, bits, Model(), optimum(arrivals, bits))


def test_energy_that_is_exactly_enough_finishes():
    model = Model(modes=[RadioMode(0.3, 3)])
    best = optimum(Arrivals(3 * np.arange(10), np.full(10, 0.1)), 10, model)
    assert best.completion_s == pytest.approx(27 + 1 / 3)


def test_arrivals_at_one_time_are_clipped_together():
    best = optimum(Arrivals([0, 0, 0], [2, 2, 2]), 2, Model(capacity_j=3, initial_energy_j=1))
    assert best.completion_s == pytest.approx(1)
    assert best.spilled_j == 4


@pytest.mark.parametrize("pairs", [[], [(0, 0)], [(4, 1), (4, 0), (9, 0.5)]])
def test_a_job_that_cannot_finish_says_what_is_missing(pairs):
    arrivals = Arrivals.from_pairs(pairs)
    best = optimum(arrivals, 3)
    assert (best.completion_s, best.schedule) == (None, [])
    assert best.missing_energy_j == pytest.approx(3 * math.log(2) - arrivals.total_energy_j)


def test_missing_energy_counts_what_a_small_store_forces_to_waste():
    # The first 3 J must go within a second, for 2 bits. The other 3 J carry 3/ln(2) at most.
    arrivals, model = Arrivals([0, 1], [5, 3]), Model(capacity_j=3)
    best = optimum(arrivals, 10, model)
    assert best.missing_energy_j == pytest.approx(8 * math.log(2) - 3)
    assert best.spilled_j == 2
    assert optimum(arrivals, 10, replace(model, capacity_j=8)).completion_s
