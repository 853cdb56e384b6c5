import errno
import os
import subprocess
import sys

import pytest
import serial

from lazynode_hil.errors import InputError, LinkError
from lazynode_hil.ports import Endpoint, close_port, open_port
from lazynode_hil.resources import FIRMWARE_MAIN
from lazynode_host import run

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")


@pytest.fixture
def terminal():
    import tty

    board_end, host_end = os.openpty()
    tty.setraw(host_end)
    yield board_end, os.ttyname(host_end)
    os.close(board_end)
    os.close(host_end)


@posix_only
def test_a_run_over_a_real_serial_device(terminal):
    board_end, device = terminal
    with subprocess.Popen(
        [sys.executable, FIRMWARE_MAIN], stdin=board_end, stdout=board_end
    ) as node:
        try:
            result = run([(0, 2), (1, 4)], 2.8, target=device)
        finally:
            node.kill()

    result.assert_passed()
    assert result.completion_s == pytest.approx(1.949065552444388)


@posix_only
def test_a_port_in_use(terminal):
    with open_port(Endpoint(terminal[1])), pytest.raises(LinkError, match="another program"):
        open_port(Endpoint(terminal[1]))


@posix_only
def test_no_permission(terminal, monkeypatch):
    # The tests may run as root, whom no mode keeps out.
    def deny(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(serial.serialposix.os, "open", deny)

    with pytest.raises(LinkError, match=r"permission denied.*dialout"):
        open_port(Endpoint(terminal[1]))


def test_no_such_port(tmp_path):
    with pytest.raises(LinkError, match="no such port"):
        open_port(Endpoint(str(tmp_path / "ttyACM9")))


def test_an_unknown_kind_of_url():
    with pytest.raises(InputError, match="cannot use the port"):
        open_port(Endpoint("telepathy://board"))


class RecordingPort(serial.SerialBase):
    def __init__(self):
        self.events = []
        super().__init__()

    def open(self):
        self.is_open = True
        self.events.append(("open", self.dtr, self.rts))

    def _update_rts_state(self):
        self.events.append(("rts", self.rts))

    def _update_dtr_state(self):
        self.events.append(("dtr", self.dtr))


@pytest.fixture
def recording(monkeypatch):
    port = RecordingPort()
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: port)
    return port


@pytest.mark.parametrize(
    ("platform", "opening"),
    [
        ("linux", [("open", True, True)]),
        ("win32", [("open", False, False), ("dtr", True), ("rts", True)]),
    ],
)
def test_rts_is_never_high_alone_since_that_resets_an_esp32(
    recording, monkeypatch, platform, opening
):
    monkeypatch.setattr(sys, "platform", platform)

    close_port(open_port(Endpoint("port")))

    assert recording.events == [*opening, ("rts", False), ("dtr", False)]


def test_a_port_that_vanishes_as_it_is_opened(recording):
    termios = pytest.importorskip("termios")

    def vanish():
        raise termios.error(5, "Input/output error")

    recording.open = vanish
    with pytest.raises(LinkError, match="cannot open port"):
        open_port(Endpoint("port"))


def test_a_board_file_can_override_the_lines(recording):
    open_port(Endpoint("port", dtr=False, rts=False))

    assert recording.events == [("open", False, False)]
