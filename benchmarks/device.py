"""The firmware on the emulated RP2040, in emulated time at 125 MHz, and the emulator's start."""

import os
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

from benchmarks.rows import Row
from lazynode_hil.errors import LinkError
from lazynode_hil.flash.mpremote import last_words, run_mpremote
from lazynode_hil.rp2040 import choose_image, emulated_pico

_SCRIPTS = sorted((Path(__file__).parent / "board").glob("*.py"))


def starts() -> list[Row]:
    """In the host's time, with an empty cache and then with the snapshot in it."""
    image, rows = choose_image(None), []
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, LAZYNODE_CACHE_DIR=cache):
        for what in ("the emulator's first start", "a later start"):
            started_s, started_cpu_s = time.perf_counter(), _cpu_s()
            with emulated_pico(image=image):
                rows.append(Row(what, time.perf_counter() - started_s, "s"))
            rows.append(Row("its CPU time", _cpu_s() - started_cpu_s, "s"))
    return rows


def _cpu_s() -> float:
    """Of this process and its ended children, which Windows does not count."""
    return sum(os.times()[:4])


def measure() -> list[Row]:
    # First, while this process has linked nothing.
    start_rows = starts()
    commands = [step for script in _SCRIPTS for step in (["soft-reset"], ["run", str(script)])]
    with emulated_pico() as endpoint:
        result = run_mpremote(endpoint, commands, timeout_s=1800)
    if result.returncode:
        raise LinkError(last_words(result))
    found = {name: float(value) for name, value in map(str.split, result.stdout.splitlines())}
    rows = [
        Row("one solve; baseline textbook Newton", found["solve_us"], "us", found["newton_us"]),
        Row("its garbage", found["solve_bytes"], "bytes", found["newton_bytes"]),
    ]
    for key, what in (
        ("decision", "GLO"),
        ("circuit", "GLO with circuit power"),
        ("table", "GLO on a table of 8 modes"),
        ("forecast", "forecast, after a gap of up to an hour"),
        ("forecast_full", "the same, as a finite store spills"),
        ("forecast_circuit", "the same, with circuit power"),
        ("forecast_gap", "forecast, after any gap"),
    ):
        rows.append(Row(f"one decision: {what}", found[f"{key}_us"], "us"))
        rows.append(Row("its garbage", found[f"{key}_bytes"], "bytes"))
    for key, what in (
        ("ideal", "a constant power"),
        ("circuit", "the same, with circuit power"),
        ("forecast", "forecast"),
    ):
        guarded_us, free_us = found[f"guarded_{key}_us"], found[f"free_{key}_us"]
        rows.append(Row(f"guarded: {what}; baseline unguarded", guarded_us, "us", free_us))
    free = found["free_bytes"]
    return [
        *rows,
        Row("one frame: decode, decide and encode", found["frame_us"], "us"),
        Row("one collection of a full heap", found["collection_us"], "us"),
        Row("RAM: the library and a node; baseline free", found["library_bytes"], "bytes", free),
        Row("RAM: with the serial service and a job", found["service_bytes"], "bytes", free),
        Row("RAM: growth over 150 more decisions", found["growth_bytes"], "bytes"),
        Row("import of the library from .mpy", found["import_us"] / 1000, "ms"),
        *start_rows,
    ]
