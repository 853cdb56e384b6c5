"""What waits to be sent: first any files in the folder, and then the queue of readings.

The newest readings lie in the checkpoint itself, so a node that keeps up needs no other file.
"""

from binascii import crc32
from io import BytesIO

from lazynode.live.packets import (
    HEADER_BYTES,
    MAX_PACKETS,
    NUMBER_BYTES,
    SERIALS,
    TIMED_HEADER_BYTES,
    UNTIMED,
    build_packet,
    pack_clock,
    read_stamp,
    stamp,
)
from lazynode.live.storage.checkpoint import Checkpoint
from lazynode.live.storage.folder import CHUNK_BYTES, TAIL_BYTES, Folder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from lazynode.live.clock import Clock
    from lazynode.live.storage.backlog import Backlog

# Fewer than a receiver remembers.
_MOST_SHARING = 32


class Outbox:
    """After `open_next`, it hands out that payload's packets, from where the last run stopped."""

    def __init__(
        self, folder: Folder, clock: "Clock", packet_bytes: int, when_full: str, backlog_bytes: int
    ) -> None:
        self._folder, self._clock, self.checkpoint = folder, clock, Checkpoint(folder)
        self._packet_bytes, self._when_full = packet_bytes, when_full
        self._backlog_bytes = backlog_bytes
        # Fills in the rest of the checkpoint, and says whether the store can pay for writing it.
        self.prepare: Callable[[bool], bool] = lambda is_last: True
        self.size = self.count = self.sent = self.data_bytes = 0
        self.may_have_files = True
        # The open payload is a prefix and a part of a file. It holds so many readings, to `_end`.
        self._file: Any = None
        self._name, self._prefix = "", b""
        self._start = self._end = self._readings = self._checksum = 0
        # Whether the checkpoint has all the progress, and whether this boot has written one.
        self.is_saved, self.has_saved = True, False

    def add(self, payload: bytes, is_timed: bool) -> bool:
        """False if the flash is full, and this is the reading that goes."""
        # The length of a text, or of an array of wider items, is not its size.
        if isinstance(payload, str) or len(b"" + payload[:1]) > 1:
            payload = b"" + payload
        if not 0 < len(payload) <= (MAX_PACKETS - 16) * self.room_bytes(is_timed):
            raise ValueError("a payload needs at least one byte, and at most 2**24 packets")
        self.close()
        era = self.checkpoint.era if is_timed else UNTIMED
        head = stamp(era, self._clock.now_ms() // 1000, len(payload))
        if self._append(head, payload):
            return True
        when_full = self._when_full or ("drop_oldest" if is_timed else "")
        return self._backlog().overflow(self._append, head, payload, when_full)

    def open_next(self) -> bool:
        checkpoint = self.checkpoint
        if self._file:
            return True
        self._name, self._prefix, self._start, self._readings = "", b"", 0, 0
        # A file lets a queued payload finish, which would otherwise start again behind each one.
        is_under_way = checkpoint.serial >= SERIALS and checkpoint.sent and checkpoint.waiting
        if self.may_have_files and not is_under_way:
            self._name = self._folder.first_file()
            self.may_have_files = bool(self._name)
        if self._name:
            self._file = self._folder.open(self._name, "rb")
            self._end = self._file.seek(0, 2)
        elif not self._open_readings():
            return False
        self.size = len(self._prefix) + self._end - self._start
        self.data_bytes = self.room_bytes(bool(self._prefix))
        self.count = (self.size + self.data_bytes - 1) // self.data_bytes
        self._checksum = 0
        for start in range(0, self.size, CHUNK_BYTES):
            self._clock.feed()
            self._checksum = crc32(self._read(start, CHUNK_BYTES), self._checksum)
        label = f"{self._name or checkpoint.number}/{self.size}/{self.data_bytes}"
        fingerprint = crc32(label.encode(), self._checksum)
        if checkpoint.fingerprint != fingerprint:
            # The bit above the serial number marks a payload from the queue.
            checkpoint.serial = (checkpoint.serial + 1) % SERIALS + (0 if self._name else SERIALS)
            checkpoint.fingerprint, checkpoint.sent = fingerprint, 0
            # A file goes before the next save, so a cut could give its serial number to its twin.
            if self._name:
                self.is_saved = False
        self.sent = checkpoint.sent
        return True

    def room_bytes(self, is_timed: bool) -> int:
        """How much of a payload a full packet holds."""
        return self._packet_bytes - (TIMED_HEADER_BYTES if is_timed else HEADER_BYTES)

    def next_bytes(self) -> int:
        """How much of the payload the next packet holds."""
        return max(0, min(self.data_bytes, self.size - self.sent * self.data_bytes))

    def next_packet(self) -> bytes:
        checkpoint, more = self.checkpoint, b""
        if self._prefix:
            more = pack_clock(checkpoint.era, self._clock.now_ms() // 1000, checkpoint.dropped)
        data, last = self._read(self.sent * self.data_bytes, self.data_bytes), self.count - 1
        return build_packet(
            checkpoint.serial % SERIALS, self._checksum, self.sent, self.sent == last, data, more
        )

    def advance(self) -> None:
        """The packet has left."""
        self.checkpoint.sent = self.sent = self.sent + 1
        self.is_saved = False

    def commit(self, is_last: bool = False) -> bool:
        """Write the checkpoint, if it can be. `is_last` comes just before powering down."""
        if not (self.prepare(is_last) and self.checkpoint.save()):
            return False
        self.is_saved = self.has_saved = True
        return True

    def save(self) -> None:
        if not self.is_saved:
            self.commit()

    def finish(self) -> None:
        """The payload is done with. The caller saves, which it may be about to do anyway."""
        checkpoint = self.checkpoint
        self.close()
        checkpoint.fingerprint = checkpoint.sent = 0
        self.is_saved = False
        checkpoint.pass_readings(self._readings)
        if self._name:
            self._folder.remove(self._name)
        elif checkpoint.files:
            self._backlog().move_to(self._end)
        else:
            checkpoint.tail = checkpoint.tail[self._end :]

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._file, self.size, self.count = None, 0, 0

    def _append(self, head: bytes, payload: bytes) -> bool:
        checkpoint, size = self.checkpoint, len(head) + len(payload)
        is_crowded = checkpoint.tail and len(checkpoint.tail) + size > TAIL_BYTES
        if is_crowded and not self._backlog().take_tail():
            return False
        if size > TAIL_BYTES:
            return self._backlog().add_large(head, payload)
        tail = checkpoint.tail
        checkpoint.tail += head + payload
        checkpoint.waiting += 1
        if self.commit():
            return True
        checkpoint.tail = tail
        checkpoint.waiting -= 1
        return False

    def _open_readings(self) -> bool:
        """One reading, or as many with a time as one packet holds."""
        checkpoint = self.checkpoint
        self._file = self._backlog().open_oldest() if checkpoint.files else None
        if self._file:
            self._start = checkpoint.offset
            limit = checkpoint.last_bytes if self._backlog().is_growing() else 1 << 29
        elif checkpoint.tail:
            self._file, limit = BytesIO(checkpoint.tail), TAIL_BYTES
        else:
            checkpoint.waiting = 0
            return False
        era, _, data_at, self._end = read_stamp(self._file, self._start)
        self._readings = 1
        if era == UNTIMED:
            self._start = data_at
            return True
        self._prefix = checkpoint.number.to_bytes(NUMBER_BYTES, "little")
        limit = min(limit, self._start + self.room_bytes(True) - NUMBER_BYTES)
        while self._readings < _MOST_SHARING and self._end < limit:
            era, _, _, end = read_stamp(self._file, self._end)
            if era == UNTIMED or not self._end < end <= limit:
                break
            self._end, self._readings = end, self._readings + 1
        return True

    def _read(self, start: int, size: int) -> bytes:
        data = self._prefix[start : start + size]
        self._file.seek(self._start + max(0, start - len(self._prefix)))
        return data + self._file.read(min(size, self.size - start) - len(data))

    def _backlog(self) -> "Backlog":
        from lazynode.live.storage.backlog import Backlog

        return Backlog(
            self._folder, self.checkpoint, self.commit, self._clock.feed, self._backlog_bytes
        )
