"""Right answers computed outside this project's code.

`SOLVER` comes from mpmath at 60 digits, `IDEAL` from bisection, and `LIMITS` from a convex
solver, good to 1e-5.
"""

import json
from pathlib import Path

from lazynode_host.basics.model import Model, RadioMode

_CASES = json.loads((Path(__file__).parent / "cases.json").read_text(encoding="utf-8"))
SOLVER, IDEAL, LIMITS = _CASES["solver"], _CASES["ideal"], _CASES["limits"]


def model_of(case):
    given = case.get("model", {})
    return Model(
        users=case.get("users", 1),
        bandwidth_hz=given.get("bandwidth", 1.0),
        gain_per_w=given.get("gain", 1.0),
        circuit_power_w=given.get("circuit_power", 0.0),
        max_power_w=given.get("max_power", float("inf")),
        capacity_j=given.get("capacity", float("inf")),
        modes=tuple(RadioMode(*mode) for mode in given.get("modes", ())),
    )


def name_of(case):
    return f"{case['name']}, K={case['users']}" if "name" in case else str(case["model"])
