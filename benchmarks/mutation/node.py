"""The `float32` node in this process and on a simulated clock, so that a fork starts at once."""

from pathlib import Path
from types import SimpleNamespace

from lazynode.link.identity import describe
from lazynode_hil.link.ports import READ_WAIT_S
from lazynode_hil.runners.interpreter import Interpreter

# Each write to the node, and what it answered.
Exchanges = list[tuple[bytes, bytes]]


class Clock:
    """Stands in for `time`. A silent mutant then costs no waiting, and load cannot kill one."""

    def __init__(self) -> None:
        self._now_s = 0.0

    def monotonic(self) -> float:
        return self._now_s

    def sleep(self, duration_s: float) -> None:
        self._now_s += duration_s


class NodePort:
    """The service of the firmware in `folder`. What it raises fails the test, as a crash does."""

    in_waiting = 0

    def __init__(self, folder: Path, clock: Clock) -> None:
        self._folder, self._clock = folder, clock
        self._identity = describe().split()
        self.load()
        self.restart()

    def load(self) -> None:
        # A hash of the files, or a random boot identifier, would make every hello differ.
        modules = {"lazynode.link.identity": SimpleNamespace(describe=self._describe)}
        self._module = Interpreter(self._folder, 32, modules=modules).load("lazynode.link.service")

    def restart(self) -> None:
        self.exchanges: Exchanges = []
        self._service, self._replies, self._boots = self._module.Service(), b"", 0

    def repeats(self, exchanges: Exchanges) -> bool:
        """Whether the node gives the same answers, byte for byte."""
        self.restart()
        try:
            return all(self._feed(data) == replies for data, replies in exchanges)
        except Exception:
            return False

    def write(self, data: bytes) -> None:
        self.exchanges.append((data, replies := self._feed(data)))
        self._replies += replies

    def read(self, size: int = 1) -> bytes:
        replies, self._replies = self._replies, b""
        self._clock.sleep(0 if replies else READ_WAIT_S)
        return replies

    def close(self) -> None:
        pass

    def _feed(self, data: bytes) -> bytes:
        replies: bytes = self._service.feed(data)
        if self._service.reboot_requested:
            self._service, self._boots = self._module.Service(), self._boots + 1
        return replies

    def _describe(self) -> bytes:
        fields = self._identity
        return b" ".join([*fields[:3], b"32", *fields[4:6], b"%08x" % self._boots, *fields[7:]])
