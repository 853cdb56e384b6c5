"""Frames written from docs/protocol.md alone, so that a fault in the shared codec shows."""

import base64
import binascii
import secrets
import struct
import time
import zlib
from typing import NamedTuple

from lazynode_hil.errors import LinkError


class Reply(NamedTuple):
    kind: str
    sequence: int
    payload: bytes


def with_crc(body):
    return body + struct.pack("<I", zlib.crc32(body))


def line_of(content, mark=b"#"):
    return mark + base64.b64encode(content) + b"\n"


def body_of(kind, sequence, payload=b""):
    return kind.encode() + struct.pack("<H", sequence % 65536) + payload


def frame(kind, sequence, payload=b""):
    return line_of(with_crc(body_of(kind, sequence, payload)))


def arrival(gap_s, energy_j):
    return struct.pack("<dd", gap_s, energy_j)


class RawLink:
    """Sends what it is told to, once, and repairs nothing. `sequence` is the next number."""

    def __init__(self, port, timeout_s):
        self.session = self.sequence = 0
        self._port, self._timeout_s = port, timeout_s
        self._unread = b""

    def send(self, data):
        # Some USB ports hold back a transfer of whole packets.
        self._use(self._port.write, data + b"\n" * (len(data) % 64 == 0))

    def receive(self):
        deadline = time.monotonic() + self._timeout_s
        last_words = b""
        while time.monotonic() < deadline:
            if b"\n" not in self._unread:
                self._unread += self._use(lambda: self._port.read(self._port.in_waiting or 1))
                continue
            line, self._unread = self._unread.split(b"\n", 1)
            if reply := _decode(line):
                return reply
            last_words = line.strip() or last_words
        said = f"; it last said {last_words!r}" if last_words else ""
        raise LinkError(f"the node left a sound frame unanswered for {self._timeout_s:g} s{said}")

    def exchange(self, data):
        self.send(data)
        return self.receive()

    def hello(self, sequence, session=None, extra=b""):
        """Open a session. Late replies from before it are passed over."""
        self.session = secrets.randbits(32) if session is None else session
        self.sequence, number = sequence, struct.pack("<I", self.session)
        reply = self.exchange(frame("H", sequence, b"\x01" + number + extra))
        while reply.kind != "h" or reply.payload[1:5] != number:
            reply = self.receive()
        return reply

    def ask(self, kind, payload=b""):
        reply = self.exchange(frame(kind, self.sequence, payload))
        assert reply.sequence == self.sequence, f"request {self.sequence} was answered by {reply}"
        self.sequence = (self.sequence + 1) % 65536
        return reply

    def upload(self, job, chunk_bytes=72):
        for at in range(0, len(job), chunk_bytes):
            reply = self.ask("U", struct.pack("<H", at) + job[at : at + chunk_bytes])
            assert (reply.kind, reply.payload) == ("k", b""), (
                f"an upload at {at} was answered by {reply}"
            )

    def start(self, job):
        self.upload(job)
        reply = self.ask("J")
        assert (reply.kind, reply.payload) == ("k", b""), f"a sound job was answered by {reply}"

    @staticmethod
    def _use(action, *arguments):
        try:
            return action(*arguments)
        except OSError as error:
            raise LinkError(f"the node crashed, or its port went away: {error}") from error


def _decode(line):
    _, mark, text = line.rpartition(b"$")
    try:
        content = base64.b64decode(text)
    except binascii.Error:
        return None
    if not mark or len(content) < 7 or content != with_crc(content[:-4]):
        return None
    assert len(mark + text) < 256, f"a reply is over 256 bytes: {line!r}"
    return Reply(chr(content[0]), struct.unpack_from("<H", content, 1)[0], content[3:-4])
