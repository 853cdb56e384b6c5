import io
import json
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from hil.suite.cases import IDEAL, LIMITS, name_of
from lazynode_hil.targets import Target, why_unavailable
from lazynode_host import Arrivals, write_trace
from lazynode_host.cli import COMMANDS, main
from lazynode_host.exports.junit import write_junit_error
from tests.mutants import edited_firmware, mutant

EXAMPLE_2, EXAMPLE_2_GMAC = IDEAL[4:6]


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder that holds the paper's second example as e2.csv."""
    monkeypatch.chdir(tmp_path)
    write_trace("e2.csv", Arrivals.from_pairs(EXAMPLE_2["arrivals"]))

    def call(line, *more):
        code = main([*line.split(), *map(str, more)])
        out, err = capsys.readouterr()
        return code, json.loads(out) if "--json" in line and out else out, err

    return call


@pytest.mark.parametrize("case", IDEAL, ids=name_of)
def test_run_gives_the_ideal_answers(cli, case):
    write_trace("t.csv", Arrivals.from_pairs(case["arrivals"]))
    channel = "gmac" if case["users"] == 2 else "siso"

    code, result, _ = cli(f"run t.csv --json --bits {case['bits']} --channel {channel}")

    (node,) = result["nodes"]
    assert (code, result["verdict"], node["failures"]) == (0 if case["glo_s"] else 4, "pass", [])
    powers_w = [decision["power_w"] for decision in node["decisions"]]
    assert powers_w == pytest.approx(case["glo_powers"], rel=1e-9, abs=0)
    for key, expected in (("completion_s", case["glo_s"]), ("optimum_s", case["optimum_s"])):
        assert node[key] == (expected and pytest.approx(expected, rel=1e-9))
    assert node["target"]["float_bits"] == 64


@pytest.mark.parametrize("case", LIMITS, ids=name_of)
def test_optimum_under_limits(cli, case):
    write_trace("t.csv", Arrivals.from_pairs(case["arrivals"]))
    model = dict(case["model"])
    with open("radio.csv", "w") as table:  # noqa: PTH123
        print(
            "power_w,rate_bps",
            *(f"{p},{r}" for p, r in model.get("modes", ())),
            sep="\n",
            file=table,
        )
    options = ["--radio=radio.csv"] * bool(model.pop("modes", None))
    options += [f"--{name.replace('_', '-')}={value}" for name, value in model.items()]

    code, result, _ = cli(f"optimum t.csv --json --bits {case['bits']}", *options)

    assert code == 0
    assert result["optimum_s"] == pytest.approx(case["optimum_s"], rel=1e-4)
    assert result["schedule"][-1]["end_s"] == result["optimum_s"]


def test_the_tables_give_times_ratio_and_verdict(cli):
    _, run, _ = cli("run e2.csv --bits 10")
    _, best, _ = cli("optimum e2.csv --bits 10")

    for text in ("16.4383 s", "10 s", "1.6438 (proved", "Verdict: PASS"):
        assert text in run
    assert "1 W" in best
    assert "Optimum: 10 s" in best


def test_the_demo(cli):
    code, result, _ = cli("demo --json --no-report")

    (node,) = result["nodes"]
    assert (code, result["verdict"]) == (0, "pass")
    assert 1 < node["ratio"] < 2
    # TMY3 gives 2,662 Wh/m2 for 7 April 1980, and the panel is 4 cm2 at 15%.
    first_day_j = sum(decision["energy_j"] for decision in node["decisions"][:24])
    assert first_day_j == pytest.approx(2662 * 3600 * 4e-4 * 0.15)


@pytest.mark.parametrize("command", ["run", "optimum"])
def test_too_little_energy_exits_4_and_says_how_much_is_missing(cli, command):
    # 20 bits need 20 ln 2 = 13.863 J, and the trace brings 10.
    code, _, err = cli(f"{command} e2.csv --bits 20")

    assert code == 4
    assert "3.863 J is missing" in err


@pytest.mark.parametrize("command", ["run", "optimum", "compare"])
def test_exit_4_names_the_default_radio_and_an_overflowing_store(cli, command):
    # The first arrival is 2 J, and the others are 1 J.
    err = cli(f"{command} e2.csv --bits 20 --capacity 1.5")[2]

    assert "500 mJ overflows --capacity" in err
    assert "--bandwidth" in err
    assert cli(f"{command} e2.csv --bits 200 --gain 2")[2].endswith(" is missing\n")


