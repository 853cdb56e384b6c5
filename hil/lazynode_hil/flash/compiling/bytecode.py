"""The firmware's package as it goes onto a board: compiled, where the board can load that."""

import tempfile
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from lazynode_hil.errors import InputError
from lazynode_hil.firmware import Firmware, firmware_hash
from lazynode_hil.flash.compiling.linking import LINKED, link
from lazynode_hil.flash.compiling.shrinking import shrink
from lazynode_hil.flash.tools import run_tool

OLDEST_MICROPYTHON = (1, 23)
MPY_VERSION = 6
_COMPILE_S = 30.0


def package_files(firmware: Firmware, mpy_version: int | None) -> dict[str, bytes]:
    """The modules as .mpy if mpy-cross writes the board's `mpy_version`, and else as source.

    They and main.py are compiled in either case, so that a syntax error never reaches a board.
    """
    sources = firmware.sources()
    with tempfile.TemporaryDirectory(prefix="lazynode-") as folder:
        try:
            _compile(firmware.main_file, "main.py", Path(folder))
            compiled = {
                f"{name.removesuffix('.py')}.mpy": _compile(
                    firmware.package_dir / name, f"lazynode/{name}", Path(folder)
                )
                for name in sources
            }
            if linked := _linked(tuple(sources.items())):
                (path := Path(folder) / LINKED).write_bytes(linked)
                # Its line numbers would mean nothing to a reader, and take RAM.
                compiled[LINKED[:-2] + "mpy"] = _compile(path, LINKED, Path(folder), "-O3")
        except (OSError, ImportError):
            # mpy-cross does not run on this host, or the code needs the board's own compiler.
            return sources
    return compiled if _loads(compiled, mpy_version) else sources


@lru_cache(maxsize=4)
def _linked(modules: tuple[tuple[str, bytes], ...]) -> bytes | None:
    """Remembered, since it takes several times as long as all the compiling."""
    sources = dict(modules)
    linked = link(sources)
    return shrink(linked, sources.values()) if linked else None


def module_files(paths: Mapping[str, Path], mpy_version: int | None) -> dict[str, bytes]:
    """The same for any other modules, by their paths on the board."""
    with tempfile.TemporaryDirectory(prefix="lazynode-") as folder, suppress(OSError, ImportError):
        compiled = {
            f"{name.removesuffix('.py')}.mpy": _compile(path.absolute(), name, Path(folder))
            for name, path in paths.items()
        }
        if _loads(compiled, mpy_version):
            return compiled
    return {name: path.read_bytes() for name, path in paths.items()}


def _loads(compiled: Mapping[str, bytes], mpy_version: int | None) -> bool:
    # A .mpy file starts with "M" and its version.
    return all(code[1] == mpy_version for code in compiled.values())


def is_build_of(firmware: Firmware, reported_hash: str) -> bool:
    """Whether a node that reports this hash runs this firmware, as source or compiled."""
    if firmware_hash(firmware.sources()) == reported_hash:
        return True
    return firmware_hash(package_files(firmware, MPY_VERSION)) == reported_hash


def _compile(source: Path, name: str, folder: Path, *options: str) -> bytes:
    import mpy_cross

    output = folder / "module.mpy"
    mpy_cross.fix_perms()
    # The stored name shows in tracebacks, and keeps this host's paths out of the hash.
    result = run_tool(
        [mpy_cross.mpy_cross, *options, "-s", name, "-o", output, source], timeout_s=_COMPILE_S
    )
    if "invalid arch" in result.stderr:
        raise OSError("native code is left for the board to compile")
    if result.returncode:
        cause = " ".join(result.stderr.split()).removeprefix("Traceback (most recent call last): ")
        raise InputError(f"MicroPython cannot compile {source}: {cause}")
    return output.read_bytes()
