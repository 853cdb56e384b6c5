"""What outlives the power. Two files take turns, so a torn write spoils only itself."""

from struct import calcsize, pack, unpack_from

from lazynode.live.packets import seal, unseal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lazynode.live.folder import Folder

VERSION = 2
# Version 1 has the first five fields. Then come `learnt` with its length, `tail`, and a CRC-32.
_FIELDS_BY_VERSION = ("", "<BIBII", "<BIBIIqqqqHBBIIfIIIHHHHHB")
_SLOTS = (".checkpoint0", ".checkpoint1")
_LONGEST_BYTES = 1024


class Checkpoint:
    """The newest sound record, or zeros. docs/live.md describes the fields."""

    def __init__(self, folder: "Folder") -> None:
        self._folder = folder
        self.sequence = self.serial = self.fingerprint = self.sent = 0
        # The clock, with the times of the next reading, the duty limit's end, and the next retry.
        self.clock_ms = self.due_ms = self.quiet_ms = self.retry_ms = 0
        self.era = self.is_counting = self.failures = self.gained_s = self.night_s = 0
        self.stored_j = 0.0
        # The oldest waiting reading's number, how many wait, and how many a full flash has cost.
        self.number = self.waiting = self.dropped = 0
        # The backlog: its oldest file and the place in it, its files, and the size of the newest.
        self.first_file = self.offset = self.files = self.last_bytes = self.free_blocks = 0
        # What the policy has learnt, and the newest readings.
        self.learnt = self.tail = b""
        _, record = max(self._read(_SLOTS[0]), self._read(_SLOTS[1]))
        if record:
            self._restore(record)

    def save(self) -> bool:
        """False if the flash is too full. The next write then spares the sound record too."""
        fields = pack(
            _FIELDS_BY_VERSION[VERSION],
            *(VERSION, self.sequence + 1, self.serial, self.fingerprint, self.sent),
            *(self.clock_ms, self.due_ms, self.quiet_ms, self.retry_ms, self.era),
            *(self.is_counting, self.failures, self.gained_s, self.night_s, self.stored_j),
            *(self.number, self.waiting, self.dropped, self.first_file, self.offset),
            *(self.files, self.last_bytes, self.free_blocks, len(self.learnt)),
        )
        record = seal(fields + self.learnt + self.tail)
        # littlefs frees the stale record's block only afterwards, unless that is emptied first.
        for content in (record, b"", record):
            try:
                with self._folder.open(_SLOTS[(self.sequence + 1) % 2], "wb") as file:
                    file.write(content)
            except OSError:
                continue
            if content:
                self.sequence += 1
                return True
        return False

    def _read(self, name: str) -> "tuple[int, bytes]":
        try:
            with self._folder.open(name, "rb") as file:
                record = unseal(file.read(_LONGEST_BYTES))
        except OSError:
            record = None
        is_known = record and 0 < record[0] <= VERSION
        if record and is_known and len(record) >= calcsize(_FIELDS_BY_VERSION[record[0]]):
            return unpack_from("<I", record, 1)[0], record
        return 0, b""

    def _restore(self, record: bytes) -> None:
        layout = _FIELDS_BY_VERSION[record[0]]
        fields = unpack_from(layout, record)
        self.sequence, self.serial, self.fingerprint, self.sent = fields[1:5]
        if record[0] == 1:
            return
        self.clock_ms, self.due_ms, self.quiet_ms, self.retry_ms, self.era = fields[5:10]
        self.is_counting, self.failures, self.gained_s, self.night_s, self.stored_j = fields[10:15]
        self.number, self.waiting, self.dropped, self.first_file, self.offset = fields[15:20]
        self.files, self.last_bytes, self.free_blocks, learnt_bytes = fields[20:]
        rest = record[calcsize(layout) :]
        self.learnt, self.tail = rest[:learnt_bytes], rest[learnt_bytes:]
