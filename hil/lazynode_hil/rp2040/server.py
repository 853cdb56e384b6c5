"""The emulator's process: the chip's USB serial port on a socket, for one client after another.

Arguments: the image, and optionally a folder through which snapshots come and go.
"""

import select
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from lazynode_hil.rp2040 import state
from lazynode_hil.rp2040.chip import Chip
from lazynode_hil.rp2040.snapshots import FLASH, SAVE_REQUEST, STATE
from lazynode_hil.runners.child import listen

_READ_BYTES = 4096
_SETTLING_BATCHES = 400
# An alarm that was set for a moment just past rings when the timer wraps, after 2**32 us.
_MISSED_ALARM_S = 4290.0


def start(image: Path, folder: Path | None) -> Chip:
    """The chip as the snapshot has it, or else just powered up."""
    if folder and (folder / STATE).exists():
        chip = Chip(image)
        if state.restore(chip, (folder / STATE).read_text(encoding="utf-8")):
            return chip
    return Chip(image)


def serve(chip: Chip, server: socket.socket, folder: Path | None) -> NoReturn:
    """Run flat out while the guest is busy, and in real time while it sleeps."""
    client: socket.socket | None = None
    while True:
        sleep_s = chip.run()
        if client and chip.from_guest:
            # A client that has left shows as the end of its input, below.
            with suppress(OSError):
                client.sendall(chip.from_guest)
        chip.from_guest.clear()

        started_s = time.monotonic()
        ready = select.select([client or server], [], [], sleep_s)[0]
        if sleep_s != 0:
            chip.pass_time(time.monotonic() - started_s)
        if not ready:
            continue
        if client is None:
            client = server.accept()[0]
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if folder and (folder / SAVE_REQUEST).exists():
                with suppress(OSError):
                    _save(chip, folder)
        elif data := _receive(client):
            chip.to_guest += data
        else:
            client.close()
            client = None


def settle(chip: Chip) -> bool:
    """Run until the chip waits for nothing but input, if it soon does."""
    for _ in range(_SETTLING_BATCHES):
        if (sleep_s := chip.run()) is None:
            return True
        if sleep_s > _MISSED_ALARM_S:
            chip.pass_time(sleep_s)
    return False


def _save(chip: Chip, folder: Path) -> None:
    asleep = settle(chip)
    (folder / FLASH).write_bytes(chip.dump())
    if asleep:
        (folder / STATE).write_text(state.capture(chip), encoding="utf-8")
    (folder / SAVE_REQUEST).unlink()


def _receive(client: socket.socket) -> bytes:
    try:
        return client.recv(_READ_BYTES)
    except OSError:
        return b""


if __name__ == "__main__":
    snapshot_folder = Path(sys.argv[2]) if sys.argv[2:] else None
    serve(start(Path(sys.argv[1]), snapshot_folder), listen(), snapshot_folder)
