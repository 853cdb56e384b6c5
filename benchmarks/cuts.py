"""The whole firmware on the simulated board and real littlefs, through random power cuts."""

import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count, pairwise, product
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from benchmarks.littlefs_flash import ESP32, PICO, LittleFlash
from benchmarks.rows import Row
from lazynode.live.receiver import Reading, Receiver
from lazynode_hil.errors import LinkError
from lazynode_hil.firmware import Firmware
from lazynode_hil.simulator.board import SimulatedBoard
from lazynode_hil.simulator.circuit import Inflow
from lazynode_hil.simulator.desktop import run_on_desktop
from lazynode_hil.simulator.observers.record import Record
from lazynode_hil.simulator.setup import Setup
from lazynode_host import RehearsalOptions, load_config
from lazynode_host.rehearsal.staging import setup_of

_EXAMPLES = Path(__file__).parents[1] / "examples" / "live"
_CUTS, _CUTS_PER_RUN = 10_000, 50
_PERIOD_S = 60
# Good and bad spells take turns: the Pico's harvest fails, and the ESP32's peer goes away.
_GOOD_S, _BAD_S, _SPELLS = 1500, 3600, 60
_DRAINING_S = 8 * (_GOOD_S + _BAD_S)
_BRIGHT_W, _DIM_W = 0.3, 0.0005
# How many flash operations, packets or waits pass between two cuts, at the most.
_LONGEST_GAPS = {
    "pico": {"write": 120, "packet": 1500, "wait": 1500},
    "esp32": {"write": 900, "packet": 400, "wait": 1500},
}
_BACKLOG = 10
_APPS = {
    "read": b"""\
import rehearsal

def read():
    return rehearsal.payload()
""",
    "main": b"""\
import rehearsal

def main(node):
    while True:
        if payload := rehearsal.payload():
            (node.record if payload[0] & 1 else node.submit)(payload)
        if rehearsal.is_time_to_send():
            node.run()
        node.sleep(%d)
"""
    % _PERIOD_S,
}


class Case(NamedTuple):
    board: str
    sleep: str
    app: str
    large_share: float


CASES = [
    Case(board, sleep, app, large_share)
    for large_share, app, (board, sleep) in product(
        (0.0, 0.15),
        _APPS,
        [("pico", "light"), ("pico", "gated"), *product(["esp32"], ("light", "deep", "gated"))],
    )
]


class Outcome(NamedTuple):
    """`counts` says what the run went through, and `faults` what must not have happened."""

    counts: Counter[str]
    faults: Counter[str]
    most_waiting: int


