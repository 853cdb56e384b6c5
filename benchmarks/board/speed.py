"""Runs on a board that has the firmware: `mpremote soft-reset run benchmarks/board/speed.py`.

It prints one figure a line. No timing includes a garbage collection, which is timed on its own.
"""

import gc
from math import log
from time import ticks_diff, ticks_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lazynode import Curve, Policy

    Call = tuple[Callable[..., object], float, float | None]

REPEATS = 3
# Two to a decade, from 1e-9 to 1e9.
SURPLUSES = [10.0 ** (half / 2) for half in range(-18, 19)]


def heap_bytes() -> int:
    gc.collect()
    return gc.mem_alloc()


def report(name: str, calls: "list[Call]") -> None:
    """The worst time and the worst garbage of one call.

    Each time is the least of three, which leaves out the allocator's search after a collection.
    """
    worst_us = worst_bytes = 0
    allocated = heap_bytes()
    for function, first, second in calls:
        least_us = 1 << 29
        for _ in range(REPEATS):
            start = ticks_us()
            if second is None:
                function(first)
            else:
                function(first, second)
            least_us = min(ticks_diff(ticks_us(), start), least_us)
        worst_us = max(worst_us, least_us)
        before, allocated = allocated, gc.mem_alloc()
        worst_bytes = max(worst_bytes, allocated - before)
        if allocated > 120_000:
            allocated = heap_bytes()
    print(name + "_us", worst_us)
    print(name + "_bytes", worst_bytes / REPEATS)


def textbook_newton(surplus: float) -> float:
    """Newton on x - (1 + s) ln(1 + x), from above, until it settles or for 30 steps."""
    ratio = 1.0 + surplus
    snr = 2.0 * ratio * log(1.0 + ratio)
    for _ in range(30):
        slope = 1.0 - ratio / (1.0 + snr)
        step = (snr - ratio * log(1.0 + snr)) / slope if slope else 0.0
        snr -= step
        if abs(step) <= 1e-6 * snr:
            break
    return snr


def decision(curve: "Curve", surplus: float) -> "Call":
    """A step of a node that is sending, in which time passes and energy arrives."""
    node = Node(1.0 / curve.j_per_bit, curve)
    node.step(0.0, 1.0)
    node.step(0.0, surplus)
    return node.step, node.duration_s / 1000, surplus / 1000


def request(kind: bytes, sequence: int, payload: bytes = b"") -> bytes:
    return encode(REQUEST_MARK, kind + pack("<H", sequence) + payload)


empty = heap_bytes()
from lazynode import Node, Shannon
from struct import pack

import lazynode.link.console  # noqa: F401 - its memory is what is measured
from lazynode.link import protocol
from lazynode.link.frames import REQUEST_MARK, encode
from lazynode import INFINITY
from lazynode.link.service import Service

service = Service()
job = pack(protocol.JOB_FIELDS, 1e6, 1, 1, 1, 0, INFINITY, INFINITY, 0, 0) + b"glo\n"
service.feed(request(b"H", 0, pack(protocol.HELLO_FIELDS, 1, 1)))
service.feed(request(b"U", 0, b"\0\0" + job) + request(b"J", 1))
gc.collect()
frame_us = 0
for sequence in range(2, 12):
    frame = request(b"A", sequence, pack(protocol.ARRIVAL_FIELDS, 1, 1e6))
    started = ticks_us()
    service.feed(frame)
    frame_us = max(frame_us, ticks_diff(ticks_us(), started))
serving = heap_bytes()
for sequence in range(12, 162):
    service.feed(request(b"A", sequence, pack(protocol.ARRIVAL_FIELDS, 1, 1e6)))
started = ticks_us()
gc.collect()
print("collection_us", ticks_diff(ticks_us(), started))
print("growth_bytes", gc.mem_alloc() - serving)
print("service_bytes", serving - empty)
print("frame_us", frame_us)

from lazynode.rates.circuit import CircuitShannon
from lazynode.policies.forecast import Forecast
from lazynode.solver import rate_nats
from lazynode.rates.table import ModeTable

ideal, circuit = Shannon(), CircuitShannon(1.0)
table = ModeTable([(float(2**step), step + 1.5) for step in range(8)])
report("solve", [(rate_nats, surplus, None) for surplus in SURPLUSES])
report("newton", [(textbook_newton, surplus, None) for surplus in SURPLUSES[::2]])
report("decision", [decision(ideal, surplus) for surplus in SURPLUSES])
circuits = [CircuitShannon(power_w) for power_w in (1e-6, 1e-2, 1e6)] + [circuit]
report("circuit", [decision(curve, surplus) for curve in circuits for surplus in SURPLUSES[::3]])
report("table", [decision(table, surplus) for surplus in SURPLUSES[::2]])


def forecast_decisions(curve: "Curve", gap_s: float, is_full: bool = False) -> "list[Call]":
    """Steps that end an hour, solve for the lazy power, and then plan a bet that is higher."""
    calls: list[Call] = []
    for surplus in (-0.5, 0.1, 1.0, 30.0, 1e6):
        # So large a job that no step ends it or empties the store.
        needed_j = 1e13
        stored_j = needed_j * (1.0 + surplus)
        capacity_j = stored_j if is_full else INFINITY
        node = Node(needed_j / curve.j_per_bit, curve, Forecast(), capacity_j)
        node.step(0.0, stored_j)
        node.step(1800.0, stored_j / 100)
        calls.append((node.step, gap_s, stored_j / 100))
    return calls


report("forecast", forecast_decisions(ideal, 3600.0))
report("forecast_full", forecast_decisions(ideal, 3600.0, True))
report("forecast_circuit", forecast_decisions(circuit, 3600.0))
# Whole days pass at once, and then 23 hours one by one.
report("forecast_gap", forecast_decisions(ideal, 48 * 3600.0 - 60.0))


from lazynode.guard import GuardedNode
from lazynode.policies import Constant


def node_for(bits: float, curve: "Curve", policy: "Policy", slack: "float | None") -> Node:
    if slack is None:
        return Node(bits, curve, policy)
    return GuardedNode(bits, curve, policy, INFINITY, slack)


def guarded(curve: "Curve", surplus: float, slack: "float | None") -> "Call":
    """A step that follows a second phase, solves for the yardstick, and plans two phases."""
    needed_j = 1e6
    node = node_for(needed_j / curve.j_per_bit, curve, Constant(1e9), slack)
    node.step(0.0, 2.0 * needed_j * (1.0 + surplus))
    return node.step, 0.5 * node.duration_s if slack is None else 10.0, needed_j / 100


def guarded_forecast(slack: "float | None") -> "Call":
    """A policy that solves for the lazy power itself, as the guard otherwise must."""
    bits = 1e13
    node = node_for(bits, ideal, Forecast(), slack)
    node.step(0.0, 2 * bits)
    node.step(1800.0, bits / 100)
    return node.step, 3600.0, bits / 100


for name, curve in (("ideal", ideal), ("circuit", circuit)):
    for label, slack in (("free", None), ("guarded", 0.25)):
        report(label + "_" + name, [guarded(curve, each, slack) for each in (0.01, 1.0, 1e3)])
report("free_forecast", [guarded_forecast(None)])
report("guarded_forecast", [guarded_forecast(0.25)])
