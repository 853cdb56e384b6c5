"""A cache of the emulated chip as its first hello left it. Any failure here is only a miss."""

import hashlib
import os
from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from lazynode import __version__
from lazynode_hil.boards.images import cache_dir
from lazynode_hil.errors import InputError
from lazynode_hil.files import atomic_output
from lazynode_hil.firmware import Firmware
from lazynode_hil.flash import bundle
from lazynode_hil.flash.compiling import bytecode, linkable, linking, shrinking
from lazynode_hil.flash.transfer import board_files, root_files

# The files of a snapshot, and the one whose presence asks the emulator for them.
FLASH, STATE, SAVE_REQUEST = "flash.uf2", "state.txt", "save"

# Raise this when the same inputs lead to another snapshot.
_FORMAT = 1
_KEPT = 16


def entry_for(image: Path, firmware: Firmware, extra_files: Mapping[str, bytes] | None) -> Path:
    files = board_files(firmware.sources(), root_files(firmware, extra_files))
    tools = __version__, version("mpy-cross"), version("rp2040py")
    # In a clone, what builds the files can change while the version does not.
    builders = bundle, bytecode, linkable, linking, shrinking
    code = [Path(str(each.__file__)).read_bytes() for each in builders]
    inputs = (tools, code, hashlib.sha256(image.read_bytes()).digest(), files)
    key = hashlib.sha256(repr(inputs).encode()).hexdigest()[:32]
    return cache_dir() / f"rp2040-{_FORMAT}" / f"{key}.zip"


def unpack(entry: Path, folder: Path) -> bool:
    """Put the snapshot's files into `folder`, if it is there and its checksums are right."""
    try:
        with ZipFile(entry) as archive:
            names = {FLASH} | ({STATE} & set(archive.namelist()))
            files = {name: archive.read(name) for name in names}
    except Exception:  # zipfile has half a dozen kinds of error for a damaged file
        return False
    for name, content in files.items():
        (folder / name).write_bytes(content)
    with suppress(OSError):
        os.utime(entry)
    return True


def keep(folder: Path, entry: Path) -> None:
    """Store what the emulator has saved, and drop the entries that have gone unused longest."""
    if (folder / SAVE_REQUEST).exists():
        return
    with suppress(OSError, InputError):
        entry.parent.mkdir(parents=True, exist_ok=True)
        with atomic_output(entry) as stream, ZipFile(stream, "w", ZIP_DEFLATED) as archive:
            for path in folder.iterdir():
                archive.writestr(path.name, path.read_bytes())
        entries = sorted(entry.parent.glob("*.zip"), key=lambda path: path.stat().st_mtime)
        for stale in entries[:-_KEPT]:
            stale.unlink()
