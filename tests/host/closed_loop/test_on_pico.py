"""One emulated Pico serves for everything, since each of its boots takes many seconds."""

from struct import pack

import pytest

from lazynode.link import protocol
from lazynode.link.frames import REPLY_MARK, REQUEST_MARK, decode, encode
from lazynode_hil.simulator import pico
from lazynode_host import InputError, LiveOptions, Model, Target, Task, run_live
from tests.boards import IMAGE, needs_image

# 80 bits take 40 s at 3 W.
TASK = Task.of([(0, 60), (10, 70), (20, 20)], 80, Model(max_power_w=3), "glo")


def run_until(chip, text):
    for _ in range(20_000):
        if text in chip.from_guest:
            return
        chip.pass_time(chip.run() or 0.0)
    raise AssertionError(f"no {text!r} in {chip.from_guest!r}")


@needs_image
def test_a_job_survives_a_cut_and_then_ctrl_c_and_the_harness_get_in(monkeypatch):
    wired, wire = [], pico.WiredPico
    monkeypatch.setattr(pico, "WiredPico", lambda *parts: wired.append(wire(*parts)) or wired[0])
    options = LiveOptions(power_cuts=1, measure_s=2, checkpoint_s=6)
    result = run_live(TASK, options=options, target=Target("rp2040", image=IMAGE))
    result.assert_passed()
    record, chip = result.evidence.record, wired[0].chip
    assert (result.info.platform, result.info.float_bits) == ("rp2", 32)
    assert (record.received, len(record.outages)) == (record.setup.payload, 1)
    assert (record.said_sent, record.watchdog_s) == (True, 8)
    # A cut costs the outage, a boot with its window, a checkpoint interval and part of a packet.
    assert 40 < result.completion_s < 50 + 2 + 3 + 6 + 4

    chip.to_guest += b"\x03"
    run_until(chip, b">>> ")
    assert not chip.mcu.watchdog.timer.enable

    chip.from_guest.clear()
    chip.to_guest += b"\x04"
    run_until(chip, b"soft reboot\r\n")
    hello = pack(protocol.HEADER, protocol.HELLO, 0) + pack(protocol.HELLO_FIELDS, 1, 7)
    chip.from_guest.clear()
    chip.to_guest += encode(REQUEST_MARK, hello)
    run_until(chip, b"\n")
    welcome = decode(REPLY_MARK, bytes(chip.from_guest).strip())
    assert result.info.firmware_hash.encode() in welcome
    assert not chip.mcu.watchdog.timer.enable


def test_a_long_job_is_refused():
    with pytest.raises(InputError, match="use --target cpython"):
        run_live(Task.of([(0, 1), (1e5, 9)], 10, Model(), "glo"), target="rp2040")
