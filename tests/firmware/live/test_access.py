"""How a live node lets a host or a person in, and gets back to work."""

from struct import pack

import pytest

from lazynode.link import protocol
from lazynode.link.frames import REPLY_MARK, REQUEST_MARK, encode
from lazynode_hil.firmware import Firmware
from tests.live_fakes import EXAMPLES, FakeBoard, TimeIsUp, example

APP = {"app.py": (EXAMPLES / "app.py").read_bytes()}
HELLO = encode(REQUEST_MARK, pack(protocol.HEADER, protocol.HELLO, 0) + pack("<BI", 1, 7))


def test_a_host_that_takes_over_after_a_crash_is_not_cut_off_by_the_watchdog():
    board = FakeBoard(example("pico-lora"), APP)
    with pytest.raises(ImportError):
        board.boot(without=["lora"])
    assert not board.memory
    board.interpreter().load("lazynode.link.console").serve()
    assert board.memory == {0x40058000 + 0x3000: 1 << 30}


def test_ctrl_c_while_the_wake_is_being_loaded_does_not_stop_the_node_for_good():
    class Interrupted:
        def __getattr__(self, name):
            raise KeyboardInterrupt

    board = FakeBoard(example("pico-lora"), APP)
    interpreter = board.interpreter()
    interpreter._modules["linked"] = Interrupted()
    with pytest.raises(KeyboardInterrupt):
        interpreter.run(Firmware.locate().main_file)
    assert board.timer == 60_000


@pytest.mark.parametrize("keys", [b"", b"\0", HELLO])
def test_a_gated_node_that_keeps_its_power_restarts_on_the_tick_whoever_calls(keys):
    def reset():
        raise TimeIsUp

    board = FakeBoard(limit_s=2000)
    board.key_at_s, board.keys = 100, keys
    interpreter = board.interpreter()
    interpreter.load("machine").reset = reset
    with pytest.raises(TimeIsUp):
        interpreter.load("lazynode.live.access").await_tick(600_000)
    assert board.now_us / 1e6 == pytest.approx(600, abs=0.01)
    assert board.replies.startswith(REPLY_MARK) == (keys == HELLO)
