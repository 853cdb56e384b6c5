"""Rehearsals of a year with a reading every ten minutes, each in a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.rows import Row

_EXAMPLES = Path(__file__).parents[1] / "examples"
_READINGS = ["--efficiency", "15%", "--every", "10min", "--payload", "32B", "--json"]
# With these, each node is alive for nearly all of the year.
_NODES = {
    "light": ("pico-lora", "100cm2", "150F"),
    "awake": ("pico-lora", "1500cm2", "2000F"),
    "deep": ("esp32-deep", "10cm2", "10F"),
    "gated": ("pico-gated", "4cm2", "5F"),
}


def _run(command: str, config: Path, *options: str) -> tuple[float, float | None]:
    """The wall time, and the peak memory in MB where the system tells it."""
    words = [command, str(config), str(_EXAMPLES / "sand_point.csv"), *_READINGS, *options]
    started_s = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, "-m", "lazynode_host", *words], stdout=subprocess.DEVNULL
    )
    if sys.platform == "win32":
        status, peak_mb = child.wait(), None
    else:
        _, status, usage = os.wait4(child.pid, 0)
        peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    if status:
        raise RuntimeError(f"lazynode {' '.join(words)} failed")
    return time.perf_counter() - started_s, peak_mb


def measure() -> list[Row]:
    rows = []
    with tempfile.TemporaryDirectory(prefix="lazynode-") as folder:
        for sleep, (name, area, farads) in _NODES.items():
            document = json.loads((_EXAMPLES / "live" / f"{name}.json").read_text())
            config = Path(folder) / f"{sleep}.json"
            config.write_text(json.dumps(document | {"app": "", "timing": {"sleep": sleep}}))
            wall_s, year_mb = _run("rehearse", config, "--area", area, "--capacitance", farads)
            rows.append(Row(f"a year: {sleep}", wall_s, "s"))
        if year_mb and (peak_mb := _run("rehearse", config, "--area", area, "--for", "3650d")[1]):
            rows.append(Row("peak memory: ten gated years; baseline one", peak_mb, "MB", year_mb))
        wall_s, _ = _run("size", config, "--workers", "2")
        rows.append(Row("`size` of the gated node over the year, on two cores", wall_s, "s"))
    return rows
