"""What is plugged in. Nothing here opens a port: boards are told apart by their USB ids alone."""

import logging
import os
import re
import string
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from serial.tools import list_ports

from lazynode_hil.boards.catalogue import Board, Lines, known_boards, load_board
from lazynode_hil.errors import InputError, LinkError
from lazynode_hil.files import StrPath
from lazynode_hil.link.ports import NO_PORT_ASLEEP, Endpoint
from lazynode_hil.link.waking import PRESS_RESET

# A port with this vendor's id is the chip's own, and so is off the bus while the chip sleeps.
_ESPRESSIF = "303a:"
_SLEEPER_WAIT_S, _POLL_S = 60.0, 0.1


@dataclass(frozen=True)
class FoundPort:
    """A serial port, with the boards that it could be."""

    device: str
    boards: tuple[Board, ...] = ()
    usb_id: str | None = None
    serial_number: str | None = None
    location: str | None = None
    description: str = ""

    @property
    def is_the_chips_own(self) -> bool:
        """An ESP32's USB port with no bridge, and so with no reset circuit."""
        return (self.usb_id or "").startswith(_ESPRESSIF)


@dataclass(frozen=True)
class Drive:
    """The drive of a board that waits for a UF2 image, with the boards that it could be."""

    device: str
    boards: tuple[Board, ...]


_Device = TypeVar("_Device", bound=FoundPort | Drive)


def endpoint_for(target: str, *, board: StrPath | None = None) -> Endpoint:
    """The endpoint of `auto`, a device name or a pyserial URL, with its board's line handling."""
    named = None if board is None else load_board(board)
    await_sleeper(target, named, logging.getLogger(__name__).warning)
    return endpoint_of(find_port(target, named))


def await_sleeper(target: str, named: Board | None, say: Callable[[str], None]) -> None:
    """Wait a while for the port of a board that has none when it is in deep sleep."""
    if "://" in target or not (named and any(_ESPRESSIF in each for each in named.usb_ids)):
        return

    def is_there() -> bool:
        ports = find_ports(named)
        if target == "auto":
            return any(port.boards for port in ports)
        names = {_identity(port.device) for port in ports}
        return _identity(target) in names or os.access(target, os.F_OK)

    if is_there():
        return
    say(
        f"the {named.title} shows no port, and may be in deep sleep: plug it in, or "
        f"{PRESS_RESET}; waiting {_SLEEPER_WAIT_S:g} s"
    )
    deadline_s = time.monotonic() + _SLEEPER_WAIT_S
    while not is_there() and time.monotonic() < deadline_s:
        time.sleep(_POLL_S)
    # udev makes the device first, and then lets the user open it.
    time.sleep(2 * _POLL_S)


def find_port(target: str, named: Board | None) -> FoundPort:
    """The one recognised port for `auto`; otherwise the port that `target` names."""
    ports = find_ports(named)
    if target == "auto":
        recognised = [port for port in ports if port.boards]
        if not recognised:
            raise LinkError(_why_no_board(ports, named))
        return only_one(recognised)
    for port in ports:
        if _identity(target) == _identity(port.device):
            return replace(port, device=target, boards=(named,) if named else port.boards)
    return FoundPort(target, (named,) if named else ())


def only_one(found: Sequence[_Device]) -> _Device:
    if len(found) > 1:
        devices = ", ".join(f"{each.device} ({board_names(each.boards)})" for each in found)
        raise InputError(
            f"auto found {len(found)} boards, and does not guess: {devices}; "
            "name one of them as the target"
        )
    return found[0]


def endpoint_of(port: FoundPort) -> Endpoint:
    choices = {board.lines for board in port.boards} or {Lines()}
    if len(choices) > 1:
        raise InputError(
            f"{port.device} is {board_names(port.boards)}, which need different line handling; "
            "name the board"
        )
    lines = choices.pop()
    find_again = _follower(port) if port.usb_id else None
    return Endpoint(port.device, lines.baud, lines.dtr, lines.rts, find_again=find_again)


def board_names(boards: Sequence[Board]) -> str:
    return " or ".join(board.name for board in boards)


