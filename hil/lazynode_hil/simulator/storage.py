"""A board's filesystem in memory, and harsher than littlefs: a cut leaves a write half done."""

import errno
import io
import math
import posixpath
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

BLOCK_BYTES, PAGE_BYTES = 4096, 256
FOLDER, FILE = 0x4000, 0x8000
# What a name and its tags take in a folder's log. Half of the log's two blocks is spare.
_ENTRY_BYTES, _LOG_SHARE = 32, 0.25
_ENTRIES_PER_LOOKUP = 50


class IdealFlash:
    """What the filesystem asks of the flash. This one is instant, endless and never fails."""

    size_bytes: float = math.inf
    inline_bytes: float = 512

    def search(self, lookups: float) -> None:
        """Read so many folders' logs."""

    def program(self, path: str, size: int, pages: int, erases: float) -> int | None:
        """It may raise, or return how many of `size` bytes are written before `torn` raises."""
        return None

    def torn(self) -> None:
        raise NotImplementedError

    def finished(self, path: str) -> None:
        """A file now has its whole content under this name."""


@lru_cache(256)
def _locate(path: str) -> tuple[str, str, str, int]:
    """The full path, its folder, its last name, and its depth."""
    full = "/" + posixpath.normpath("/" + path).lstrip("/")
    return full, *posixpath.split(full), full.count("/")


