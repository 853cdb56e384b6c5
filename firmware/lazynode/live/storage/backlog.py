"""The readings that no longer fit into the checkpoint, in a row of numbered files.

Only the checkpoint says what counts. A file is written before the checkpoint names it, and removed
after the checkpoint has let go of it, so a cut in between leaves only bytes to be written over.
"""

import os
from io import BytesIO

from lazynode.live.packets import read_stamp
from lazynode.live.storage.folder import CHUNK_BYTES, TAIL_BYTES, Folder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from lazynode.live.storage.checkpoint import Checkpoint

    Append = Callable[[bytes, bytes], bool]

# Each block of a file but the first begins with a few pointers.
_BLOCK_BYTES, _BLOCK_DATA_BYTES = 4096, 4080
# A file takes tails until another might not fit into two blocks. A large reading has its own.
_SHARED_BLOCKS = 2
_CLOSED_BYTES = _SHARED_BLOCKS * _BLOCK_DATA_BYTES - TAIL_BYTES
# Left free for checkpoints, for the folders' own logs, and for the next `flash`.
_SPARE_BYTES, _SPARE_PART = 32768, 4
_NAMES = 1 << 16
_NO_SPACE = 28


def _blocks(size: int) -> int:
    """What a file is booked at."""
    return max(_SHARED_BLOCKS, (size + _BLOCK_DATA_BYTES - 1) // _BLOCK_DATA_BYTES)


class Backlog:
    def __init__(
        self,
        folder: Folder,
        checkpoint: "Checkpoint",
        commit: "Callable[[], bool]",
        feed: "Callable[[], None]",
        most_bytes: int,
    ) -> None:
        self._folder = Folder(folder.path + "/.backlog")
        self._checkpoint, self._commit, self._feed = checkpoint, commit, feed
        self._most_bytes = most_bytes

    def is_growing(self) -> bool:
        """Whether the oldest file still takes tails. Its end may then be a torn write."""
        return self._checkpoint.files == 1 and self._checkpoint.last_bytes < _CLOSED_BYTES

    def take_tail(self) -> bool:
        checkpoint = self._checkpoint
        tail, newest, end = checkpoint.tail, checkpoint.files - 1, checkpoint.last_bytes
        # A file that is gone or cut short takes no more.
        if checkpoint.files and end < _CLOSED_BYTES and end <= self._size(newest):
            if not self._write(newest, end, tail, b""):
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
        if self._commit():
            return True
        checkpoint.files, checkpoint.last_bytes = before
        checkpoint.free_blocks += _blocks(len(head) + len(payload))
        checkpoint.waiting -= 1
        self._remove(self._name(checkpoint.files))
        return False

    def overflow(self, append: "Append", head: bytes, payload: bytes, when_full: str) -> bool:
        """`append` has found no room. False if this is the reading that goes."""
        if not when_full:
            raise OSError(_NO_SPACE, "the flash is full")
        size = len(head) + len(payload)
        if when_full == "drop_oldest" and (size <= TAIL_BYTES or self._could_hold(size)):
            while self._drop_file():
                if append(head, payload):
                    return True
            if size <= TAIL_BYTES and self._push_out_of_tail(append, head, payload):
                return True
        self._checkpoint.dropped += 1
        self._commit()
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
        size = self._size(0)
        if offset < (self._checkpoint.last_bytes if self.is_growing() else size):
            self._checkpoint.offset = offset
        else:
            self._let_go(size)

    def _could_hold(self, size: int) -> bool:
        """Whether dropping would make room. It looks at no more files than would have to go."""
        blocks, freed = _blocks(size), 0
        for place in range(self._checkpoint.files):
            if freed > blocks:
                return True
            self._feed()
            freed += (self._size(place) + _BLOCK_BYTES - 1) // _BLOCK_BYTES
        return blocks <= self._allowed_blocks(freed)

    def _push_out_of_tail(self, append: "Append", head: bytes, payload: bytes) -> bool:
        """With no room for a file, the oldest readings are in the tail."""
        checkpoint = self._checkpoint
        before = checkpoint.tail, checkpoint.number, checkpoint.waiting, checkpoint.dropped
        while checkpoint.tail:
            checkpoint.tail = checkpoint.tail[read_stamp(BytesIO(checkpoint.tail), 0)[3] :]
            self._count_dropped(1)
            size = len(checkpoint.tail) + len(head) + len(payload)
            if size <= TAIL_BYTES and append(head, payload):
                return True
        checkpoint.tail, checkpoint.number, checkpoint.waiting, checkpoint.dropped = before
        return False

    def _drop_file(self) -> bool:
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
        self._count_dropped(count)
        self._let_go(size)
        return True

    def _count_dropped(self, count: int) -> None:
        self._checkpoint.pass_readings(count)
        self._checkpoint.dropped += count

    def _start_file(self, head: bytes, payload: bytes) -> bool:
        checkpoint, blocks = self._checkpoint, _blocks(len(head) + len(payload))
        if not checkpoint.files and not self._start_afresh():
            return False
        if blocks > checkpoint.free_blocks:
            return False
        # What a cut has left under this name would keep its blocks until the new file is whole.
        self._remove(self._name(checkpoint.files))
        if not self._write(checkpoint.files, 0, head, payload):
            return False
        checkpoint.files += 1
        checkpoint.free_blocks -= blocks
        checkpoint.last_bytes = 0
        return True

    def _start_afresh(self) -> bool:
        if not self._commit():
            return False
        while (name := self._folder.first_file()) and self._remove(name):
            self._feed()
        self._checkpoint.free_blocks = self._allowed_blocks(0)
        return True

    def _allowed_blocks(self, freed_blocks: int) -> int:
        """Finding the free space reads the whole flash, so it is not done for a long backlog."""
        sizes = os.statvfs("/")
        free_bytes = sizes[0] * sizes[3] + freed_blocks * _BLOCK_BYTES
        free_bytes -= max(_SPARE_BYTES, min(free_bytes // _SPARE_PART, 4 * _SPARE_BYTES))
        free_bytes = min(free_bytes, self._most_bytes or free_bytes)
        return max(0, min(free_bytes // _BLOCK_BYTES, _NAMES // 2))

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
        # A cut may have come between the last file's checkpoint and its removal.
        self._remove(self._name(-1))
        checkpoint.first_file = (checkpoint.first_file + 1) % _NAMES
        checkpoint.files -= 1
        checkpoint.free_blocks += _blocks(size)
        checkpoint.offset = 0
        # On a flash too full for the checkpoint, only this makes room. A lost file is passed.
        is_saved = self._commit()
        self._remove(name)
        if not is_saved:
            self._commit()

    def _size(self, place: int) -> int:
        try:
            return os.stat(self._folder.path + "/" + self._name(place))[6]
        except OSError:
            return 0

    def _remove(self, name: str) -> bool:
        try:
            self._folder.remove(name)
        except OSError:
            return False
        return True

    def _name(self, place: int) -> str:
        return str((self._checkpoint.first_file + place) % _NAMES)
