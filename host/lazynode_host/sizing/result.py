"""What a sizing found."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Outcome = Literal["confirmed", "failed", "promising", "ruled out", "refused"]


@dataclass(frozen=True)
class NodeSize:
    """A size, with the figures of the rehearsal that decided it.

    A whole rehearsal makes it "confirmed" or "failed", and a stretch "promising" or "ruled out".
    The configuration itself makes it "refused". An axis that does not apply is None.
    """

    area_m2: float | None
    capacitance_f: float | None
    outcome: Outcome
    delivered_share: float | None = None
    worst_30_days_share: float | None = None
    worst_30_days_start_s: float | None = None
    rehearsed_from_s: float | None = None
    rehearsed_for_s: float | None = None
    failure: str = ""


class Limit(NamedTuple):
    """Why no size will do."""

    kind: Literal["panel", "store", "check", "link", "start", "traffic"]
    message: str


@dataclass(frozen=True, kw_only=True)
class NodeSizing:
    """`front` has the confirmed sizes than which none is smaller in both ways, by rising area.

    If it is empty, `limit` says why.
    """

    config_name: str
    trace_name: str
    delivered: float
    duration_s: float
    areas_m2: tuple[float | None, ...]
    capacitances_f: tuple[float | None, ...]
    front: tuple[NodeSize, ...]
    tried: tuple[NodeSize, ...]
    limit: Limit | None
    whole_rehearsals: int
    short_rehearsals: int
    assumed: tuple[str, ...]
    left_out: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def goal(self) -> str:
        span = "every 30 days" if self.duration_s > 30 * 86400 else "the whole run"
        return f"{100 * self.delivered:g}% of the readings in {span}"
