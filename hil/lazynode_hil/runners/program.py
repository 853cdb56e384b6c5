"""Runs a user's program with its standard streams on a socket. Each connection is a fresh boot.

The bytes go through pipes, since Windows cannot give a program a socket for its streams.
"""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from typing import IO

from lazynode.link.frames import REPLY_MARK
from lazynode_hil.runners.child import drain, listen

_EXIT_GRACE_S = 0.5
_READ_BYTES = 4096


def _finish(process: "subprocess.Popen[bytes]") -> int:
    with suppress(subprocess.TimeoutExpired):
        process.wait(_EXIT_GRACE_S)
    process.kill()
    return process.wait()


def _feed(connection: socket.socket, process: "subprocess.Popen[bytes]") -> None:
    """Pass the host's bytes on until it hangs up, and then end the program."""
    assert process.stdin
    with suppress(OSError), process.stdin:
        while data := connection.recv(_READ_BYTES):
            # Keep reading after the program has gone, or its last words would be discarded.
            with suppress(OSError):
                process.stdin.write(data)
                process.stdin.flush()
    _finish(process)


def _relay(process: "subprocess.Popen[bytes]", connection: socket.socket) -> bool:
    """Pass the program's bytes on until they end. Return whether it ever replied."""
    assert process.stdout
    replied = False
    with suppress(OSError), process.stdout:
        while data := os.read(process.stdout.fileno(), _READ_BYTES):
            replied |= REPLY_MARK in data
            connection.sendall(data)
    return replied


def _ending(status: int, errors: IO[bytes]) -> str:
    """How the program ended, and its last words."""
    how = f"exit status {status}"
    if status < 0:
        how = signal.strsignal(-status) or f"signal {-status}"
    elif not status:
        how = "it exited without a reply"
    errors.seek(max(0, errors.seek(0, os.SEEK_END) - 16 * _READ_BYTES))
    lines = errors.read().decode(errors="replace").strip().splitlines()
    # A sanitizer's last line says only that it is aborting.
    lines = [line for line in lines if line.startswith("SUMMARY: ")] or lines
    return f"{how} ({lines[-1].strip()})" if lines else how


def _report_crash(connection: socket.socket, cause: str) -> None:
    """In a board's words, which the host already quotes."""
    with suppress(OSError):
        text = f"\nTraceback (most recent call last):\n{cause}\n"
        connection.sendall(text.encode(errors="replace"))


def _boot(path: str, connection: socket.socket, running: "list[subprocess.Popen[bytes]]") -> None:
    with tempfile.TemporaryFile() as errors:
        try:
            process = subprocess.Popen(
                [path], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors
            )
        except OSError as error:
            _report_crash(connection, f"this system cannot run it ({error.strerror})")
            drain(connection)
            return
        running[:] = [process]
        feeder = threading.Thread(target=_feed, args=(connection, process), daemon=True)
        feeder.start()
        replied = _relay(process, connection)
        # A clean exit is how a program reboots.
        if (status := _finish(process)) or not replied:
            _report_crash(connection, _ending(status, errors))
    with suppress(OSError):
        connection.shutdown(socket.SHUT_WR)
    feeder.join()


def main(path: str) -> None:
    running: list[subprocess.Popen[bytes]] = []
    server = listen(running)
    while True:
        connection, _ = server.accept()
        with connection:
            _boot(path, connection, running)


if __name__ == "__main__":
    main(sys.argv[1])
