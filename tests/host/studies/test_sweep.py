import csv
import math
import os
import signal
import socket
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lazynode_hil.errors import InputError, LazynodeError, LinkError
from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.basics.model import Model, RadioMode
from lazynode_host.batches import cluster, cores
from lazynode_host.jobs.policy import Policy
from lazynode_host.studies import Size, grid, smallest_sizes, sweep
from lazynode_host.traces import Trace, read_trace

DAY_S = 86400.0
SUN = read_trace("synthetic:solar,days=6,step=2h")
GRID = {"model": Model(gain_per_w=400), "capacities_j": [80, math.inf], "starts": 20}
# One joule buys one bit, and the radio is slow enough to need a store.
RADIO = Model(modes=(RadioMode(1.0, 1.0),))


def run(out, trace=SUN, bits=3e4, **options):
    sweep([trace], [bits], out=out, **GRID | {"policies": ["eager", "forecast"]} | options)
    return out.read_bytes()


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return run(tmp_path_factory.mktemp("whole") / "a.csv")


def interrupt(out):
    def progress(done, total):
        if done >= 16:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(out, progress=progress)
    return out.with_name(out.name + ".journal")


def resumed(out, **options):
    counts = []
    content = run(out, progress=lambda done, total: counts.append(done), **options)
    return counts[0], content


def flashes(name="flashes"):
    """20 days with two flashes each: 10 J on a panel of 1 m2, but half of that on the first."""
    time_s = (np.arange(20)[:, None] * DAY_S + [100, 1000]).ravel()
    energy_j = np.r_[5.0, 5.0, np.full(38, 10.0), 0.0]
    arrivals = Arrivals(np.r_[time_s, 20 * DAY_S + 60], energy_j)
    return Trace(name=name, format="", arrivals=arrivals, area_m2=1.0)


def test_the_smallest_sizes_are_those_worked_out_by_hand():
    results = sweep(
        [flashes()],
        [15],
        areas_m2=[4, 0.5, 1, 2],
        capacities_j=[20, 5, 8],
        model=RADIO,
        policies=["eager", "glo"],
        deadline_s=3600,
    )
    # The 21st day ends before its deadline.
    assert results[0].start_s.tolist() == [day * DAY_S for day in range(20)]
    eager, glo = smallest_sizes(results)
    assert (eager.days, eager.front, glo.front) == (20, (Size(1, 8, 0.95),), (Size(1, 20, 0.95),))
    assert smallest_sizes(results, success=1)[0].front == (Size(2, 8, 1.0),)


def test_the_front_holds_every_trade_of_panel_for_store():
    # The second flash is a quarter of the first, so a small store needs a large panel.
    trace = flashes()
    energy_j = trace.arrivals.energy_j * np.r_[np.tile([1, 0.25], 20), 1]
    trace = replace(trace, arrivals=Arrivals(trace.arrivals.time_s, energy_j))
    options = {"model": RADIO, "policies": ["eager"], "deadline_s": 3600}
    results = sweep([trace], [15], areas_m2=[1, 2, 4], capacities_j=[8, 11, 16], **options)
    front = smallest_sizes(results)[0].front
    assert [(size.area_m2, size.capacity_j) for size in front] == [(2, 11), (4, 8)]


def test_a_job_that_ends_after_the_deadline_misses_it():
    options = {"model": RADIO, "policies": ["eager", "glo"], "deadline_s": 1010}
    (result,) = sweep([flashes()], [15], **options)
    assert result.impossible == 1
    assert [(score.success, score.unfinished) for score in result.scores] == [(0.95, 0), (0, 19)]
    assert not smallest_sizes([result])[1].front


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@a", "\ta", " =a", "007", "1-2", "'a"])
def test_a_name_stays_text_in_a_spreadsheet(tmp_path, name):
    plain = 'a,"b"\n.csv'
    out = tmp_path / "a.csv"
    sweep([flashes(name), flashes(plain)], [15], policies=["glo"], starts=1, out=out)
    with out.open(newline="") as stream:
        assert [row["trace"] for row in csv.DictReader(stream)] == ["'" + name, plain]


def test_an_interrupted_sweep_resumes_to_the_same_file(tmp_path, expected):
    out = tmp_path / "a.csv"
    out.write_text("earlier")
    interrupt(out)
    assert out.read_text() == "earlier"
    assert resumed(out) == (16, expected)
    assert list(tmp_path.iterdir()) == [out]


def test_a_journal_of_format_1_is_still_read(tmp_path, monkeypatch):
    # The keys hold the release that wrote them.
    monkeypatch.setattr(grid, "release_digest", lambda: "0.1 abc")
    stored = Path(__file__).parents[2] / "data" / "sweep-v1.journal"
    (tmp_path / "a.csv.journal").write_bytes(stored.read_bytes())
    assert resumed(tmp_path / "a.csv", trace=flashes(), bits=15, model=RADIO)[0] == 16


