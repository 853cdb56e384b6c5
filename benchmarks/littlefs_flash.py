"""The simulated board's filesystem as real littlefs, on NOR flash that a cut leaves torn."""

import errno
import random
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from littlefs import LittleFS, LittleFSError, UserContext, lfs

from lazynode_hil.firmware import folders_of
from lazynode_hil.simulator.storage import BLOCK_BYTES, FILE, FOLDER, PAGE_BYTES, IdealFlash

_ERASED = b"\xff" * BLOCK_BYTES


class Geometry(NamedTuple):
    blocks: int
    prog_bytes: int
    cache_bytes: int


PICO, ESP32 = Geometry(352, 256, 1024), Geometry(512, 32, 128)


class Nor(UserContext):
    """A program only clears bits, and an erase sets them. `chip` says when the power goes."""

    def __init__(self, blocks: int, rng: random.Random) -> None:
        super().__init__(buffer=bytearray(_ERASED * blocks))
        self.chip, self._rng = IdealFlash(), rng
        self.is_powered: Callable[[], bool] = lambda: True
        # No exception passes through littlefs, so it is kept here until the call returns.
        self.halt: BaseException | None = None
        self.read_bytes = 0
        self.erases: Counter[int] = Counter()
        self.tears: Counter[str] = Counter()

    def read(self, cfg: object, block: int, off: int, size: int) -> bytearray:
        self.read_bytes += size
        return self.buffer[block * BLOCK_BYTES + off : block * BLOCK_BYTES + off + size]

    def prog(self, cfg: object, block: int, off: int, data: bytes) -> int:
        start, size = block * BLOCK_BYTES + off, len(data)
        both = int.from_bytes(self.buffer[start : start + size]) & int.from_bytes(data)
        return self._change("program", start, both.to_bytes(size), -(-size // PAGE_BYTES))

    def erase(self, cfg: object, block: int) -> int:
        self.erases[block] += 1
        return self._change("erase", block * BLOCK_BYTES, _ERASED, 0)

    def _change(self, kind: str, start: int, new: bytes, pages: int) -> int:
        if self.halt or not self.is_powered():
            return -errno.EIO
        size, kept = len(new), None
        try:
            kept = self.chip.program("", size, pages, kind == "erase")
            if kept is not None:
                self.chip.torn()
        except BaseException as halt:
            self.halt = halt
            self.tears[kind] += 1
            kept = self._rng.randrange(size + 1) if kept is None else kept
            new = self._torn(self.buffer[start : start + size], new, kept)
        self.buffer[start : start + size] = new
        return -errno.EIO if self.halt else 0

    def _torn(self, old: bytearray, new: bytes, kept: int) -> bytes:
        """So many bytes are done, and in none, one or all of the rest, some of the bits."""
        unsure = self._rng.choice((0, 1, len(new)))
        mixed = zip(old[kept:], new[kept:], self._rng.randbytes(unsure), strict=False)
        done = new[:kept] + bytes(was & ~mask | wanted & mask for was, wanted, mask in mixed)
        return done + old[len(done) :]


class LittleFlash:
    """It stands in for `open`, and for the file functions of `os`, as MemoryFlash does."""

    def __init__(
        self,
        files: Mapping[str, bytes],
        chip: IdealFlash | None = None,
        geometry: Geometry = PICO,
        seed: int = 0,
    ) -> None:
        self.nor, self._geometry = Nor(geometry.blocks, random.Random(seed)), geometry
        self.handles: list[Any] = []
        self._volume = self._unmounted()
        self._volume.format()
        self._volume.mount()
        for folder in folders_of(files):
            self.mkdir(folder)
        for path, content in files.items():
            with self.open(path, "wb") as file:
                file.write(content)
        self.nor.chip = chip or IdealFlash()

    def remount(self) -> None:
        """Forget all that was in RAM. It raises where a board would format its flash."""
        self.nor.halt = self.nor.halt or OSError(errno.EIO, "the power is off")
        # This only frees their buffers, since nothing reaches the flash.
        while self.handles:
            with suppress(LittleFSError):
                lfs.file_close(self._volume.fs, self.handles.pop())
        self._volume.unmount()
        self._volume, self.nor.halt = self._unmounted(), None
        self._volume.mount()

    @property
    def files(self) -> dict[str, bytes]:
        found = {}
        for folder, _, names in self._volume.walk("/"):
            for path in (f"{folder.rstrip('/')}/{name}" for name in names):
                with self._volume.open(path, "rb") as file:
                    found[path] = file.read()
        return found

    def call(self, function: Callable[..., Any], *arguments: object) -> Any:
        if self.nor.halt:
            raise self.nor.halt
        try:
            return function(self._volume.fs, *arguments)
        except LittleFSError as error:
            raise OSError(-error.code, error.name) from None
        finally:
            if self.nor.halt:
                raise self.nor.halt

    def open(self, path: str, mode: str = "r") -> "_File":
        """Whatever the mode, the file holds bytes."""
        self.nor.chip.search(path.count("/"))
        self.handles.append(handle := self.call(lfs.file_open, path, mode))
        return _File(self, handle)

    def stat(self, path: str) -> tuple[int, ...]:
        found = self.call(lfs.stat, path)
        return (FILE if found.type == 1 else FOLDER, 0, 0, 0, 0, 0, found.size, 0, 0, 0)

    def statvfs(self, path: str) -> tuple[int, ...]:
        blocks = self._geometry.blocks
        free = blocks - self.call(lfs.fs_size)
        return BLOCK_BYTES, BLOCK_BYTES, blocks, free, free, 0, 0, 0, 0, 255

    def mkdir(self, path: str) -> None:
        self.call(lfs.mkdir, path)

    def listdir(self, path: str = "/") -> list[str]:
        return [entry[0] for entry in self.ilistdir(path)]

    def ilistdir(self, path: str = "/") -> Iterator[tuple[str, int, int, int]]:
        for entry in self.call(lambda _: list(self._volume.scandir(path))):
            yield entry.name, FILE if entry.type == 1 else FOLDER, 0, entry.size

    def rename(self, path: str, new_path: str) -> None:
        self.call(lfs.rename, path, new_path)

    def remove(self, path: str) -> None:
        self.call(lfs.remove, path)

    def _unmounted(self) -> LittleFS:
        """With the settings of MicroPython's extmod/vfs_lfsx.c."""
        return LittleFS(
            self.nor,
            mount=False,
            block_size=BLOCK_BYTES,
            block_count=self._geometry.blocks,
            prog_size=self._geometry.prog_bytes,
            cache_size=self._geometry.cache_bytes,
            # MicroPython reads 32 bytes at a time. This writes the same, with fewer callbacks.
            read_size=min(256, self._geometry.cache_bytes),
            lookahead_size=32,
            block_cycles=100,
        )


class _File:
    """Unbuffered, as MicroPython's are. One that a cut left open is never committed."""

    def __init__(self, flash: LittleFlash, handle: Any) -> None:
        self._flash, self._handle = flash, handle

    def __enter__(self) -> "_File":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None or issubclass(kind, Exception):
            self.close()

    def seek(self, offset: int, whence: int = 0) -> int:
        return int(self._call(lfs.file_seek, offset, whence))

    def read(self, size: int = -1) -> bytes:
        return bytes(self._call(lfs.file_read, self._call(lfs.file_size) if size < 0 else size))

    def write(self, data: bytes) -> int:
        return int(self._call(lfs.file_write, bytes(data)))

    def close(self) -> None:
        if self._handle in self._flash.handles and not self._flash.nor.halt:
            self._flash.handles.remove(self._handle)
            self._flash.call(lfs.file_close, self._handle)

    def _call(self, function: Callable[..., Any], *arguments: object) -> Any:
        if self._handle not in self._flash.handles:
            raise OSError(errno.EBADF, "the file is closed")
        return self._flash.call(function, self._handle, *arguments)
