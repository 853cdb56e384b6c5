"""Runs unix MicroPython with a socket for its console. Each connection is a fresh boot."""

import os
import subprocess
import sys

from lazynode_hil.runners.child import drain, listen


def main(folder: str, command: list[str]) -> None:
    running: list[subprocess.Popen[bytes]] = []
    server = listen(running, folder)
    # Only the staged firmware is importable, whatever the user has installed for MicroPython.
    environment = os.environ | {"MICROPYPATH": ".frozen"}
    while True:
        connection, _ = server.accept()
        with connection:
            console = connection.fileno()
            running[:] = [
                subprocess.Popen(
                    command,
                    stdin=console,
                    stdout=console,
                    stderr=console,
                    cwd=folder,
                    env=environment,
                )
            ]
            running[0].wait()
            drain(connection)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