@pytest.mark.parametrize("tail", [b"", b"9]]]"])
def test_a_damaged_entry_is_done_again(tmp_path, expected, tail):
    journal = interrupt(tmp_path / "a.csv")
    journal.write_bytes(journal.read_bytes()[:-12] + tail)
    assert resumed(tmp_path / "a.csv") == (8, expected)


@pytest.mark.parametrize(
    "other",
    [
        {"trace": replace(SUN, arrivals=Arrivals(SUN.arrivals.time_s, SUN.arrivals.energy_j * 2))},
        {"bits": 2e4},
        {"model": Model(gain_per_w=401)},
        {"policies": ["forecast", "eager"]},
        {"cold": True},
    ],
    ids=lambda other: next(iter(other)),
)
def test_other_inputs_use_nothing_from_the_journal(tmp_path, other):
    interrupt(tmp_path / "a.csv")
    assert resumed(tmp_path / "a.csv", **other)[0] == 0


@pytest.mark.parametrize(
    ("content", "message"), [("notes", "not a sweep"), ("lazynode-sweep-journal 2\n", "release")]
)
def test_a_foreign_journal_is_left_alone(tmp_path, content, message):
    (tmp_path / "a.csv.journal").write_text(content)
    with pytest.raises(InputError, match=message):
        run(tmp_path / "a.csv")
    assert (tmp_path / "a.csv.journal").read_text() == content


def test_all_cores_take_over_once_that_pays(tmp_path, expected, monkeypatch):
    monkeypatch.setattr(cores, "_STARTUP_S", 0.0)
    monkeypatch.setattr(cores, "core_count", lambda: 2)
    here = []
    monkeypatch.setattr(cores.Cores, "_run_in_workers", spy(cores.Cores._run_in_workers, here))
    assert run(tmp_path / "a.csv", workers=None) == expected
    assert [(len(batches), count) for _, batches, _, count in here] == [(5, 2)]


def spy(function, calls):
    return lambda *arguments: calls.append(arguments) or function(*arguments)


@pytest.mark.parametrize(
    ("source", "message"),
    [("def power_w(node): return -1", "not a power"), ("import os\nos._exit(1)", "worker.*died")],
)
def test_trouble_in_a_worker_is_one_error(tmp_path, source, message):
    with pytest.raises(LazynodeError, match=message):
        run(tmp_path / "a.csv", policies=[Policy("bad.py", source=source)], workers=2)


def wait_until(condition):
    deadline_s = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.05)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize(("how", "exit_code"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_no_worker_outlives_the_sweep(tmp_path, how, exit_code):
    policy = tmp_path / "endless.py"
    policy.write_text(
        "import os, time\n"
        f"open({str(tmp_path)!r} + '/%d.pid' % os.getpid(), 'w').close()\n"
        "for _ in range(3000):\n    time.sleep(0.05)\n"
    )
    command = [sys.executable, "-m", "lazynode_host", "sweep", "synthetic:solar", "--bits", "1"]
    with subprocess.Popen(
        [*command, "--policy", policy, "--workers", "2"],
        stderr=subprocess.PIPE,
        start_new_session=True,
    ) as parent:
        try:
            wait_until(lambda: len(list(tmp_path.glob("*.pid"))) == 2)
            # Ctrl-C reaches the whole group, and a kill only the parent.
            (os.killpg if how == "SIGINT" else os.kill)(parent.pid, getattr(signal, how))
            # The workers hold the same pipe, so it closes only once all of them have gone.
            errors = parent.communicate(timeout=30)[1]
        finally:
            parent.kill()
    assert parent.returncode == exit_code
    assert errors == (b"lazynode: interrupted\n" if how == "SIGINT" else b"")


def test_a_cluster_gives_identical_results(tmp_path, expected, dask, monkeypatch):
    monkeypatch.setattr(cluster, "_IN_FLIGHT", 4)
    assert run(tmp_path / "a.csv", scheduler=dask.scheduler_address) == expected
    assert dask.workers[0].state.executed_count == 6


def test_a_cluster_without_workers_is_one_error(tmp_path, dask):
    dask.scale(0)
    wait_until(lambda: not dask.scheduler.workers)
    with pytest.raises(LinkError, match="no workers for 1 s"):
        run(tmp_path / "a.csv", scheduler=dask.scheduler_address, timeout_s=1)


def test_a_worker_with_other_firmware_refuses():
    with pytest.raises(InputError, match="another lazynode"):
        cluster._run(None, None, "0.0.0 abc")


@pytest.mark.parametrize("listening", [False, True], ids=["refused", "silent"])
def test_an_unreachable_scheduler_is_one_error(tmp_path, listening):
    pytest.importorskip("distributed")
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        if listening:
            held.listen()
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        with pytest.raises(LinkError, match="no Dask scheduler answered"):
            run(tmp_path / "a.csv", scheduler=address, timeout_s=0.3)
