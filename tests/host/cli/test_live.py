import json
from xml.etree import ElementTree

import pytest

from lazynode_host.cli import main
from lazynode_host.cli.commands import flash
from tests.boards import IMAGE, driver_folder, needs_image
from tests.live_fakes import EXAMPLES
from tests.mutants import edited_firmware


@pytest.fixture
def run(tmp_path, monkeypatch):
    """`run` on the paper's Example 2."""
    monkeypatch.chdir(tmp_path)
    rows = "".join(f"{time_s},1\n" for time_s in range(1, 9))
    (tmp_path / "trace.csv").write_text(f"time_s,energy_j\n0,2\n{rows}")
    return lambda options: main(["run", "trace.csv", *options.split()])


def test_the_papers_example_runs_out_of_the_box_with_every_output(run, tmp_path, capsys):
    assert run("--bits 10 --live --json --junit out.xml --report out.html") == 0
    result = json.loads(capsys.readouterr().out)
    (node,) = result["nodes"]
    assert (result["verdict"], node["failures"], node["ratio_guaranteed"]) == ("pass", [], False)
    assert node["completion_s"] == pytest.approx(16.4383, rel=0.02)
    assert node["ratio"] == pytest.approx(node["completion_s"] / 10)
    assert [decision["time_s"] for decision in node["decisions"]] == list(range(9))
    assert node["decisions"][-1]["power_w"] == pytest.approx(1.0652, rel=0.02)
    assert node["target"]["float_bits"] == 64
    names = {case.get("name") for case in ElementTree.parse(tmp_path / "out.xml").iter("testcase")}
    assert {"payload", "floor", "watchdog"} <= names
    assert "received byte for byte" in (tmp_path / "out.html").read_text("utf-8")


def test_the_summary_shows_what_the_options_set(run, capsys):
    options = "--bits 1kB --live --radio sx1262 --path-loss 140dB --policy eager --capacity 3J "
    options += "--leakage 1mW --sleep-power 2mW --adc-noise 5mV --capacitor-error 20% "
    options += "--power-cuts 3 --measure-every 50ms --checkpoint-every 500ms --target float32"
    assert run(options) == 0
    text = capsys.readouterr().out
    for words in (
        "320 mF from 2.5 to 5 V, for 3 J; really 20% less",
        "1 mW of leakage, 2 mW asleep",
        "every 50 ms, with 5 mV of noise",
        "1,000 bytes in 18 LoRa packets: received byte for byte",
        "3 cuts",
        "at most 500 ms",
        "32-bit floats",
    ):
        assert words in text


def test_two_nodes_share_a_channel(run, capsys):
    assert run("trace.csv --bits 10 --live --ideal-sensing --channel gmac --json") == 0
    for node in json.loads(capsys.readouterr().out)["nodes"]:
        assert node["completion_s"] == pytest.approx(26.4317, rel=0.02)


def test_the_exit_codes_are_those_of_any_run(run, tmp_path, capsys):
    assert run("--bits 20 --live --ideal-sensing") == 4
    assert "is missing" in capsys.readouterr().err
    edited_firmware(tmp_path / "cheat", "live/pacing/level_pacer.py", "add(bits)", "add(2 * bits)")
    assert run("--bits 10 --live --ideal-sensing --firmware cheat/firmware") == 1
    assert "airtime: at" in capsys.readouterr().out
    edited_firmware(tmp_path / "crash", "live/engine.py", "gauge.spend(spent_j)", "1 / 0")
    assert run("--bits 10 --live --firmware crash/firmware --junit out.xml") == 3
    assert "crashed" in (tmp_path / "out.xml").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--power-cuts 0", "--power-cuts needs --live"),
        ("--ideal-sensing", "--ideal-sensing needs --live"),
        ("--live --target micropython", "choose cpython, float32, rp2040"),
        ("--live --target auto", "flash --config"),
        ("--live --save run.zip", "a live run has none"),
        ("--live --link-faults 5%", "try --power-cuts"),
        ("--live --ideal-sensing --adc-noise 1mV", "leave out one"),
        ("--live --capacitor-error 95%", "must be from 0 to 0.9"),
    ],
)
def test_what_does_not_fit_a_live_run_is_refused(run, capsys, options, message):
    assert run(f"--bits 10 {options}") == 2
    assert message in capsys.readouterr().err


@needs_image
def test_flash_puts_the_configuration_and_the_application_into_an_image(tmp_path, capsys):
    options = ["--uf2", str(tmp_path / "node.uf2"), "--image", str(IMAGE), "--json"]
    options += ["--drivers", str(driver_folder(tmp_path / "drivers"))]
    assert main(["flash", "--config", str(EXAMPLES / "pico-lora.json"), *options]) == 0
    output = capsys.readouterr()
    assert {"lazynode.json", "app.py"} <= set(json.loads(output.out)["files"])
    assert "SF7 at 500 kHz" in output.err


def test_flash_takes_the_board_from_the_configuration_and_checks_it_first(monkeypatch, capsys):
    def flash_board(target, *, board, extra_files, **_):
        raise SystemExit((board, sorted(extra_files)))

    monkeypatch.setattr(flash, "flash_board", flash_board)
    command = ["flash", "--config", str(EXAMPLES / "esp32-espnow.json")]
    with pytest.raises(SystemExit) as stopped:
        main(command)
    assert stopped.value.code == ("esp32", ["app.py", "lazynode.json"])
    assert main([*command, "--board", "pico"]) == 2
    assert "it is for the board esp32" in capsys.readouterr().err
