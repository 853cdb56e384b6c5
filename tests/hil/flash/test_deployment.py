"""What a live node needs is found, or missed, before its board is changed."""

import hashlib
import subprocess
import threading
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pytest

from lazynode_hil.boards.catalogue import load_board
from lazynode_hil.errors import InputError, LinkError
from lazynode_hil.flash import (
    Deployment,
    Trial,
    board,
    drivers,
    flash_board,
    install,
    runtime,
    transfer,
    write_uf2,
)
from lazynode_hil.flash.app_imports import outside_imports
from lazynode_hil.flash.cautions import cautions
from lazynode_hil.flash.trial import Diagnosis
from lazynode_hil.link.ports import Endpoint
from lazynode_hil.targets import Target, micropython_command, why_unavailable
from tests.boards import IMAGE, driver_folder, needs_image, plug_in, uf2_drive, usb_port
from tests.live_fakes import example
from tests.lora_board import DRIVERS, needs_drivers

NO_MICROPYTHON = why_unavailable(Target("micropython"))
PINS = dict(drivers._SHA256)
PICO = "Raspberry Pi Pico with RP2040"
PICO_W = "Raspberry Pi Pico W with RP2040"
PICO_2 = "Raspberry Pi Pico2 with RP2350"
ESP32 = "Generic ESP32 module with ESP32"
BLANK = f"MicroPython v1.24.1\0; {PICO}\0gc\0time\0".encode(), Path("blank.uf2")
SX1262_FILES = [f"lora/{name}.mpy" for name in ("__init__", "modem", "sync_modem", "sx126x")]


def node(app="import gc", *, files=(), name="pico-lora", **options):
    files = {"app.py": app.encode(), **dict(files)}
    settings = example(name)
    return Deployment(settings, files, load_board(settings["board"]), **options)


def clone(folder):
    for name, package in drivers._PACKAGES.items():
        (path := folder / package / "lora" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"name = {name!r}\n")
    return folder


