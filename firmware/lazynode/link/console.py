"""Serves the host on the console: USB serial, a UART, or a desktop's standard streams."""

import builtins
import sys
import time

from lazynode.link.frames import MAX_LINE_BYTES, REQUEST_MARK
from lazynode.link.service import Service

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# A desktop's input is roomy. Taking half a window at a time lets host and node work at once.
_DESKTOP_WINDOW, _DESKTOP_RING_BYTES, _DESKTOP_READ_BYTES = 64, 4000, 1088


def serve() -> None:
    """Answer requests, and say nothing otherwise. Ctrl-C still leads to the REPL."""
    # A live node that was stopped, or has crashed, would otherwise restart.
    getattr(builtins, "stay", lambda: None)()
    sink = sys.stdout.buffer
    # Only CPython can read just what has come, and only CPython holds output back.
    read_waiting, flush = getattr(sys.stdin.buffer, "read1", None), getattr(sink, "flush", None)
    service = Service(_DESKTOP_WINDOW, _DESKTOP_RING_BYTES) if read_waiting else Service()
    while data := read_waiting(_DESKTOP_READ_BYTES) if read_waiting else _read_frame_or_byte():
        reply = service.feed(data)
        if reply:
            sink.write(reply)
            if flush:
                flush()
        if service.reboot_requested:
            _reboot()
            return


def attend(console: "Any", wait_ms: int, silence_ms: int) -> None:
    """Serve until no sound request has come for `wait_ms`, or after the first for `silence_ms`.

    `console` polls standard input. No read may block, since noise ends in no line feed.
    """
    service, since = Service(), time.ticks_ms()
    while (left_ms := wait_ms - time.ticks_diff(time.ticks_ms(), since)) > 0:
        if console.poll(left_ms) and (reply := service.feed(sys.stdin.buffer.read(1))):
            sys.stdout.buffer.write(reply)
            since, wait_ms = time.ticks_ms(), silence_ms
            if service.reboot_requested:
                _reboot()


def _read_frame_or_byte() -> bytes:
    """A read that has input waiting defers Ctrl-C, so only a frame gets a long one."""
    first = sys.stdin.buffer.read(1)
    return first + sys.stdin.buffer.readline(MAX_LINE_BYTES) if first == REQUEST_MARK else first


def _reboot() -> None:
    """On a desktop there is nothing to reset, and whatever started the node starts it again."""
    if sys.platform in ("rp2", "esp32"):
        import machine

        time.sleep(0.1)  # lets the reply leave before USB goes down
        machine.reset()
