import io
import json

import pytest

from lazynode_hil.firmware import firmware_hash
from lazynode_hil.flash import Installation, Trial, board
from lazynode_hil.flash.compiling.bytecode import package_files
from lazynode_hil.flash.trial import Diagnosis
from lazynode_host.cli import main
from lazynode_host.cli.commands import flash
from tests.boards import IMAGE, needs_image, plug_in, small_firmware, uf2_drive
from tests.live_fakes import EXAMPLES

LORA = str(EXAMPLES / "pico-lora.json")


@pytest.fixture(autouse=True)
def nothing_plugged_in(monkeypatch):
    plug_in(monkeypatch)


@needs_image
def test_the_emulated_pico_is_flashed_and_confirms(tmp_path, capsys):
    firmware = small_firmware(tmp_path)
    options = ["--image", str(IMAGE), "--firmware", str(tmp_path), "--json"]
    assert main(["flash", "--target", "rp2040", *options]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["firmware_hash"] == firmware_hash(package_files(firmware, 6))
    assert (result["platform"], result["compiled"], result["backups"]) == ("rp2", True, [])


@needs_image
def test_a_uf2_is_written_with_a_warning(tmp_path, capsys):
    assert main(["flash", "--uf2", str(tmp_path / "node.uf2"), "--image", str(IMAGE)]) == 0
    assert (tmp_path / "node.uf2").read_bytes().startswith(b"UF2\n")
    output = capsys.readouterr()
    assert "as .mpy" in output.out
    assert "replaces every file" in output.err


@needs_image
def test_a_live_uf2_does_not_claim_a_running_node(tmp_path, capsys):
    words = ["--uf2", str(tmp_path / "node.uf2"), "--image", str(IMAGE)]

    assert main(["flash", *words, "--config", str(EXAMPLES / "pico-dummy-load.json")]) == 0
    assert "on its own once that image is on it" in capsys.readouterr().err


@needs_image
@pytest.mark.parametrize(
    ("typed", "flags", "agreed"),
    [
        ("y\n", [], True),
        ("\n", [], False),
        ("", [], False),
        (None, [], False),
        (None, ["--yes"], True),
    ],
)
def test_micropython_is_installed_only_after_a_yes(monkeypatch, tmp_path, typed, flags, agreed):
    plug_in(monkeypatch, drives=[drive := uf2_drive(tmp_path / "drive")])
    keyboard = io.StringIO("y\n" if typed is None else typed)
    keyboard.isatty = lambda: typed is not None
    monkeypatch.setattr("sys.stdin", keyboard)
    monkeypatch.setattr(board, "_FIRST_BOOT_S", 0.0)
    # A folder does not turn into a serial port, so a yes ends as a link failure.
    assert main(["flash", "--board", "pico", "--image", str(IMAGE), *flags]) == (
        3 if agreed else 2
    )
    assert (drive / "micropython.uf2").exists() == agreed


@pytest.mark.parametrize(
    ("words", "exit_code", "message"),
    [
        ([], 3, "found no board"),
        (["--target", "cpython"], 2, "needs no flashing"),
        (["--target", "rp2040", "--board", "esp32"], 2, "the board pico alone"),
        (["--target", "auto", "--uf2", "a.uf2"], 2, "not allowed with"),
        (["--board", "piko"], 2, "no board piko"),
        (["--firmware", "nowhere"], 2, "not a firmware directory"),
        (["--drivers", "."], 2, "add --config"),
        (["--trial", "skip"], 2, "add --config"),
        (["--config", LORA, "--drivers", "nowhere"], 2, "nowhere has no readable __init__.py"),
        (["--config", LORA, "--uf2", "a.uf2", "--trial", "require"], 2, "nothing to try"),
    ],
)
def test_a_mistake_gets_one_line(capsys, words, exit_code, message):
    assert main(["flash", *words]) == exit_code
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.parametrize(
    ("status", "flags", "exit_code"),
    [
        ("fault", [], 0),
        ("fault", ["--trial", "require"], 1),
        ("warning", ["--trial", "require"], 0),
    ],
)
def test_the_trial_is_reported_and_fails_the_command_on_request(
    monkeypatch, capsys, status, flags, exit_code
):
    def flash_board(target, *, live, **_):
        for _ in range(2):
            live.warn("an old MicroPython")
        trial = Trial(4.5, Diagnosis("ok", "at 4.50 V"), Diagnosis(status, "a loose wire"))
        return Installation("", "", "", "", True, (), (), drivers="pinned", trial=trial)

    monkeypatch.setattr(flash, "flash_board", flash_board)
    assert main(["flash", "--config", LORA, *flags]) == exit_code
    text = capsys.readouterr()
    assert "ok: at 4.50 V" in text.out
    assert f"{status}: a loose wire" in text.out
    assert text.err.count("an old MicroPython") == 1
    assert ("will not work yet" in text.err) == (status == "fault")
    assert ("runs on its own" in text.err) == (status != "fault")

    assert main(["flash", "--config", LORA, "--json", *flags]) == exit_code
    result = json.loads(capsys.readouterr().out)
    assert (result["drivers"], result["warnings"][-1]) == ("pinned", "an old MicroPython")
    assert result["trial"] == {
        "store_v": 4.5,
        "sensor": {"status": "ok", "message": "at 4.50 V"},
        "radio": {"status": status, "message": "a loose wire"},
    }


def test_an_image_is_not_written_over_the_application(tmp_path, capsys):
    for name in ("pico-lora.json", "app.py"):
        (tmp_path / name).write_bytes((EXAMPLES / name).read_bytes())
    config, app = str(tmp_path / "pico-lora.json"), str(tmp_path / "app.py")
    assert main(["flash", "--config", config, "--uf2", app]) == 2
    assert "would overwrite" in capsys.readouterr().err
