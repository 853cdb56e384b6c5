"""Each number that the paper prints, beside the recomputed one, and why some differ."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import ROUND_DOWN, ROUND_HALF_UP, Decimal

from lazynode_host.basics.arrivals import Arrivals, Floats
from lazynode_host.basics.model import Model
from lazynode_host.paper.recomputing import (
    CAPTION_GAME,
    ONE_USER,
    TEXT_GAME,
    TIGHT_GAMES,
    TWO_USERS,
    Recomputed,
)
from lazynode_host.reference import Bound, lower_bound, optimum

SLIPS = {
    "gaps": "Example 1 says that energy arrives at t_n = 2^n, but its results take 2^n as the "
    "gaps, with arrivals at 0, 2, 6, 14, 30, 62 and 126 s.",
    "short_times": "The paper divides by times that it has already shortened, as in 64/16.7 and "
    "7.98/24.5, so these powers come out high.",
    "exact_ten": "T log2(1 + 10/T) = 10 holds at exactly T = 10, since log2(2) = 1. The optimum "
    "is 10 s at 1 W, not 9.9 s at 1.01 W.",
    "last_arrival": "The paper adds the last plan's 8.4 s to 9 s, but the last arrival is at 8 s.",
    "rough_root": "T6 is 0.1 s short, which is more than cutting off its digits explains.",
    "two_user_bound": "These inputs prove only 1.3517. Dividing by the shortened optimum of "
    "2.05 s would give about 1.356. The theorem still holds, since other inputs prove more.",
    "captions": "The captions of figures 2 and 6 say e = 3 and B = 4.2. The text's numbers come "
    "from e0 = 2, e1 = 4 and B = 2.8. Read as e0 = e1 = 3, the captions give weaker bounds.",
    "marginal_gain": "A footnote says that other values give only marginal gain. A small job with "
    "barely enough energy takes the same construction almost to 2, so GLO cannot be beaten by "
    "any margin that matters. See `lazynode bound --search`.",
}


@dataclass(frozen=True)
class Claim:
    """`recomputed` is None if faulty firmware gave no such number."""

    section: str
    quantity: str
    printed: str
    recomputed: float | None
    # A key of SLIPS, where the paper is known to be wrong.
    slip: str | None = None

    @property
    def agrees(self) -> bool:
        """Whether rounding, or cutting off digits as the paper mostly does, gives its figure."""
        if self.recomputed is None or not 0 <= self.recomputed < 1e9:
            return False
        printed, value = Decimal(self.printed), Decimal(f"{self.recomputed:.12g}")
        return printed in (value.quantize(printed, way) for way in (ROUND_HALF_UP, ROUND_DOWN))


def claims_of(paper: Recomputed) -> list[Claim]:
    return [
        *_example_1(paper),
        *_example_2(paper),
        *_theorem("Theorem 1", paper.theorem_1, ONE_USER, ("1.32", "32.46", "0.12", "1.38")),
        *_theorem("Theorem 5", paper.theorem_5, TWO_USERS, ("2.05", "64.92", "0.08", "1.356")),
        *_other_inputs(),
    ]


def _example_1(paper: Recomputed) -> Iterator[Claim]:
    run, worded = paper.example_1, paper.example_1_as_worded
    section, last_w = run.trace_name, float(run.evidence.optimum.power_w[-1])
    yield Claim(section, "optimum (s)", "78.7", run.optimum_s)
    yield Claim(section, "optimum's P6 (W)", "3.83", last_w, "short_times")
    yield Claim(section, "GLO's plan T5 (s)", "63.2", _entry(run.decisions.duration_s, 5))
    yield Claim(section, "GLO (s)", "125.2", run.completion_s)
    yield Claim(worded.trace_name, "optimum (s)", "78.7", worded.optimum_s, "gaps")
    yield Claim(worded.trace_name, "GLO (s)", "125.2", worded.completion_s, "gaps")


def _example_2(paper: Recomputed) -> Iterator[Claim]:
    run = paper.example_2
    section, plans = run.trace_name, run.decisions
    best_w = float(run.evidence.optimum.power_w[-1])
    yield Claim(section, "optimum (s)", "9.9", run.optimum_s, "exact_ten")
    yield Claim(section, "optimum's power (W)", "1.01", best_w, "exact_ten")
    for n, printed, slip in (
        (5, "352.8", None),
        (6, "24.5", "rough_root"),
        (7, "12.9", None),
        (8, "8.4", None),
    ):
        yield Claim(section, f"GLO's plan T{n} (s)", printed, _entry(plans.duration_s, n), slip)
    for n, printed, slip in (
        (6, "0.3257", "short_times"),
        (7, "0.6705", "short_times"),
        (8, "1.06", None),
    ):
        yield Claim(section, f"GLO's power P{n} (W)", printed, _entry(plans.power_w, n), slip)
    yield Claim(section, "GLO (s)", "17.4", run.completion_s, "last_arrival")


def _theorem(name: str, bound: Bound, model: Model, printed: tuple[str, ...]) -> Iterator[Claim]:
    e0_j, e1_j, bits = TEXT_GAME
    with_e1, without_e1, alpha, ratio = printed
    section = f"{name}, {'two users' if model.users > 1 else 'one user'}"
    for quantity, text, later_j in ("with", with_e1, e1_j), ("no", without_e1, 0.0):
        best_s = optimum(Arrivals([0, 1], [e0_j, later_j]), bits, model).completion_s
        yield Claim(section, f"optimum, {quantity} e1 (s)", text, best_s)
    yield Claim(section, "best alpha", alpha, bound.alpha)
    yield Claim(
        section, "bound", ratio, bound.ratio, "two_user_bound" if model.users > 1 else None
    )
    caption = lower_bound(*CAPTION_GAME, model).ratio
    yield Claim(section, "bound, as captioned", ratio, caption, "captions")


def _other_inputs() -> Iterator[Claim]:
    for game in TIGHT_GAMES:
        quantity = f"bound for B = {game[2]:g}"
        ratio = lower_bound(*game).ratio
        yield Claim("Theorem 1, other inputs", quantity, "1.38", ratio, "marginal_gain")


def _entry(values: Floats, index: int) -> float | None:
    return float(values[index]) if index < len(values) and math.isfinite(values[index]) else None
