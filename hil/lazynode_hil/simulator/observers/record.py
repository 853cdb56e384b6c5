"""What an observer with a receiver and a voltmeter sees of any simulated node."""

import math
from collections import Counter, deque
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

from lazynode.live.packets import parse_packet
from lazynode.live.receiver import FrameReader
from lazynode_hil.simulator.circuit import Circuit
from lazynode_hil.simulator.setup import Setup

HOUR_S = 3600.0
# So many boots in a row that fail in the same way are a loop, and no longer bad luck.
LOOP = 5
# Fewer than a packet's serial numbers, so that an equal payload later on is not a repeat.
_PAYLOADS_WATCHED = 16
_LONGEST_LINE = 500


class Worst(NamedTuple):
    """The extreme of some quantity, and when it came."""

    value: float
    time_s: float


class Fault(NamedTuple):
    """An error that ended the run. `culprit` is "app", "policy" or "firmware"."""

    culprit: str
    message: str


class Record:
    """It keeps totals and extremes only, so it does not grow with the run."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.circuit = Circuit(setup.store, setup.figures, setup.harvest(), setup.initial_v)
        self.floor_j = setup.store.energy_j(setup.store.floor_v)
        self.boots = self.packets = 0
        # By a cut's kind, "brown-out" or "watchdog".
        self.outage_counts: Counter[str] = Counter()
        self.on_progress: Callable[[], None] = lambda: None
        self.fault: Fault | None = None
        self.watchdog_s: float | None = None
        # Where the app was when the watchdog ran out, as the end of a sentence.
        self.starved_in = ""
        self.output: deque[str] = deque(maxlen=20)
        # When the store was last measured.
        self.reading_s = 0.0
        self.on_s = self.last_on_s = self.carried_bits = 0.0
        # The least energy above the floor, with the radio on and in a write to flash.
        self.lowest = self.lowest_writing = Worst(math.inf, 0.0)
        # The most airtime in an hour, boots in a row that died young, and sends of one packet.
        self.busiest_hour = self.futile_boots = self.repeats = Worst(0, 0.0)
        self.repeated_packets = 0
        self._radio_w = self._rate_bps = self._radio_since_s = self._hour_s = 0.0
        self._hour: deque[tuple[float, float]] = deque()
        self._futile = 0
        self._sends: dict[tuple[int, int], Counter[int]] = {}
        self._frames, self._lose = FrameReader(), setup.random("loss").random
        self._cuts = {
            kind: deque(sorted(cut for cut in setup.cuts if cut.during == kind))
            for kind in ("packet", "wait", "write")
        }
        self._patience = max((cut.after for cut in setup.cuts), default=0) // 20

    @property
    def is_over(self) -> bool:
        return self.circuit.time_s >= self.setup.horizon_s

    @property
    def was_starved(self) -> bool:
        return "watchdog" in self.outage_counts

    @property
    def progress(self) -> int:
        """What a cut's `after` counts."""
        return self.packets

    @property
    def has_begun(self) -> bool:
        """Whether the harvest's clock runs yet."""
        return True

    def look(self) -> float:
        """Called as time passes. Returns how soon it wants to be called again."""
        self.on_progress()
        return 0.0

    def take_cut(self, during: str) -> float | None:
        """If a cut of this kind is due, how far into the packet, wait or write it comes."""
        cuts, waits = self._cuts[during], self._cuts["wait"]
        if cuts and cuts[0].after <= self.progress:
            return cuts.popleft().share
        # A radio that sends back to back never waits, so its packets take those cuts too.
        if during == "packet" and waits and waits[0].after + self._patience < self.progress:
            return waits.popleft().share
        return None

    def measured(self) -> None:
        self.reading_s, self._futile = self.circuit.time_s, -1

    def wrote(self, path: str) -> None:
        self.lowest_writing = min(self.lowest_writing, self._above_floor())

    def power_lost(self, cause: str) -> None:
        self.set_radio(0.0, 0.0)
        self.circuit.switch_off()
        self.outage_counts[cause] += 1
        if cause == "brown-out":
            self._futile += 1
            if self._futile > self.futile_boots.value:
                self.futile_boots = Worst(self._futile, self.circuit.time_s)
        else:
            # What a cut from outside makes the node repeat is not its fault.
            self._futile = max(0, self._futile)
            self._sends.clear()

    def await_power(self) -> bool:
        circuit, setup = self.circuit, self.setup
        return circuit.await_power(circuit.time_s + setup.figures.restart_s, setup.horizon_s)

    def set_radio(self, power_w: float, rate_bps: float) -> None:
        """The circuit is up to date. The radio now draws and carries this much."""
        self.note_radio()
        self._radio_w, self._rate_bps = power_w, rate_bps
        self.circuit.set_draw("radio", power_w)
        if power_w:
            self.lowest = min(self.lowest, self._above_floor())

    def note_radio(self) -> None:
        """Bring the radio's totals up to the circuit's time."""
        now_s, since_s = self.circuit.time_s, self._radio_since_s
        self._radio_since_s = now_s
        if not (self._radio_w and now_s > since_s):
            return
        self.on_s, self.last_on_s = self.on_s + now_s - since_s, now_s
        self.carried_bits += self._rate_bps * (now_s - since_s)
        self.lowest = min(self.lowest, self._above_floor())
        hour = self._hour
        hour.append((since_s, now_s))
        self._hour_s += now_s - since_s
        while hour[0][1] <= now_s - HOUR_S:
            start_s, end_s = hour.popleft()
            self._hour_s -= end_s - start_s
        airtime_s = self._hour_s - max(0.0, now_s - HOUR_S - hour[0][0])
        if airtime_s > self.busiest_hour.value:
            self.busiest_hour = Worst(airtime_s, now_s)

    def reaches_peer(self) -> bool:
        return not self._is_peer_away() and self._lose() >= self.setup.packet_loss

    def was_only_answer_lost(self) -> bool:
        return not self._is_peer_away() and self._lose() < 0.5

    def next_trigger_s(self) -> float:
        """When the pin that wakes the board next rises."""
        return math.inf

    def send_frame(self, data: bytes) -> bool:
        """Return False if a cut is due. The frame then stops short of its last byte of content."""
        share = self.take_cut("packet")
        for packet in self._frames.feed(
            data if share is None else data[: int(share * (len(data) - 1))]
        ):
            self.send(packet, is_heard=self.reaches_peer())
        return share is None

    def send(self, packet: bytes, *, is_heard: bool, is_done: bool = True) -> None:
        """A whole packet has left. With `is_done`, the node has no cause to send it again."""
        self.packets += 1
        if is_done and (fields := parse_packet(packet)):
            if (sends := self._sends.get(fields[:2])) is None:
                sends = self._sends[fields[:2]] = Counter()
                if len(self._sends) > _PAYLOADS_WATCHED:
                    del self._sends[next(iter(self._sends))]
            count = sends[fields[2]] = sends[fields[2]] + 1
            self.repeated_packets += count > 1
            if count > self.repeats.value:
                self.repeats = Worst(count, self.circuit.time_s)
        self.hear(packet, is_heard, is_done)

    def hear(self, packet: bytes, is_heard: bool, is_done: bool) -> None:
        raise NotImplementedError

    def loaded(self, module: ModuleType, settle: Callable[[], None]) -> None:
        """The board has imported one of its modules."""

    def helpers(self) -> dict[str, Any]:
        """More for the module `rehearsal`, which stand-ins may import."""
        return {}

    def wrote_file(self, path: str, read: Callable[[str], bytes]) -> None:
        """A file on the board now has its whole content."""

    def read_line(self, line: str) -> None:
        if line:
            self.output.append(line[:_LONGEST_LINE])

    def _is_peer_away(self) -> bool:
        now_s = self.circuit.time_s
        return any(start_s <= now_s < end_s for start_s, end_s in self.setup.peer_away_s)

    def _above_floor(self) -> Worst:
        return Worst(self.circuit.stored_j - self.floor_j, self.circuit.time_s)
