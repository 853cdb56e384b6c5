"""A bad serial line, placed between the host and any node. The seed fixes the damage."""

import random
import time
from collections import Counter, deque
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from struct import pack, unpack_from
from typing import Self

import serial

from lazynode.link import protocol
from lazynode.link.frames import REPLY_MARK, REQUEST_MARK, LineReader, decode, encode
from lazynode_hil.errors import InputError, LinkError
from lazynode_hil.link.chatter import PROMPT
from lazynode_hil.link.ports import Endpoint, Port, close_port, open_port

FRAME_FAULTS = ("drop", "corrupt", "duplicate", "delay", "split", "echo", "noise")
_BOOT_ROM_TEXT = b"ets Jul 29 2019 12:21:46\r\n\r\nrst:0x1 (POWERON_RESET),boot:0x13\r\n\xe0\xff"
_DELAY_S = 0.02
_CTRL_C = 3


@dataclass(frozen=True)
class Faults:
    """`rate` of the frames in each direction suffer one of `kinds`."""

    rate: float = 0.0
    kinds: tuple[str, ...] = FRAME_FAULTS
    seed: int = 0
    # The node reads slowly through a ring of this size, which drops what does not fit.
    ring_bytes: int | None = None
    # The node reboots when it is sent its nth arrival, counting those that a replay sends.
    reboot_at: tuple[int, ...] = ()
    # The port vanishes then, for `away_s`, while the node keeps running.
    vanish_at: tuple[int, ...] = ()
    away_s: float = 0.2

    def __post_init__(self) -> None:
        if not 0 <= self.rate <= 1:
            raise InputError(f"the fault rate must be from 0 to 100%, not {self.rate:.0%}")
        if not self.kinds or not set(self.kinds) <= set(FRAME_FAULTS):
            raise InputError(f"the kinds of fault are {', '.join(FRAME_FAULTS)}")


class _Lane:
    """One direction of the line. It damages whole frames, and holds the late ones back."""

    def __init__(self, faults: Faults, name: str, counts: Counter[str]) -> None:
        self.echoes = bytearray()
        self._faults = faults
        self._counts = counts
        self._random = random.Random(f"{faults.seed} {name}")
        self._ready: deque[bytes] = deque()
        self._late: deque[tuple[float, bytes]] = deque()

    def put(self, frame: bytes, *, sound: bool = False) -> None:
        dice = self._random
        if sound or dice.random() >= self._faults.rate:
            self._ready.append(frame)
            return
        kind = dice.choice(self._faults.kinds)
        self._counts[kind] += 1
        at = dice.randrange(len(frame))
        if kind == "corrupt":
            # Ctrl-C would stop a board's program, which is a reboot and not a damaged frame.
            wrong = dice.choice(
                [value for value in range(256) if value not in (frame[at], _CTRL_C)]
            )
            self._ready.append(frame[:at] + bytes([wrong]) + frame[at + 1 :])
        elif kind == "duplicate":
            self._ready += [frame, frame]
        elif kind == "delay":
            self._late.append((time.monotonic() + _DELAY_S, frame))
        elif kind == "split":
            self._ready += [frame[:at], b"", frame[at:]]
        elif kind == "echo":
            self._ready.append(frame)
            self.echoes += frame
        elif kind == "noise":
            self._ready.append(_BOOT_ROM_TEXT + frame)

    def take(self) -> bytes:
        """What is due, up to the next split."""
        while self._late and self._late[0][0] <= time.monotonic():
            self._ready.append(self._late.popleft()[1])
        data = b""
        while self._ready and (piece := self._ready.popleft()):
            data += piece
        return data


