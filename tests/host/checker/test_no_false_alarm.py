import numpy as np
import pytest

from hil.suite.random_jobs import random_task
from lazynode_host import Arrivals, Model, Task, connect


@pytest.fixture(scope="module")
def float32():
    with connect("float32") as bench:
        yield bench


@pytest.fixture(scope="module")
def cpython():
    with connect("cpython") as bench:
        yield bench


def alarms(bench, tasks):
    runs = [bench.run_task(task) for task in tasks]
    assert sum(run.completion_s is not None for run in runs) > len(runs) / 2
    return {seed: run.failures for seed, run in enumerate(runs) if run.failures}


def test_1000_random_traces_on_float32(float32):
    assert alarms(float32, map(random_task, range(1000))) == {}


@pytest.mark.parametrize("target", ["cpython", "float32"])
@pytest.mark.parametrize("policy", ["glo", "eager", "greedy", "constant"])
def test_every_mix_of_limits(request, target, policy):
    tasks = (random_task(seed, policy, limits=True) for seed in range(150))

    assert alarms(request.getfixturevalue(target), tasks) == {}


def test_100_000_arrivals_on_float32(float32):
    energies_j = np.random.default_rng(1).exponential(1e-3, 100_000)

    run = float32.run(Arrivals(np.arange(100_000), energies_j), 1e5, model=Model(gain_per_w=1e3))

    run.assert_passed()
    assert len(run.decisions) == 100_000
    # The tolerance must stay tight enough to see 0.1% on nearly all of them.
    sending = run.decisions.power_w > 0
    share = (
        run.evidence.band.tolerance_w(run.decisions.power_w)[sending]
        / run.decisions.power_w[sending]
    )
    assert np.quantile(share, 0.95) < 1e-3


@pytest.mark.parametrize("target", ["cpython", "float32"])
def test_a_lazy_power_within_roundings_of_a_low_cap_sends_every_bit(request, target):
    bench = request.getfixturevalue(target)
    rounding = bench.precision.roundoff
    tasks = [
        Task.of([(0, store_j * (1 + step * rounding))], 1, Model(max_power_w=cap_w), "glo")
        for cap_w in np.geomspace(100 * rounding, 1e4 * rounding, 15)
        for store_j in [cap_w * np.log(2) / np.log1p(cap_w)]
        for step in range(-4, 5)
    ]

    assert alarms(bench, tasks) == {}