def test_an_ascii_terminal_spells_micro_as_u(cli, monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr(sys, "stdout", terminal)

    assert cli("optimum e2.csv --bits 1e-4")[0] == 0
    assert b"5.4063 us" in terminal.buffer.getvalue()


def test_a_store_too_small_for_glo_points_to_eager(cli):
    code, result, err = cli("run e2.csv --bits 5 --capacity 3 --json")

    assert (code, result["nodes"][0]["completion_s"]) == (4, None)
    assert "--policy eager" in err
    assert cli("run e2.csv --bits 5 --capacity 3 --policy eager")[0] == 0


def test_the_factor_of_2_is_claimed_on_any_radio_but_with_no_finite_store(cli):
    assert "proved to be under 2" in cli("run e2.csv --bits 3 --circuit-power 100mW")[1]
    assert "measured; no bound" in cli("run e2.csv --bits 3 --capacity 9")[1]


def test_a_decision_says_what_the_radio_does(cli, tmp_path):
    (tmp_path / "radio.csv").write_text("name,power_w,rate_bps\nslow,1,1.2\nfast,3,2.1\n")

    _, table, _ = cli("run e2.csv --bits 2 --json --radio radio.csv")
    _, burst, _ = cli(
        "run e2.csv --bits 2 --json --circuit-power 1 --policy constant --constant-power 1"
    )

    # 2 J for 2 bits is 1 J/bit, which 1 + 2x = 1.2 + 0.9x reaches at x = 2/11.
    settings = table["nodes"][0]["decisions"][0]["settings"]
    assert {s["name"]: s["share"] for s in settings} == pytest.approx(
        {"fast": 2 / 11, "slow": 9 / 11}
    )
    first = burst["nodes"][0]["decisions"][0]
    assert (first["on_power_w"], first["duty"]) == pytest.approx((2.718281828, 0.367879441))


def test_initial_energy_is_an_arrival_at_the_start(cli):
    write_trace("late.csv", Arrivals([1], [4]))

    _, result, _ = cli("run late.csv --bits 2.8 --initial-energy 2 --json")

    assert result["nodes"][0]["completion_s"] == pytest.approx(IDEAL[6]["glo_s"])


def test_a_users_policy_is_deployed_and_scored(cli, tmp_path):
    (tmp_path / "steady.py").write_text("def power_w(node):\n    return 1  # watt\n" + "#" * 900)

    code, result, _ = cli("run e2.csv --bits 9.5 --policy steady.py --target float32 --json")

    assert code == 0
    assert result["nodes"][0]["completion_s"] == pytest.approx(9.5, rel=1e-5)
    assert result["nodes"][0]["ratio_guaranteed"] is False


@pytest.mark.parametrize("targets", [("cpython", "float32"), ("rp2040", "micropython")])
def test_two_users_each_on_its_own_target(cli, targets):
    for name in targets:
        if reason := why_unavailable(Target(name)):
            pytest.skip(reason)
    write_trace("b.csv", Arrivals.from_pairs(IDEAL[7]["arrivals"]))

    code, result, _ = cli(
        "run e2.csv b.csv --channel gmac --bits 10 --bits 2.8 --json",
        *(f"--target={name}" for name in targets),
    )

    assert (code, result["verdict"]) == (0, "pass")
    assert [node["target"]["name"] for node in result["nodes"]] == list(targets)
    completions_s = [node["completion_s"] for node in result["nodes"]]
    assert completions_s == pytest.approx([EXAMPLE_2_GMAC["glo_s"], IDEAL[7]["glo_s"]], rel=1e-4)


def test_junit_has_the_checks_and_what_ran(cli, tmp_path):
    odd = tmp_path / "a&b's µ.csv"
    (tmp_path / "e2.csv").rename(odd)
    faulty = mutant(tmp_path, "power 0.1% low")

    cli("run --bits 10 --junit out.xml --no-shrink", odd, "--firmware", faulty)

    suite = ElementTree.parse("out.xml").find("testsuite")
    properties = {item.get("name"): item.get("value") for item in suite.iter("property")}
    assert properties["trace"].endswith(odd.name)
    assert {"firmware_hash", "interpreter", "tolerance"} <= set(properties)
    assert int(suite.get("failures")) == len(list(suite.iter("failure"))) > 0
    assert suite.find("testcase[@name='power']/failure") is not None
    assert suite.find("testcase[@name='neutrality']/failure") is None


def test_junit_replaces_what_xml_cannot_hold(tmp_path):
    write_junit_error("<a&b\x01>", tmp_path / "out.xml")

    error = ElementTree.parse(tmp_path / "out.xml").find(".//error")
    assert error.get("message") == "<a&b\ufffd>"


def test_a_link_failure_exits_3_and_keeps_the_transcript(cli, tmp_path):
    faulty = mutant(tmp_path, "a crash")

    code, out, err = cli(
        "run e2.csv --bits 10 --junit j.xml --transcript w.txt", "--firmware", faulty
    )

    assert (code, out, err.count("\n")) == (3, "", 1)
    assert "ZeroDivisionError" in (tmp_path / "w.txt").read_text("utf-8")
    assert ElementTree.parse("j.xml").find(".//error") is not None


def test_save_then_recheck(cli):
    _, first, _ = cli("run e2.csv --bits 10 --json --save run.zip --link-faults 10%")

    assert cli("recheck run.zip --json")[:2] == (0, first)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run e2.csv", "--bits"),
        ("run e2.csv --bits 0", "above zero"),
        ("run e2.csv --bits nan", "cannot read 'nan'"),
        ("run e2.csv --bits 5mW", "4kB"),
        ("run e2.csv --bits 1 --bits 2", "once per trace"),
        ("run absent.csv --bits 1", "absent.csv"),
        ("run e2.csv --bits 1 --policy lucky", "glo, eager"),
        ("run e2.csv --bits 1 --policy absent.py", "absent.py"),
        ("run e2.csv --bits 1 --constant-power 1", "--policy constant"),
        ("run - - --bits 1", "read only once"),
        ("demo --board pico", "needs --target auto"),
        ("run e2.csv --bits 1 --target float32 --baud 9600", "needs --target auto"),
        ("run e2.csv --bits 1 --target pico", "no target"),
        ("run e2.csv --bits 1 --circuit-power 2 --max-power 1", "above the circuit power"),
        ("run e2.csv --bits 1 --capacity 1 --initial-energy 2", "more than the capacity"),
        ("run e2.csv --bits 1 --channel siso --users 2", "--channel gmac"),
        ("run e2.csv e2.csv e2.csv --bits 1 --users 2", "3 traces"),
        ("run e2.csv --bits 1 --radio sx1262", "path"),
        ("run e2.csv --bits 1 --junit absent/j.xml", "no directory"),
        ("run e2.csv --bits 1 --users 5000000000", "number of users"),
        ("run e2.csv --bits 1 --timeout 1e30", "at most a day"),
        ("run e2.csv e2.csv --bits 1 --target cpython --target flaot32", "no target"),
        ("optimum e2.csv --bits 1 --circuit-power 1e308", "1e100"),
        ("recheck e2.csv", "not a run saved"),
        ("dance", "invalid choice"),
    ],
)
def test_bad_usage_is_one_line_and_exit_2(cli, line, cause):
    code, out, err = cli(line)

    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("x = 1\ndef power_w(:\n", "own.py, line 2"),
        ("x = 1\n", "does not define power_w"),
        ("import no_such_module\n", "does not load"),
    ],
)
def test_a_policy_file_that_cannot_work(cli, tmp_path, source, cause):
    (tmp_path / "own.py").write_text(source)

    code, _, err = cli("run e2.csv --bits 1 --policy own.py")

    assert code == 2
    assert cause in err
    assert "own.py" in err


