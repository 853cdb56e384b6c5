"""The smallest panels and stores that meet a deadline often enough, for the radio alone."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter

from lazynode_hil.errors import InputError
from lazynode_host.studies.scores import Comparison

RADIO_ALONE = (
    "These sizes count the radio alone: no sleep, boots, leakage or converter, which usually cost "
    "far more. To choose parts for a whole node, use `lazynode size`."
)


@dataclass(frozen=True)
class Size:
    """`success` is the share of days on which this panel and store meet the deadline."""

    area_m2: float | None
    capacity_j: float
    success: float


@dataclass(frozen=True)
class Sizing:
    """`front` holds the sizes that suffice while no smaller one does, by rising area.

    `best` is the smallest size with the highest success, whether or not that suffices.
    """

    trace: str
    bits: float
    policy: str
    days: int
    front: tuple[Size, ...]
    best: Size


def check_success(success: float) -> None:
    if not 0 < success <= 1:
        raise InputError(f"the success rate is a share up to 1, not {success:g}; write, say, 95%")


def smallest_sizes(results: Iterable[Comparison], *, success: float = 0.95) -> list[Sizing]:
    """The Pareto front for each trace, job and policy of a sweep that had a deadline.

    It counts the radio alone. `size` counts the whole node.
    """
    check_success(success)
    groups: defaultdict[tuple[str, float, str, int], list[Size]] = defaultdict(list)
    for result in results:
        if result.deadline_s is None:
            raise InputError("sizing needs a sweep with a deadline")
        for score in result.scores:
            size = Size(result.area_m2, result.model.capacity_j, score.success)
            groups[result.trace, result.bits, score.policy, len(result.start_s)].append(size)
    sizings = []
    for key, sizes in groups.items():
        sizes.sort(key=lambda size: (size.area_m2 or 0.0, size.capacity_j))
        front: list[Size] = []
        for size in sizes:
            # 999 days in 1,000 are 99.9%, however the two were rounded.
            suffices = size.success >= success * (1 - 1e-12)
            if suffices and not (front and front[-1].capacity_j <= size.capacity_j):
                front.append(size)
        sizings.append(Sizing(*key, tuple(front), max(sizes, key=attrgetter("success"))))
    return sizings
