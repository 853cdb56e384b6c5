"""Serves the host on the console: USB serial, a UART, or a desktop's standard streams."""

import builtins
import sys
import time

from lazynode.link.frames import MAX_LINE_BYTES, REQUEST_MARK
from lazynode.link.service import Service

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
            reboot()
            return


def _read_frame_or_byte() -> bytes:
    """A read that has input waiting defers Ctrl-C, so only a frame gets a long one."""
    first = sys.stdin.buffer.read(1)
    return first + sys.stdin.buffer.readline(MAX_LINE_BYTES) if first == REQUEST_MARK else first


def reboot() -> None:
    """On a desktop there is nothing to reset, and whatever started the node starts it again."""
    if sys.platform in ("rp2", "esp32"):
        import machine

        time.sleep(0.1)  # lets the reply leave before USB goes down
        machine.reset()
