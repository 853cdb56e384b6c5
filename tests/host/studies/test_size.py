import csv
import json
import shlex
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from lazynode_host import InputError, RehearsalOptions, load_config, rehearse, size
from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.batches import cluster, cores
from lazynode_host.checker import Failure
from lazynode_host.cli import main
from lazynode_host.sizing import probes, runs
from lazynode_host.traces import Trace

DAY_S, CM2 = 86400.0, 1e-4
EXAMPLES = Path(__file__).parents[3] / "examples" / "live"
NODE = {
    "format": 1,
    "board": "esp32",
    "store": {"capacitance_f": 5, "full_v": 5.7, "floor_v": 3.8},
    "sensor": {"kind": "adc", "divider": 3},
    # A node that seldom wakes is quick to simulate.
    "timing": {"watchdog_s": 480, "measure_s": 600},
    "radio": {"table": "sx1262", "path_loss_db": 130, "freq_khz": 868300, "duty_limit": 0.01},
}
# Quicker still, for the tests that rehearse whole seasons.
QUICKER = {
    "sensor": NODE["sensor"] | {"samples": 4},
    "timing": NODE["timing"] | {"measure_s": 1800},
}
ESPNOW = json.loads((EXAMPLES / "esp32-espnow.json").read_text())["radio"]
# Sleep is most of the draw, whatever the firmware spends: 86 J a day. A farad holds about 9 J.
OPTIONS = RehearsalOptions(every_s=3 * 3600, payload_bytes=8, sleep_power_w=1e-3, leakage_w=1e-5)
CHARGED = replace(OPTIONS, initial_v=5.7)
GRID = {"areas_m2": [CM2, 4 * CM2, 16 * CM2], "capacitances_f": [1, 10, 25], "delivered": 0.9}


def sunshine(daily_j):
    """For each day, what 1 cm2 harvests from 06:00 to 18:00."""
    energy_j = np.outer(daily_j, [0, 0.5, 0.5, 0]).ravel()
    arrivals = Arrivals(DAY_S / 4 * np.arange(1, len(energy_j) + 1), energy_j)
    return Trace(name="sun", format="", arrivals=arrivals, sampled=True, area_m2=CM2)


def season(*spells, days=100):
    daily_j = np.full(days, 200.0)
    for first, last, energy_j in spells:
        daily_j[first:last] = energy_j
    return sunshine(daily_j)


WEEK = sunshine([60] * 6)


def write_node(folder, **changes):
    (folder / "node.json").write_text(json.dumps(NODE | changes))
    return folder / "node.json"


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    return load_config(write_node(tmp_path_factory.mktemp("node")))


def points(sizes):
    return [(one.area_m2, one.capacitance_f) for one in sizes]


def exhaustive(node, trace, options, areas_m2, capacitances_f, delivered):
    good = {}
    for area_m2, farads in product(areas_m2, capacitances_f):
        if not any(a <= area_m2 and f <= farads for a, f in good):
            one = rehearse(node, trace, replace(options, capacitance_f=farads), area_m2=area_m2)
            if one.passed and one.delivers(delivered):
                good[area_m2, farads] = one.delivered_share, one.worst_30_days.share
    return good


@pytest.mark.parametrize(
    ("trace", "capacitances_f", "most_whole"),
    [
        (season((60, 64, 12)), [1, 10, 100], 2),
        # The darkest 30 days have light enough. The trouble lies elsewhere.
        (season((10, 45, 150), (85, 89, 12)), [10, 100], 4),
        (season((4, 8, 12), days=12), [1, 10, 100], 7),
    ],
    ids=["dark spell", "hidden spell", "short"],
)
def test_the_search_finds_what_the_whole_grid_does(tmp_path, trace, capacitances_f, most_whole):
    node = load_config(write_node(tmp_path, **QUICKER))
    grid = GRID | {"capacitances_f": capacitances_f, "delivered": 0.97}
    result = size(node, trace, CHARGED, **grid)
    found = {
        (one.area_m2, one.capacitance_f): (one.delivered_share, one.worst_30_days_share)
        for one in result.front
    }
    assert found == exhaustive(node, trace, CHARGED, **grid)
    assert len(found) == 2
    assert result.whole_rehearsals <= most_whole


def test_a_store_that_is_too_large_does_not_hide_a_smaller_one(node):
    grid = {"areas_m2": [CM2], "capacitances_f": [10, 2000, 4000], "delivered": 0.9}
    result = size(node, season(days=12), OPTIONS, **grid)
    assert [one.outcome for one in result.tried] == ["confirmed", "failed", "failed"]


