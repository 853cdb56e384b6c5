"""Getting in to a board that sleeps. Times are a tenth of a real board's, timeouts included."""

import threading
from contextlib import closing

import pytest
import serial

from lazynode_hil.errors import LinkError
from lazynode_hil.link.ports import Endpoint, open_port
from lazynode_hil.link.remote import RemoteNode
from lazynode_hil.link.waking import reach_prompt
from lazynode_hil.link.wire import Wire
from tests.fake_board import FakeBoard
from tests.sleepy_board import SleepyBoard

BOARD = Endpoint("board", timeout_s=1.0)


def knock(endpoint=BOARD, say=pytest.fail, opener=open_port):
    with closing(Wire(endpoint, opener, None)) as wire:
        return reach_prompt(wire, say)


@pytest.mark.parametrize("level", [None, False])
def test_a_sleeping_board_is_reset_once_and_stopped_in_its_window(monkeypatch, level):
    board = SleepyBoard(window_s=0.3).plug_in(monkeypatch)
    assert knock(Endpoint("board", dtr=level, rts=level, timeout_s=1.5))
    assert (board.resets, board.chip.state) == (1, "repl")


def test_a_board_that_resets_on_open_and_is_deaf_for_half_a_second_needs_no_more(monkeypatch):
    board = SleepyBoard(boot_s=0.5, window_s=3, on_open=True).plug_in(monkeypatch)
    assert knock(Endpoint("board"))
    assert board.resets == 1


@pytest.mark.parametrize("state", ["serving", "busy", "repl", "raw"])
def test_a_board_that_is_awake_is_stopped(state):
    board = FakeBoard(state)
    assert knock(opener=lambda _: board)
    assert board.state == "repl"


@pytest.mark.parametrize("own_usb", [False, True])
def test_where_no_line_resets_the_board_a_person_is_asked_to(monkeypatch, own_usb):
    board = SleepyBoard(wired=False, window_s=0.5).plug_in(monkeypatch)

    def obey(request):
        assert "tap its RESET button" in request
        board.press_reset()

    with closing(Wire(BOARD, open_port, None)) as wire:
        board.own_usb = own_usb
        assert reach_prompt(wire, obey)
    assert board.resets == 1


def test_a_port_that_stays_away_is_not_taken_for_a_silent_board(monkeypatch):
    board = SleepyBoard(wired=False).plug_in(monkeypatch)
    with closing(Wire(Endpoint("board", timeout_s=0.1), open_port, None)) as wire:
        board.own_usb = True
        with pytest.raises(LinkError, match=r"did not come back.*tap its RESET"):
            reach_prompt(wire)


def test_a_port_that_takes_no_data_is_a_silent_board():
    class Stalled(FakeBoard):
        def write(self, data):
            raise serial.SerialTimeoutException

    assert not knock(Endpoint("board", timeout_s=0.05), print, lambda _: Stalled())


def test_nobody_is_asked_to_reset_a_chip_whose_rom_finds_no_program():
    board = FakeBoard("dead", says=b"invalid header: 0xffffffff\r\n")
    assert not knock(Endpoint("board", timeout_s=0.2), opener=lambda _: board)


def test_lines_that_a_board_file_holds_apart_are_left_alone(monkeypatch):
    board = SleepyBoard().plug_in(monkeypatch)
    assert not knock(Endpoint("board", dtr=True, rts=False, timeout_s=0.1), print)
    assert not board.resets


def test_the_hello_resets_a_sleeping_node_and_meets_a_short_window(monkeypatch):
    board = SleepyBoard(boot_s=0.5, window_s=0.25).plug_in(monkeypatch)
    with RemoteNode(Endpoint("board", timeout_s=4)):
        assert (board.resets, board.chip.state) == (1, "serving")


def test_the_hello_waits_for_a_port_that_comes_back_with_a_reset(monkeypatch):
    board = SleepyBoard(wired=False, window_s=1).plug_in(monkeypatch)

    def open_and_fall_asleep(endpoint):
        port = open_port(endpoint)
        if not board.own_usb:
            board.own_usb = True
            threading.Timer(0.1, board.press_reset).start()
        return port

    with RemoteNode(Endpoint("board", timeout_s=4), opener=open_and_fall_asleep) as node:
        assert node.stats.reconnects == 1


def test_a_hello_that_cannot_get_in_says_what_to_press(monkeypatch):
    SleepyBoard(wired=False).plug_in(monkeypatch)
    with pytest.raises(LinkError, match="if it is asleep, tap its RESET"):
        RemoteNode(Endpoint("board", timeout_s=0.3))


def test_a_port_that_took_another_name_before_it_was_opened_is_followed():
    def opener(endpoint):
        if endpoint.url != "second":
            raise LinkError("no such port")
        return FakeBoard()

    names = iter([None, None, "second"])
    moved = Endpoint("first", find_again=lambda: next(names), timeout_s=1.0)
    with closing(Wire(moved, opener, None)) as wire:
        assert wire.url == "second"
    with pytest.raises(LinkError, match="no such port"):
        Wire(Endpoint("first", find_again=lambda: None, timeout_s=0.1), opener, None)
