"""The checks on a rehearsal. Being short of energy fails none of them."""

from collections.abc import Iterator

from lazynode_hil.simulator.observers.readings import ReadingsRecord
from lazynode_host.checker import Failure, conduct
from lazynode_host.checker.conduct import failure

MEANINGS = {
    "app": "The application and the policy neither raise nor hang.",
    "readings": "Every accepted reading is sent unchanged, or is still on the flash.",
    "times": "A time that the receiver is sure of is when the reading was taken.",
    "writes": "No flash is written while the store is below its floor.",
    **conduct.MEANINGS,
}


def check_rehearsal(record: ReadingsRecord) -> tuple[Failure, ...]:
    failures = [*conduct.check_conduct(record), *_readings(record)]
    if record.fault:
        failures.append(Failure("app", record.circuit.time_s, record.fault.message))
    return tuple(sorted(failures, key=lambda found: found.time_s))


def _readings(record: ReadingsRecord) -> Iterator[Failure]:
    if count := record.lost.times:
        text = f"the node accepted a reading that it then lost, as it did {count:,} in all"
        yield failure("readings", record.lost.time_s, text, 0, count)
    lowest_j, time_s = record.lowest_writing
    if lowest_j < 0:
        text = f"the flash was written with the store {-lowest_j:.3g} J below its floor"
        yield failure("writes", time_s, text, 0.0, lowest_j)
    if count := record.mistimed.times:
        error_s = record.time_error.value
        text = f"a reading arrived with a wrong time, as {count:,} did, by up to {error_s:.4g} s"
        yield failure("times", record.mistimed.time_s, text, 0, count)
    if count := record.corrupted.times:
        text = f"the node sent something that it had never accepted, {count:,} times in all"
        yield failure("readings", record.corrupted.time_s, text, 0, count)