@pytest.mark.parametrize(
    ("radio", "back_day"), [(NODE["radio"], 90), (ESPNOW, 200)], ids=["lost", "kept waiting"]
)
def test_a_peer_that_is_away_outside_the_darkest_stretch_is_the_limit(tmp_path, radio, back_day):
    options = replace(CHARGED, peer_away_s=[(80 * DAY_S, back_day * DAY_S)])
    node = write_node(tmp_path, radio=radio, **QUICKER)
    result = size(node, season((10, 40, 150)), options, **GRID)
    assert result.limit.kind == "link"
    assert result.whole_rehearsals == 1


def test_a_refused_capacitance_is_a_size_that_does_not_do(node):
    result = size(node, WEEK, CHARGED, areas_m2=[4 * CM2], capacitances_f=[1e-4, 10])
    assert [one.outcome for one in result.tried] == ["refused", "confirmed"]
    limit = size(node, WEEK, CHARGED, capacitances_f=[1e-4]).limit
    assert limit.kind == "store"
    assert "cannot pay" in limit.message


@pytest.mark.parametrize(
    ("kind", "area_m2", "capacitance_f", "options"),
    [
        ("panel", CM2 / 4, 10, CHARGED),
        # From a full store this one would last the week, with no panel at all.
        ("panel", CM2 / 4, 100, OPTIONS),
        ("store", 16 * CM2, 10, replace(OPTIONS, sleep_power_w=4e-3)),
        ("start", 16 * CM2, 10, OPTIONS),
        ("link", 16 * CM2, 10, replace(CHARGED, packet_loss=0.5)),
        ("link", 16 * CM2, 10, replace(CHARGED, peer_away_s=[(DAY_S, 9 * DAY_S)])),
        ("traffic", 1.0, 100, replace(CHARGED, every_s=5, payload_bytes=2000, duration_s=7200)),
    ],
)
def test_it_says_what_limits_it(node, kind, area_m2, capacitance_f, options):
    grid = {"areas_m2": [area_m2], "capacitances_f": [capacitance_f], "delivered": 0.99}
    result = size(node, WEEK, options, **grid)
    assert (result.front, result.limit.kind) == ((), kind)


def test_a_slow_start_is_found_without_a_whole_rehearsal(node):
    result = size(node, season((0, 1, 0)), OPTIONS, **GRID | {"delivered": 0.99})
    assert "--initial-voltage 5.7V" in result.limit.message
    assert (result.whole_rehearsals, result.short_rehearsals) == (0, 4)


def test_a_size_that_delivers_but_fails_a_check_will_not_do(node, monkeypatch):
    def failing(*arguments, **keywords):
        return replace(rehearse(*arguments, **keywords), failures=(Failure("duty", 0, "busy"),))

    monkeypatch.setattr(probes, "rehearse", failing)
    limit = size(node, WEEK, CHARGED, **GRID).limit
    assert limit.kind == "check"
    assert "duty: busy" in limit.message


def test_a_cell_on_a_trace_that_is_not_light_is_one_size(tmp_path):
    store = {"cell": "lipo", "capacity_ah": 0.1, "full_v": 4.2, "floor_v": 3.5}
    config, trace = write_node(tmp_path, store=store), replace(WEEK, area_m2=None)
    options = replace(OPTIONS, initial_v=4.2)
    assert points(size(config, trace, options).front) == [(None, None)]
    with pytest.raises(InputError, match="leave out --capacitance"):
        size(config, trace, options, capacitances_f=[1])


def test_an_app_may_be_silent_for_longer_than_a_stretch(tmp_path):
    (tmp_path / "app.py").write_text(
        "def main(node):\n    while True:\n        node.sleep(4 * 86400)\n        node.send(b'a')"
    )
    options = RehearsalOptions(sleep_power_w=1e-3, initial_v=5.7)
    grid = {"areas_m2": [CM2], "capacitances_f": [10], "delivered": 0.5}
    assert size(write_node(tmp_path, app="app.py"), season(days=31), options, **grid).front


def run(node, out, trace=WEEK, options=CHARGED, **more):
    size(node, trace, options, out=out, **GRID | more)
    return out.read_bytes()


@pytest.fixture(scope="module")
def expected(node, tmp_path_factory):
    return run(node, tmp_path_factory.mktemp("whole") / "a.csv")


def done_at_first(node, out, stop_at=0, **more):
    counts = []

    def progress(done, planned):
        counts.append(done)
        if done >= stop_at:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(node, out, progress=progress, **more)
    return counts[0]


def test_an_interrupted_sizing_resumes_to_the_same_file(node, tmp_path, expected):
    out = tmp_path / "a.csv"
    done_at_first(node, out, stop_at=4)
    assert done_at_first(node, out, options=replace(CHARGED, timeout_s=99)) == 4
    assert run(node, out) == expected
    assert list(tmp_path.iterdir()) == [out]


