import csv
import json

import pytest

from lazynode_host.cli import main
from tests.nodes import WEATHER, node_file

LIGHT = "--area 25cm2 --efficiency 15% --start 06-01"
CELL = {"cell": "lifepo4", "capacity_ah": 0.6, "full_v": 3.6, "floor_v": 3.0}


@pytest.fixture
def rehearse(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(options, sleep="gated", **changes):
        node_file(tmp_path, sleep, **changes)
        return main(["rehearse", "node.json", str(WEATHER), *f"{LIGHT} {options}".split()])

    return run


def test_the_json_and_the_rows_tell_the_same_story(rehearse, tmp_path, capsys):
    options = "--for 1d --every 10min --payload 32B --capacitance 2F --sleep-power 30uW "
    options += "--awake-power 90mW --leakage 10uW --converter-efficiency 70% --json --out rows.csv"
    assert rehearse(options) == 0
    result = json.loads(capsys.readouterr().out)
    rows = list(csv.DictReader((tmp_path / "rows.csv").read_text("utf-8").splitlines()))
    outcomes = [row["outcome"] for row in rows]
    due, delivered = len(rows), outcomes.count("delivered")
    assert result["readings"] == {
        "due": due,
        "taken": due - outcomes.count("missed"),
        "delivered": delivered,
    }
    assert (result["verdict"], result["failures"], result["duration_s"]) == ("pass", [], 86400)
    assert (due, rows[0]["due_at"], outcomes[0]) == (144, "2001-06-01T00:00:00", "missed")
    assert result["delivered_share"] == delivered / due
    worst_s = max(float(row["delay_s"] or 0) for row in rows)
    assert result["delay_s"]["worst"] == pytest.approx(worst_s, abs=1e-3)
    assert result.keys() >= {"longest_silence_s", "boots", "brown_outs", "packets", "airtime_s"}
    energy_j = result["energy_j"]
    assert energy_j["stored_start"] == pytest.approx(2 * 2.5**2 / 2)
    assert energy_j["converter"] == pytest.approx(0.3 * energy_j["harvested"])
    given = {
        each["name"]: each["value"] for each in result["assumptions"] if each["basis"] == "yours"
    }
    assert given == pytest.approx(
        {"gated_sleep_w": 30e-6, "awake_w": 0.09, "boot_w": 0.09, "leakage_w": 10e-6}
        | {"converter_efficiency": 0.7}
    )


def test_the_summary_says_what_was_assumed_and_left_out(rehearse, capsys):
    assert rehearse("--for 6h --initial-voltage 3.3V", store=CELL) == 0
    text = capsys.readouterr().out
    for words in ("gated_sleep_w", "estimate", "Left out: snow", "600 mAh", "100% delivered"):
        assert words in text


def test_a_bare_area_is_warned_of_and_a_failed_check_exits_1(rehearse, capsys):
    assert rehearse("--for 1h --area 25", app="def read(): 1 / 0") == 0
    assert "is 25 m2; for square centimetres write 25cm2" in capsys.readouterr().err
    assert rehearse("--for 1h --initial-voltage 4V", app="def read(): 1 / 0") == 1
    output = capsys.readouterr()
    assert "app.py, line 1: ZeroDivisionError" in output.out
    assert "square" not in output.err


@pytest.mark.parametrize(
    ("options", "changes", "message"),
    [
        ("--every 10min", {}, "--every and --payload go together"),
        ("--poisson", {}, "--poisson needs --every"),
        ("--every 1h --payload 12b", {}, "whole bytes"),
        ("--initial-voltage 6V", {}, "full at 5 V"),
        ("--converter-efficiency 80", {}, "efficiency must be from"),
        ("--peer-away 3d", {}, "FROM..UNTIL"),
        ("--peer-away 3d..2d", {}, "must leave before"),
        ("--target rp2040", {}, "cpython or float32"),
        ("--capacitance 1mF", {}, "cannot pay for its margins"),
        ("--capacitance 1F", {"store": CELL}, "has a cell"),
        ("--out app.py", {}, "would overwrite app.py"),
        ("", {"store": CELL | {"cell": "lead"}}, "store.cell must be lipo, lifepo4"),
        ("", {"figures": {"sleep_w": 1}}, "figures.sleep_w is no figure"),
        ("", {"figures": {"awake_w": "1W"}}, "figures.awake_w must be a number"),
        ("", {"figures": {"on_v": 2, "off_v": 3}}, "must lie above its off_v"),
        ("", {"files": ["absent.py"]}, "cannot read"),
        ("", {"timing": {"sleep": "deep"}}, "use gated sleep"),
        ("", {"timing": {"sleep": "sound"}}, "light, deep, gated or awake"),
        ("", {"readings": {"longest_period_s": 5}}, "at least readings.period_s"),
        ("", {"app": "def sample(): pass"}, "must define read() or main(node)"),
    ],
)
def test_bad_input_gets_one_clear_error(rehearse, capsys, options, changes, message):
    assert rehearse(f"--for 1h {options}", **changes) == 2
    assert message in capsys.readouterr().err
