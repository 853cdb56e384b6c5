"""The packets on the air, and their framing on a serial line. docs/live.md has the layout."""

from binascii import crc32
from struct import pack, unpack_from

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Version 1 carries a payload as it is. Version 2 carries readings, and tells the node's time.
PLAIN, TIMED = 1, 2
HEADER_BYTES, TIMED_HEADER_BYTES = 8, 16
MAX_PACKETS = 1 << 24
SERIALS = 32
_HEADER, _CLOCK = "<BHBI", "<HIH"
_LAST = 0x20

# A payload of readings has the first one's number, and then each one behind its stamp.
NUMBER_BYTES = 3
# In the queue, this era marks a plain payload.
UNTIMED = 0xFFFF
_STAMP, _STAMP_BYTES, _LONG = "<HIB", 7, 255

# SLIP, from RFC 1055.
END = b"\xc0"
_ESCAPE, _ESCAPED_END, _ESCAPED_ESCAPE = b"\xdb", b"\xdb\xdc", b"\xdb\xdd"


def build_packet(
    serial: int, checksum: int, index: int, last: bool, data: bytes, timed: bytes = b""
) -> bytes:
    """`checksum` is the whole payload's CRC-32. With `serial`, it also names the payload."""
    flags = (TIMED if timed else PLAIN) << 6 | (_LAST if last else 0) | serial
    return pack(_HEADER, flags, index & 0xFFFF, index >> 16, checksum) + timed + data


def parse_packet(packet: bytes) -> "tuple[int, int, int, bool, bytes] | None":
    """The first five arguments of `build_packet`, or None for a packet that is not one of ours."""
    version = packet[0] >> 6 if packet else 0
    header_bytes = TIMED_HEADER_BYTES if version == TIMED else HEADER_BYTES
    if len(packet) <= header_bytes or version not in (PLAIN, TIMED):
        return None
    flags, low, high, checksum = unpack_from(_HEADER, packet)
    data = bytes(packet[header_bytes:])
    return flags % SERIALS, checksum, high << 16 | low, bool(flags & _LAST), data


def pack_clock(era: int, now_s: int, dropped: int) -> bytes:
    """An era is a stretch in which the node's clock ran without a break."""
    return pack(_CLOCK, era, now_s, dropped & 0xFFFF)


def parse_clock(packet: bytes) -> "tuple[int, ...] | None":
    return unpack_from(_CLOCK, packet, HEADER_BYTES) if packet[0] >> 6 == TIMED else None


def stamp(era: int, taken_s: int, size: int) -> bytes:
    head = pack(_STAMP, era, taken_s, min(size, _LONG))
    return head if size < _LONG else head + pack("<I", size)


def read_stamp(file: "Any", at: int) -> "tuple[int, int, int, int]":
    """(era, time, where the reading starts, where it ends). If there is none, both are `at`."""
    file.seek(at)
    head = file.read(_STAMP_BYTES + 4)
    if len(head) <= _STAMP_BYTES or not head[6] or (head[6] == _LONG and not head[10:]):
        return UNTIMED, 0, at, at
    era, taken_s, size = unpack_from(_STAMP, head)
    at += _STAMP_BYTES
    if size == _LONG:
        at, size = at + 4, unpack_from("<I", head, _STAMP_BYTES)[0]
    return era, taken_s, at, at + size


def add_crc(body: bytes) -> bytes:
    return body + pack("<I", crc32(body))


def strip_crc(checked: bytes) -> "bytes | None":
    body = checked[:-4]
    return body if add_crc(body) == checked else None


def frame(packet: bytes) -> bytes:
    """The leading END closes a frame that a power cut left open."""
    return END + add_crc(packet).replace(_ESCAPE, _ESCAPED_ESCAPE).replace(END, _ESCAPED_END) + END


def unframe(between_ends: bytes) -> "bytes | None":
    return strip_crc(between_ends.replace(_ESCAPED_END, END).replace(_ESCAPED_ESCAPE, _ESCAPE))
