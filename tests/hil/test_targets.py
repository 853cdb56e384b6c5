import os
import platform
import shutil
import subprocess
import sys
import time
import tomllib
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from packaging.requirements import Requirement

from lazynode_hil import extras, targets
from lazynode_hil.firmware import Firmware, firmware_hash
from lazynode_hil.targets import Target, micropython_command, open_target, why_unavailable
from lazynode_host import Bench, InputError, LinkError, run
from tests.mutants import edited_firmware, mutant

_missing = why_unavailable(Target("micropython"))
DESKTOP = [
    "cpython",
    "float32",
    pytest.param("micropython", marks=pytest.mark.skipif(bool(_missing), reason=_missing or "")),
]


def children_of_a_killed_harness(name):
    script = f"import lazynode_host as l\nwith l.connect({name!r}): print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as harness:
        harness.stdout.readline()
        children = psutil.Process(harness.pid).children(recursive=True)
        harness.kill()
    return children


def still_running(processes):
    alive = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            alive += [process] * (process.status() != psutil.STATUS_ZOMBIE)
    return alive


@pytest.mark.parametrize("name", DESKTOP)
def test_the_hello_says_what_runs(name):
    with open_target(name) as node:
        info = node.info

    assert info.implementation == ("micropython" if name == "micropython" else "cpython")
    assert info.float_bits == (32 if name == "float32" else 64)
    assert info.firmware_hash == firmware_hash(Firmware.locate().sources())


@pytest.mark.parametrize("name", DESKTOP)
def test_a_crash_is_a_link_error_that_quotes_the_traceback(name, tmp_path):
    with pytest.raises(LinkError, match=r"crashed: ZeroDivisionError.*node.py"):
        run([(0, 1)], 1, target=Target(name, firmware=mutant(tmp_path, "a crash")))


@pytest.mark.parametrize("name", DESKTOP)
def test_firmware_that_does_not_load(name, tmp_path):
    broken = edited_firmware(tmp_path, "ledger.py", "class Sum:", "class Sum")

    with pytest.raises(LinkError, match="crashed: SyntaxError"):
        run([(0, 1)], 1, target=Target(name, firmware=broken))


@pytest.mark.parametrize("name", DESKTOP)
def test_a_hung_node_times_out_and_leaves_no_process(name, tmp_path):
    before = set(psutil.Process().children(recursive=True))

    with open_target(Target(name, firmware=mutant(tmp_path, "a hang"), timeout_s=3)) as node:
        started = set(psutil.Process().children(recursive=True)) - before
        with pytest.raises(LinkError, match="stopped answering"):
            Bench(node, name).run([(0, 1)], 1)

    assert started
    assert not still_running(started)


@pytest.mark.parametrize("name", DESKTOP)
def test_no_child_outlives_a_killed_harness(name):
    children = children_of_a_killed_harness(name)

    deadline = time.monotonic() + 20
    while still_running(children) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert children
    assert not still_running(children)


@pytest.mark.skipif(bool(_missing), reason=_missing or "")
def test_micropython_has_no_more_heap_than_a_board(tmp_path):
    hungry = edited_firmware(
        tmp_path, "node.py", "class Policy:", "_ = bytes(230_000)\nclass Policy:"
    )

    with pytest.raises(LinkError, match="MemoryError"):
        run([(0, 1)], 1, target=Target("micropython", firmware=hungry))


@pytest.fixture
def without_micropython(monkeypatch):
    def on(system, machine):
        for module in (targets, extras):
            monkeypatch.setattr(module, "find_spec", lambda _: None)
        monkeypatch.setattr(shutil, "which", lambda _: None)
        monkeypatch.setattr(platform, "machine", lambda: machine)
        monkeypatch.setattr(sys, "platform", system)

    return on


@pytest.mark.parametrize(
    ("system", "machine", "advice"),
    [
        ("linux", "x86_64", "pip install"),
        ("darwin", "arm64", "pip install"),
        ("linux", "aarch64", "apt install"),
        ("linux", "armv7l", "apt install"),
        ("darwin", "x86_64", "brew install"),
        ("win32", "AMD64", "WSL"),
    ],
)
def test_the_extra_is_advised_only_where_it_brings_micropython(
    without_micropython, system, machine, advice
):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    brings_it = any(
        wanted.marker.evaluate({"sys_platform": system, "platform_machine": machine})
        for wanted in map(Requirement, project["project"]["optional-dependencies"]["emulators"])
        if "micropython" in wanted.name
    )
    without_micropython(system, machine)

    reason = why_unavailable(Target("micropython"))

    assert advice in reason
    assert (".[emulators]" in reason) == brings_it


def test_a_raspberry_pi_uses_the_micropython_on_its_path(without_micropython, monkeypatch):
    without_micropython("linux", "aarch64")
    monkeypatch.setattr(shutil, "which", lambda name: f"/usr/bin/{name}")

    assert micropython_command() == ["/usr/bin/micropython"]


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ({"name": "pico"}, "there is no target 'pico'"),
        ({"firmware": os.curdir}, "not a firmware directory"),
        ({"name": "loop://", "firmware": "firmware"}, "lazynode flash --firmware"),
        ({"timeout_s": 1e30}, "at most a day"),
    ],
)
def test_bad_targets(target, message):
    with pytest.raises(InputError, match=message):
        run([(0, 1)], 1, target=Target(**target))


def test_a_port_that_only_echoes_is_not_a_node():
    with pytest.raises(LinkError, match="did not answer"):
        run([(0, 1)], 1, target=Target("loop://", timeout_s=0.3))
