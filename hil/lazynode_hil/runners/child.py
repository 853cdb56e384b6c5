"""An emulated board as a child process behind a loopback socket, which pyserial can open."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress

from lazynode_hil.errors import LinkError
from lazynode_hil.files import StrPath

_EXIT_GRACE_S = 1.0


class Child(AbstractContextManager["Child"]):
    """Start `argv`, which must call `listen`, and wait for the URL of its port."""

    def __init__(self, argv: Sequence[str], *, timeout_s: float = 60.0) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 - closed in close()
        # Its own session, or group on Windows, keeps Ctrl-C for the parent, which then cleans up.
        self._process = subprocess.Popen(
            argv,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        try:
            self.url = self._read_url(timeout_s)
        except BaseException:
            self.close()
            raise

    def _read_url(self, timeout_s: float) -> str:
        assert self._process.stdout
        deadline = threading.Timer(timeout_s, self._process.kill)
        deadline.start()
        try:
            url = self._process.stdout.readline().decode(errors="replace").strip()
        finally:
            deadline.cancel()
        if not url.startswith("socket://"):
            cause = self.last_error() or f"no answer in {timeout_s:g} s"
            raise LinkError(f"the emulated board did not start: {cause}")
        return url

    def last_error(self) -> str:
        """The last line that the child wrote to standard error."""
        self._errors.seek(0)
        return self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]

    def close(self) -> None:
        assert self._process.stdin
        assert self._process.stdout
        # Closing its input lets the child stop its own children first.
        self._process.stdin.close()
        try:
            self._process.wait(_EXIT_GRACE_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._process.stdout.close()
        self._errors.close()

    def __exit__(self, *_: object) -> None:
        self.close()


def listen(
    running: "Sequence[subprocess.Popen[bytes]]" = (), staged: StrPath | None = None
) -> socket.socket:
    """In the child: open the port, announce it, and exit when the parent goes, however it goes.

    It then kills what is `running`, and removes the `staged` folder, which a killed parent cannot.
    """

    def exit_with_parent() -> None:
        with suppress(OSError):
            while os.read(0, 1):
                pass
        for process in running:
            process.kill()
            process.wait()
        if staged:
            shutil.rmtree(staged, ignore_errors=True)
        os._exit(0)

    server = socket.create_server(("127.0.0.1", 0))
    server.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    threading.Thread(target=exit_with_parent, daemon=True).start()
    print(f"socket://127.0.0.1:{server.getsockname()[1]}", file=sys.__stdout__, flush=True)
    return server


def drain(connection: socket.socket) -> None:
    """Hang up gently: closing with input unread would discard the board's last words."""
    with suppress(OSError):
        connection.shutdown(socket.SHUT_WR)
        connection.settimeout(_EXIT_GRACE_S)
        while connection.recv(4096):
            pass
