"""The official Pico image on an emulated RP2040."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from lazynode_hil.boards import uf2
from lazynode_hil.boards.catalogue import Board, load_board
from lazynode_hil.boards.images import cache_dir, obtain
from lazynode_hil.errors import InputError, LinkError
from lazynode_hil.extras import require
from lazynode_hil.files import StrPath
from lazynode_hil.firmware import Firmware
from lazynode_hil.flash.bundle import filesystems_in, joined, write_uf2
from lazynode_hil.link.ports import Endpoint
from lazynode_hil.link.remote import RemoteNode
from lazynode_hil.resources import PYTHON_MODULE
from lazynode_hil.rp2040 import snapshots
from lazynode_hil.runners.child import Child

__all__ = ["available_image", "bare_pico", "emulated_pico"]

# The emulator is some thirty times slower than the chip, and slower still on a busy host. The
# hello interrupts a node that is silent for an eighth of this, which must outlast a boot.
_TIMEOUT_S = 160.0


def available_image() -> Path | None:
    """The image that the emulator would boot, unless it would have to download one."""
    if chosen := os.environ.get("LAZYNODE_RP2040_IMAGE"):
        return Path(chosen)
    pinned = load_board("pico").image.cache_path
    if pinned and os.path.isfile(pinned):  # noqa: PTH113 - Path's raises on a forbidden folder
        return pinned
    # The names carry their dates, so the last is the newest.
    return max(cache_dir().glob("RPI_PICO-*.uf2"), default=None)


@contextmanager
def bare_pico(*, image: StrPath | None = None) -> Iterator[Endpoint]:
    """An emulated Pico with nothing in its flash but the image."""
    with _boot(choose_image(image)) as endpoint:
        yield endpoint


@contextmanager
def emulated_pico(
    *,
    image: StrPath | None = None,
    firmware: Firmware | None = None,
    extra_files: Mapping[str, bytes] | None = None,
) -> Iterator[Endpoint]:
    """An emulated Pico on which the firmware is installed, and has answered.

    The chip is cached as its first hello left it, and later calls resume from there.
    """
    source = choose_image(image)
    firmware = firmware or Firmware.locate()
    entry = snapshots.entry_for(source, firmware, extra_files)
    with tempfile.TemporaryDirectory(prefix="lazynode-") as name:
        folder = Path(name)
        flash, bundle = folder / snapshots.FLASH, None
        if not snapshots.unpack(entry, folder):
            # A copy through the emulated USB port would take several times as long as the boot.
            require("littlefs", extra="emulators", purpose="the target rp2040")
            bundle = write_uf2(
                flash,
                board=_pico_for(source),
                image=source,
                firmware=firmware,
                extra_files=extra_files,
            )
        with _boot(flash, folder) as endpoint:
            if bundle:
                _await_firmware(endpoint, bundle.firmware_hash)
                (folder / snapshots.SAVE_REQUEST).touch()
            # The emulator saves when a client connects, so it has done so once this returns.
            RemoteNode(endpoint).close()
            if bundle:
                snapshots.keep(folder, entry)
            yield endpoint


def choose_image(image: StrPath | None) -> Path:
    require("rp2040py", extra="emulators", purpose="the target rp2040")
    pinned = load_board("pico").image
    file = image or available_image()
    path = obtain(pinned, file=None if file == pinned.cache_path else file)
    # Checked here too, so that a wrong file is reported as bad input and not as a dead board.
    uf2.read_pages(path.read_bytes(), family=uf2.RP2040_FAMILY, name=str(path))
    return path


def _pico_for(image: Path) -> Board:
    """A Pico that keeps its files where this image does, which may be another RP2040 board's."""
    pico = load_board("pico")
    assert pico.uf2
    pages = uf2.read_pages(image.read_bytes(), family=pico.uf2.family, name=str(image))
    if not (found := filesystems_in(joined(pages))):
        raise InputError(
            f"{image} declares no MicroPython filesystem; get an image from {pico.image.page}"
        )
    address, size_bytes = max(found, key=lambda each: each[1])
    layout = replace(pico.uf2, filesystem_address=address, filesystem_bytes=size_bytes)
    return replace(pico, uf2=layout)


def _await_firmware(endpoint: Endpoint, built_hash: str) -> None:
    # The first hello waits for the boot and for the node's hash, and Ctrl-C would restart both.
    with RemoteNode(replace(endpoint, timeout_s=2 * _TIMEOUT_S)) as node:
        if node.info.firmware_hash != built_hash:
            raise LinkError(
                f"{endpoint.label} runs the firmware {node.info.firmware_hash}, not the "
                f"{built_hash} that it was given; see whether a boot.py changes sys.path"
            )


@contextmanager
def _boot(*files: Path) -> Iterator[Endpoint]:
    with Child([*PYTHON_MODULE, f"{__name__}.server", *map(str, files)]) as child:
        yield Endpoint(child.url, timeout_s=_TIMEOUT_S, name="the emulated Pico")
