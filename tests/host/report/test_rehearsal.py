"""A rehearsal as a page, an image and JUnit XML."""

import json
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from lazynode_host import Failure, save_plot, write_junit, write_report
from lazynode_host.checker.readings import MEANINGS
from lazynode_host.cli import main
from lazynode_host.rehearsal.result import Voltages
from lazynode_host.report.dates import time_axis
from lazynode_host.report.rehearsal_charts import RehearsalCharts
from tests.host.report.test_page import words

EXAMPLE = Path(__file__).parents[3] / "examples/live/pico-lora.json"
DAY_S = 86400


@pytest.fixture
def page_of(tmp_path):
    def render(result):
        write_report(result, tmp_path / "report.html")
        return (tmp_path / "report.html").read_text("utf-8")

    return render


def test_the_page_tells_the_whole_year(rehearsal, page_of):
    text = words(page_of(rehearsal(warnings=("mind the gap",))))
    # 558 of January's 744 readings are missing, of 8,760 in all.
    assert text.startswith("PASS Every check passed, but only 93.63% of the readings arrived.")
    for expected in (
        "Warning: mind the gap",
        "8,202 of 8,760 readings worst 30 days: 25%, from 1 Jan",
        "Median delay 2 s",
        "Longest silence 4 h",
        "Brown-outs 7 8 boots 558 readings never taken",
        "full 5 V floor 2.5 V supervisor off 2 V",
        "Delivery by month",
        "sleep 60.0% 600 J 1.64 J 19 µW spilled by a full store 40.0%",
        "airtime <0.1% 500 mJ",
        *(f"pass {name} {meaning}" for name, meaning in MEANINGS.items()),
        "store 5 F firmware hash abc123",
        "What was left out snow",
        "the board awake_w 100 mW source page 9",
    ):
        assert expected in text


@pytest.mark.parametrize(
    ("missing", "tone", "said"),
    [
        (1, "pass", "and 99.16% of the readings arrived"),
        (2, "unfinished", "but only 98.33% of the readings arrived"),
        (120, "unfinished", "but no reading arrived"),
    ],
)
def test_only_good_news_is_green(rehearsal, page_of, missing, tone, said):
    taken_s = np.arange(120) * 3600.0
    taken_s[:missing] = np.nan
    page = page_of(rehearsal(5, taken_s=taken_s, delivered_s=taken_s))
    assert f'class="verdict {tone}"' in page
    assert f"Every check passed, {said}." in page
    assert "nan" not in page


@pytest.mark.parametrize("duration_s", [0.0, 0.4])
def test_a_run_that_stopped_at_once_claims_no_delivery(rehearsal, page_of, tmp_path, duration_s):
    none, volts = np.empty(0), np.full(2, 4.0)
    result = rehearsal(
        duration_s=duration_s,
        failures=(Failure("app", duration_s, "app.py, line 2"),),
        voltages=Voltages(np.array([0, duration_s]), volts, volts),
        energy_j=dict.fromkeys(rehearsal().energy_j, 0.0),
        **dict.fromkeys(("due_s", "taken_s", "delivered_s"), none),
    )
    text = words(page_of(result))
    assert text.startswith("FAIL The node failed: app.")
    for expected in "app.py, line 2", "fail app", "Delivered none no reading was due":
        assert expected in text
    assert "100%" not in text
    save_plot(result, tmp_path / "plot.svg")
    assert "<!-- failed check -->" in (tmp_path / "plot.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("days", "start", "period", "shares"),
    [
        (0.25, datetime(2001, 1, 1), "hour", [1, 0, 0, 0, 1, 0]),
        # Days end at midnight, so the first has 6 readings and the last 18.
        (4, datetime(2001, 1, 1, 18), "day", [2 / 6, 0.25, 0.25, 0.25, 4 / 18]),
        (120, datetime(2001, 1, 1), "month", [0.25, 1, 1, 1]),
        (120, None, "30 days", [0.25, 702 / 720, 1, 1]),
    ],
)
def test_the_bars_suit_the_length_of_the_run(rehearsal, days, start, period, shares):
    chart = RehearsalCharts(rehearsal(days, started_at=start)).delivery()
    assert chart.title == f"Delivery by {period}"
    assert chart.shapes[1].y[1::4] == pytest.approx(shares)


def test_one_dip_in_ten_years_stays_visible(rehearsal, page_of):
    result = rehearsal(3650)
    result.voltages.low_v[601] = 2.0
    chart = RehearsalCharts(result).voltage()
    (band,), off = chart.shapes, chart.lines[-1]
    assert band.y.min() == off.y[0]
    assert band.x[band.y.argmin()] == pytest.approx(0.3, abs=0.004)
    assert len(page_of(result)) < 2e5


@pytest.mark.parametrize(
    ("start", "days", "labels"),
    [
        (datetime(2001, 6, 15, 20, 30), 0.5, "22:00|16 Jun|02:00|04:00|06:00|08:00"),
        (datetime(2001, 12, 30, 6), 4, "12:00|31 Dec|12:00|1 Jan|12:00|2 Jan|12:00|3 Jan"),
        (datetime(2001, 10, 31), 125, "Nov|Dec|Jan|Feb"),
        (datetime(2020, 2, 29), 1200, "2020|2021|2022"),
        (None, 365, "0|50|100|150|200|250|300|350"),
    ],
)
def test_the_time_axis_follows_the_calendar(start, days, labels):
    axis = time_axis(start, days * DAY_S)
    assert "|".join(label for _, label in axis.placed_labels) == labels


def test_an_image_holds_the_three_charts(rehearsal, tmp_path):
    titles = ["The store's voltage", "Delivery by month", "Where the energy went"]
    for main_only, shown in (False, titles), (True, titles[:1]):
        save_plot(rehearsal(), tmp_path / "plot.svg", main_only=main_only)
        svg = (tmp_path / "plot.svg").read_text("utf-8")
        assert [title for title in titles if f"<!-- {title} -->" in svg] == shown


def test_junit_has_a_case_for_each_check(rehearsal, tmp_path):
    write_junit(rehearsal(failures=(Failure("duty", 9, "too <long>\0"),)), tmp_path / "out.xml")
    (suite,) = ElementTree.parse(tmp_path / "out.xml").getroot()
    assert [case.get("name") for case in suite.iter("testcase")] == list(MEANINGS)
    assert (suite.get("tests"), suite.get("failures")) == (str(len(MEANINGS)), "1")
    assert suite.find("testcase[@name='duty']/failure").get("message") == "too <long>\ufffd"
    assert suite.find("*/property[@name='delivered']").get("value").startswith("93.63%")


def test_the_command_writes_all_three_beside_its_json(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("sun.csv").write_text("time_s,power_w\n0,0.05\n43200,0.05\n86400,0.05\n")
    options = "--every 1h --payload 8B --json --report r.html --plot p.pdf --junit j.xml"
    assert main(["rehearse", str(EXAMPLE), "sun.csv", *options.split()]) == 0
    out, err = capsys.readouterr()
    counts = json.loads(out)["readings"]
    assert "{delivered} of {due} readings".format(**counts) in Path("r.html").read_text("utf-8")
    assert Path("p.pdf").read_bytes().startswith(b"%PDF")
    assert ElementTree.parse("j.xml").find("testsuite").get("failures") == "0"
    assert "Report: r.html\nPlot: p.pdf\n" in err
