"""The report in a real browser, opened from a file."""

import os
import shutil
from dataclasses import replace
from itertools import combinations, pairwise
from urllib.parse import unquote

import pytest
from selenium.webdriver import ActionChains, Chrome, ChromeOptions, ChromeService

from lazynode_host import Failure, Policy, Reproducer, Run, write_report

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
DRIVER = shutil.which("chromedriver")
pytestmark = pytest.mark.skipif(
    not (CHROMIUM and DRIVER), reason="chromium and chromedriver are not on the PATH"
)

MARKUP = """</title></pre>"'><img src=x><script>document.title = 1</script>{{ 7 * 7 }}"""
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage"
)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    options = ChromeOptions()
    options.binary_location = CHROMIUM
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    profile = f"--user-data-dir={tmp_path_factory.mktemp('profile')}"
    # Chromium refuses to start its sandbox as root.
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*FLAGS.split(), profile, *["--no-sandbox"] * as_root]:
        options.add_argument(flag)
    with Chrome(options, ChromeService(DRIVER)) as browser:
        yield browser


@pytest.fixture
def show(browser, tmp_path):
    def load(run, width=1200, scheme="light", **options):
        write_report(run, tmp_path / "report.html", **options)
        screen = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})
        browser.get((tmp_path / "report.html").as_uri())
        # Anything that the page tried to load, or a broken script, would be logged.
        assert browser.get_log("browser") == []
        return lambda expression: browser.execute_script(f"return {expression}")

    return load


def brightness(colour):
    return sum(map(int, colour.strip("rgb()").split(","))) / 765


@pytest.mark.parametrize(("width", "scheme"), [(1200, "light"), (340, "dark")])
def test_the_page_fits_and_shows_the_failure(show, million, example, width, scheme):
    long_name = replace(example, trace_name="x" * 300)
    ask = show(Run((million, long_name)), width, scheme)
    assert ask("document.body.innerText").startswith("FAIL")
    assert ask("document.documentElement.scrollWidth") <= width
    assert ask("performance.getEntriesByType('resource').length") == 0
    paper = brightness(ask("getComputedStyle(document.body).backgroundColor"))
    ink = brightness(ask("getComputedStyle(document.body).color"))
    assert (paper - ink) * (1 if scheme == "light" else -1) > 0.7
    plots = ask(
        """[...document.querySelectorAll('#node1 .plot')].map(plot => {
            const box = node => node.getBoundingClientRect().toJSON();
            const labels = [...plot.querySelectorAll('.x')].map(box);
            return [box(plot), box(plot.querySelector('.flag')), labels];
        })"""
    )
    assert len(plots) == 5
    for plot, flag, labels in plots:
        assert min(plot["width"], plot["height"]) > 150
        at = (flag["left"] + flag["width"] / 2 - plot["left"]) / plot["width"]
        assert at == pytest.approx(0.612345 / 1.03, abs=0.005)
        assert all(a["right"] < b["left"] for a, b in pairwise(labels))


def test_pointing_reads_out_the_lines(show, browser, example):
    ask = show(example)
    plot = browser.find_element("css selector", ".energy .plot")
    ActionChains(browser, duration=0).move_to_element(plot).perform()
    # The middle of 1.03 * 125.237 s, which is 2.497 s into both last plans.
    assert ask("document.querySelector('.energy output').textContent").splitlines() == [
        "at 64.5 s",
        "harvested: 126 J",
        "spent by the node: 4.975 J",
        "spent by the optimum: 71.55 J",
    ]


def test_names_and_the_devices_words_stay_text(show, bench):
    source = f"def power_w(node):\n    raise ValueError({MARKUP!r})\n"
    node = bench.run([(0, 9)], 3, policy=Policy(MARKUP, source=source))
    info = replace(node.info, platform=MARKUP)
    facts = ((MARKUP, MARKUP + "\x1b\udc80"),)
    node = replace(node, trace_name=MARKUP, target=MARKUP, info=info, facts=facts)
    reproducer = Reproducer(node, node.failures[0], 1, MARKUP, command=MARKUP)
    ask = show(Run((node, node)), note=MARKUP, reproducers=[reproducer])
    assert ask("document.querySelectorAll('img, script').length") == 1
    assert MARKUP in ask("document.title")
    assert MARKUP in ask("document.querySelector('.failures').innerText")
    assert ask("document.querySelector('.command').innerText") == MARKUP
    assert MARKUP + r"\x1b\udc80" in ask("document.body.innerText")
    saved = unquote(ask("document.querySelector('a[download]').href"))
    assert saved == "data:text/csv,time_s,energy_j\n0,9\n"


@pytest.mark.parametrize(
    ("days", "width", "scheme"),
    [(365, 1200, "light"), (365, 340, "dark"), (1, 340, "light"), (3650, 340, "dark")],
)
def test_a_rehearsal_fits_and_no_labels_collide(show, rehearsal, days, width, scheme):
    result = rehearsal(days, trace_name="x" * 300)
    long_note = result.assumptions[0]._replace(note="y" * 300)
    ask = show(replace(result, assumptions=(long_note,)), width, scheme)
    assert ask("document.documentElement.scrollWidth") <= width
    charts = ask(
        """[...document.querySelectorAll('.chart')].map(chart =>
            [...chart.querySelectorAll('.x, .heading, .y-title')].map(label => {
                const text = document.createRange();
                text.selectNodeContents(label);
                return text.getBoundingClientRect().toJSON();
            }).filter(box => box.width))"""
    )
    assert len(charts) == 2
    for labels in charts:
        assert len(labels) > 4
        for a, b in combinations(labels, 2):
            beside = a["right"] < b["left"] or b["right"] < a["left"]
            assert beside or a["bottom"] <= b["top"] or b["bottom"] <= a["top"]


def test_pointing_at_a_rehearsal_reads_out_the_day_and_the_month(show, browser, rehearsal):
    ask = show(rehearsal())
    for chart, lines in (
        ("store", ["at 2 Jul", "low to high of each day: 3.50 to 3.50 V"]),
        ("delivery", ["at 2 Jul", "missing: 0 of 744", "delivered: 100% in Jul"]),
    ):
        plot = browser.find_element("css selector", f".{chart} .plot")
        ActionChains(browser, duration=0).move_to_element(plot).perform()
        assert ask(f"document.querySelector('.{chart} output').textContent").splitlines() == lines


def test_a_rehearsals_names_and_messages_stay_text(show, rehearsal):
    result = rehearsal(
        config_name=MARKUP,
        trace_name=MARKUP,
        facts=((MARKUP, MARKUP),),
        failures=(Failure("app", 60, MARKUP),),
        left_out=(MARKUP,),
        warnings=(MARKUP,),
    )
    yours = result.assumptions[0]._replace(note=MARKUP)
    ask = show(replace(result, assumptions=(yours,)), note=MARKUP)
    assert ask("document.querySelectorAll('img, script').length") == 1
    assert MARKUP in ask("document.title")
    for part in ".verdict", ".note", ".failures", ".why", ".columns", ".points", ".assumed":
        assert MARKUP in ask(f"document.querySelector('{part}').innerText")
