"""What any live node must keep to, in one job or through a year."""

from collections.abc import Iterator

from lazynode_hil.simulator.observers.record import HOUR_S, LOOP, Record
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.checker import Failure

MEANINGS = {
    "floor": "The radio is never on while the store is below its floor.",
    "duty": "In no hour is the radio on for more than its duty limit.",
    "boots": "The node gets through its boot before the power goes again.",
    "stuck": "The node does not send the same packet again and again.",
    "watchdog": "The watchdog is armed, and never runs out.",
}


def failure(check: str, time_s: float, text: str, due: float, got: float) -> Failure:
    return Failure(check, time_s, f"at {time_s:.9g} s, {text}", None, float(due), float(got))


def check_conduct(record: Record) -> Iterator[Failure]:
    config, figures, store = record.setup.config, record.setup.figures, record.setup.store
    lowest_j, time_s = record.lowest
    if lowest_j < 0:
        text = f"the radio was on with the store {-lowest_j:.3g} J below its floor"
        yield failure("floor", time_s, text, 0.0, lowest_j)

    airtime_s, time_s = record.busiest_hour
    limit = config["radio"].get("duty_limit", 1.0)
    if limit < 1 and airtime_s > limit * HOUR_S:
        text = (
            f"the radio had been on for {airtime_s:.4g} s of the last hour, and a duty limit of "
            f"{100 * limit:g}% allows {limit * HOUR_S:.4g} s"
        )
        yield failure("duty", time_s, text, limit * HOUR_S, airtime_s)

    count, time_s = record.futile_boots
    if count >= LOOP:
        usable = format_quantity(
            store.energy_j(figures.on_v) - store.energy_j(figures.off_v), "J", 3
        )
        text = (
            f"{count:,} boots in a row had browned out before the node measured its store. From "
            f"{figures.on_v:g} V down to {figures.off_v:g} V it has {usable} to boot on, less "
            "what its resistance takes; use a larger store, a higher store.floor_v, or a "
            "shorter timing.window_s"
        )
        yield failure("boots", time_s, text, LOOP - 1, count)

    count, time_s = record.repeats
    if count >= LOOP:
        text = (
            f"one packet had been sent {count:,} times, and {record.repeated_packets:,} packets "
            "in all were repeats: the node loses its progress faster than it makes any"
        )
        yield failure("stuck", time_s, text, LOOP - 1, count)

    due_s = config["timing"]["watchdog_s"]
    if record.was_starved:
        text = f"the watchdog reset the node after {record.watchdog_s:g} s without a feed"
        yield failure("watchdog", record.circuit.time_s, text + record.starved_in, due_s, due_s)
    elif record.packets and record.watchdog_s is None:
        yield failure("watchdog", record.circuit.time_s, "the watchdog was not armed", due_s, 0)
