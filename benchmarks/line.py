"""The link on a simulated UART, in real time: does it stay full, and how long is `check`?"""

import time
from collections import deque

import numpy as np

from benchmarks.rows import Row
from lazynode.link.protocol import RING_BYTES
from lazynode.link.service import Service
from lazynode_hil.errors import LinkError
from lazynode_hil.link.ports import READ_WAIT_S, Endpoint
from lazynode_hil.link.remote import RemoteNode
from lazynode_host import Arrivals, Bench, Target
from lazynode_host.harness.suite import run_suite

_BYTE_S = 10 / 115_200
_USB_LATENCY_S = 0.001
# The device benchmark's time for one frame, rounded up.
_NODE_S = 0.002
_REBOOT_S = 1.0
_DECISIONS = 1000


class _Uart:
    """The real service behind two wires that each carry one byte at a time."""

    in_waiting = 0

    def __init__(self) -> None:
        self.most_in_ring = 0
        self._service = Service()
        self._up_free_s = self._node_free_s = self._down_free_s = self._booted_s = 0.0
        # Requests by when the node takes them from its ring, and replies by when they arrive.
        self._ring: deque[tuple[float, int]] = deque()
        self._replies: deque[tuple[float, bytes]] = deque()

    def write(self, data: bytes) -> None:
        for frame in data.splitlines(keepends=True):
            sent_s = time.perf_counter() + _USB_LATENCY_S
            self._up_free_s = max(self._up_free_s, sent_s) + len(frame) * _BYTE_S
            if self._up_free_s < self._booted_s:
                continue
            taken_s = max(self._node_free_s, self._up_free_s)
            self._ring.append((taken_s, len(frame)))
            while self._ring[0][0] < self._up_free_s:
                self._ring.popleft()
            self.most_in_ring = max(self.most_in_ring, sum(size for _, size in self._ring))
            if reply := self._service.feed(frame):
                self._node_free_s = taken_s + _NODE_S
                self._down_free_s = (
                    max(self._down_free_s, self._node_free_s) + len(reply) * _BYTE_S
                )
                self._replies.append((self._down_free_s + _USB_LATENCY_S, reply))
            if self._service.reboot_requested:
                self._service, self._booted_s = Service(), self._down_free_s + _REBOOT_S

    def read(self, size: int = 1) -> bytes:
        if not self._replies:
            time.sleep(READ_WAIT_S)
            return b""
        due_s, reply = self._replies.popleft()
        time.sleep(max(0.0, due_s - time.perf_counter()))
        return reply

    def close(self) -> None:
        pass


def _check_s() -> float:
    uart, started_s = _Uart(), time.perf_counter()
    with RemoteNode(Endpoint("uart"), opener=lambda _: uart) as remote:
        result = run_suite(Bench(remote, "cpython"), Target("cpython"))
    if result.verdict != "pass":
        raise LinkError(f"the suite failed on the line: {result.failed or result.link_error}")
    return time.perf_counter() - started_s


def measure() -> list[Row]:
    uart = _Uart()
    with RemoteNode(Endpoint("uart"), opener=lambda _: uart) as remote:
        arrivals = Arrivals(np.arange(_DECISIONS), np.full(_DECISIONS, 1e6))
        run = Bench(remote, "uart").run(arrivals, 1e6)
    run.assert_passed()
    sent, received = run.link.bytes_sent / _DECISIONS, run.link.bytes_received / _DECISIONS
    return [
        Row("to the node, for each decision", sent, "bytes"),
        Row("from the node, for each decision", received, "bytes"),
        Row(
            "decisions at 115,200 baud; baseline a full line",
            _DECISIONS / run.wall_s,
            "/s",
            1 / (max(sent, received) * _BYTE_S),
        ),
        Row("most in the node's ring; baseline its size", uart.most_in_ring, "bytes", RING_BYTES),
        Row("the suite of `check` at 115,200 baud", _check_s(), "s"),
    ]
