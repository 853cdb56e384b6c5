"""Which radios and jobs gain from a policy, as in docs/radios.md.

Run `python benchmarks/radios.py`, and name policies after it to score others.
"""

import argparse
import math
from dataclasses import replace
from importlib.resources import files

from lazynode_hil.extras import require
from lazynode_host import Model, RadioMode, Score, TraceOptions, compare, load_radio, read_trace
from lazynode_host.reference import curve_of

# Invented, in the shape of Wi-Fi: the draw rises more slowly than the rate.
_ESP_NOW_LIKE = (RadioMode(0.45, 0.6e6), RadioMode(0.6, 1.2e6), RadioMode(0.8, 2e6))
_SHANNON = Model(bandwidth_hz=12_500, gain_per_w=100)
# The job and the store, in hours of the mean harvest.
_SIZES_H = ((1, math.inf), (27, math.inf), (27, 1))


def _cases() -> list[tuple[str, Model, float]]:
    """Each radio, with a panel in cm2."""
    lora = [("sx1262", 110, 4), ("sx1262", 135, 4), ("sx1262", 141, 100)]
    lora += [("sx1276", 120, 4), ("sx1276", 133, 4), ("sx1276", 133, 100)]
    return [
        *(
            (f"`{chip}`, {loss_db} dB", Model(modes=load_radio(chip, path_loss_db=loss_db)), cm2)
            for chip, loss_db, cm2 in lora
        ),
        ("like ESP-NOW", Model(modes=_ESP_NOW_LIKE), 4),
        ("Shannon", _SHANNON, 4),
        ("Shannon + 10 mW", replace(_SHANNON, circuit_power_w=0.01), 4),
        ("Shannon + 10 mW", replace(_SHANNON, circuit_power_w=0.01), 100),
    ]


def _cell(score: Score) -> str:
    ratios = (score.median, score.worst)
    return " / ".join(dict.fromkeys(f"{x:.2f}" if x < math.inf else "never" for x in ratios))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("policies", nargs="*", default=["glo", "eager", "constant"])
    parser.add_argument("--starts", type=int, default=60)
    args = parser.parse_args()
    require("pvlib", extra="formats", purpose="this benchmark")
    path = str(files("pvlib") / "data" / "723170TYA.CSV")
    header = ["radio", "panel", "choice", "job", "store", *args.policies]
    print("|", " | ".join(header), "|\n" + "|---" * len(header) + "|")
    for name, radio, area_cm2 in _cases():
        sun = read_trace(path, TraceOptions(area_m2=area_cm2 / 1e4, efficiency=0.15, split_s=600))
        mean_w = sun.arrivals.total_energy_j / sun.duration_s
        for job_h, store_h in _SIZES_H:
            result = compare(
                sun,
                float(curve_of(radio).rate_bps(mean_w)) * job_h * 3600,
                model=replace(radio, capacity_j=mean_w * store_h * 3600),
                policies=args.policies,
                starts=args.starts,
            )
            store = f"{store_h} h" if store_h < math.inf else "∞"
            cells = [name, f"{area_cm2} cm²", result.radio_choice.extent, f"{job_h} h", store]
            print("|", " | ".join([*cells, *map(_cell, result.scores)]), "|", flush=True)


if __name__ == "__main__":
    main()
