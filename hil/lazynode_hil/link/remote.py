"""A node at the far end of a serial port."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from struct import calcsize, pack, unpack_from

from lazynode.link import protocol
from lazynode_hil.errors import LinkError, UnsupportedError
from lazynode_hil.link.channel import Channel, RebootedError
from lazynode_hil.link.conversation import (
    JobLostError,
    Outcome,
    Status,
    Steps,
    ask,
    conduct_job,
    fields_of,
    query_status,
    start_job,
)
from lazynode_hil.link.faults import Faults, FaultyLine
from lazynode_hil.link.handshake import NodeInfo
from lazynode_hil.link.ports import Endpoint, Opener, open_port
from lazynode_hil.link.transcript import Transcript
from lazynode_hil.link.wire import LinkStats, Wire

MAX_REBOOTS = 3


@dataclass(frozen=True)
class Plan:
    """Draw `power_w` for `duration_s`: in `mode` for `share` of the time, else `other_mode`."""

    finishes: bool
    power_w: float
    duration_s: float
    mode: int
    share: float
    other_mode: int
    # A guarded plan's second phase. `finishes` is about both.
    then: "Plan | None" = None


class RemoteNode(AbstractContextManager["RemoteNode"]):
    """Opens the port and says hello. Every call raises LinkError rather than waiting forever."""

    def __init__(
        self,
        endpoint: Endpoint,
        *,
        opener: Opener = open_port,
        transcript: Transcript | None = None,
    ) -> None:
        # What the node had said in the last job, even if the link then failed.
        self.last_outcome = Outcome()
        self._wire = Wire(endpoint, opener, transcript)
        try:
            self._channel = Channel(self._wire)
        except BaseException:
            self._wire.close()
            raise

    @property
    def info(self) -> NodeInfo:
        return self._channel.info

    @property
    def stats(self) -> LinkStats:
        """Counts since the last `run_job` began."""
        return self._wire.stats

    @property
    def transcript(self) -> Transcript | None:
        return self._wire.transcript

    def require(self, *features: str) -> None:
        """Raise UnsupportedError unless the node's hello lists all of these."""
        if missing := [name for name in features if name not in self.info.features]:
            raise UnsupportedError(f"the node does not support {' or '.join(missing)}")

    def reset(self) -> None:
        """Drop the job, and recover from whatever the last call left behind."""
        self._channel.open_session()

    def reboot(self) -> None:
        """Restart the board, and wait until it answers again."""
        self.require("reboot")
        with suppress(RebootedError):
            ask(self._channel, protocol.REBOOT)
            # Only a node that ignored the request answers this one.
            ask(self._channel, protocol.RUN_OUT)
            raise LinkError(f"{self._wire.endpoint.label} did not reboot")
        self.reset()

    def with_faults(self, faults: Faults) -> AbstractContextManager[FaultyLine]:
        """Damage the link inside a `with` block. The line's `counts` say what was done."""
        return self._wire.damaged(faults)

    def start(self, job: bytes) -> None:
        start_job(self._channel, job)

    def step(self, elapsed_s: float, energy_j: float) -> Plan | None:
        """Deliver one arrival. None means that the job ended before it."""
        payload = pack(protocol.ARRIVAL_FIELDS, elapsed_s, energy_j)
        reply = ask(self._channel, protocol.ARRIVAL, payload)
        if reply[0] == protocol.DONE:
            return None
        finishes = reply[0] == protocol.FINISHING
        kind = protocol.FINISHING if finishes else protocol.PLAN
        first = fields_of(reply, kind, protocol.PLAN_FIELDS)
        then_at = protocol.HEADER_BYTES + calcsize(protocol.PLAN_FIELDS)
        if len(reply) < then_at + calcsize(protocol.PLAN_FIELDS):
            return Plan(finishes, *first)
        then = Plan(finishes, *unpack_from(protocol.PLAN_FIELDS, reply, then_at))
        return replace(Plan(finishes, *first), then=then)

    def send_raw(self, data: bytes) -> None:
        """Put bytes on the wire as they are, to see what the node makes of noise."""
        self._wire.send(data)

    def status(self, *, heap: bool = False) -> Status:
        """The node's ledger, and with `heap` what MicroPython holds after a collection."""
        self.require("query")
        return query_status(self._channel, heap=heap)

    def solve(self, surpluses: Iterable[float]) -> list[float]:
        """The SNR that the node's own solver gives for each surplus."""
        self.require("solve")
        requests = [(protocol.SOLVE, pack(protocol.NUMBER_FIELD, value)) for value in surpluses]
        replies = list(self._channel.exchange(requests))
        return [fields_of(reply, protocol.SOLUTION, protocol.NUMBER_FIELD)[0] for reply in replies]

    def run_job(
        self,
        job: bytes,
        past: Callable[[], Steps],
        arrivals: Callable[[], Steps],
        *,
        progress: Callable[[int], None] | None = None,
        phases: int = 1,
    ) -> Outcome:
        """Run a whole job. After a reboot, replay it: the node must then decide the same."""
        wire, query = self._wire, "query" in self.info.features
        wire.stats = LinkStats()
        earlier = bytearray()
        for _ in range(MAX_REBOOTS + 1):
            self.last_outcome = outcome = Outcome(phases=phases)
            complete = False
            with suppress(RebootedError, JobLostError):
                conduct_job(self._channel, job, past(), arrivals(), outcome, progress, query=query)
                complete = True
            if outcome.plans[: len(earlier)] != earlier[: len(outcome.plans)]:
                raise LinkError(f"{wire.endpoint.label} decided differently after a reboot")
            if complete:
                return outcome
            earlier = max(earlier, outcome.plans, key=len)
            wire.stats.reboots += 1
            self.reset()
        raise LinkError(
            f"{wire.endpoint.label} rebooted {wire.stats.reboots} times in one run; "
            "check its power supply and its watchdog"
        )

    def close(self) -> None:
        self._wire.close()

    def __exit__(self, *_: object) -> None:
        self.close()
