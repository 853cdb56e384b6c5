"""Puts packets together again, in any order and however often they repeat. It does no I/O."""

from binascii import crc32
from io import BytesIO

from lazynode.live.packets import END, NUMBER_BYTES, parse_clock, parse_packet, read_stamp, unframe

_OPEN_PAYLOADS = 4
# Fewer than the serial numbers, so that an equal payload under a reused number counts as new.
_REMEMBERED = 16
_REMEMBERED_READINGS, _REMEMBERED_ERAS = 64, 32
_LONGEST_FRAME_BYTES = 1 << 16


class Reading:
    """`time_s` is when it was taken, on the clock that the receiver was told.

    Unless `is_time_sure`, that is only the latest that it can have been: the node has lost power
    since, for nobody knows how long, or it sent a plain payload. Those have no `number` either.
    """

    def __init__(
        self, data: bytes, time_s: float, is_time_sure: bool, number: "int | None"
    ) -> None:
        self.data, self.time_s, self.is_time_sure, self.number = data, time_s, is_time_sure, number


class _Partial:
    def __init__(self, name: "tuple[int, int]") -> None:
        self.name = name
        self.parts: dict[int, bytes] = {}
        self.count = 0


class Receiver:
    """For one node. `damaged` counts the payloads that had all their packets, but the wrong
    checksum. `dropped` is the node's count of readings lost to a full flash, modulo 65,536."""

    def __init__(self) -> None:
        self.damaged = self.dropped = 0
        self._seen: list[tuple[int, int]] = []
        # For each recent era of the node's clock, how far ours was ahead when we last heard it.
        self._ahead_s: list[tuple[int, float]] = []
        self._open: list[_Partial] = []
        self._finished: list[tuple[int, int]] = []

    def feed(self, packet: bytes) -> "bytes | None":
        """The plain payload that this packet completes, once and with its checksum verified."""
        payload = self._complete(packet)
        return None if payload is None or parse_clock(packet) else payload

    def readings(self, packet: bytes, now_s: float) -> "list[Reading]":
        """The readings, or the plain payload, that this packet completes. Each comes once."""
        payload = self._complete(packet)
        if payload is None:
            return []
        clock = parse_clock(packet)
        if not clock:
            return [Reading(payload, now_s, False, None)]
        era, node_s, self.dropped = clock
        others = [each for each in self._ahead_s if each[0] != era]
        self._ahead_s = others[1 - _REMEMBERED_ERAS :] + [(era, now_s - node_s)]
        ahead_s, file, at = dict(self._ahead_s), BytesIO(payload), NUMBER_BYTES
        number = int.from_bytes(payload[:NUMBER_BYTES], "little")
        found: list[Reading] = []
        while True:
            era, taken_s, start, end = read_stamp(file, at)
            if not at < end <= len(payload):
                return found
            if (mark := (number, crc32(payload[at:end]))) not in self._seen:
                self._seen = self._seen[1 - _REMEMBERED_READINGS :] + [mark]
                # A gated node's clock can have gained ticks since its era was last heard.
                time_s = min(now_s, taken_s + ahead_s.get(era, now_s - node_s))
                found.append(Reading(payload[start:end], time_s, era in ahead_s, number))
            at, number = end, (number + 1) & 0xFFFFFF

    def _complete(self, packet: bytes) -> "bytes | None":
        fields = parse_packet(packet)
        if not fields or fields[:2] in self._finished:
            return None
        serial, checksum, index, last, data = fields
        partial = self._partial((serial, checksum))
        parts = partial.parts
        parts[index] = data
        if last:
            partial.count = index + 1
        if not 0 < partial.count <= len(parts) or self.missing():
            return None
        payload = b"".join(parts[index] for index in range(partial.count))
        if crc32(payload) != checksum:
            self.damaged += 1
            return None
        self._open.pop()
        self._finished = self._finished[1 - _REMEMBERED :] + [partial.name]
        return payload

    def missing(self) -> int:
        """How many packets the latest unfinished payload is known to lack."""
        if not self._open:
            return 0
        partial = self._open[-1]
        count = partial.count or max(partial.parts) + 2
        return count - sum(1 for index in partial.parts if index < count)

    def _partial(self, name: "tuple[int, int]") -> _Partial:
        """Moves it to the end, so that the payload heard longest ago is the one to go."""
        others = [each for each in self._open if each.name != name]
        found = [each for each in self._open if each.name == name] or [_Partial(name)]
        self._open = others[1 - _OPEN_PAYLOADS :] + found
        return found[0]


class FrameReader:
    """Cuts the PWM radio's serial data into packets, and drops the damaged ones."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> "list[bytes]":
        frames = (self._rest + data).split(END)
        self._rest = frames.pop()[-_LONGEST_FRAME_BYTES:]
        return [packet for packet in (unframe(each) for each in frames if each) if packet]
