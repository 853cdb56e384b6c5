"""Nodes to rehearse, and harvests for them."""

import json
from functools import cache
from pathlib import Path

import numpy as np

from lazynode_host import Arrivals, RehearsalOptions, TraceOptions, read_trace, rehearse
from lazynode_host.traces import Trace

EXAMPLES = Path(__file__).parents[1] / "examples"
WEATHER = EXAMPLES / "sand_point.csv"
HOUR_S, DAY_S = 3600, 86400
SLEEPS = ["light", "deep", "gated", "awake"]
ESPNOW = json.loads((EXAMPLES / "live" / "esp32-espnow.json").read_text())["radio"]


def node_file(folder, sleep="light", app=None, **changes):
    """The LoRa example with some sections updated. A radio or a sensor with a kind replaces."""
    document = json.loads((EXAMPLES / "live" / "pico-lora.json").read_text())
    document |= {"timing": {"sleep": sleep}, "sensor": {"kind": "adc", "divider": 2.2}}
    if sleep == "deep" or changes.get("radio", {}).get("kind") == "espnow":
        document["board"] = "esp32"
    for key, change in changes.items():
        merges = isinstance(change, dict) and not {"kind", "cell"} & change.keys()
        document[key] = document.get(key, {}) | change if merges else change
    (folder / "app.py").write_text(app or (EXAMPLES / "live" / "app.py").read_text())
    (folder / "node.json").write_text(json.dumps(document))
    return folder / "node.json"


def harvest(*spans):
    """From (hours, watts), one after the other."""
    hours, power_w = np.array([(1, w) for hours, w in spans for _ in range(hours)]).T
    arrivals = Arrivals(HOUR_S * hours.cumsum(), HOUR_S * power_w)
    return Trace(name="steps", format="", arrivals=arrivals, sampled=True)


@cache
def december(area_cm2):
    return read_trace(
        WEATHER, TraceOptions(area_m2=area_cm2 / 1e4, efficiency=0.15, start="12-01")
    )


def rehearsed(config, trace=None, **options):
    """By default: six sunny hours from a full store, with 32 bytes every ten minutes."""
    options = {"initial_v": 5.0, "every_s": 600, "payload_bytes": 32} | options
    return rehearse(config, trace or harvest((6, 0.5)), RehearsalOptions(**options))


OWN_APP = {"every_s": None, "payload_bytes": None}
