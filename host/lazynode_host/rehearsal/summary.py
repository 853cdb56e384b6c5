"""A rehearsal in words, for the terminal and the page alike."""

from lazynode_host.basics.quantities import format_quantity as show
from lazynode_host.checker.readings import MEANINGS
from lazynode_host.rehearsal.result import USES, Assumption, Rehearsal


def percent(share: float) -> str:
    """Rounded down, so that one missing reading never reads as 100%."""
    return f"{int(share * 1e4 + 1e-9) / 100:g}%"


def headline(result: Rehearsal) -> str:
    if result.failures:
        failed = dict.fromkeys(failure.check for failure in result.failures)
        return f"The node failed: {', '.join(failed)}."
    due, _, delivered = result.readings
    if not delivered:
        return f"Every check passed, but no reading {'arrived' if due else 'was due'}."
    joint, share = "but only" if falls_short(result) else "and", percent(result.delivered_share)
    return f"Every check passed, {joint} {share} of the readings arrived."


def falls_short(result: Rehearsal) -> bool:
    """Whether a pass should not look like good news."""
    return not result.readings.delivered or result.delivered_share < 0.99


def what_ran(result: Rehearsal) -> list[tuple[str, str]]:
    names = ("configuration", result.config_name), ("trace", result.trace_name)
    return [*names, *result.facts, ("firmware hash", result.firmware_hash)]


def checks(result: Rehearsal) -> list[tuple[str, str, str]]:
    """Each check's name, whether it passed, and what it asks."""
    states = dict.fromkeys(MEANINGS, "pass") | {found.check: "fail" for found in result.failures}
    return [(name, state, MEANINGS.get(name, "")) for name, state in states.items()]


def outcome(result: Rehearsal) -> list[tuple[str, str]]:
    due, taken, delivered = result.readings
    delay, worst = result.delay_s, result.worst_30_days
    rows = [
        ("delivered", f"{percent(result.delivered_share)}: {delivered:,} of {due:,} readings, "
         f"{taken:,} taken, in {show(result.duration_s, 's')}"),
        ("worst 30 days", f"{percent(worst.share)}, {worst.label}"),
        ("delay", f"median {show(delay.median, 's', 3)}, "
         f"95th percentile {show(delay.p95, 's', 3)}, worst {show(delay.worst, 's', 3)}"),
        ("longest silence", show(result.longest_silence_s, "s", 3)),
        ("boots", f"{result.boots:,}, with {result.brown_outs:,} brown-outs"),
        ("packets", f"{result.packets:,}, on the air for {show(result.airtime_s, 's', 3)}"),
    ]  # fmt: skip
    left_out = {"delivered": not due, "worst 30 days": worst.due == due, "delay": not delivered}
    return [row for row in rows if not left_out.get(row[0])]


def budget(result: Rehearsal) -> list[tuple[str, float]]:
    """Where the energy went, from the largest use down."""
    uses = [(name, result.energy_j[use]) for use, name in USES.items() if result.energy_j[use]]
    return sorted(uses, key=lambda use: -use[1])


def assumed_value(assumption: Assumption) -> str:
    if assumption.unit == "share":
        return f"{100 * assumption.value:.3g}%"
    return show(assumption.value, assumption.unit, 3)
