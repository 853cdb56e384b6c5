"""The whole of `lazynode run` on `cpython`, and the command line's start."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.rows import Row
from lazynode_host import Arrivals, Job, Task, write_trace
from lazynode_host.harness.in_process import decide

_MINUTES = 365 * 1440


def _wall_s(call: Callable[[], object], repeats: int = 1) -> float:
    times_s = []
    for _ in range(repeats):
        start_s = time.perf_counter()
        call()
        times_s.append(time.perf_counter() - start_s)
    return min(times_s)


def _python(*words: object) -> None:
    subprocess.run(
        [sys.executable, *map(str, words)], check=True, capture_output=True, timeout=900
    )


def _year_of_minutes() -> Task:
    """The first arrival passes the threshold, so every decision solves, for the whole year."""
    daylight = np.maximum(np.sin(np.arange(_MINUTES) * (2 * np.pi / 1440)), 0)
    energy_j = daylight * np.random.default_rng(0).uniform(20, 40, _MINUTES)
    bits = 3e7
    energy_j[0] = 0.7 * bits
    return Task(Arrivals(np.arange(_MINUTES) * 60.0, energy_j), Job(bits))


def measure() -> list[Row]:
    task = _year_of_minutes()
    count = len(decide(task))
    direct_s = _wall_s(lambda: decide(task))
    with tempfile.TemporaryDirectory() as folder:
        write_trace(path := Path(folder, "year.csv"), task.trace)
        run_s = _wall_s(
            lambda: _python("-m", "lazynode_host", "run", path, "--bits", task.job.bits)
        )
    return [
        Row(
            f"run, {count:,} decisions; baseline the firmware called directly",
            run_s,
            "s",
            direct_s,
        ),
        Row("the same as a rate", count / run_s, "/s", count / direct_s),
        Row(
            "lazynode --help; baseline an empty Python",
            _wall_s(lambda: _python("-m", "lazynode_host", "--help"), 5),
            "s",
            _wall_s(lambda: _python("-c", "pass"), 5),
        ),
    ]
