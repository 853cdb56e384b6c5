"""One job as requests and replies, over a live channel or from a transcript."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from struct import Struct, calcsize, pack
from typing import Any, Protocol

from lazynode.link import protocol
from lazynode.node import PolicyError
from lazynode_hil.errors import InputError, LinkError
from lazynode_hil.link.transcript import Request

_ARRIVAL = Struct(protocol.ARRIVAL_FIELDS)
_UPLOAD_CHUNK_BYTES = 72
_PHASE_BYTES = calcsize(protocol.PLAN_FIELDS)
_PROGRESS_EVERY = 64

# Seconds since the arrival before, and joules.
Steps = Iterable[tuple[float, float]]


class Exchanger(Protocol):
    def exchange(self, requests: Iterable[Request]) -> Iterator[bytes]: ...


class JobLostError(LinkError):
    """The node has no job, though it was given one."""


@dataclass(frozen=True)
class Status:
    stored_j: float
    bits_left: float
    heap_bytes: int | None


@dataclass
class Outcome:
    """What a node said in one job."""

    # Each decision's kind, and then protocol.PLAN_FIELDS for each of its phases.
    plans: bytearray = field(default_factory=bytearray)
    # From the last decision to the last bit, if the node said that it was done.
    done_after_s: float | None = None
    policy_error: str | None = None
    status: Status | None = None
    phases: int = 1


def fields_of(reply: bytes, kind: int, layout: str = "") -> tuple[Any, ...]:
    """Unpack a reply that must be of this kind, or raise what it says instead."""
    payload = reply[protocol.HEADER_BYTES :]
    if reply[0] == kind and len(payload) >= calcsize(layout):
        return Struct(layout).unpack_from(payload)
    if reply[0] == protocol.ERROR and payload:
        text = payload[1:].decode(errors="replace")
        if payload[0] == protocol.POLICY_FAILED:
            raise PolicyError(text)
        if payload[0] == protocol.NO_JOB:
            raise JobLostError("the node has no job")
        raise InputError(f"the node refused: {text}")
    raise LinkError(f"the node broke the protocol: it replied {reply!r}")


def ask(link: Exchanger, kind: int, payload: bytes = b"") -> bytes:
    (reply,) = link.exchange([(kind, payload)])
    return reply


def start_job(link: Exchanger, job: bytes, past: Steps = ()) -> None:
    requests = [
        (protocol.UPLOAD, pack(protocol.UPLOAD_FIELDS, at) + job[at : at + _UPLOAD_CHUNK_BYTES])
        for at in range(0, len(job), _UPLOAD_CHUNK_BYTES)
    ]
    requests.append((protocol.START, b""))
    requests += [(protocol.PAST, _ARRIVAL.pack(*step)) for step in past]
    for reply in list(link.exchange(requests)):
        fields_of(reply, protocol.OK)


def query_status(link: Exchanger, *, heap: bool = False) -> Status:
    reply = ask(link, protocol.QUERY, protocol.WITH_HEAP if heap else b"")
    stored_j, bits_left, heap_bytes = fields_of(reply, protocol.STATUS, protocol.STATUS_FIELDS)
    return Status(stored_j, bits_left, None if heap_bytes < 0 else heap_bytes)


def conduct_job(
    link: Exchanger,
    job: bytes,
    past: Steps,
    arrivals: Steps,
    outcome: Outcome,
    progress: Callable[[int], None] | None = None,
    *,
    query: bool = True,
) -> None:
    """Fill `outcome` as the replies come, so that it survives a failure of the link."""
    try:
        start_job(link, job, past)
        last = _stream(link, arrivals, outcome, progress) or ask(link, protocol.RUN_OUT)
        if last[0] != protocol.OK:
            (outcome.done_after_s,) = fields_of(last, protocol.DONE, protocol.NUMBER_FIELD)
        outcome.status = query_status(link) if query else None
    except PolicyError as error:
        outcome.policy_error = str(error)


def _stream(
    link: Exchanger, arrivals: Steps, outcome: Outcome, progress: Callable[[int], None] | None
) -> bytes | None:
    """Send arrivals until a reply is not a plan, and return that reply."""
    last: bytes | None = None
    plans, body_bytes = outcome.plans, protocol.HEADER_BYTES + outcome.phases * _PHASE_BYTES

    def requests() -> Iterator[Request]:
        for elapsed_s, energy_j in arrivals:
            if last:
                return
            yield protocol.ARRIVAL, _ARRIVAL.pack(elapsed_s, energy_j)

    for count, reply in enumerate(link.exchange(requests()), 1):
        if last:
            continue
        if reply[0] in (protocol.FINISHING, protocol.PLAN) and len(reply) >= body_bytes:
            plans.append(reply[0])
            plans += reply[protocol.HEADER_BYTES : body_bytes]
        else:
            last = reply
        if progress and count % _PROGRESS_EVERY == 0:
            progress(count)
    if last and last[0] == protocol.OK:
        raise LinkError("the node broke the protocol: it answered an arrival with no decision")
    return last
