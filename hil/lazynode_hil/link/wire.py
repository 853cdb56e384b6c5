"""Frames in and out of one port, with everything else that the board says kept as text."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import serial

from lazynode.link.frames import REPLY_MARK, LineReader, decode
from lazynode_hil.errors import LinkError
from lazynode_hil.link.chatter import PROMPT, Chatter
from lazynode_hil.link.faults import Faults, FaultyLine
from lazynode_hil.link.ports import NO_PORT_ASLEEP, Endpoint, Opener, Port, close_port, pulse_reset
from lazynode_hil.link.transcript import Transcript

_REOPEN_PAUSE_S = 0.05
_USB_PACKET_BYTES = 64


class PortLostError(LinkError):
    """The port went away. It may come back."""


class StalledError(LinkError):
    """The port is there, but takes no more data."""


@dataclass
class LinkStats:
    requests: int = 0
    resent: int = 0
    damaged: int = 0
    timeouts: int = 0
    reconnects: int = 0
    reboots: int = 0
    bytes_sent: int = 0
    bytes_received: int = 0


class _LostPort:
    in_waiting = 0

    def read(self, size: int = 1) -> bytes:
        raise OSError("the port is away")

    def write(self, data: bytes) -> None:
        raise OSError("the port is away")

    def close(self) -> None:
        pass


class Wire:
    def __init__(self, endpoint: Endpoint, opener: Opener, transcript: Transcript | None) -> None:
        self.endpoint = endpoint
        self.stats = LinkStats()
        self.chatter = Chatter()
        self.transcript = transcript
        self._opener = opener
        self._reader = LineReader()
        # The name under which the port was last opened.
        self.url = endpoint.url
        self._port: Port = _LostPort()
        try:
            self._port = opener(endpoint)
        except LinkError:
            # An ESP32-S3 shows one port as it boots, and another once MicroPython runs.
            is_away = endpoint.find_again and endpoint.find_again() != endpoint.url
            if not (is_away and self.await_port(time.monotonic() + endpoint.timeout_s)):
                raise

    def send(self, data: bytes) -> None:
        if len(data) % _USB_PACKET_BYTES == 0:
            # Some boards sit on a transfer that ends with a full packet. A blank line is harmless.
            data += b"\n"
        if self.transcript:
            self.transcript.record_sent(data)
        self.stats.bytes_sent += len(data)
        try:
            self._port.write(data)
        except serial.SerialTimeoutException as error:
            raise StalledError(self.failure("stopped accepting data; reset the board")) from error
        except OSError as error:
            raise PortLostError(str(error)) from error

    def receive(self) -> list[bytes]:
        """The bodies of the sound frames that arrive within one short wait."""
        try:
            data = self._port.read(self._port.in_waiting or 1)
        except OSError as error:
            raise PortLostError(str(error)) from error
        if not data:
            return []
        if self.transcript:
            self.transcript.record_received(data)
        self.stats.bytes_received += len(data)
        bodies = []
        # A REPL echoes requests onto the prompt's line, which then never ends.
        self.chatter.saw_prompt |= PROMPT in self._reader.partial[-len(PROMPT) :] + data
        for line in self._reader.feed(data):
            body = decode(REPLY_MARK, line)
            if body:
                bodies.append(body)
            elif line.strip():
                self.stats.damaged += REPLY_MARK in line
                self.chatter.add(line)
        return bodies

    @property
    def is_roomy(self) -> bool:
        """Injected faults stand for a board's line."""
        return self.endpoint.roomy and not isinstance(self._port, FaultyLine)

    @property
    def at_prompt(self) -> bool:
        return self._reader.partial.endswith(PROMPT)

    @property
    def is_lost(self) -> bool:
        return isinstance(self._port, _LostPort)

    def pulse_reset(self) -> None:
        port = self._port.port if isinstance(self._port, FaultyLine) else self._port
        if port:
            pulse_reset(port, self.endpoint)

    def reopen(self, deadline: float) -> None:
        if not self.await_port(deadline):
            raise self.failure(
                f"went away and did not come back; check the cable and power. {NO_PORT_ASLEEP}"
            )

    def await_port(self, deadline: float) -> bool:
        """Wait for a lost port to return, perhaps under another name."""
        self.close()
        # A prompt that the board showed before it left says nothing of it now.
        self._reader = LineReader()
        while True:
            time.sleep(_REOPEN_PAUSE_S)
            url = self.endpoint.find_again() if self.endpoint.find_again else self.endpoint.url
            try:
                if url:
                    self._port, self.url = self._opener(replace(self.endpoint, url=url)), url
                    self.stats.reconnects += 1
                    return True
            except LinkError:
                pass
            if time.monotonic() > deadline:
                return False

    @contextmanager
    def damaged(self, faults: Faults) -> Iterator[FaultyLine]:
        """Put a bad line between the host and the open port for a while."""
        line, opener = FaultyLine(faults, self._port), self._opener
        self._port, self._opener = line.open(self.endpoint), line.open
        try:
            yield line
        finally:
            # If the line lost its port, the next call finds that out and reopens it.
            self._port, self._opener = line.port or _LostPort(), opener

    def failure(self, symptom: str) -> LinkError:
        """An error that gives the cause if the board's own words show it, else the symptom."""
        return LinkError(f"{self.endpoint.label} {self.chatter.diagnosis() or symptom}")

    def close(self) -> None:
        close_port(self._port)
        self._port = _LostPort()
