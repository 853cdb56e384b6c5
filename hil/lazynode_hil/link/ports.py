"""Opening and closing serial ports without upsetting the board behind them."""

import errno
import re
import socket
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol, cast

import serial
from serial.tools import list_ports
from serial.urlhandler import protocol_socket

from lazynode_hil.errors import InputError, LinkError

# One read waits this long at most. Deadlines are kept by the caller, since changing a port's
# timeout reconfigures it.
READ_WAIT_S = 0.01
NO_PORT_ASLEEP = "An ESP32 on its own USB port has none in deep sleep: tap its RESET button"
# As long as esptool holds a chip in reset.
_RESET_S = 0.1
_SILICON_LABS_VID = 0x10C4

if sys.platform == "win32":
    _PORT_ERRORS = (OSError, ValueError)
else:
    import termios

    # pyserial lets termios.error through when a port vanishes as it is being opened.
    _PORT_ERRORS = (OSError, ValueError, termios.error)


@dataclass(frozen=True)
class Endpoint:
    """Where a node is, and how to treat its port."""

    url: str
    baud: int = 115_200
    dtr: bool | None = None
    rts: bool | None = None
    timeout_s: float = 10.0
    # The port's present name after USB re-enumeration, or None while it is away.
    find_again: Callable[[], str | None] | None = None
    # What messages call it, when the URL would mean nothing to the user.
    name: str = ""
    # True if nothing between the two ends can overflow, so that the node's own limits suffice.
    roomy: bool = False

    @property
    def label(self) -> str:
        return self.name or f"the board on {self.url}"


class Port(Protocol):
    """The part of a pyserial port that the link uses."""

    @property
    def in_waiting(self) -> int: ...
    def read(self, size: int = 1, /) -> bytes: ...
    def write(self, data: bytes, /) -> object: ...
    def close(self) -> None: ...


Opener = Callable[[Endpoint], Port]


class _SocketPort(protocol_socket.Serial):
    """pyserial's socket port, less its one-byte reads and the pause when it closes."""

    _socket: socket.socket

    def open(self) -> None:
        super().open()
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    @property
    def in_waiting(self) -> int:
        try:
            return len(self._socket.recv(1 << 16, socket.MSG_PEEK))
        except BlockingIOError:
            return 0

    def reset_input_buffer(self) -> None:
        """Keep what a board said before the port opened: it may be why it is silent now."""

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self._socket.close()


def open_port(endpoint: Endpoint) -> serial.Serial:
    """Open the port for this process alone, or say why it cannot be had."""
    port = _unopened_port(endpoint)
    if endpoint.dtr is not None:
        port.dtr = endpoint.dtr
    if endpoint.rts is not None:
        port.rts = endpoint.rts
    try:
        if port.dtr and port.rts and _is_cp210x_on_windows(port):
            # Its driver may raise RTS first, and RTS alone resets an ESP32. No other port gets
            # this: Windows' own driver would not send the last step, and DTR alone holds BOOT low.
            port.dtr = port.rts = False
            port.open()
            port.dtr = True
            port.rts = True
        else:
            port.open()
    except _PORT_ERRORS as error:
        raise LinkError(f"cannot open {endpoint.url}: {_explain(error)}") from error
    return port


def pulse_reset(port: Port, endpoint: Endpoint) -> None:
    """Restart an ESP32 by raising RTS alone. Other boards ignore it, and a socket has no lines."""
    dtr, rts = (level is not False for level in (endpoint.dtr, endpoint.rts))
    # Lines that a board file holds apart are wired to something else.
    if not isinstance(port, serial.SerialBase) or dtr != rts:
        return
    with suppress(*_PORT_ERRORS):
        # With both low, the USB Serial/JTAG port forgets any request for the bootloader.
        port.rts = False
        port.dtr = False
        port.rts = True
        # Windows sends a USB port its RTS only along with DTR.
        port.dtr = False
        time.sleep(_RESET_S)
        # Never by way of DTR alone, which would start the bootloader.
        port.rts = rts
        port.dtr = dtr


def close_port(port: Port) -> None:
    """Lower RTS before DTR: the other order resets an ESP32, or starts its bootloader."""
    if isinstance(port, serial.SerialBase):
        with suppress(OSError):
            port.rts = False
            port.dtr = False
    with suppress(OSError):
        port.close()


def _is_cp210x_on_windows(port: serial.Serial) -> bool:
    name = (port.port or "").removeprefix("\\\\.\\").upper()
    return sys.platform == "win32" and any(
        info.vid == _SILICON_LABS_VID and info.device.upper() == name
        for info in list_ports.comports()
    )


def _unopened_port(endpoint: Endpoint) -> serial.Serial:
    port: serial.Serial
    try:
        if endpoint.url.startswith("socket://"):
            port = cast(serial.Serial, _SocketPort())
            port.port = endpoint.url
        else:
            port = serial.serial_for_url(endpoint.url, do_not_open=True)
        port.baudrate = endpoint.baud
    except (ValueError, re.error) as error:
        raise InputError(f"cannot use the port {endpoint.url}: {error}") from error
    except OSError as error:
        raise LinkError(f"cannot open {endpoint.url}: {error}") from error
    port.timeout = READ_WAIT_S
    port.exclusive = True
    # pyserial's RFC 2217 client refuses a write timeout; its socket has one of its own.
    if not endpoint.url.startswith("rfc2217://"):
        port.write_timeout = endpoint.timeout_s
    return port


def _explain(error: Exception) -> str:
    code = getattr(error, "errno", None)
    # Windows reports a port in use as denied access, and only in the message.
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError(13" in str(error):
        return "another program is using it; close the terminal, Thonny or mpremote that has it"
    if code in (errno.EACCES, errno.EPERM):
        return (
            "permission denied; add yourself to the port's group (dialout or uucp on Linux), "
            "and log in again"
        )
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in str(error):
        return (
            f"there is no such port; `lazynode boards` lists what is plugged in. {NO_PORT_ASLEEP}"
        )
    return str(error)
