"""One drag-and-drop image: MicroPython, and a filesystem that holds the firmware."""

import re
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from lazynode_hil.boards import uf2
from lazynode_hil.boards.catalogue import Board, Uf2Layout, load_board
from lazynode_hil.boards.images import obtain
from lazynode_hil.errors import InputError
from lazynode_hil.extras import require
from lazynode_hil.files import StrPath, check_writable, write_atomically
from lazynode_hil.firmware import Firmware, firmware_hash, folders_of
from lazynode_hil.flash.compiling.bytecode import MPY_VERSION, OLDEST_MICROPYTHON, package_files
from lazynode_hil.flash.deployment import Deployment, Supplies
from lazynode_hil.flash.runtime import version_in
from lazynode_hil.flash.transfer import board_files, root_files

# Every release up to this one loads .mpy version 6. A later image gets the sources.
_NEWEST_KNOWN_MICROPYTHON = (1, 29)
# The Pico SDK's record of a block device (type 7, tag "MP"): name, address and size.
_BLOCK_DEVICE = re.compile(rb"\x07\x00MP.{4}(.{8})", re.DOTALL)
_SECTOR_EDGES = range(0x1000_0000, 0x1200_0001, uf2.SECTOR_BYTES)


@dataclass(frozen=True)
class Bundle:
    uf2: str
    board: str
    micropython: str
    firmware_hash: str
    compiled: bool
    files: tuple[str, ...]
    drivers: str | None = None


def write_uf2(
    path: StrPath,
    *,
    board: StrPath | Board = "pico",
    image: StrPath | None = None,
    firmware: Firmware | None = None,
    extra_files: Mapping[str, bytes] | None = None,
    live: Deployment | None = None,
) -> Bundle:
    """Write an image that replaces all that a board holds, its files included."""
    require("littlefs", extra="flash", purpose="building a UF2 image")
    check_writable(path)
    chosen = board if isinstance(board, Board) else load_board(board)
    if chosen.uf2 is None:
        raise InputError(f"the {chosen.title} takes no UF2 image; flash it over its serial port")
    source = obtain(chosen.image, file=image)
    if Path(path).exists() and source.samefile(path):
        raise InputError(f"{path} is the MicroPython image itself; name another file to write")
    pages, version = read_image(source, chosen)
    firmware = firmware or Firmware.locate()
    mpy_version = MPY_VERSION if version[:2] <= _NEWEST_KNOWN_MICROPYTHON else None
    supplies = live.for_image(joined(pages), source, mpy_version) if live else Supplies()
    package = package_files(firmware, mpy_version)
    files = board_files(package, {**supplies.files, **root_files(firmware, extra_files)})
    # Erased pages too: a stale block of the board's old filesystem could outrank a new one.
    pages |= uf2.split_pages(_filesystem(files, chosen.uf2), chosen.uf2.filesystem_address)
    write_atomically(path, uf2.write_pages(pages, family=chosen.uf2.family))
    return Bundle(
        uf2=str(path),
        board=chosen.name,
        micropython=".".join(map(str, version)),
        firmware_hash=firmware_hash(package),
        compiled="__init__.mpy" in package,
        files=tuple(files),
        drivers=supplies.origin,
    )


def joined(pages: Mapping[int, bytes]) -> bytes:
    return b"".join(pages[address] for address in sorted(pages))


def filesystems_in(content: bytes) -> list[tuple[int, int]]:
    """The address and size in bytes of each filesystem that an image declares."""
    found = [struct.unpack("<II", record) for record in _BLOCK_DEVICE.findall(content)]
    # Machine code may hold the record's mark by chance.
    return [
        (address, size_bytes)
        for address, size_bytes in found
        if address in _SECTOR_EDGES and size_bytes and address + size_bytes in _SECTOR_EDGES
    ]


def read_image(image: Path, board: Board) -> tuple[dict[int, bytes], tuple[int, ...]]:
    """The pages and the version of a MicroPython image, if it is one for this board.

    With another board's image, MicroPython would find no filesystem, and silently format one.
    """
    assert board.uf2
    pages = uf2.read_pages(image.read_bytes(), family=board.uf2.family, name=str(image))
    content = joined(pages)
    way_out = f"get one from {board.image.page}"
    version = version_in(content)
    if version < OLDEST_MICROPYTHON:
        needed = "{}.{}".format(*OLDEST_MICROPYTHON)
        raise InputError(f"{image} is not MicroPython {needed} or later; {way_out}")
    if (board.uf2.filesystem_address, board.uf2.filesystem_bytes) not in filesystems_in(content):
        raise InputError(
            f"{image} is not for the {board.title}, as it keeps its files elsewhere in flash; "
            f"name its board with --board, or {way_out}"
        )
    return pages, version


def _filesystem(files: Mapping[str, bytes], layout: Uf2Layout) -> bytearray:
    from littlefs import LittleFS, LittleFSError

    # Disk version 2.0, because older firmware reformats a filesystem that is newer than itself.
    volume = LittleFS(
        block_size=uf2.SECTOR_BYTES,
        block_count=layout.filesystem_bytes // uf2.SECTOR_BYTES,
        prog_size=uf2.PAGE_BYTES,
        read_size=32,
        cache_size=1024,
        disk_version=0x0002_0000,
    )
    try:
        for folder in folders_of(files):
            volume.mkdir(folder)
        for name, content in files.items():
            with volume.open(name, "wb") as file:
                file.write(content)
    except LittleFSError as error:
        raise InputError(
            f"the files do not fit the board's {layout.filesystem_bytes} bytes ({error.name})"
        ) from error
    volume.unmount()
    return bytearray(volume.context.buffer)