class MemoryFlash:
    """It stands in for `open`, and for the file functions of `os`."""

    def __init__(self, files: Mapping[str, bytes], chip: IdealFlash | None = None) -> None:
        self.chip = chip or IdealFlash()
        self.files: dict[str, bytearray] = {}
        self._folders: dict[str, dict[str, None]] = {"/": {}}
        self._used_bytes = 2.0 * BLOCK_BYTES
        for path, content in files.items():
            full = folder = _locate(path)[0]
            while folder != "/":
                _, folder, name, _ = _locate(folder)
                self._folders.setdefault(folder, {})[name] = None
            self.files[full] = bytearray(content)
            self._used_bytes += self._room(len(content))

    def open(self, path: str, mode: str = "r", **_: object) -> Any:
        full = self._find(path)
        if full in self._folders:
            raise OSError(errno.EISDIR, "is a folder", path)
        if "r" not in mode and full not in self.files:
            self._add(full, 0)
            self.files[full] = bytearray()
        content = self._content(full)
        if "w" in mode:
            self._change(full)
            self._used_bytes -= self._room(len(content)) - self._room(0)
            content.clear()
        file = _File(self, full, len(content) if "a" in mode else 0, mode.strip("bt") != "r")
        return file if "b" in mode else io.TextIOWrapper(file, "utf-8", newline="\n")

    def write(self, full: str, offset: int, data: bytes, *, is_first: bool) -> None:
        """A file with blocks of its own is copied anew, from the first block that changes."""
        content = self._content(full)
        size = max(len(content), offset + len(data))
        grown = self._room(size) - self._room(len(content))
        if size <= self.chip.inline_bytes:
            pages = math.ceil((size + _ENTRY_BYTES) / PAGE_BYTES)
            erases = pages * PAGE_BYTES / BLOCK_BYTES
        else:
            is_first = is_first or len(content) <= self.chip.inline_bytes
            start = offset - offset % BLOCK_BYTES * is_first
            pages = math.ceil((size - start) / PAGE_BYTES) + is_first
            erases = math.ceil(size / BLOCK_BYTES) - math.ceil(start / BLOCK_BYTES)
            self._require_room(grown + BLOCK_BYTES * bool(content))
        self._require_room(grown)
        kept = self.chip.program(full, len(data), pages, erases)
        self._used_bytes -= self._room(len(content))
        content[offset : offset + len(data[:kept])] = data[:kept]
        self._used_bytes += self._room(len(content))
        if kept is not None:
            self.chip.torn()

    def stat(self, path: str) -> tuple[int, ...]:
        if (full := self._find(path)) in self._folders:
            return (FOLDER, *[0] * 9)
        return (FILE, 0, 0, 0, 0, 0, len(self._content(full)), 0, 0, 0)

    def statvfs(self, path: str) -> tuple[int, ...]:
        self.chip.search(len(self._folders) + len(self.files) / 4)
        blocks = int(min(self.chip.size_bytes, 1 << 40)) // BLOCK_BYTES
        free = max(0, blocks - math.ceil(self._used_bytes / BLOCK_BYTES))
        return BLOCK_BYTES, BLOCK_BYTES, blocks, free, free, 0, 0, 0, 0, 255

    def mkdir(self, path: str) -> None:
        if (full := self._find(path)) in self._folders or full in self.files:
            raise OSError(errno.EEXIST, "it exists", path)
        self._add(full, 2 * BLOCK_BYTES)
        self._folders[full] = {}

    def listdir(self, path: str = "/") -> list[str]:
        names = self._names(self._find(path))
        self.chip.search(len(names) / 4)
        return sorted(names)

    def ilistdir(self, path: str = "/") -> Iterator[tuple[str, int, int, int]]:
        for name in self.listdir(path):
            content = self.files.get(_locate(f"{path}/{name}")[0])
            yield name, FOLDER if content is None else FILE, 0, len(content or b"")

    def rename(self, path: str, new_path: str) -> None:
        content, (new, folder, name, _) = self._content(self._find(path)), _locate(new_path)
        names = self._names(folder)
        self.remove(path)
        if new in self.files:
            self._used_bytes -= self._room(len(self.files[new]))
        self.files[new], names[name] = content, None
        self._used_bytes += self._room(len(content))
        self.chip.finished(new)

    def remove(self, path: str) -> None:
        content, (full, folder, name, _) = self._content(self._find(path)), _locate(path)
        self._change(full)
        del self.files[full], self._folders[folder][name]
        self._used_bytes -= self._room(len(content))

    def _find(self, path: str) -> str:
        full, folder, _, depth = _locate(path)
        self.chip.search(depth + len(self._folders.get(folder, ())) // _ENTRIES_PER_LOOKUP)
        return full

    def _add(self, full: str, more_bytes: int) -> None:
        _, folder, name, _ = _locate(full)
        names = self._names(folder)
        self._require_room(self._room(0) + more_bytes)
        self._change(full)
        names[name] = None
        self._used_bytes += self._room(0) + more_bytes

    def _change(self, full: str) -> None:
        self.chip.program(full, 0, 1, PAGE_BYTES / BLOCK_BYTES)

    def _room(self, size: int) -> float:
        if size <= self.chip.inline_bytes:
            return (_ENTRY_BYTES + size) / _LOG_SHARE
        return _ENTRY_BYTES / _LOG_SHARE + BLOCK_BYTES * math.ceil(size / BLOCK_BYTES)

    def _require_room(self, more_bytes: float) -> None:
        if more_bytes > 0 and self._used_bytes + more_bytes > self.chip.size_bytes:
            raise OSError(errno.ENOSPC, "the flash is full")

    def _names(self, folder: str) -> dict[str, None]:
        if folder not in self._folders:
            raise OSError(errno.ENOENT, "no such folder", folder)
        return self._folders[folder]

    def _content(self, full: str) -> bytearray:
        if full not in self.files:
            raise OSError(errno.ENOENT, "no such file", full)
        return self.files[full]


class _File(io.RawIOBase):
    def __init__(self, flash: MemoryFlash, full: str, offset: int, is_writable: bool) -> None:
        self._flash, self._path, self._content = flash, full, flash.files[full]
        self._offset, self._is_writable, self._has_written = offset, is_writable, False

    def readable(self) -> bool:
        return True

    seekable = readable

    def writable(self) -> bool:
        return self._is_writable

    def seek(self, offset: int, whence: int = 0) -> int:
        self._offset = offset + (0, self._offset, len(self._content))[whence]
        return self._offset

    def read(self, size: int = -1) -> bytes:
        data = bytes(self._content[self._offset : None if size < 0 else self._offset + size])
        self._offset += len(data)
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def write(self, data: Any) -> int:
        if not self._is_writable:
            raise OSError(errno.EBADF, "it is open for reading")
        data = data.encode() if isinstance(data, str) else bytes(data)
        self._flash.write(self._path, self._offset, data, is_first=not self._has_written)
        self._offset, self._has_written = self._offset + len(data), True
        return len(data)

    def close(self) -> None:
        if self._has_written:
            self._has_written = False
            self._flash.chip.finished(self._path)

    def __del__(self) -> None:
        """A file that a power cut left open is never closed."""