def test_other_inputs_use_nothing_from_the_journal(node, tmp_path, monkeypatch):
    out = tmp_path / "a.csv"
    done_at_first(node, out, stop_at=1)
    for other in (
        load_config(write_node(tmp_path, figures={"boot_s": 0.07})),
        load_config(write_node(tmp_path, policy="greedy")),
        replace(node, stand_ins={"sensor.py": b""}),
        replace(node, files=node.files | {"driver.py": b""}),
    ):
        assert done_at_first(other, out) == 0
    for other in (
        {"trace": sunshine([61] * 6)},
        {"options": replace(CHARGED, seed=1)},
        {"delivered": 0.8},
    ):
        assert done_at_first(node, out, **other) == 0
    assert done_at_first(node, out) == 1
    monkeypatch.setattr(runs, "code_digest", lambda: "other")
    assert done_at_first(node, out) == 0


def test_the_same_workers_serve_every_round(node, tmp_path, expected, monkeypatch):
    rounds, pipes = [], cores.Cores._open_pipes
    monkeypatch.setattr(
        cores.Cores, "_open_pipes", lambda *given: rounds.append(pipes(*given)) or [*rounds[-1]]
    )
    assert run(node, tmp_path / "a.csv", workers=2) == expected
    assert len(rounds) > 1
    assert len({id(pipe) for used in rounds for pipe in used}) == 2


def test_one_connection_to_a_cluster_gives_the_same(node, tmp_path, expected, dask, monkeypatch):
    calls, connect = [], cluster._connect
    monkeypatch.setattr(cluster, "_connect", lambda *given: calls.append(1) or connect(*given))
    assert run(node, tmp_path / "a.csv", scheduler=dask.scheduler_address) == expected
    assert len(calls) == 1


SIZE = "size node.json synthetic:solar,days=4,step=1h --efficiency 15% --sleep-power 1mW"
READINGS = "--every 3h --payload 8B"


@pytest.fixture
def lazynode(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_node(tmp_path)

    def call(command, exit_code=0):
        assert main(shlex.split(command)) == exit_code
        return capsys.readouterr()

    return call


def test_the_printed_command_gives_the_same_figures(lazynode, tmp_path):
    command = f"{SIZE} {READINGS} --area=1cm2..9cm2:3 --capacitance 1F,10F --delivered 80%"
    output = lazynode(f"{command} --workers 1 --json --out a.csv --plot a.svg")
    point = json.loads(output.out)["front"][0]
    again = json.loads(lazynode(point["command"].removeprefix("lazynode") + " --json").out)
    assert again["delivered_share"] == point["delivered_share"] < 1
    with (tmp_path / "a.csv").open(newline="") as stream:
        chosen = next(row for row in csv.DictReader(stream) if row["on_front"] == "True")
    assert float(chosen["area_m2"]) == point["area_m2"]
    assert all(
        text in (tmp_path / "a.svg").read_text("utf-8") for text in ("the front", "failed the")
    )
    text = lazynode(f"{command} --workers 1").out
    assert all(part in text for part in (point["command"], "1 mW between readings", "Left out"))
    assert "into the configuration's capacitance_f" in text


def test_nothing_in_the_range_exits_with_4(lazynode):
    output = lazynode(f"{SIZE} {READINGS} --area 1mm2 --capacitance 5F --json", 4)
    assert json.loads(output.out)["front"] == []
    assert "The panel limits it" in output.err


@pytest.mark.parametrize("workers", [1, 2])
def test_an_app_that_raises_is_reported_once(lazynode, tmp_path, workers):
    (tmp_path / "app.py").write_text("def main(node):\n    1 / 0\n")
    write_node(tmp_path, app="app.py")
    output = lazynode(f"{SIZE} --workers {workers}", 1)
    assert (output.out + output.err).count("app.py, line 2: ZeroDivisionError") == 1


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (SIZE, "names no app"),
        (f"{SIZE} {READINGS} --delivered 95", "write, say, 95%"),
        (f"{SIZE} {READINGS} --capacitance 1F,1e9F", "capacitance must be"),
        (f"{SIZE} {READINGS} --initial-voltage 9V", "lower --initial-voltage"),
        (f"{SIZE} {READINGS} --out node.json", "would overwrite"),
        (f"{SIZE} {READINGS} --firmware . --scheduler x", "--firmware does not apply"),
        (f"size node.json synthetic:poisson {READINGS} --area 1cm2", "is not light"),
    ],
)
def test_bad_input_gets_one_message(lazynode, command, message):
    output = lazynode(command, 2)
    assert not output.out
    assert message in output.err.splitlines()[-1]