class FaultyLine(AbstractContextManager["FaultyLine"]):
    """Pass `open` to a RemoteNode. `counts` says what was done, and what the ring lost."""

    in_waiting = 0

    def __init__(self, faults: Faults, port: Port | None = None) -> None:
        self.counts: Counter[str] = Counter()
        # The sound port behind the faults, unless it is away.
        self.port = port
        self._faults = faults
        self._to_node = _Lane(faults, "to node", self.counts)
        self._to_host = _Lane(faults, "to host", self.counts)
        self._replies = LineReader()
        self._ring = b""
        self._back_at = 0.0
        self._newest: int | None = None
        self._reboot_on: int | None = None

    def open(self, endpoint: Endpoint) -> Self:
        if time.monotonic() < self._back_at:
            raise LinkError(f"cannot open {endpoint.url}: it is unplugged")
        self._endpoint = endpoint
        self.port = self.port or open_port(endpoint)
        return self

    def write(self, data: bytes) -> int:
        for line in data.splitlines(keepends=True):
            body = decode(REQUEST_MARK, line)
            self._to_node.put(self._intercept(body) or line if body else line, sound=not body)
        self._forward()
        return len(data)

    def read(self, size: int = 1) -> bytes:
        """Return whatever is due, which may be more than `size`."""
        self._forward()
        if self._ring:
            line, newline, self._ring = self._ring.partition(b"\n")
            self._write_through(line + newline)
        if due := self._to_host.take():
            return due
        for line in self._replies.feed(self._read_through()):
            body = decode(REPLY_MARK, line)
            if body and unpack_from(protocol.HEADER, body) == (protocol.OK, self._reboot_on):
                self._reboot_on, body, line = None, None, _BOOT_ROM_TEXT
                self.counts["reboot"] += 1
            self._to_host.put(line + b"\n", sound=not body)
        if PROMPT in self._replies.partial:
            self._to_host.put(self._replies.partial, sound=True)
            self._replies.partial = b""
        return self._to_host.take()

    def _intercept(self, body: bytes) -> bytes | None:
        """Count new arrivals, and at the chosen ones unplug the port or order a reboot."""
        kind, sequence = unpack_from(protocol.HEADER, body)
        resent = self._newest is not None and (self._newest - sequence) & 0xFFFF < protocol.WINDOW
        if kind == protocol.ARRIVAL and not resent:
            self._newest = sequence
            self.counts["arrivals"] += 1
            if self.counts["arrivals"] in self._faults.reboot_at:
                self._reboot_on = sequence
            if self.counts["arrivals"] in self._faults.vanish_at:
                self._back_at = time.monotonic() + self._faults.away_s
                self.counts["vanish"] += 1
                raise serial.SerialException("device disconnected")
        if sequence == self._reboot_on:
            return encode(REQUEST_MARK, pack(protocol.HEADER, protocol.REBOOT, sequence))
        return None

    def _forward(self) -> None:
        for source, back in ((self._to_node, self._to_host), (self._to_host, self._to_node)):
            if source.echoes:
                back.put(bytes(source.echoes), sound=True)
                source.echoes.clear()
        data = self._to_node.take()
        if self._faults.ring_bytes is None:
            self._write_through(data)
            return
        room = self._faults.ring_bytes - len(self._ring)
        self.counts["overflow"] += max(0, len(data) - room)
        self._ring += data[:room]

    def _write_through(self, data: bytes) -> None:
        if data and self.port:
            # A lost port shows at the next read, after the node's last words.
            with suppress(OSError):
                self.port.write(data)

    def _read_through(self) -> bytes:
        """Hide a reboot's lost port, as a USB-to-UART bridge does."""
        try:
            if self.port is None:
                time.sleep(_DELAY_S)
                url = self._endpoint.find_again() if self._endpoint.find_again else None
                self.port = open_port(replace(self._endpoint, url=url or self._endpoint.url))
            return self.port.read(self.port.in_waiting or 1)
        except (OSError, LinkError):
            self.__exit__()
            return b""

    def close(self) -> None:
        """The host lets go, but the node stays connected to the line."""

    def __exit__(self, *_: object) -> None:
        if self.port:
            close_port(self.port)
            self.port = None
