"""The node's end of the link: bytes in, bytes out, and no I/O."""

import gc
from struct import calcsize, pack, unpack, unpack_from

from lazynode.floats import INFINITY
from lazynode.link import protocol
from lazynode.link.description import build_node
from lazynode.link.frames import REPLY_MARK, REQUEST_MARK, LineReader, decode, encode
from lazynode.link.identity import describe
from lazynode.node import Node, PolicyError
from lazynode.solver import rate_nats

_MAX_ERROR_BYTES = 160
_PAYLOAD_BYTES = {
    protocol.ARRIVAL: calcsize(protocol.ARRIVAL_FIELDS),
    protocol.PAST: calcsize(protocol.ARRIVAL_FIELDS),
    protocol.SOLVE: calcsize(protocol.NUMBER_FIELD),
    protocol.UPLOAD: calcsize(protocol.UPLOAD_FIELDS),
}


def _frame(kind: int, sequence: int, payload: bytes = b"") -> bytes:
    return encode(REPLY_MARK, pack(protocol.HEADER, kind, sequence) + payload)


def _error(code: int, text: str) -> "tuple[int, bytes]":
    return protocol.ERROR, bytes((code,)) + text.encode()[:_MAX_ERROR_BYTES]


def _phase(node: Node, power_w: float, duration_s: float) -> bytes:
    mode, share, other_mode = node.curve.setting(power_w)
    return pack(protocol.PLAN_FIELDS, power_w, duration_s, mode, share, other_mode)


def _heap_bytes() -> int:
    if not hasattr(gc, "mem_alloc"):
        return -1
    gc.collect()
    return gc.mem_alloc()


class Service:
    """Carries out each request once and in order, however often and late it arrives."""

    def __init__(
        self, window: int = protocol.WINDOW, ring_bytes: int = protocol.RING_BYTES
    ) -> None:
        self.reboot_requested = False
        self._window, self._ring_bytes = window, ring_bytes
        self._reader = LineReader()
        self._identity = b""
        self._session = -1
        self._next = 0
        self._replies = [b""] * self._window
        self._job = b""
        self._node: Node | None = None

    def feed(self, data: bytes) -> bytes:
        """Take bytes from the host, cut anywhere, and return the bytes to send back."""
        replies = b""
        for line in self._reader.feed(data):
            body = decode(REQUEST_MARK, line)
            if body:
                replies += self._answer(body)
        return replies

    def _answer(self, body: bytes) -> bytes:
        kind, sequence = unpack_from(protocol.HEADER, body)
        payload = body[protocol.HEADER_BYTES :]
        if kind == protocol.HELLO:
            return self._greet(sequence, payload)
        if self._session < 0:
            return _frame(protocol.STRANGER, sequence)
        behind = (self._next - sequence) & 0xFFFF
        slot = sequence % self._window
        if behind:
            remembered = self._replies[slot] if behind <= self._window else b""
            return remembered or _frame(protocol.OUT_OF_ORDER, sequence)
        try:
            kind, payload = self._carry_out(kind, payload)
        except PolicyError as error:
            self._node = None
            kind, payload = _error(protocol.POLICY_FAILED, str(error))
        except MemoryError:
            if kind not in (protocol.UPLOAD, protocol.START):
                raise
            self._job = b""
            kind, payload = _error(protocol.REFUSED, "the job does not fit in the node's memory")
        self._next = (sequence + 1) & 0xFFFF
        self._replies[slot] = reply = _frame(kind, sequence, payload)
        return reply

    def _greet(self, sequence: int, payload: bytes) -> bytes:
        if len(payload) < calcsize(protocol.HELLO_FIELDS):
            return _frame(protocol.STRANGER, sequence)
        session = unpack_from(protocol.HELLO_FIELDS, payload)[1]
        if session != self._session:
            self._session = session
            self._next = sequence
            self._replies = [b""] * self._window
            self._node = None
        self._identity = self._identity or describe()
        fields = (protocol.VERSION, session, self._window, self._ring_bytes)
        welcome = pack(protocol.WELCOME_FIELDS, *fields) + self._identity
        return _frame(protocol.WELCOME, sequence, welcome)

    def _carry_out(self, kind: int, payload: bytes) -> "tuple[int, bytes]":
        if len(payload) < _PAYLOAD_BYTES.get(kind, 0):
            return _error(protocol.REFUSED, "the request is cut short")
        node = self._node
        if kind == protocol.ARRIVAL or kind == protocol.PAST or kind == protocol.RUN_OUT:
            if not node:
                return _error(protocol.NO_JOB, "there is no job")
            if kind == protocol.RUN_OUT:
                return self._decision(node) if node.run_out() else (protocol.OK, b"")
            elapsed_s, energy_j = unpack_from(protocol.ARRIVAL_FIELDS, payload)
            if not (0.0 <= elapsed_s < INFINITY and 0.0 <= energy_j < INFINITY):
                return _error(protocol.REFUSED, "time and energy must be finite and not negative")
            if kind == protocol.PAST:
                node.policy.recall(elapsed_s, energy_j)
                return protocol.OK, b""
            node.step(elapsed_s, energy_j)
            return self._decision(node)
        if kind == protocol.QUERY:
            stored_j, bits = (node.stored_j(), node.bits_left()) if node else (0.0, 0.0)
            heap_bytes = _heap_bytes() if payload == protocol.WITH_HEAP else -1
            return protocol.STATUS, pack(protocol.STATUS_FIELDS, stored_j, bits, heap_bytes)
        if kind == protocol.UPLOAD:
            return self._upload(payload)
        if kind == protocol.START:
            return self._start()
        if kind == protocol.SOLVE:
            surplus = unpack_from(protocol.NUMBER_FIELD, payload)[0]
            if not 0.0 <= surplus < 1e30:
                return _error(protocol.REFUSED, "the surplus must be from 0 to 1e30")
            snr = (1.0 + surplus) * rate_nats(surplus)
            return protocol.SOLUTION, pack(protocol.NUMBER_FIELD, snr)
        if kind == protocol.REBOOT:
            self.reboot_requested = True
            return protocol.OK, b""
        return _error(protocol.REFUSED, "unknown request")

    def _decision(self, node: Node) -> "tuple[int, bytes]":
        if node.done:
            return protocol.DONE, pack(protocol.NUMBER_FIELD, node.duration_s)
        plan = _phase(node, node.power_w, node.duration_s)
        if node.is_guarded:
            plan += _phase(node, node.then_w, node.then_s)
        return protocol.FINISHING if node.finishes else protocol.PLAN, plan

    def _upload(self, payload: bytes) -> "tuple[int, bytes]":
        offset, chunk = unpack(protocol.UPLOAD_FIELDS, payload[:2])[0], payload[2:]
        if offset > len(self._job) or offset + len(chunk) > protocol.MAX_JOB_BYTES:
            return _error(protocol.REFUSED, "the job has a hole, or is too large")
        self._job = self._job[:offset] + chunk
        return protocol.OK, b""

    def _start(self) -> "tuple[int, bytes]":
        job, self._job, self._node = self._job, b"", None
        try:
            self._node = build_node(job)
        except (ValueError, ArithmeticError) as error:
            return _error(protocol.REFUSED, str(error))
        return protocol.OK, b""
