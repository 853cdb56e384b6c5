"""Saying hello, to a node that may be serving, booting, busy, asleep or at the REPL."""

import time
from dataclasses import dataclass
from struct import calcsize, pack, unpack_from

from lazynode.link import protocol
from lazynode.link.frames import REQUEST_MARK, encode
from lazynode_hil.errors import LinkError
from lazynode_hil.link.waking import PRESS_RESET, interrupt
from lazynode_hil.link.wire import PortLostError, Wire

_FIRST_REPEAT_S = 0.1
_START_SERVICE = b"from lazynode.link.console import serve; serve()\r"
# What `v1` stands for among a hello's features. A hello that names none means it too.
V1_FEATURES = (
    *("glo", "eager", "forecast", "greedy", "constant", "custom", "library"),
    *("users", "circuit", "cap", "capacity", "modes"),
    *("query", "solve", "reboot"),
)


@dataclass(frozen=True)
class NodeInfo:
    implementation: str
    version: str
    platform: str
    float_bits: int
    firmware_version: str
    firmware_hash: str
    boot_id: str
    protocol: int
    window: int
    ring_bytes: int
    features: tuple[str, ...] = V1_FEATURES


def greet(wire: Wire, session: int, sequence: int, deadline: float) -> NodeInfo:
    """Open the session, or rejoin it if the node still has it."""
    header = pack(protocol.HEADER, protocol.HELLO, sequence)
    hello = encode(REQUEST_MARK, header + pack(protocol.HELLO_FIELDS, protocol.VERSION, session))
    patience_s = wire.endpoint.timeout_s / 8
    started_by_hand = was_reset = False
    while time.monotonic() < deadline:
        try:
            until = min(deadline, time.monotonic() + patience_s)
            if info := _await_welcome(wire, hello, session, until, started_by_hand, was_reset):
                wire.chatter.clear()
                return info
            if started_by_hand and wire.chatter.crashed:
                break
            started_by_hand = _start_from_repl(wire, min(deadline, until + patience_s))
            if not (started_by_hand or was_reset) and time.monotonic() < deadline:
                # A sleeping ESP32 hears nothing, and has a window for the host after a reset.
                wire.pulse_reset()
                was_reset = True
            patience_s *= 2
        except PortLostError:
            if wire.chatter.crashed:
                break
            wire.reopen(deadline)
    raise wire.failure(
        f"did not answer in {wire.endpoint.timeout_s:g} s; if it is asleep, {PRESS_RESET}. "
        "Else check the port, and install the firmware with `lazynode flash`"
    )


def _await_welcome(
    wire: Wire, hello: bytes, session: int, until: float, started_by_hand: bool, was_reset: bool
) -> NodeInfo | None:
    repeat_at, pause_s = 0.0, _FIRST_REPEAT_S
    while (now := time.monotonic()) < until:
        if wire.chatter.crashed if started_by_hand else wire.at_prompt:
            break
        if now >= repeat_at:
            # CR ends a line at a REPL, which then shows its prompt. The service ignores it.
            wire.send(b"\n" + hello + b"\r")
            repeat_at = now + pause_s
            # A slow node has to answer each repeat, but one that was asleep may listen briefly.
            pause_s *= 1.0 if was_reset else 1.5
        for body in wire.receive():
            if body[0] == protocol.WELCOME and (info := _read_welcome(wire, body, session)):
                return info
    return None


def _start_from_repl(wire: Wire, until: float) -> bool:
    if not interrupt(wire, until):
        return False
    wire.chatter.clear()
    wire.send(_START_SERVICE)
    return True


def _read_welcome(wire: Wire, body: bytes, session: int) -> NodeInfo | None:
    payload = body[protocol.HEADER_BYTES :]
    if payload and payload[0] > protocol.VERSION:
        raise LinkError(
            f"{wire.endpoint.label} speaks protocol {payload[0]}, and this lazynode knows "
            f"{protocol.VERSION}; upgrade lazynode, or run `lazynode flash`"
        )
    text_at = calcsize(protocol.WELCOME_FIELDS)
    fields = payload[text_at:].decode(errors="replace").rstrip().split(" ")
    if len(fields) < 7 or fields[3] not in ("32", "64"):
        raise LinkError(f"{wire.endpoint.label} sent a hello that makes no sense: {payload!r}")
    version, echoed, window, ring_bytes = unpack_from(protocol.WELCOME_FIELDS, payload)
    if echoed != session:
        return None
    if not window:
        raise LinkError(f"{wire.endpoint.label} says that it takes no requests")
    name, release, platform, bits, firmware, digest, boot_id = fields[:7]
    named = (fields[7:8] or ["v1"])[0].split(",")
    features = tuple(each for word in named for each in (V1_FEATURES if word == "v1" else [word]))
    identity = name, release, platform, int(bits), firmware, digest, boot_id
    return NodeInfo(*identity, version, window, ring_bytes, features)
