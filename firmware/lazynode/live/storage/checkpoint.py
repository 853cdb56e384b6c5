"""What outlives the power. Two files take turns, so a torn write spoils only itself."""

from struct import calcsize, pack, unpack_from

from lazynode.live.packets import add_crc, strip_crc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lazynode.live.storage.folder import Folder

VERSION = 2
# A record has its version, its sequence number and these fields, of which version 1 has the first
# three. Version 2 goes on with `learnt` behind its length, and `tail`. Last comes a CRC-32.
_FIELDS = (
    "serial", "fingerprint", "sent", "clock_ms", "due_ms", "quiet_ms", "retry_ms", "era",
    "is_counting", "failures", "gained_s", "night_s", "stored_j", "number", "waiting", "dropped",
    "first_file", "offset", "files", "last_bytes", "free_blocks",
)  # fmt: skip
_LAYOUTS = ("", "<BIBII", "<BIBIIqqqqHBBIIfIIIHHHHHB")
_SLOTS = (".checkpoint0", ".checkpoint1")
_LONGEST_BYTES = 1024


class Checkpoint:
    """The newest sound record, or zeros. docs/live.md describes the fields."""

    def __init__(self, folder: "Folder") -> None:
        self._folder = folder
        self.serial = self.fingerprint = self.sent = 0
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
        self.sequence, record = max(self._read(_SLOTS[0]), self._read(_SLOTS[1]))
        if record:
            values = unpack_from(_LAYOUTS[record[0]], record)
            for name, value in zip(_FIELDS, values[2:]):
                setattr(self, name, value)
            if record[0] > 1:
                rest = record[calcsize(_LAYOUTS[record[0]]) :]
                self.learnt, self.tail = rest[: values[-1]], rest[values[-1] :]

    def save(self) -> bool:
        """False if the flash is too full. The next write then spares the sound record too."""
        values = [getattr(self, name) for name in _FIELDS]
        head = pack(_LAYOUTS[VERSION], VERSION, self.sequence + 1, *values, len(self.learnt))
        record = add_crc(head + self.learnt + self.tail)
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

    def pass_readings(self, count: int) -> None:
        """So many of the oldest have been sent or dropped."""
        self.number = (self.number + count) & 0xFFFFFF
        self.waiting = max(0, self.waiting - count)

    def _read(self, name: str) -> "tuple[int, bytes]":
        try:
            with self._folder.open(name, "rb") as file:
                record = strip_crc(file.read(_LONGEST_BYTES))
        except OSError:
            record = None
        is_known = record and 0 < record[0] <= VERSION
        if record and is_known and len(record) >= calcsize(_LAYOUTS[record[0]]):
            return unpack_from("<I", record, 1)[0], record
        return 0, b""