class _Observer(Record):
    """Cuts the power so many times. Then the app falls silent, and the node sends what is left."""

    def __init__(self, setup: Setup, cuts: int, case: Case) -> None:
        super().__init__(setup)
        self.cuts_left, self.draining_cuts = cuts, 0
        self._large_share, self._longest_gaps = case.large_share, _LONGEST_GAPS[case.board]
        self.offered: dict[bytes, int] = {}
        self.accepted: set[bytes] = set()
        self.heard: list[Reading] = []
        self.receiver, self.most_waiting = Receiver(), 0
        self._waiting: set[bytes] = set()
        self._rng, self._end_s = setup.random("cuts"), math.inf
        self._gaps = {kind: self._gap(kind) for kind in self._longest_gaps}

    @property
    def is_over(self) -> bool:
        if not self.cuts_left:
            # With nothing left to wait for, a repeat could still be to come.
            left_s = _DRAINING_S if self._waiting else 5 * _PERIOD_S
            self._end_s = min(self._end_s, self.circuit.time_s + left_s)
        return super().is_over or self.circuit.time_s > self._end_s

    def take_cut(self, during: str) -> float | None:
        self._gaps[during] -= 1
        if self._gaps[during] > 0 or not self.cuts_left:
            return None
        self._gaps[during], self.cuts_left = self._gap(during), self.cuts_left - 1
        self.draining_cuts += len(self._waiting) > _BACKLOG and self._is_good_spell()
        return self._rng.random()

    def helpers(self) -> dict[str, Any]:
        return {"payload": self._payload, "is_time_to_send": self._is_good_spell}

    def loaded(self, module: ModuleType, settle: Callable[[], None]) -> None:
        for name, method in (("Engine", "record"), ("LiveNode", "submit")):
            found = vars(module).get(name)
            if found and found.__module__ == module.__name__:
                setattr(found, method, self._watching(getattr(found, method)))

    def hear(self, packet: bytes, is_heard: bool, is_done: bool) -> None:
        for reading in self.receiver.readings(packet, self.circuit.time_s) if is_heard else ():
            self.heard.append(reading)
            self._waiting.discard(reading.data)

    def _is_good_spell(self) -> bool:
        return self.circuit.time_s % (_GOOD_S + _BAD_S) < _GOOD_S

    def _gap(self, during: str) -> int:
        """Short gaps cut the recovery from a cut, and long ones reach the end of a long write."""
        longest = self._longest_gaps[during]
        return self._rng.randint(1, self._rng.choice((longest // 20, longest)))

    def _payload(self) -> bytes | None:
        if not self.cuts_left:
            return None
        is_large = self._rng.random() < self._large_share
        sizes = self._rng.choice(((380, 420), (400, 9000)) if is_large else ((8, 16), (8, 390)))
        payload = self._rng.randbytes(self._rng.randint(*sizes))
        self.offered[payload] = len(self.offered)
        return payload

    def _watching(self, store: Any) -> Any:
        def watched(node: Any, payload: bytes) -> Any:
            if is_accepted := store(node, payload):
                self.accepted.add(payload)
                self._waiting.add(payload)
                self.most_waiting = max(self.most_waiting, len(self._waiting))
            return is_accepted

        return watched


class _RemountingBoard(SimulatedBoard):
    def boot(self) -> None:
        self.flash.remount()
        super().boot()


def _setup(case: Case, seed: int, firmware: Firmware) -> Setup:
    is_pico = case.board == "pico"
    node = load_config(_EXAMPLES / ("pico-lora.json" if is_pico else "esp32-espnow.json"))
    document: dict[str, Any] = node.document | {
        "readings": {"period_s": _PERIOD_S},
        "timing": {"sleep": case.sleep},
    }
    if case.sleep == "gated":
        document["pins"] = document["pins"] | {"done": node.board_file.pins["done"]}
    if is_pico:
        document["radio"] = document["radio"] | {"duty_limit": 1}
    if is_pico and case.sleep == "gated":
        document["store"] = document["store"] | {"capacitance_f": 0.5}
    app = {"app.py": _APPS[case.app]}
    node = node.changed(document, files=app, stand_ins=app, figures={})
    starts_s = [spell * (_GOOD_S + _BAD_S) + _GOOD_S for spell in range(_SPELLS)]
    harvest = [
        inflow
        for start_s in starts_s
        for inflow in (
            Inflow(start_s, _BRIGHT_W),
            Inflow(start_s + _BAD_S, _DIM_W if is_pico else _BRIGHT_W),
        )
    ]
    options = RehearsalOptions(initial_v=4.5, seed=seed)
    setup = setup_of(node, options, firmware, lambda: harvest, harvest[-1].until_s)
    if is_pico:
        return setup
    away_s = [(start_s, start_s + _BAD_S) for start_s in starts_s]
    return replace(setup, peer_away_s=away_s, packet_loss=0.02)


def run(case: Case, seed: int, cuts: int, firmware: Firmware | None = None) -> Outcome:
    """A filesystem that no longer mounts raises LittleFSError."""
    firmware = firmware or Firmware.locate()
    setup = _setup(case, seed, firmware)
    seen = _Observer(setup, cuts, case)
    geometry = PICO if case.board == "pico" else ESP32
    board = _RemountingBoard(seen, partial(LittleFlash, geometry=geometry, seed=seed))
    board.flash.nor.is_powered = lambda: board.processor.is_running
    run_on_desktop(board, firmware, timeout_s=60)
    board.flash.remount()
    files, heard = board.flash.files, [reading.data for reading in seen.heard]
    places = [seen.offered[data] for data in heard if data in seen.offered]
    numbered = [(each.number, at) for at, each in enumerate(seen.heard) if each.number is not None]
    faults = {
        "lost": len(seen.accepted - set(heard)),
        "corrupted": len(heard) - len(places) + seen.receiver.damaged,
        "repeated or out of order": sum(first >= then for first, then in pairwise(places)),
        "misnumbered": sum(number != at for number, at in numbered),
        "other files changed": sum(files.get(f"/{n}") != text for n, text in setup.files.items()),
        f"stopped by {seen.fault or 'the watchdog'}": bool(seen.fault or seen.was_starved),
    }
    counts = Counter(
        {f"cuts in a {kind}": seen.outage_counts[kind] for kind in ("write", "packet", "wait")}
    )
    counts["cuts while a backlog drains"] = seen.draining_cuts
    counts.update({f"torn {kind}s": times for kind, times in board.flash.nor.tears.items()})
    counts.update({"brown-outs": seen.outage_counts["brown-out"], "mounts": seen.boots})
    counts.update({"cuts": cuts - seen.cuts_left, "readings accepted": len(seen.accepted)})
    return Outcome(counts, +Counter(faults), seen.most_waiting)


def measure() -> list[Row]:
    counts, most_waiting, started_s = Counter[str](), 0, time.perf_counter()
    for seed in count():
        if not (cuts := min(_CUTS_PER_RUN, _CUTS - counts["cuts"])):
            break
        outcome = run(case := CASES[seed % len(CASES)], seed, cuts)
        if outcome.faults:
            raise LinkError(f"{case} with seed {seed}: {dict(outcome.faults)}")
        counts, most_waiting = counts + outcome.counts, max(most_waiting, outcome.most_waiting)
    return [
        Row("runs, with no reading lost, corrupted or repeated", seed, ""),
        *(Row(what, times, "") for what, times in sorted(counts.items())),
        Row("the longest backlog", most_waiting, "readings"),
        Row("wall time", time.perf_counter() - started_s, "s"),
    ]
