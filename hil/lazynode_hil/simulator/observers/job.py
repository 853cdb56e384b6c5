"""A closed-loop run of one job: its application, and a record of every plan and packet."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lazynode.live.packets import parse_packet
from lazynode.live.receiver import Receiver
from lazynode_hil.simulator.observers.record import Record
from lazynode_hil.simulator.setup import Setup

# How the board is wired for a job. The emulated Pico is wired the same.
FULL_V, FLOOR_V, DIVIDER, REFERENCE_V = 5.0, 2.5, 1.6, 3.3
ADC_PIN, PWM_PIN, UART, UART_TX_PIN = 26, 15, 0, 0
APP = "app.py"

_PLAN_FIELDS = "<dddB" + 2 * "ddBdB"
_PLAN_MARK, _SENT_MARK = "plan ", "sent"
# It queues the payload once, however often it boots, and prints each decision.
_APP_SOURCE = f"""\
import machine
import os
from binascii import hexlify
from struct import pack

def report(node, change_j):
    plan = change_j, node.stored_j(), node.bits_left(), node.finishes
    then = getattr(node, "then_w", 0.0), getattr(node, "then_s", 0.0)
    for phase in (node.power_w, node.duration_s), then:
        plan += phase + node.curve.setting(phase[0])
    print({_PLAN_MARK!r} + hexlify(pack({_PLAN_FIELDS!r}, *plan)).decode())

def main(node):
    if "payload" in os.listdir("/"):
        with open("/payload", "rb") as file:
            node.submit(file.read())
        os.remove("/payload")
        for step in PAST:
            node.policy.recall(*step)
    node.on_plan = report
    node.meter = getattr(machine, "harvested_j", None)
    node.run()
    print({_SENT_MARK!r})
"""


def capacitance_f(usable_j: float) -> float:
    """The capacitor that holds this much between its floor and full."""
    return 2 * usable_j / (FULL_V**2 - FLOOR_V**2)


def job_files(payload: bytes, past: Sequence[tuple[float, float]]) -> dict[str, bytes]:
    return {APP: f"{_APP_SOURCE}\nPAST = {list(past)!r}\n".encode(), "payload": payload}


@dataclass(frozen=True, kw_only=True)
class JobSetup(Setup):
    """The run also ends once the arrivals are over and the radio has been quiet for `quiet_s`."""

    time_s: Sequence[float]
    energy_j: Sequence[float]
    quiet_s: float

    @property
    def payload(self) -> bytes:
        return self.files["payload"]


class SeenPlan(NamedTuple):
    """A decision, at the time of its measurement. The rest is the node's belief."""

    time_s: float
    boot: int
    packets_heard: int
    true_stored_j: float
    # The most that any measurement of this boot found, with what the radio drew just before.
    fullest_j: float
    # The radio's totals so far.
    spent_j: float
    on_s: float
    change_j: float
    stored_j: float
    bits_left: float
    finishes: bool
    power_w: float
    duration_s: float
    mode: int
    share: float
    other_mode: int
    # A guarded plan's second phase.
    then_w: float
    then_s: float
    then_mode: int
    then_share: float
    then_other_mode: int


class Levels(NamedTuple):
    """The energy above the floor, and totals since the start."""

    stored_j: float
    spent_j: float
    spilled_j: float
    on_s: float
    carried_bits: float


class Heard(NamedTuple):
    time_s: float
    boot: int
    number: int
    data_bytes: int
    carried_bits: float


class Outage(NamedTuple):
    time_s: float
    cause: str
    carried_bits: float


class JobRecord(Record):
    """Boot n lasts from outage n - 1 to outage n. `levels` has an entry for each arrival."""

    setup: JobSetup

    def __init__(self, setup: JobSetup) -> None:
        super().__init__(setup)
        self.levels: list[Levels] = []
        self.plans: list[SeenPlan] = []
        self.heard: list[Heard] = []
        self.outages: list[Outage] = []
        self.received: bytes | None = None
        self.completion_s: float | None = None
        self.said_sent = False
        self.circuit.on_lump = lambda: self.levels.append(self.now())
        self._receiver = Receiver()
        self._numbers: set[int] = set()
        self._measured_j, self._metered = 0.0, 0
        self._fullest_j = self._spent_j = 0.0

    @property
    def is_over(self) -> bool:
        circuit, setup = self.circuit, self.setup
        if self.said_sent or super().is_over:
            return True
        if len(self.levels) < len(setup.time_s):
            return False
        self.note_radio()
        last_s = max(self.last_on_s, setup.time_s[-1] if setup.time_s else 0.0)
        return circuit.time_s > last_s + setup.quiet_s

    @property
    def progress(self) -> int:
        return len(self._numbers)

    @property
    def policy_error(self) -> str | None:
        return self.fault.message if self.fault and self.fault.culprit == "policy" else None

    @property
    def met_horizon(self) -> bool:
        """Whether the node might have finished, given more time."""
        if self.received is not None or self.said_sent or self.was_starved or self.fault:
            return False
        return self.circuit.time_s >= self.setup.horizon_s

    @property
    def has_begun(self) -> bool:
        """The trace starts with the first measurement, so only later boots take time."""
        return bool(self.outages)

    def harvested_j(self) -> float:
        """An exact meter in the harvester's lead: what has come since it was last read."""
        first, self._metered = self._metered, len(self.levels)
        return math.fsum(self.setup.energy_j[first : self._metered])

    def now(self) -> Levels:
        self.note_radio()
        books, stored_j = self.circuit.books, self.circuit.stored_j - self.floor_j
        return Levels(stored_j, books["radio"], books["spilled"], self.on_s, self.carried_bits)

    def measured(self) -> None:
        super().measured()
        self._measured_j = self.circuit.stored_j - self.floor_j
        before_j, self._spent_j = self._spent_j, self.circuit.books["radio"]
        self._fullest_j = max(self._fullest_j, self._measured_j + self._spent_j - before_j)

    def power_lost(self, cause: str) -> None:
        super().power_lost(cause)
        self._fullest_j = 0.0
        self.outages.append(Outage(self.circuit.time_s, cause, self.carried_bits))

    def await_power(self) -> bool:
        """An outage lasts one measuring period, or until the store has recovered."""
        circuit, setup = self.circuit, self.setup
        earliest_s = circuit.time_s + setup.config["timing"]["measure_s"]
        last_s = max([earliest_s, *setup.time_s[-1:]]) + setup.config["timing"]["measure_s"]
        is_on = circuit.await_power(earliest_s, min(setup.horizon_s, last_s))
        self._metered = len(self.levels)
        return is_on

    def hear(self, packet: bytes, is_heard: bool, is_done: bool) -> None:
        now_s = self.circuit.time_s
        if fields := parse_packet(packet):
            number, size = fields[2], len(fields[4])
            self._numbers.add(number)
            self.note_radio()
            self.heard.append(Heard(now_s, len(self.outages), number, size, self.carried_bits))
        if (payload := self._receiver.feed(packet)) is not None and self.received is None:
            self.received, self.completion_s = payload, now_s

    def read_line(self, line: str) -> None:
        if line.startswith(_PLAN_MARK):
            fields = struct.unpack(_PLAN_FIELDS, bytes.fromhex(line.removeprefix(_PLAN_MARK)))
            truth = self.reading_s, len(self.outages), len(self.heard), self._measured_j
            self.plans.append(SeenPlan(*truth, self._fullest_j, self._spent_j, self.on_s, *fields))
        elif line == _SENT_MARK:
            self.said_sent = True
        else:
            super().read_line(line)
