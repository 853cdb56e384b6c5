"""The readings that no longer fit into the checkpoint, in a row of numbered files.

Only the checkpoint says what counts. A file is written before the checkpoint names it, and removed
after the checkpoint has let go of it, so a cut in between leaves only bytes to be written over.
"""

import os

from lazynode.live.folder import Folder
from lazynode.live.outbox import CHUNK_BYTES, TAIL_BYTES
from lazynode.live.packets import read_stamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from lazynode.live.checkpoint import Checkpoint

_BLOCK_BYTES = 4096
# A file takes tails until another might not fit into two blocks. A large reading has its own.
_SHARED_BLOCKS = 2
_CLOSED_BYTES = _SHARED_BLOCKS * _BLOCK_BYTES - TAIL_BYTES - 16
# Left free for checkpoints, for the folders' own logs, and for the next `flash`.
_SPARE_BYTES, _SPARE_PART = 32768, 4
_NAMES = 1 << 16


def _blocks(size: int) -> int:
    """Each block but the first begins with a few pointers."""
    return max(_SHARED_BLOCKS, (size + _BLOCK_BYTES - 17) // (_BLOCK_BYTES - 16))


class Backlog:
    def __init__(
        self,
        folder: Folder,
        checkpoint: "Checkpoint",
        save: "Callable[[], bool]",
        feed: "Callable[[], None]",
        limit_bytes: int,
    ) -> None:
        self._folder = Folder(folder.path + "/.backlog")
        self._checkpoint, self._save, self._feed = checkpoint, save, feed
        self._limit_bytes = limit_bytes

    def is_growing(self) -> bool:
        """Whether the oldest file still takes tails. Its end may then be a torn write."""
        return self._checkpoint.files == 1 and self._checkpoint.last_bytes < _CLOSED_BYTES

    def take_tail(self) -> bool:
        checkpoint = self._checkpoint
        tail = checkpoint.tail
        if checkpoint.files and checkpoint.last_bytes < _CLOSED_BYTES:
            if not self._write(checkpoint.files - 1, checkpoint.last_bytes, tail, b""):
                return False
        elif not self._start_file(tail, b""):
            return False
        checkpoint.last_bytes += len(tail)
        checkpoint.tail = b""
        return True

    def add_large(self, head: bytes, payload: bytes) -> bool:
        """The tail is empty, and has been written over any torn one."""
        checkpoint = self._checkpoint
        before = checkpoint.files, checkpoint.last_bytes
        if not self._start_file(head, payload):
            return False
        checkpoint.last_bytes = _CLOSED_BYTES
        checkpoint.waiting += 1
        if self._save():
            return True
        checkpoint.files, checkpoint.last_bytes = before
        checkpoint.free_blocks += _blocks(len(head) + len(payload))
        checkpoint.waiting -= 1
        return False

    def open_oldest(self) -> "Any":
        """The file with the oldest reading, or None. One that is gone or cut short is passed."""
        while self._checkpoint.files:
            try:
                file = self._folder.open(self._name(0), "rb")
            except OSError:
                self._let_go(0)
                continue
            end, size = read_stamp(file, self._checkpoint.offset)[3], file.seek(0, 2)
            if self._checkpoint.offset < end <= size:
                return file
            file.close()
            self._let_go(size)
        return None

    def move_to(self, offset: int) -> None:
        """The oldest file has been sent up to here."""
        with self._folder.open(self._name(0), "rb") as file:
            size = file.seek(0, 2)
        if offset < (self._checkpoint.last_bytes if self.is_growing() else size):
            self._checkpoint.offset = offset
        else:
            self._let_go(size)

    def drop_oldest(self) -> bool:
        """Give up the oldest file, and count its readings. False if there is none."""
        checkpoint, file = self._checkpoint, self.open_oldest()
        if not file:
            return False
        offset, count, size = checkpoint.offset, 0, file.seek(0, 2)
        limit = checkpoint.last_bytes if self.is_growing() else size
        while offset < (end := read_stamp(file, offset)[3]) <= limit:
            self._feed()
            offset, count = end, count + 1
        file.close()
        checkpoint.number = (checkpoint.number + count) & 0xFFFFFF
        checkpoint.waiting -= count
        checkpoint.dropped += count
        self._let_go(size)
        return True

    def _start_file(self, head: bytes, payload: bytes) -> bool:
        checkpoint, blocks = self._checkpoint, _blocks(len(head) + len(payload))
        if not checkpoint.files and not self._start_afresh():
            return False
        if blocks > checkpoint.free_blocks or not self._write(checkpoint.files, 0, head, payload):
            return False
        checkpoint.files += 1
        checkpoint.free_blocks -= blocks
        checkpoint.last_bytes = 0
        return True

    def _start_afresh(self) -> bool:
        """Finding the free space reads the whole flash, so it is done only while none waits."""
        if not self._save():
            return False
        while name := self._folder.first_file():
            self._folder.remove(name)
        sizes = os.statvfs("/")
        free_bytes = sizes[0] * sizes[3]
        free_bytes -= max(_SPARE_BYTES, min(free_bytes // _SPARE_PART, 4 * _SPARE_BYTES))
        free_blocks = min(free_bytes, self._limit_bytes or free_bytes) // _BLOCK_BYTES
        self._checkpoint.free_blocks = max(0, min(free_blocks, _NAMES // 2))
        return True

    def _write(self, place: int, offset: int, head: bytes, payload: bytes) -> bool:
        try:
            with self._folder.open(self._name(place), "r+b" if offset else "wb") as file:
                file.seek(offset)
                file.write(head)
                for start in range(0, len(payload), CHUNK_BYTES):
                    self._feed()
                    file.write(payload[start : start + CHUNK_BYTES])
        except OSError:
            if not offset:
                self._remove(self._name(place))
            return False
        return True

    def _let_go(self, size: int) -> None:
        checkpoint, name = self._checkpoint, self._name(0)
        checkpoint.first_file = (checkpoint.first_file + 1) % _NAMES
        checkpoint.files -= 1
        checkpoint.free_blocks += _blocks(size)
        checkpoint.offset = 0
        # On a flash too full for the checkpoint, only this makes room. A lost file is passed.
        self._save()
        self._remove(name)

    def _remove(self, name: str) -> None:
        try:
            self._folder.remove(name)
        except OSError:
            pass

    def _name(self, place: int) -> str:
        return str((self._checkpoint.first_file + place) % _NAMES)
