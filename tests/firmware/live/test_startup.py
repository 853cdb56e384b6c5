import runpy
import subprocess
import sys
from struct import pack

import pytest
import serial

from lazynode.link import protocol
from lazynode.link.frames import REPLY_MARK, REQUEST_MARK, encode
from lazynode.live.packets import frame
from lazynode.live.receiver import Receiver
from lazynode_hil.targets import Target, micropython_command, why_unavailable
from tests.live_fakes import EXAMPLES, FIXTURES, FakeBoard, TimeIsUp, example

LIVE_MODULES = {
    f"lazynode.{name}"
    for name in ("board", "checkpoint", "clock", "config", "gauge", "live", "outbox", "pacing")
} | {f"lazynode.{name}" for name in ("packets", "radios", "receiver", "sensors", "startup")}
APP = {"app.py": (EXAMPLES / "app.py").read_bytes()}


def heard(board):
    receiver = Receiver()
    return [payload for _, packet, _ in board.air if (payload := receiver.feed(packet))]


def run_example(name, platform, limit_s=1500):
    board = FakeBoard(example(name), APP, platform=platform, limit_s=limit_s)
    with pytest.raises(TimeIsUp):
        board.boot()
    return board


def test_without_a_configuration_the_host_is_served_at_once_and_no_live_code_loads():
    board = FakeBoard()
    assert not board.boot() & LIVE_MODULES
    assert (board.served, board.now_us, board.printed) == (True, 0, [])


HELLO = encode(REQUEST_MARK, pack(protocol.HEADER, protocol.HELLO, 0) + pack("<BI", 1, 7))


@pytest.mark.parametrize(
    ("keys", "is_served", "first_packet_s"),
    [
        (HELLO, True, 2.9 + 60),
        (b"\0", False, 2.9 + 3),
        (HELLO[:9] + b"x" + HELLO[10:], False, 5.9),
    ],
    ids=["a hello", "a stray byte", "a damaged hello"],
)
def test_only_a_sound_request_holds_the_node_and_only_until_a_silence(
    keys, is_served, first_packet_s
):
    board = FakeBoard(example("pico-lora"), APP, limit_s=100)
    board.key_at_s, board.keys = 2.9, keys
    with pytest.raises(TimeIsUp):
        board.boot()
    assert board.replies.startswith(REPLY_MARK) == is_served
    assert board.armed_s == pytest.approx(first_packet_s, abs=0.01)
    assert board.air


def test_ctrl_c_in_the_window_leads_to_the_repl_with_no_watchdog():
    board = FakeBoard(example("pico-lora"), APP)
    board.ctrl_c_at_s = 1
    with pytest.raises(KeyboardInterrupt):
        board.boot()
    assert (board.watchdog_ms, board.timer) == (None, 60_000)
    board.builtins.stay()
    assert board.timer is None


@pytest.mark.parametrize("content", [b"{", b'{"format": 9}', b"[]"])
def test_a_wrong_file_is_reported_and_the_host_is_served(content):
    board = FakeBoard(files={"lazynode.json": content})
    board.boot()
    assert (board.served, board.watchdog_ms, board.printed[0][0]) == (
        True,
        None,
        "/lazynode.json:",
    )


@pytest.mark.parametrize(
    ("platform", "chip", "memory", "watchdog_ms"),
    [
        ("rp2", "RP2040", {0x40058000 + 0x3000: 1 << 30}, 8000),
        ("rp2", "RP2350", {0x400D8000 + 0x3000: 1 << 30}, 8000),
        ("esp32", "ESP32", {}, 86_400_000),
    ],
)
def test_a_later_ctrl_c_stops_the_radio_saves_and_releases_the_watchdog(
    platform, chip, memory, watchdog_ms
):
    settings = example("pico-dummy-load", app="", policy="constant", constant_power_w=0.05)
    board = FakeBoard(settings, {"outbox/log": bytes(5000)}, platform=platform)
    board.chip, board.ctrl_c_at_s = chip, 20
    with pytest.raises(KeyboardInterrupt):
        board.boot()
    assert max(duty for _, duty in board.duties) > board.duty == 0
    assert (board.memory, board.watchdog_ms) == (memory, watchdog_ms)
    records = (board.flash.files[f"/outbox/.checkpoint{slot}"] for slot in "01")
    sent = max(records, key=lambda record: record[1])[10]
    assert sent == board.serial.count(b"\xc0") / 2 > 0