@pytest.fixture(autouse=True)
def upstream(tmp_path, monkeypatch):
    """The folder that a local server offers in place of micropython-lib. It starts empty."""
    (folder := tmp_path / "upstream").mkdir()
    monkeypatch.setenv("LAZYNODE_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    hashes = {name: hashlib.sha256(f"name = {name!r}\n".encode()).hexdigest() for name in PINS}
    monkeypatch.setattr(drivers, "_SHA256", hashes)
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        monkeypatch.setattr(drivers, "_URL", f"http://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        yield folder
        server.shutdown()


@needs_drivers
def test_the_pins_are_those_of_the_drivers_that_the_firmware_is_tested_with():
    hashes = {name: hashlib.sha256((DRIVERS / name).read_bytes()).hexdigest() for name in PINS}
    assert hashes == PINS


def test_only_this_chips_drivers_are_downloaded_and_only_once(upstream, tmp_path):
    clone(upstream)
    supplies = node().for_image(*BLANK)
    assert (supplies.origin, list(supplies.files)) == ("pinned", SX1262_FILES)
    upstream.rename(tmp_path / "gone")
    assert node().for_image(*BLANK) == supplies


def test_a_driver_with_another_hash_is_never_installed(upstream, tmp_path):
    clone(upstream)
    node().for_image(*BLANK)
    for path in (tmp_path / "cache/lora/modem.py", upstream / "lora/lora/modem.py"):
        path.write_text("changed = True")
    with pytest.raises(InputError, match=r"SHA-256.*damaged.*--drivers DIR"):
        node().for_image(*BLANK)


@pytest.mark.parametrize("named", ["lib", "lib/micropython/lora", "mip", "mip/lora"])
def test_drivers_are_found_in_a_clone_or_a_plain_folder(tmp_path, named):
    clone(tmp_path / "lib/micropython/lora")
    driver_folder(tmp_path / "mip/lora")
    supplies = node(drivers=tmp_path / named).for_image(*BLANK)
    assert (supplies.origin, list(supplies.files)) == ("folder", SX1262_FILES)


def test_drivers_go_as_source_where_bytecode_would_not_load(tmp_path):
    files = node(drivers=driver_folder(tmp_path / "d")).for_image(*BLANK, 7).files
    assert files["lora/modem.py"] == (tmp_path / "d/modem.py").read_bytes()


def test_a_folder_with_a_broken_or_missing_driver_is_refused(tmp_path):
    (driver_folder(tmp_path / "d") / "sx126x.py").write_text("<html>")
    with pytest.raises(InputError, match=r"cannot compile .*sx126x\.py"):
        node(drivers=tmp_path / "d").for_image(*BLANK)
    (tmp_path / "d/sx126x.py").unlink()
    with pytest.raises(InputError, match=r"no readable sx126x\.py, of the package lora-sx126x"):
        node(drivers=tmp_path / "d")


def test_frozen_drivers_are_accepted_unless_a_folder_is_named(tmp_path):
    content = BLANK[0] + "".join(name.replace(".mpy", ".py\0") for name in SX1262_FILES).encode()
    assert node("import lora").for_image(content, BLANK[1]).origin == "board"
    assert node(drivers=driver_folder(tmp_path / "d")).for_image(content, BLANK[1]).files


@pytest.mark.parametrize("options", [{"name": "pico-dummy-load"}, {"files": {"lora.py": b""}}])
def test_another_radio_or_a_driver_of_ones_own_needs_none(options):
    warnings = []
    supplies = node(drivers="mine", warn=warnings.append, **options).for_image(*BLANK)
    assert (supplies.origin, supplies.files) == (None, {})
    assert warnings == ["mine is not used, as this node needs no LoRa driver"]


@pytest.mark.parametrize(
    ("app", "expected"),
    [
        ("import a.b, c as d\nfrom e.f import g", dict.fromkeys("ace", "app.py")),
        ("import mine\nfrom lazynode.node import Node", {"deep": "mine.py"}),
        ("def read():\n import a\n if a.no: return\n import b", {"a": "app.py"}),
        ("try:\n import a\nexcept ImportError:\n import b", {}),
        ("if False:\n import a\ndef unused():\n import b", {}),
        ("import sys\nsys.path.append('/sd')\nimport a", {}),
    ],
)
def test_only_an_import_that_is_sure_to_run_counts(app, expected):
    files = {"app.py": app.encode(), "mine.py": b"import app, deep\ndef main():\n import demo"}
    assert outside_imports(files | {"spare.py": b"import x"}, ["app.py", "eager"]) == expected


@needs_image
def test_a_uf2_holds_the_drivers_or_is_not_written(tmp_path, upstream):
    write = partial(write_uf2, path := tmp_path / "node.uf2", image=IMAGE)
    with pytest.raises(InputError, match=r"cannot download the SX1262's driver.*--drivers DIR"):
        write(live=node())
    clone(upstream)
    with pytest.raises(InputError, match=r"^app\.py imports bme280, which RPI_PICO"):
        write(live=node("import machine, bme280"))
    assert not path.exists()
    bundle = write(live=node("import machine, utime, ujson, dht, asyncio, uasyncio, rp2, lora"))
    assert bundle.drivers == "pinned"
    assert set(SX1262_FILES) < set(bundle.files)


@needs_image
def test_a_blank_pico_gets_no_micropython_for_a_node_that_cannot_run(tmp_path, monkeypatch):
    plug_in(monkeypatch, drives=[drive := uf2_drive(tmp_path / "drive")])
    with pytest.raises(InputError, match="--drivers DIR"):
        flash_board(board="pico", image=IMAGE, live=node(), confirm=pytest.fail)
    assert [path.name for path in drive.iterdir()] == ["INFO_UF2.TXT"]


def test_an_esp32_is_not_erased_for_a_node_that_cannot_run(tmp_path, monkeypatch):
    def no_prompt(*_, **__):
        raise transfer.NoMicroPythonError("no prompt")

    plug_in(monkeypatch, usb_port("/none/usb0", "10c4:ea60"))
    monkeypatch.setattr(board, "install", no_prompt)
    (image := tmp_path / "esp32.bin").write_bytes(b"\xe9".ljust(0x7000, b"\0") + b"\xaa\x50gc\0")
    with pytest.raises(InputError, match="--drivers DIR"):
        flash_board(board="esp32", image=image, live=node(name="esp32-deep"), confirm=pytest.fail)


@pytest.mark.skipif(bool(NO_MICROPYTHON), reason=NO_MICROPYTHON or "")
def test_a_board_is_asked_what_it_has_before_anything_is_copied(tmp_path, monkeypatch):
    def on_unix_micropython(_, commands, **__):
        ((_, script),) = commands
        command = [*micropython_command(), "-c", script]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=30)

    monkeypatch.setenv("MICROPYPATH", ".frozen:lib")
    monkeypatch.setattr(runtime, "run_mpremote", on_unix_micropython)
    monkeypatch.setattr(transfer, "probe", lambda endpoint, _: (endpoint, 6))
    monkeypatch.setattr(transfer, "copy_files", lambda *_: pytest.fail("it was changed"))
    endpoint = Endpoint("loop://")
    with pytest.raises(InputError, match="--drivers DIR"):
        install(endpoint, live=node())

    lora = driver_folder(tmp_path / "lib/lora")
    (tmp_path / "lib/mine.py").write_text("open('it ran', 'w')")
    assert node("import mine, utime, gc").for_board(endpoint, 6).origin == "board"
    assert not (tmp_path / "it ran").exists()
    with pytest.raises(InputError, match="imports bme280, which the board does not have"):
        install(endpoint, live=node("import bme280"))

    (lora / "__init__.py").write_text("class SX1276: pass")
    with pytest.raises(InputError, match="--drivers DIR"):
        install(endpoint, live=node())


@pytest.mark.parametrize("is_tried", [True, False])
def test_the_trial_comes_before_the_first_boot_and_outlives_a_lost_hello(monkeypatch, is_tried):
    @contextmanager
    def silent(_):
        raise LinkError("no hello")
        yield

    resets, fault = [], Trial(4.5, Diagnosis("ok", ""), Diagnosis("fault", "no SX1262 answers"))
    has_all = runtime.Runtime("the board", (1, 24, 1), PICO, (), has_driver=True)
    monkeypatch.setattr(transfer, "probe", lambda endpoint, _: (endpoint, 6))
    monkeypatch.setattr(runtime, "of_board", lambda *_: has_all)
    monkeypatch.setattr(transfer, "package_files", lambda *_: {})
    monkeypatch.setattr(transfer, "copy_files", lambda _, __, reset: resets.append(reset) or [])
    monkeypatch.setattr(transfer, "try_node", lambda *_, **__: fault)
    monkeypatch.setattr(transfer, "await_return", lambda endpoint: endpoint)
    monkeypatch.setattr(transfer, "RemoteNode", silent)
    with pytest.raises(LinkError, match="no hello") as caught:
        install(Endpoint("loop://"), live=node(trial=is_tried))
    assert ("no SX1262 answers" in str(caught.value), resets) == (is_tried, [not is_tried])


@pytest.mark.parametrize(
    ("name", "machine", "minor", "timing", "words"),
    [
        ("pico-lora", PICO, 23, {}, "stops a Pico's USB"),
        ("pico-lora", PICO, 24, {}, None),
        ("pico-lora", PICO_W, 25, {}, "every 64 ms"),
        ("pico-lora", PICO_W, 26, {}, None),
        ("pico-lora", PICO_2, 25, {}, "wakes a Pico 2 early"),
        ("pico-lora", PICO_2, 26, {}, None),
        ("pico-lora", PICO_2, 25, {"sleep": "gated"}, None),
        ("pico-lora", PICO_W, 23, {"light_sleep": False}, None),
        ("pico-lora", ESP32, 24, {}, "are for the Raspberry Pi Pico, but"),
        ("esp32-deep", "A badge with ESP32-PICO-D4", 26, {}, None),
        ("esp32-deep", "ESP32C3 module with ESP32C3", 24, {}, "calls itself ESP32C3"),
        ("esp32-deep", "", 23, {}, None),
    ],
)
def test_a_release_is_warned_of_only_where_it_matters(name, machine, minor, timing, words):
    settings = example(name, timing=timing)
    found = runtime.Runtime("the board", (1, minor, 0), machine, (), has_driver=False)
    said = list(cautions(settings, load_board(settings["board"]), found))
    assert [words in each for each in said] == [True] * bool(words)


def test_espnows_rate_is_warned_of_on_one_release():
    def count(minor, rate):
        settings["radio"]["modes"][0]["rate"] = rate
        release = replace(found, version=(1, minor, 1))
        return len(list(cautions(settings, load_board("esp32"), release)))

    settings, found = example("esp32-espnow"), runtime.Runtime("", (), ESP32, (), has_driver=False)
    assert [count(25, 0), count(26, 0), count(27, 0), count(26, -1)] == [0, 1, 0, 0]


def test_an_images_own_board_and_release_are_warned_of():
    warnings, content = [], f"MicroPython v1.24.1\0; {PICO_W}\0gc\0".encode()
    node(name="pico-dummy-load", warn=warnings.append).for_image(content, BLANK[1])
    assert ["1.24.1 wakes a Pico W" in warning for warning in warnings] == [True]
