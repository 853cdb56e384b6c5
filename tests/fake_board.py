"""The real service behind a make-believe port, with a REPL and the habits that boards have."""

import time

from lazynode.link.service import Service
from lazynode_hil.link.ports import Endpoint
from lazynode_hil.link.remote import RemoteNode
from lazynode_host import Bench

BANNER = b'MicroPython v1.24.1 on 2024-11-29\r\nType "help()" for more information.\r\n>>> '


def traceback(last_line):
    where = b'  File "lazynode/node.py", line 9, in step\r\n'
    return b"Traceback (most recent call last):\r\n" + where + last_line + b"\r\n"


class FakeBoard:
    """`state` is serving, busy (with a program of its own), repl, raw or dead."""

    def __init__(self, state="serving", *, installed=True, says=b""):
        self.state, self.installed = state, installed
        self.service = Service()
        self.output = bytearray(says)
        self.writes = 0
        # Called before the nth write is delivered.
        self.events = {}
        self._typed = b""

    @property
    def in_waiting(self):
        return len(self.output)

    def read(self, size=1):
        if not self.output:
            time.sleep(0.001)
        data = bytes(self.output[:size])
        del self.output[:size]
        return data

    def write(self, data):
        self.writes += 1
        self.events.pop(self.writes, lambda: None)()
        for key in (data[at : at + 1] for at in range(len(data))):
            self.output += self._press(key)

    def close(self):
        pass

    def stop(self, last_line):
        self.state = "repl"
        self.output += traceback(last_line) + BANNER

    def reboot(self, state="serving"):
        self.state, self.service = state, Service()
        self.output += b"rst:0x1 (POWERON_RESET)\r\n" + BANNER * (state == "repl")

    def _press(self, key):
        if key == b"\x03" and self.state in ("serving", "busy"):
            self.stop(b"KeyboardInterrupt: ")
        elif self.state == "serving":
            return self.service.feed(key)
        elif key == b"\x02" and self.state in ("raw", "repl"):
            self.state, self._typed = "repl", b""
            return b"\r\n" + BANNER
        elif self.state == "repl":
            return self._edit_line(key)
        return b""

    def _edit_line(self, key):
        if key not in (b"\r", b"\x03"):
            self._typed += key * (key >= b" ")
            return key * (key >= b" ")
        line, self._typed = self._typed, b""
        if key == b"\r" and line.endswith(b"serve()"):
            if self.installed:
                self.state, self.service = "serving", Service()
                return b"\r\n"
            return b"\r\n" + traceback(b"ImportError: no module named 'lazynode'") + b">>> "
        return b"\r\n>>> "


def bench_on(board, timeout_s=5.0, opener=None):
    endpoint = Endpoint("fake", timeout_s=timeout_s)
    return Bench(RemoteNode(endpoint, opener=opener or (lambda _: board)), "fake")
