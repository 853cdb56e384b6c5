"""`flash` and a node that is at work: through the real mpremote, and on the emulated Pico."""

import socket
import threading
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from lazynode_hil.errors import LinkError
from lazynode_hil.flash import scripts, transfer, write_uf2
from lazynode_hil.link import handshake
from lazynode_hil.link.ports import Endpoint
from lazynode_hil.link.remote import RemoteNode
from lazynode_hil.rp2040 import bare_pico
from lazynode_host import load_config
from tests.boards import IMAGE, needs_image, on_board
from tests.fake_board import BANNER, FakeBoard

GATED = Path(__file__).parents[3] / "examples/live/pico-gated.json"
RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
REPLY = 'lazynode-reply ["micropython", [1, 24], 6]'


def boot_and_answer(line):
    """Deaf for half a second, then busy until Ctrl-C, then a raw REPL that answers the probe."""
    hears_at, is_busy, code = time.monotonic() + 0.5, True, b""
    while key := line.recv(1):
        if is_busy:
            is_busy = key != b"\x03" or time.monotonic() < hears_at
        elif code + key == b"\x05A\x01":
            code = b""
            line.sendall(b"R\x00")
        elif key == b"\x04" and code.strip():
            code = b""
            line.sendall(f"OK{REPLY}\x04\x04>".encode())
        elif key in b"\x01\x02\x03\x04":
            code, rebooted = b"", b"OK\r\nMPY: soft reboot\r\n" + RAW_PROMPT
            line.sendall({1: RAW_PROMPT, 2: BANNER, 3: b"", 4: rebooted}[key[0]])
        else:
            code += key


def test_mpremote_gets_in_to_a_board_that_resets_whenever_its_port_is_opened():
    def serve():
        while True:
            try:
                line = server.accept()[0]
            except OSError:
                return
            with line, suppress(OSError):
                boot_and_answer(line)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        assert transfer.probe(Endpoint(f"socket://127.0.0.1:{server.getsockname()[1]}"))[1] == 6


def test_the_probe_follows_a_board_that_its_watchdog_has_just_reset(monkeypatch):
    def mpremote(endpoint, *_, **__):
        if endpoint.url == "old":
            raise LinkError("there is no such port")
        return SimpleNamespace(stdout=REPLY)

    monkeypatch.setattr(transfer, "_RESET_S", 0.0)
    monkeypatch.setattr(transfer, "open_port", lambda _: FakeBoard("repl"))
    monkeypatch.setattr(transfer, "run_mpremote", mpremote)
    assert transfer.probe(Endpoint("old", find_again=lambda: "new"))[0].url == "new"


@pytest.mark.parametrize(
    ("platform", "chip", "memory", "timeouts_ms"),
    [
        ("rp2", "RP2040", {0x40058000 + 0x3000: 1 << 30}, []),
        ("rp2", "RP2350", {0x400D8000 + 0x3000: 1 << 30}, []),
        ("esp32", "ESP32C3", {}, [86_400_000]),
        ("esp8266", "ESP8266", {}, []),
    ],
)
def test_the_watchdog_is_released_in_each_chips_own_way(platform, chip, memory, timeouts_ms):
    fed = []
    machine = SimpleNamespace(
        mem32={}, WDT=lambda timeout: SimpleNamespace(feed=lambda: fed.append(timeout))
    )
    system = SimpleNamespace(platform=platform, implementation=SimpleNamespace(_machine=chip))
    modules = {"sys": system, "machine": machine}
    built_in = {"__import__": lambda name, *_: modules[name], "getattr": getattr}
    exec(scripts.RELEASE_WATCHDOG, {"__builtins__": built_in})
    assert (machine.mem32, fed) == (memory, timeouts_ms)


@needs_image
def test_a_gated_pico_answers_a_hello_after_its_wake_and_can_be_stopped(tmp_path, monkeypatch):
    bundle = write_uf2(tmp_path / "node.uf2", image=IMAGE, extra_files=load_config(GATED).files)
    monkeypatch.setattr(handshake, "_start_from_repl", lambda *_: pytest.fail("it took Ctrl-C"))
    with bare_pico(image=bundle.uf2) as endpoint:
        # On a busy host, the boot and the wake can outlast the usual patience.
        with RemoteNode(replace(endpoint, timeout_s=800)) as node:
            assert node.info.firmware_hash == bundle.firmware_hash
        assert transfer.probe(endpoint)[1] == 6


@needs_image
def test_the_probe_stops_the_watchdog_that_a_crash_has_left_running():
    is_running = "import machine; print(machine.mem32[0x40058000] >> 30 & 1)"
    with bare_pico(image=IMAGE) as endpoint:
        on_board(endpoint, "import machine; machine.WDT(timeout=8388)")
        assert on_board(endpoint, is_running) == "1"
        transfer.probe(endpoint)
        assert on_board(endpoint, is_running) == "0"
