"""What a node decided in one job, as arrays."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lazynode.link import protocol
from lazynode_hil.link.conversation import Outcome, Status
from lazynode_host.basics.arrivals import Floats

_PHASE = np.dtype(
    [
        ("power_w", "<f8"),
        ("duration_s", "<f8"),
        ("mode", "u1"),
        ("share", "<f8"),
        ("other_mode", "u1"),
    ]
)
_COLUMNS = ("power_w", "duration_s", "finishes", "mode", "share", "other_mode")


@dataclass(frozen=True, eq=False)
class Decisions:
    """Entry i answers arrival i: draw `power_w` for `duration_s`, or until the next arrival.

    The radio is in `mode` for `share` of that time, and in `other_mode` for the rest. Mode 0 is
    sleep; a table's modes count from 1.
    """

    power_w: Floats
    duration_s: Floats
    finishes: NDArray[np.bool_]
    mode: NDArray[np.uint8]
    share: Floats
    other_mode: NDArray[np.uint8]
    # From the last decision to the last bit, or None if the node never said that it was done.
    done_after_s: float | None = None
    # The node's own ledger at the end.
    status: Status | None = None
    policy_error: str | None = None
    # Under the guard: what follows each plan, if no arrival comes first. `finishes` is about both.
    then: "Decisions | None" = None

    @classmethod
    def from_outcome(cls, outcome: Outcome) -> "Decisions":
        layout = np.dtype([("kind", "u1"), ("phases", _PHASE, (outcome.phases,))])
        plans = np.frombuffer(outcome.plans, layout)
        finishes = plans["kind"] == protocol.FINISHING
        first, *later = (
            cls(finishes=finishes, **{name: phase[name].copy() for name in _PHASE.names or ()})
            for phase in plans["phases"].T
        )
        return replace(
            first,
            done_after_s=outcome.done_after_s,
            status=outcome.status,
            policy_error=outcome.policy_error,
            then=later[0] if later else None,
        )

    def __len__(self) -> int:
        return len(self.power_w)

    @property
    def duty(self) -> Floats:
        """The share of each plan's time for which the radio is on."""
        return np.where(self.other_mode > 0, 1.0, self.share)

    @property
    def whole_s(self) -> Floats:
        """Each plan's duration, with its second phase."""
        return self.duration_s if self.then is None else self.duration_s + self.then.duration_s

    def first(self, count: int) -> "Decisions":
        """The run as it stood after `count` decisions."""
        then = None if self.then is None else self.then.first(count)
        return Decisions(**{name: getattr(self, name)[:count] for name in _COLUMNS}, then=then)

    def in_turn(self, is_reached: NDArray[np.bool_]) -> "Decisions":
        """A row for each first phase, followed by one for its second phase where `is_reached`."""
        at = np.flatnonzero(is_reached)
        columns: dict[str, Any] = {
            name: np.insert(getattr(self, name), at + 1, getattr(self.then, name)[at])
            for name in _COLUMNS
        }
        columns["finishes"][at + np.arange(len(at))] = False
        return Decisions(**columns)
