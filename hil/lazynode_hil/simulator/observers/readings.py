"""The record of a rehearsal: what became of each reading, and how the store's voltage went."""

import math
from array import array
from collections import deque
from collections.abc import Callable, Iterable
from itertools import chain
from types import ModuleType
from typing import Any, NamedTuple

from lazynode.live.receiver import Reading, Receiver
from lazynode_hil.simulator.observers.record import HOUR_S, Record, Worst
from lazynode_hil.simulator.observers.traffic import Traffic
from lazynode_hil.simulator.setup import Setup

_VOLTAGE_POINTS = 2000
_OUTBOX = "/outbox/"
_UNSURE_KEPT = 64
_NUMBERS = 1 << 24
# A node that loops at boot for this long has shown all that it will.
_HOPELESS_BOOTS = 5000


class _Waiting(NamedTuple):
    row: int
    content: bytes
    last_heard_s: float = 0.0
    cuts_before: int = 0


def _first_with(content: bytes, entries: Iterable[_Waiting]) -> _Waiting | None:
    return next((entry for entry in entries if entry.content == content), None)


class Tally(NamedTuple):
    """How often something went wrong, and when it first did."""

    times: int = 0
    time_s: float = 0.0

    def added(self, time_s: float) -> "Tally":
        return Tally(self.times + 1, self.time_s if self.times else time_s)


