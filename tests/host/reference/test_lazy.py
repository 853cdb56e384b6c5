import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hil.suite.cases import IDEAL, model_of, name_of
from lazynode_hil.errors import InputError
from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.basics.model import Model, RadioMode
from lazynode_host.reference import glo, optimum
from tests.host.reference import exact

mp = exact.mp


def exact_glo(arrivals, bits, model):
    stored, bits = mp.mpf(model.initial_energy_j), mp.mpf(bits)
    powers, power, rate, now, finish = [], 0, 0, mp.zero, mp.inf
    for time, energy in zip(arrivals.time_s.tolist(), arrivals.energy_j.tolist(), strict=True):
        if time >= finish:
            break
        stored = min(stored - power * (time - now) + energy, mp.mpf(model.capacity_j))
        bits, now = bits - rate * (time - now), mp.mpf(time)
        if stored > bits * exact.min_cost(model):
            power = exact.power_for_cost(model, stored / bits)
            rate = exact.on_rate(model, power)
            finish = now + bits / rate
        powers.append(float(power))
    return float(finish), powers


@pytest.mark.parametrize("case", IDEAL, ids=name_of)
def test_the_ideal_cases(case):
    run = glo(Arrivals.from_pairs(case["arrivals"]), case["bits"], model_of(case))
    assert run.completion_s == (case["glo_s"] and pytest.approx(case["glo_s"], rel=1e-9))
    assert_allclose(run.power_w, case["glo_powers"], rtol=1e-9)


@pytest.mark.parametrize("seed", range(24))
def test_every_limit_against_high_precision(seed):
    rng = np.random.default_rng(seed)
    model = Model(
        circuit_power_w=(0, 0.3)[seed % 2],
        max_power_w=(math.inf, 1.5, 0.5)[seed % 3],
        capacity_j=(math.inf, 12)[seed // 12],
        initial_energy_j=1,
    )
    gaps, energies = rng.exponential(1, (2, 30)) * (rng.random((2, 30)) < 0.8)
    arrivals = Arrivals(np.r_[0, gaps[1:].cumsum()], 3 * energies)
    completion_s, powers = exact_glo(arrivals, 6, model)
    run = glo(arrivals, 6, model)
    assert run.completion_s == pytest.approx(completion_s, rel=1e-11)
    assert_allclose(run.power_w, powers, rtol=1e-11)


def test_a_table_by_hand():
    # 4 J for 4 bits starts the slow mode. Then 4.5 J for 3 bits is 3 W, half way to the fast one.
    model = Model(modes=[RadioMode(1, 1), RadioMode(5, 3)])
    run = glo(Arrivals([0, 1, 2, 4], [3, 1, 1.5, 9]), 4, model)
    assert_allclose([run.completion_s, *run.power_w], [3.5, 0, 1, 3], rtol=1e-15)


def test_an_arrival_at_the_completion_gets_no_decision():
    run = glo(Arrivals([0, 4], [4, 9]), 4, Model(modes=[RadioMode(1, 1)]))
    assert (run.completion_s, run.power_w.tolist()) == (4, [1])


def test_a_store_too_small_never_starts():
    run = glo(Arrivals([0, 1], [9, 9]), 10, Model(capacity_j=6))
    assert (run.completion_s, run.power_w.tolist()) == (None, [0, 0])
    assert glo(Arrivals([], []), 1).completion_s is None


def test_initial_energy_is_an_arrival_at_time_zero():
    run = glo(Arrivals([1], [0]), 2, Model(initial_energy_j=2))
    assert_allclose([run.completion_s, *run.power_w], [2, 1, 1])


def test_a_faster_rate_is_a_slower_trace():
    energies = [2, 1, 1, 1]
    fast = glo(Arrivals([0, 1, 2, 3], energies), 2.8, rate_scale=1.25)
    slow = glo(Arrivals([0, 1.25, 2.5, 3.75], energies), 2.8)
    assert_allclose([1.25 * fast.completion_s, *fast.power_w], [slow.completion_s, *slow.power_w])


def test_the_ledgers_hold_over_a_million_arrivals():
    # Half the trace fills the store. The rest brings next to nothing, so the plan must not move.
    half, bits = 500_000, 50_000 / math.log(2) * (1 - 1e-6)
    arrivals = Arrivals(np.arange(2 * half) * 3e4, np.repeat([0.1, 1e-300], half))
    stored = mp.mpf(0.1) * half
    run = glo(arrivals, bits)
    assert not run.power_w[: half - 1].any()
    # One rounding of bits*ln(2) moves a surplus of 1e-6 by 2e-10 of itself.
    assert run.power_w[half] == pytest.approx(
        float(exact.power_for_cost(Model(), stored / bits)), rel=3e-10, abs=0
    )
    assert len(run.power_w) == 2 * half
    assert_allclose(run.power_w[half:], run.power_w[half], rtol=2e-15)


@pytest.mark.parametrize("bits", [0, -1, math.nan, math.inf, 1e-320])
@pytest.mark.parametrize("solve", [glo, optimum])
def test_a_senseless_job_is_refused(solve, bits):
    with pytest.raises(InputError, match="bits"):
        solve(Arrivals([0], [1]), bits)