def test_after_a_crash_the_watchdog_stays_armed_to_restart_the_board():
    board = FakeBoard(example("pico-lora"), APP)
    with pytest.raises(ImportError, match="flash --config installs it"):
        board.boot(without=["lora"])
    assert (board.watchdog_ms, board.memory) == (8000, {})


def test_with_no_application_the_outbox_is_sent_and_the_node_sleeps():
    board = FakeBoard(example("pico-lora", app=""), {"outbox/a": b"one", "outbox/b": b"two"})
    with pytest.raises(TimeIsUp):
        board.boot()
    assert heard(board) == [b"one", b"two"]
    assert board.air[0][0] >= 3
    assert board.light_sleep_us > 50e6


@pytest.mark.parametrize(
    ("name", "platform", "script"),
    [("pico-lora", "rp2", "receive_lora.py"), ("esp32-espnow", "esp32", "receive_espnow.py")],
)
def test_the_example_application_reaches_the_example_receiver(name, platform, script):
    sender, listener = run_example(name, platform), FakeBoard(platform=platform)
    listener.incoming = [None, *(packet for _, packet, _ in sender.air)]
    with pytest.raises(TimeIsUp):
        listener.interpreter().run(EXAMPLES / script)
    readings = [(words[0], words[-1]) for words in listener.printed if len(words) == 4]
    assert readings == [(number, (150_000).to_bytes(4, "little")) for number in range(3)]
    if listener.modem:
        assert listener.modem.cfg.items() <= (sender.modem.cfg | {"rx_boost": True}).items()


def test_the_dummy_load_reaches_the_serial_receiver(monkeypatch, capsys):
    sent = run_example("pico-dummy-load", "rp2", limit_s=100).serial
    port = serial.serial_for_url("loop://")
    port.write(frame(b"noise") + sent)
    read = port.read
    port.read = lambda size: read(size) if port.in_waiting else sys.exit()
    monkeypatch.setattr(serial, "serial_for_url", lambda url, baudrate: port)
    monkeypatch.setattr(sys, "argv", ["receive_serial.py", "loop://"])
    with pytest.raises(SystemExit):
        runpy.run_path(str(EXAMPLES / "receive_serial.py"))
    number, _, *rest = capsys.readouterr().out.split()
    assert (number, rest) == ("0", ["True", repr((150_000).to_bytes(4, "little"))])


@pytest.mark.skipif(bool(why_unavailable(Target("micropython"))), reason="no unix MicroPython")
def test_real_micropython_reads_the_configuration_and_keeps_a_backlog_through_boots(tmp_path):
    script = f"""
import sys
sys.path.insert(0, {str(EXAMPLES.parents[1] / "firmware")!r})
from lazynode.live import config
from lazynode.live.storage.folder import Folder
from lazynode.live.storage.outbox import Outbox
from lazynode.live.receiver import Receiver
class Clock:
    feed = now_ms = lambda self: 1 << 33
settings, receiver = config.load({str(FIXTURES / "config-1.json")!r}), Receiver()
sent, heard = [bytes([n]) * (1 + n * n % 500) for n in range(60)], []
for boot in range(999):
    box = Outbox(Folder("outbox"), Clock(), settings["radio"]["packet_bytes"], "", 0)
    if boot < len(sent):
        box.add(sent[boot], boot % 7)
    elif box.open_next():
        heard += [reading.data for reading in receiver.readings(box.next_packet(), 0)]
        box.advance()
        if not box.next_bytes():
            box.finish()
        box.save()
    box.close()
print(heard == sent, box.checkpoint.waiting)
settings["timing"]["window_s"] = 0
config.validate(settings)
"""
    command = [*micropython_command(), "-c", script]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert "True 0" in result.stdout, result.stderr
    assert "window_s must be a number from 0.001 to 60, not 0" in result.stdout + result.stderr