class ReadingsRecord(Record):
    """Three times for each reading that was due, with NaN for never.

    Beside the real receiver, a second one hears all that the node is done with. What that one
    lacks was lost by the node, and not on the air.
    """

    def __init__(self, setup: Setup, traffic: Traffic) -> None:
        super().__init__(setup)
        self.traffic, self.is_stopped = traffic, False
        self.due_s, self.taken_s, self.delivered_s = array("d"), array("d"), array("d")
        # Times, with the least and the most voltage since the time before.
        self.voltages = [(0.0, self.circuit.volts, self.circuit.volts)]
        self.lost = self.corrupted = self.mistimed = Tally()
        self.dropped = self.unsure_times = 0
        self.time_error, self._last_heard = Worst(0.0, 0.0), (0.0, 0)
        # Whether the app's readings come through the node's own schedule.
        self.is_scheduled = False
        self._waiting: deque[_Waiting] = deque()
        # The reading being stored, and how many had been before it.
        self._in_doubt: tuple[_Waiting, int | None] | None = None
        # Those whose storing was cut short on a firmware that keeps no count. They may turn up.
        self._unsure: deque[_Waiting] = deque(maxlen=_UNSURE_KEPT)
        self._receiver, self._tap = Receiver(), Receiver()
        self._is_storing, self._taken = False, 0
        self._voltage_step_s = setup.horizon_s / _VOLTAGE_POINTS
        self._payloads = setup.random("payloads")

    @property
    def is_over(self) -> bool:
        return self.is_stopped or self.futile_boots.value >= _HOPELESS_BOOTS or super().is_over

    @property
    def progress(self) -> int:
        return self._taken

    def look(self) -> float:
        super().look()
        circuit = self.circuit
        if circuit.time_s >= self.voltages[-1][0] + self._voltage_step_s:
            self._log_voltage()
        return min(HOUR_S, self._voltage_step_s)

    def power_lost(self, cause: str) -> None:
        super().power_lost(cause)
        self.traffic.power_lost()

    def await_power(self) -> bool:
        """In steps, so that the voltage is logged through a long outage too."""
        circuit, setup = self.circuit, self.setup
        earliest_s = circuit.time_s + setup.figures.restart_s
        while not (circuit.powered or self.is_over):
            circuit.await_power(earliest_s, min(setup.horizon_s, circuit.time_s + self.look()))
        return circuit.powered

    def next_trigger_s(self) -> float:
        self._miss(self.traffic.missed_before(self.circuit.time_s))
        return self.traffic.next_s

    def helpers(self) -> dict[str, Any]:
        return {"payload": self._payloads.randbytes, "next_reading_s": self.next_trigger_s}

    def loaded(self, module: ModuleType, settle: Callable[[], None]) -> None:
        for name, method in (("Engine", "record"), ("LiveNode", "submit")):
            found = vars(module).get(name)
            if found and found.__module__ == module.__name__:
                setattr(found, method, self._watching(getattr(found, method), settle))

    def wrote_file(self, path: str, read: Callable[[str], bytes]) -> None:
        """An app may also put a file into the outbox by itself."""
        is_queued = path.startswith(_OUTBOX) and "/." not in path
        if is_queued and not self._is_storing and (content := read(path)):
            self._waiting.append(_Waiting(self._take(), content))

    def hear(self, packet: bytes, is_heard: bool, is_done: bool) -> None:
        now_s = self.circuit.time_s
        for reading in self._receiver.readings(packet, now_s) if is_heard else ():
            entries = chain(self._waiting, self._unsure)
            unheard = (entry for entry in entries if math.isnan(self.delivered_s[entry.row]))
            if entry := _first_with(reading.data, unheard):
                self.delivered_s[entry.row] = now_s
                self._check_time(reading, entry)
            self._last_heard = now_s, self._cuts_made()
        damaged = self._tap.damaged
        for reading in self._tap.readings(packet, now_s) if is_done else ():
            self._account_for(reading.data)
        if self._tap.damaged > damaged:
            self.corrupted = self.corrupted.added(now_s)

    def close(self, files: Iterable[bytes]) -> None:
        """What the node still owes must be in one of these files."""
        self._miss(self.traffic.left_over(self.circuit.time_s))
        self._log_voltage()
        self._resolve(None)
        flash, at = b"".join(files), 0
        for entry in self._waiting:
            at = flash.find(entry.content, at)
            if at < 0 and (at := flash.find(entry.content)) < 0:
                self.lost, at = self.lost.added(self.taken_s[entry.row]), 0
        if self.traffic.came_early(self.setup.horizon_s):
            del self.due_s[-1], self.taken_s[-1], self.delivered_s[-1]

    def _watching(self, store: Any, settle: Callable[[], None]) -> Any:
        def watched(node: Any, content: bytes) -> Any:
            settle()
            self.is_scheduled = store.__name__ == "record"
            state = getattr(getattr(node, "_engine", node), "checkpoint", None)
            self._resolve(state and state.number + state.waiting)
            self._note_dropped(state, 0)
            entry = _Waiting(self._take(), bytes(content), *self._last_heard)
            self._waiting.append(entry)
            self._in_doubt = entry, state and state.number + state.waiting
            self._is_storing = True
            try:
                result = store(node, content)
            finally:
                self._is_storing = False
            settle()
            self._in_doubt = None
            if result is False:
                self._waiting.pop()
            self._note_dropped(state, result is False)
            return result

        return watched

    def _resolve(self, queued: int | None) -> None:
        """A cut fell while a reading was being stored. The node's count says whether it was."""
        if self._in_doubt:
            entry, before = self._in_doubt
            is_stored = queued is not None and before is not None and (queued - before) % _NUMBERS
            if not is_stored and entry in self._waiting:
                self._waiting.remove(entry)
                self._unsure.extend([entry] * (queued is None))
        self._in_doubt = None

    def _note_dropped(self, state: Any, refused: int) -> None:
        """A reading that the node counts as dropped is not lost."""
        more = getattr(state, "dropped", 0) - self.dropped
        for _ in range(min(more - refused, len(self._waiting))):
            self._waiting.popleft()
        self.dropped += max(0, more)

    def _check_time(self, reading: Reading, entry: _Waiting) -> None:
        """Two stamps are rounded down to seconds, and a packet arrives after it was stamped. The
        node's clock drifts, and a gated one takes each cut in its sleep for a whole tick."""
        if not reading.is_time_sure:
            self.unsure_times += reading.number is not None
            return
        now_s, config = self.circuit.time_s, self.setup.config
        error_s = abs(reading.time_s - self.taken_s[entry.row])
        self.time_error = max(self.time_error, Worst(error_s, now_s))
        allowed_s = 2 + config["timing"]["watchdog_s"] / 2
        allowed_s += self.setup.figures.sleep_clock_error * (now_s - entry.last_heard_s)
        allowed_s += config["timing"]["timer_s"] * (self._cuts_made() - entry.cuts_before)
        if error_s > allowed_s:
            self.mistimed = self.mistimed.added(now_s)

    def _cuts_made(self) -> int:
        return self.outage_counts["wait"]

    def _take(self) -> int:
        now_s = self.circuit.time_s
        self._miss(self.traffic.missed_before(now_s))
        self._add_row(self.traffic.take(now_s), now_s)
        self._taken += 1
        return len(self.due_s) - 1

    def _miss(self, times_s: Iterable[float]) -> None:
        for due_s in times_s:
            self._add_row(due_s, math.nan)

    def _add_row(self, due_s: float, taken_s: float) -> None:
        self.due_s.append(due_s)
        self.taken_s.append(taken_s)
        self.delivered_s.append(math.nan)

    def _account_for(self, content: bytes) -> None:
        # An equal one that may never have been stored must not be taken for one that was.
        for entries in (self._waiting, self._unsure):
            if entry := _first_with(content, entries):
                entries.remove(entry)
                return
        self.corrupted = self.corrupted.added(self.circuit.time_s)

    def _log_voltage(self) -> None:
        circuit = self.circuit
        self.voltages.append((circuit.time_s, circuit.lowest_v2**0.5, circuit.highest_v2**0.5))
        circuit.lowest_v2 = circuit.highest_v2 = circuit.volts**2
