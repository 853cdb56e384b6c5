import csv
import json
import re
import shlex
import sys

import pytest

from lazynode_host.cli import main
from lazynode_host.cli.commands import compare as compare_command

SUN = "synthetic:solar,days=5,step=1h"
COMPARE = f"compare {SUN} --bits 3e4 --gain 400 --starts 12"
SWEEP = f"sweep {SUN} --bits 3e4 --gain 400 --efficiency 10% --workers 1"


@pytest.fixture
def lazynode(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(command, exit_code=0):
        assert main(shlex.split(command)) == exit_code
        return capsys.readouterr()

    return call


def test_compare_claims_the_factor_of_2_only_where_it_is_proved(lazynode):
    ideal = lazynode(COMPARE).out
    assert "proved for glo and eager." in ideal
    assert all(
        f"\n{name} " in ideal for name in ("glo", "eager", "forecast", "greedy", "constant")
    )
    small = lazynode(f"{COMPARE} --capacity 40J --policy glo").out
    assert "No bound is proved" in small
    assert "never    never   never" in small
    assert "so it never starts" in small


def test_compare_json_has_null_for_never(lazynode):
    document = json.loads(lazynode(f"{COMPARE} --capacity 40J --policy glo,eager --json").out)
    glo, eager = document["policies"]
    assert document["scored"] + document["impossible"] + document["late"] == 12
    assert (glo["median"], glo["unfinished"]) == (None, document["scored"])
    assert 1 <= eager["median"] <= eager["p95"] <= eager["worst"]
    assert len(eager["completion_s"]) == len(document["optimum_s"]) == 12


def test_policy_files_may_share_a_name_and_may_print(lazynode, tmp_path):
    for folder in ("a", "b,c"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "p.py").write_text("print(1)\npower_w = lambda n: n.lazy_power_w()")
    output = lazynode(f"{COMPARE} --policy glo,a/p.py --policy b,c/p.py --policy glo --json")
    scores = json.loads(output.out)["policies"]
    assert [score["policy"] for score in scores] == ["glo", "a/p.py", "b,c/p.py"]
    assert len({score["median"] for score in scores}) == 1


def test_the_plot_names_each_policy(lazynode, tmp_path):
    output = lazynode(f"{COMPARE} --capacity 40J --policy glo,eager --plot a.svg")
    assert output.out.endswith("Plot: a.svg\n")
    drawing = (tmp_path / "a.svg").read_text("utf-8")
    assert all(text in drawing for text in ("unfinished)", "eager", "harvest spilled"))


def test_the_first_example_in_the_help_works(lazynode, tmp_path):
    example = compare_command.__doc__.split("  lazynode ")[1]
    assert "forecast" in lazynode(f"{example} --starts 3").out
    assert (tmp_path / "ratios.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "command",
    [
        "sweep mine.svg --bits 1 --out ./mine.svg",
        f"{SWEEP} --radio mine.svg --out mine.svg",
        f"{SWEEP} --policy glo,mine.svg --out mine.svg",
        "compare mine.svg --bits 1 --plot mine.svg",
        "flash --config mine.svg --uf2 mine.svg",
    ],
)
def test_an_output_never_replaces_an_input(lazynode, tmp_path, command):
    (tmp_path / "mine.svg").write_text("mine")
    assert "would overwrite" in lazynode(command, 2).err
    assert (tmp_path / "mine.svg").read_text("utf-8") == "mine"


def test_a_narrow_terminal_breaks_no_cell_and_no_word(lazynode, monkeypatch):
    command = f"{SWEEP} --area 1cm2,2cm2 --capacity 45J,inf --policy forecast --deadline 1d"
    piped = lazynode(command).out
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("TERM", "xterm")
    shown = re.sub(r"\x1b\[[\d;]*m", "", lazynode(command).out)
    assert max(map(len, piped.splitlines())) > 80 >= max(map(len, shown.splitlines()))
    assert set(shown.replace("─", "").split()) == set(piped.replace("─", "").split())
    assert len(re.findall(r"^2 cm2 +unlimited +forecast ", shown, re.MULTILINE)) == 2


def test_a_job_that_nothing_can_finish_exits_with_4(lazynode):
    output = lazynode(f"compare {SUN} --bits 1e12 --starts 2 --json", 4)
    assert json.loads(output.out)["impossible"] == 2
    assert "is missing" in output.err


def test_coarse_samples_in_a_small_store_get_a_warning_and_a_way_out(lazynode):
    command = f"{COMPARE} --capacity 5J --policy eager --json"
    coarse, fine = lazynode(command), lazynode(f"{command} --split 5min")
    assert "--split" in coarse.err
    assert not fine.err
    assert json.loads(fine.out)["optimum_s"][0] < json.loads(coarse.out)["optimum_s"][0]


def test_sweep_covers_lists_ranges_and_repeats(lazynode, tmp_path):
    grid = "--area 1cm2..4cm2:3 --capacity 50J,inf --capacity 50J --bits 1kB --policy glo,eager"
    document = json.loads(lazynode(f"{SWEEP} {grid} --starts 2 --out a.csv --json").out)
    with (tmp_path / "a.csv").open(newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert [(row["bits"], row["area_m2"], row["capacity_j"], row["policy"]) for row in rows] == [
        (bits, area, capacity, policy)
        for bits in ("30000.0", "8000.0")
        for area in ("0.0001", "0.0002", "0.0004")
        for capacity in ("50.0", "inf")
        for policy in ("glo", "eager")
    ]
    assert [list(row) for row in document["rows"]] == [list(row) for row in rows]


def test_an_area_in_a_sweep_is_that_area_in_compare(lazynode):
    options = "--policy forecast --json --area"
    row = json.loads(lazynode(f"{SWEEP} --starts 12 {options} 1cm2,3cm2").out)["rows"][0]
    alone = json.loads(lazynode(f"{COMPARE} --efficiency 10% {options} 1cm2").out)
    assert row["median"] == pytest.approx(alone["policies"][0]["median"])


def test_a_resumed_sweep_says_so(lazynode, tmp_path):
    # This policy counts its jobs in a file, and is interrupted in the tenth.
    (tmp_path / "p.py").write_text(
        "with open('jobs', 'a') as jobs:\n"
        "    jobs.write('x')\n"
        "    if jobs.tell() == 10:\n"
        "        raise KeyboardInterrupt\n"
        "power_w = lambda node: node.lazy_power_w()\n"
    )
    command = f"{SWEEP} --area 1cm2 --starts 12 --policy p.py --out a.csv"
    lazynode(command, 130)
    assert "with 8 of 12 start times done" in lazynode(command).err
    assert (tmp_path / "jobs").read_text() == "x" * (10 + 4)


def test_sweep_answers_in_words(lazynode):
    grid = "--area 0.01cm2,1cm2,2cm2 --capacity 1mJ,45J --policy glo,eager"
    text = lazynode(f"{SWEEP} {grid} --deadline 1d --success 80% --out a.csv").out
    assert "The smallest that send 30 kbit within 24 h on 80% of the 5 days" in text
    assert "  glo: none in this grid\n  eager: panel 1 cm2, store 45 J (100.0% of days)\n" in text
    assert "Wrote 12 rows to a.csv" in text
    note = json.loads(lazynode(f"{SWEEP} --area 1cm2 --deadline 1d --json").out)["sizing"][0][
        "note"
    ]
    assert note in text
    assert re.search("radio alone.*lazynode size", note)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"{COMPARE} --policy lazy", "there is no policy 'lazy'"),
        (f"{COMPARE} --policy glo --constant-power 1", "needs --policy constant"),
        (f"{COMPARE} --plot a.gif", ".png, .svg or .pdf"),
        (f"{COMPARE} --split 1e-90", "use a longer --split"),
        ("compare synthetic:poisson --bits 1 --split 1", "leave out --split"),
        ("sweep synthetic:poisson --bits 1 --area 1,2", "is not light"),
        (f"{SWEEP} --area 1 --success 95%", "--success needs --deadline"),
        (f"{SWEEP} --area 1 --deadline 1d --success 95", "write, say, 95%"),
        (f"{SWEEP} --area 1 --deadline 6d", "less than the deadline"),
        (f"{SWEEP} --area 1 --deadline 1d --starts 5", "--starts does not apply"),
        (f"{SWEEP} --area 1..2:1", "at least 2 values"),
        (f"{SWEEP} --area 1,,2", "cannot read ''"),
        (f"{SWEEP} --area 1 --capacity 1,9 --initial-energy 5", "more than the capacity"),
        (f"{SWEEP} --area 1 --out missing/a.csv", "there is no directory"),
        (f"{SWEEP} --area 1 --scheduler tcp://127.0.0.1:x", "--workers does not apply"),
        (f"sweep {SUN} --bits 1 --scheduler tcp://127.0.0.1:x", "tcp://HOST:PORT"),
        (f"{SWEEP} --area 1 --out -", "needs a file's name"),
    ],
)
def test_bad_input_gets_one_message(lazynode, command, message):
    output = lazynode(command, 2)
    assert not output.out
    assert message in output.err.splitlines()[-1]
