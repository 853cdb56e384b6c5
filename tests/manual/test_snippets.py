"""Every Python snippet outside the walk-through is run, with what its page takes for granted."""

import inspect
import re
import time
from pathlib import Path

import pytest

from lazynode_host import RehearsalOptions, connect, rehearse
from tests.live_fakes import FIXTURES
from tests.manual.pages import PAGES, snippets
from tests.nodes import HOUR_S, harvest

# The start of what a snippet prints, where its comments or its page give that.
PRINTS = {
    "api 0": r"0\.277\d* 1\.08\d*\nTrue\n",
    "api 1": r"True 1\.949",
    "deploying 0": r"4\.[45]\d* (\(\)|\[\])",
    "guard 0": r"15\S* 0\.200\d*\n0\.414\d* 2\.39",
    "live 2": r"0 \S+ False b'21\.5'\n1 ",
    "optimum 0": r"1\.3255\d* .*\n1\.949",
    "paper 0": r"1\.99",
    "sizing 0": r"\S+ \d+\S* (1\.0|0\.9[5-9])",
}
# These run on a node, and have the tests at the end.
APPS, STAND_IN = ("live 0", "live 1"), "rehearsal 0"
SNIPPETS = {
    f"{page} {number}": text
    for page in PAGES
    if page != "walkthrough"
    for number, text in enumerate(snippets(page))
}


def test_the_snippets_are_found():
    assert {*PRINTS, *APPS, STAND_IN} < SNIPPETS.keys()


@pytest.mark.parametrize("name", [name for name in SNIPPETS if name not in (*APPS, STAND_IN)])
def test_it_runs(name, users_files, new_pico, capsys):
    new_pico()
    packet = bytes.fromhex((FIXTURES / "packets-2.hex").read_text().split()[0])
    with connect("cpython") as bench:
        names = {"__name__": "snippet", "time": time, "packet": packet, "lazynode_node": bench}
        names |= {"arrivals": [(second, 1) for second in range(9)], "bits": 8}

        exec(SNIPPETS[name], names)
        for test in [value for key, value in names.items() if key.startswith("test_")]:
            test(*(names[fixture] for fixture in inspect.signature(test).parameters))

    printed = capsys.readouterr().out
    assert re.match(PRINTS.get(name, ""), printed), printed


@pytest.mark.parametrize("name", APPS)
def test_an_application_delivers_its_readings(name, users_files):
    sensor = "class sensor:\n    measure = staticmethod(lambda: b'21.5')\n"
    Path("examples/live/app.py").write_text(sensor + SNIPPETS[name])

    result = rehearse(
        "examples/live/pico-lora.json", harvest((1, 0.5)), RehearsalOptions(initial_v=5.0)
    )

    result.assert_passed(delivered=1)
    assert result.readings.delivered == 6


def test_the_stand_in_camera_is_charged_for_its_pictures(users_files):
    Path("examples/camera_trap/stand_ins/camera.py").write_text(SNIPPETS[STAND_IN])
    options = RehearsalOptions(initial_v=4.0, trigger_every_s=HOUR_S)

    result = rehearse("examples/camera_trap/node.json", harvest((4, 0.1)), options)

    result.assert_passed(delivered=1)
    assert result.energy_j["readings"] >= 0.5 * 1.5 * result.readings.taken > 0
