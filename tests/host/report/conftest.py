from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from lazynode_host import Arrivals, Job, Model, Rehearsal, Task, connect
from lazynode_host.checker import Precision, check
from lazynode_host.harness.in_process import decide
from lazynode_host.rehearsal.result import USES, Assumption, Voltages


@pytest.fixture(scope="package")
def bench():
    with connect() as bench:
        yield bench


@pytest.fixture(scope="package")
def example(bench):
    """The paper's first example. GLO waits until 62 s, and then spends 126 J by 125.24 s."""
    pairs = [(2 ** (n + 1) - 2, 2 ** (n + 1)) for n in range(7)]
    return replace(bench.run(pairs, 100), trace_name="example.csv")


@pytest.fixture(scope="package")
def million(example):
    """A million arrivals of noise. The node rightly waits, but for one burst at 612,345 s."""
    count, wrong = 10**6, 612_345
    trace = Arrivals(np.arange(count), np.random.default_rng(0).random(count))
    job = Job(1e9, Model(capacity_j=4e5))
    waiting = decide(Task(trace[:1], job))
    columns = {
        name: np.repeat(values, count)
        for name, values in vars(waiting).items()
        if isinstance(values, np.ndarray)
    }
    for name, value in ("power_w", 5.0), ("duration_s", 0.5), ("mode", 1), ("share", 1.0):
        columns[name][wrong] = value
    case, failures = check(
        Task(trace, job), replace(waiting, status=None, **columns), Precision(64)
    )
    return replace(example, evidence=case, failures=failures)


@pytest.fixture
def rehearsal():
    """Makes a result by hand, so that no figure depends on the firmware.

    A reading is due each hour, and in the first 31 days only every fourth arrives.
    The store rises from 3 V to 4 V over the run.
    """

    def make(days=365, **changes):
        duration_s = days * 86400.0
        due_s, time_s = np.arange(0, duration_s, 3600), np.linspace(0, duration_s, 2001)
        taken_s = np.where((due_s < 31 * 86400) & (due_s % (4 * 3600) > 0), np.nan, due_s)
        high_v = 3 + np.linspace(0, 1, 2001)
        books_j = {"harvested": 1000, "stored_start": 20, "stored_end": 20}
        books_j |= {"sleep": 600, "spilled": 399.5, "radio": 0.5}
        result = Rehearsal(
            config_name="node.json",
            trace_name="weather.epw",
            facts=(("store", "5 F"),),
            started_at=datetime(2001, 1, 1),
            duration_s=duration_s,
            failures=(),
            due_s=due_s,
            taken_s=taken_s,
            delivered_s=taken_s + 2,
            boots=8,
            brown_outs=7,
            packets=1234,
            airtime_s=12,
            energy_j=dict.fromkeys(USES, 0.0) | books_j,
            voltages=Voltages(time_s, np.r_[3, high_v[:-1]], high_v),
            levels_v={"full": 5.0, "floor": 2.5, "on": 2.4, "off": 2.0},
            assumptions=(Assumption("awake_w", "the board", 0.1, "W", "source", "page 9"),),
            left_out=("snow",),
            warnings=(),
            dropped=0,
            unsure_times=0,
            worst_time_error_s=0.0,
            firmware_hash="abc123",
            wall_s=1.0,
        )
        return replace(result, **changes)

    return make
