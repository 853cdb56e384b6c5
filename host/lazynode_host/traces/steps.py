"""The steps between stamps: the usual one, and those that are gaps."""

import numpy as np
from numpy.typing import NDArray

from lazynode_host.basics.arrivals import Floats
from lazynode_host.basics.quantities import DAY_S

YEAR_S = 365.25 * DAY_S
GAP_STEPS = 10


def usual_step(steps_s: Floats) -> float:
    """The median of the steps that move forward, or 0 if none does."""
    forward_s = steps_s[steps_s > 0]
    return float(np.median(forward_s, overwrite_input=True)) if len(forward_s) else 0.0


def find_gaps(steps_s: Floats, step_s: float) -> NDArray[np.bool_]:
    # Exactly ten steps is no gap, however the stamps were rounded.
    return steps_s > GAP_STEPS * step_s * (1 + 1e-6)


def is_coarse(steps_s: Floats) -> bool:
    """Whether most rows repeat a stamp, as when a spreadsheet has dropped the seconds."""
    return bool(2 * (steps_s == 0).sum() > len(steps_s) + 1)
