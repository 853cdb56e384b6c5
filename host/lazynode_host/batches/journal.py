"""Finished work on disk, so that a study can resume. docs/studies.md gives the format.

Each line is filed under a digest of all that its results depend on, so no other study can use it.
"""

import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lazynode_hil.errors import InputError
from lazynode_hil.files import StrPath, check_writable, write_atomically

_FORMAT, _VERSION = b"lazynode-sweep-journal ", 1
_HEADER = _FORMAT + b"%d\n" % _VERSION


class Journal:
    """It lies beside `out`. With no such file, or with a device, nothing is kept."""

    def __init__(self, out: StrPath | None) -> None:
        self._path: Path | None = None
        self._entries: dict[str, Any] = {}
        if out is None:
            return
        check_writable(out)
        if Path(out).exists() and not Path(out).is_file():
            return
        self._path = path = Path(f"{Path(out).resolve()}.journal")
        with self._reporting():
            content = path.read_bytes() if path.exists() else b""
        if not content:
            write_atomically(path, _HEADER)
        elif not content.startswith(_HEADER):
            newer = content.startswith(_FORMAT)
            kind = "a journal from another release" if newer else "not a sweep's journal"
            raise InputError(f"{path} is {kind}; move it away, or choose another --out")
        for line in content.splitlines():
            checksum, _, entry = line.partition(b" ")
            if entry and checksum == _checksum(entry):
                key, answer = json.loads(entry)
                self._entries[key] = answer

    def __bool__(self) -> bool:
        return self._path is not None

    def find(self, key: str) -> Any:
        return self._entries.get(key)

    def add(self, key: str, answer: object) -> None:
        assert self._path
        entry = json.dumps([key, answer], separators=(",", ":")).encode()
        with self._reporting(), self._path.open("ab") as stream:
            # The line feed comes first, to part this entry from one that was cut short.
            stream.write(b"\n%s %s" % (_checksum(entry), entry))

    def remove(self) -> None:
        if self._path:
            with self._reporting():
                self._path.unlink(missing_ok=True)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"cannot use the journal {self._path}: {error.strerror}") from error


def _checksum(entry: bytes) -> bytes:
    return b"%08x" % zlib.crc32(entry)