def find_ports(named: Board | None = None) -> list[FoundPort]:
    """Every serial port, matched against the `named` board, or else against all known ones."""
    boards = [named] if named else known_boards()
    ports = []
    for info in sorted(list_ports.comports()):
        usb_id = None if None in (info.vid, info.pid) else f"{info.vid:04x}:{info.pid:04x}"
        matches = tuple(board for board in boards if usb_id in board.usb_ids)
        ports.append(
            FoundPort(
                info.device, matches, usb_id, info.serial_number, info.location, info.description
            )
        )
    return ports


def find_drives(named: Board | None = None) -> list[Drive]:
    drives = (drive_at(path, named) for path in _mount_points())
    return [drive for drive in drives if drive and drive.boards]


def drive_at(path: StrPath, named: Board | None) -> Drive | None:
    """The UF2 drive that is mounted at `path`, if that is what it is."""
    try:
        info = (Path(path) / "INFO_UF2.TXT").read_text(errors="replace")
    except (OSError, ValueError):
        return None
    ids = re.findall(r"^Board-ID: *(\S+)", info, re.MULTILINE)
    boards = [named] if named else known_boards()
    return Drive(
        str(path), tuple(each for each in boards if each.uf2 and each.uf2.board_id in ids)
    )


def _mount_points() -> list[Path]:
    if sys.platform == "win32":
        return [Path(f"{letter}:/") for letter in string.ascii_uppercase[2:]]
    if sys.platform == "darwin":
        return sorted(Path("/Volumes").glob("*"))
    with suppress(OSError):
        return _fat_mounts(os.fsdecode(Path("/proc/mounts").read_bytes()))
    return []


def _fat_mounts(table: str) -> list[Path]:
    """Only FAT is looked at, since a look at a dead network mount would hang."""
    rows = (line.split(" ") for line in table.splitlines())
    return [
        Path(re.sub(r"\\([0-7]{3})", lambda escape: chr(int(escape[1], 8)), row[1]))
        for row in rows
        if row[2:3] in (["vfat"], ["msdos"])
    ]


def _why_no_board(ports: Sequence[FoundPort], named: Board | None) -> str:
    if drives := find_drives(named):
        return f"the board at {drives[0].device} is in its bootloader; run `lazynode flash`"
    missing = f"auto found no {named.title if named else 'board'}"
    if others := [f"{port.device} ({port.usb_id})" for port in ports if port.usb_id]:
        return (
            f"{missing}, and leaves alone what it does not recognise: {', '.join(others)}; "
            "if one of these is the board, name it as the target"
        )
    way_out = f"{missing}; plug one in with a data cable, or use the emulated target rp2040"
    return way_out if named else f"{way_out}. {NO_PORT_ASLEEP}; with --board, it is waited for"


def _identity(device: str) -> str:
    """The same for every name of a port, such as its link under /dev/serial/by-id."""
    if sys.platform == "win32":
        return device.upper().removeprefix("\\\\.\\")
    return os.path.realpath(device)


def _follower(port: FoundPort) -> Callable[[], str | None]:
    """Find `port` again when it has re-enumerated, perhaps under another name."""
    # Cheap bridges share one serial number, so a neighbour must never pass for the board.
    device = _identity(port.device)
    neighbours = {_place(each) for each in find_ports() if _identity(each.device) != device}

    def find_again() -> str | None:
        others = [each for each in find_ports() if _place(each) not in neighbours]
        matches = [each for each in others if _same_board(port, each)]
        matches = [each for each in matches if _place(each) == _place(port)] or matches
        return matches[0].device if len(matches) == 1 else None

    return find_again


def _place(port: FoundPort) -> str:
    return port.location or _identity(port.device)


def _same_board(before: FoundPort, now: FoundPort) -> bool:
    if before.usb_id == now.usb_id:
        if before.serial_number:
            return before.serial_number == now.serial_number
        return _place(before) == _place(now)
    # An ESP32-S3 takes another product id and serial number when it leaves its bootloader.
    vendors = {(port.usb_id or "").partition(":")[0] for port in (before, now)}
    sockets = {(port.location or "").partition(":")[0] for port in (before, now)}
    return len(vendors) == len(sockets) == 1 and sockets != {""}
