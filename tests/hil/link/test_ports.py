import errno
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
import serial
from serial.tools import list_ports

from lazynode_hil.errors import InputError, LinkError
from lazynode_hil.link.ports import Endpoint, close_port, open_port, pulse_reset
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


class WindowsPort(serial.SerialBase):
    """Keeps each (DTR, RTS) that reaches the board."""

    def __init__(self):
        self.levels = []
        super().__init__()
        self.port = "COM12"

    def open(self):
        self.is_open = True
        self._send()

    def _send(self):
        if self.levels[-1:] != [(self.dtr, self.rts)]:
            self.levels.append((self.dtr, self.rts))

    _update_dtr_state = _update_rts_state = _send


class UsbserPort(WindowsPort):
    """Windows' own driver, for native USB and some bridges, sends RTS only along with DTR."""

    def _update_rts_state(self):
        pass


class Cp210xPort(WindowsPort):
    """Its first opening sets one line after the other."""

    def open(self):
        self.levels.append((False, self.rts))
        super().open()


NEITHER, BOTH = (False, False), (True, True)
BOOT_HELD, RESET_HELD = (True, False), (False, True)


@pytest.fixture
def on_windows(monkeypatch):
    def plug_in(port, vid):
        neighbour = SimpleNamespace(device="COM1", vid=0x10C4)
        listed = [neighbour, SimpleNamespace(device="COM12", vid=vid)]
        monkeypatch.setattr(list_ports, "comports", lambda: listed)
        monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: port)
        monkeypatch.setattr(sys, "platform", "win32")
        return port

    return plug_in


@pytest.mark.parametrize("kind", [WindowsPort, UsbserPort])
@pytest.mark.parametrize("vid", [0x303A, 0x1A86, None])
def test_windows_opens_most_ports_with_both_lines_at_once(on_windows, kind, vid):
    port = on_windows(kind(), vid)

    open_port(Endpoint("COM12"))

    assert port.levels == [BOTH]


@pytest.mark.parametrize("name", ["COM12", "com12", r"\\.\COM12"])
@pytest.mark.parametrize("asked", [None, True])
def test_a_cp210x_on_windows_is_opened_without_a_reset(on_windows, name, asked):
    port = on_windows(Cp210xPort(), 0x10C4)
    port.port = name

    open_port(Endpoint(name, dtr=asked, rts=asked))

    assert port.levels == [NEITHER, BOOT_HELD, BOTH]


def test_a_cp210x_on_windows_keeps_a_board_files_levels(on_windows):
    port = on_windows(Cp210xPort(), 0x10C4)

    open_port(Endpoint("COM12", dtr=False, rts=False))

    assert port.levels == [NEITHER]


def test_windows_own_driver_resets_the_chip_without_ever_holding_boot(on_windows):
    port = on_windows(UsbserPort(), 0x303A)

    pulse_reset(open_port(Endpoint("COM12")), Endpoint("COM12"))
    close_port(port)

    assert port.levels == [BOTH, NEITHER, RESET_HELD, BOTH, NEITHER]


def test_rts_is_never_high_alone_since_that_resets_an_esp32(recording):
    close_port(open_port(Endpoint("port")))

    assert recording.events == [("open", True, True), ("rts", False), ("dtr", False)]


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