def test_help_needs_no_heavy_import():
    script = f"""
import sys
from lazynode_host.cli import main
for words in [[], *([name] for name in {list(COMMANDS)})]:
    try:
        main([*words, "--help"])
    except SystemExit as stop:
        assert stop.code == 0
print(sorted({{"numpy", "scipy", "polars", "matplotlib", "rich"}} & set(sys.modules)))
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)

    assert result.stdout.splitlines()[-1] == "[]", result.stderr


def test_a_terminal_gets_a_progress_bar_and_a_pipe_does_not(cli, monkeypatch):
    write_trace("long.csv", Arrivals(range(640), [1] * 640))
    line = "run long.csv --bits 1e4 --json"
    assert "/640" not in cli(line)[2]

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    _, result, err = cli(line)

    assert "640/640" in err
    assert result["verdict"] == "pass"


def test_a_tolerance_is_advised_granted_and_stated(cli, tmp_path):
    margin = "_MARGIN = 1.0 - 16.0 * ROUNDOFF"
    firmware = edited_firmware(tmp_path, "node.py", margin, "_MARGIN = 1.0 - 3e-7")
    line = f"run e2.csv --bits 10 --no-shrink --firmware {firmware.relative_to(tmp_path)}"

    code, out, _ = cli(f"{line} --save run.zip")
    assert (code, "passes with --tolerance 1e-0" in " ".join(out.split())) == (1, True)
    code, out, _ = cli(f"{line} --tolerance 1e-5 --junit run.xml")
    assert (code, "PASS (every check passed at a tolerance of 1e-05)" in out) == (0, True)
    granted = ElementTree.parse("run.xml").find(".//property[@name='granted_tolerance']")
    assert granted.get("value") == "1e-05"
    assert cli("recheck run.zip")[0] == 1
    code, result, _ = cli("recheck run.zip --tolerance 1e-5 --json")
    assert (code, result["tolerance"]) == (0, 1e-5)
    assert cli(f"{line} --tolerance 1e-5 --live")[0] == 2


@pytest.mark.parametrize(
    ("options", "promise", "promised_bits"),
    [
        ("--guard", "an end within twice the optimum\n", 10),
        ("--guard-slack 25%", "twice the optimum for 25% more bits (12.5 bit)", 12.5),
        ("--guard --capacity 9", "promises nothing with a finite store", None),
    ],
)
def test_the_output_says_what_the_guard_promises(cli, options, promise, promised_bits):
    line = f"run e2.csv --bits 10 --policy greedy {options}"

    code, out, _ = cli(f"{line} --report run.html --plot run.svg")
    (node,) = cli(f"{line} --json")[1]["nodes"]

    assert (code, promise in re.sub(" *\n", "\n", out)) == (0, True)
    assert promise.strip() in Path("run.html").read_text(encoding="utf-8")
    assert (node["promised_bits"], node["ratio_guaranteed"]) == (
        promised_bits,
        promised_bits == 10,
    )
    assert "then_w" in node["decisions"][0]
