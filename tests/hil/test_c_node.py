"""The example node in C, as somebody else's firmware."""

import json
import math
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from lazynode_hil.link.handshake import V1_FEATURES
from lazynode_host import Arrivals, Job, Model, Target, connect
from lazynode_host.jobs.task import Task
from tests.firmware.test_protocol_page import exchange, opened

SOURCES = Path(__file__).parents[2] / "examples" / "c_node"
COMPILER = next(filter(None, map(shutil.which, ("cc", "gcc", "clang"))), None)
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]

pytestmark = pytest.mark.skipif(not COMPILER, reason="there is no C compiler")


def build(folder, *flags, sources=SOURCES):
    program = folder / ("node.exe" if sys.platform == "win32" else "node")
    command = [COMPILER, *STRICT, *flags, *sorted(sources.glob("*.c")), "-lm", "-o", program]
    subprocess.run(command, check=True)
    return program


def has_sanitizers(folder):
    (folder / "empty.c").write_text("int main(void) { return 0; }\n", encoding="utf-8")
    try:
        subprocess.run([build(folder, *SANITIZERS, sources=folder)], check=True)
    except subprocess.CalledProcessError:
        return False
    return True


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    flags = SANITIZERS if has_sanitizers(tmp_path_factory.mktemp("probe")) else []
    return build(tmp_path_factory.mktemp("c_node"), "-O1", *flags)


def ordinary_task(seed):
    dice = np.random.default_rng(seed)
    count = dice.integers(5, 40)
    model = Model(
        bandwidth_hz=10 ** dice.uniform(0, 5),
        gain_per_w=10 ** dice.uniform(-1, 2),
        users=int(dice.choice([1, 1, 3])),
    )
    energies_j = dice.exponential(1.0, count)
    needed_j = energies_j.sum() * dice.uniform(0.05, 0.8)
    bits = needed_j * model.bandwidth_hz * model.gain_per_w / math.log(2)
    return Task(Arrivals(np.cumsum(dice.exponential(10.0, count)), energies_j), Job(bits, model))


def ordinary_runs(program, count, **options):
    with connect(Target(f"exec:{program}", **options)) as bench:
        return [bench.run_task(ordinary_task(seed)) for seed in range(count)]


def test_it_passes_ordinary_jobs_with_a_tolerance(node):
    runs = ordinary_runs(node, 200, tolerance=1e-5)

    assert {seed: run.failures for seed, run in enumerate(runs) if run.failures} == {}
    assert all(run.completion_s for run in runs)


def test_it_fails_them_by_default(node):
    runs = ordinary_runs(node, 200)

    assert all("power" in {failure.check for failure in run.failures} for run in runs)
    assert "--tolerance" in runs[0].failures[0].message


def test_a_power_that_is_a_thousandth_low_fails_despite_the_tolerance(tmp_path):
    sources = shutil.copytree(SOURCES, tmp_path / "low")
    policy = (sources / "glo.c").read_text(encoding="utf-8")
    assert policy.count("return low;") == 1
    (sources / "glo.c").write_text(policy.replace("return low;", "return 0.999 * low;"), "utf-8")

    runs = ordinary_runs(build(tmp_path, sources=sources), 200, tolerance=1e-5)

    assert [seed for seed, run in enumerate(runs) if not run.failures] == []


def test_it_follows_the_worked_exchange_through_noise(node):
    noise = bytes(range(256)) + b"\n#" + b"A" * 252 + b"\n#" + b"A" * 999 + b"\n#=\n"
    # Each request comes first with a wrong digit, which must get no answer.
    lines = [f"{line[:5]}+{line[6:]}\n\r{line}\n".encode() for line, _ in exchange()]

    said = subprocess.run([node], input=noise.join(lines), capture_output=True, check=True)

    welcome, *replies = map(opened, said.stdout.decode().split())
    assert welcome[:2] == ("h", (7, 1, 1234, 1, 256))
    for (kind, fields, text), (_, reply) in zip(replies, exchange()[1:], strict=True):
        assert (kind, pytest.approx(fields, rel=1e-5, abs=1e-4), text) == opened(reply)


def test_the_suite_passes_it_and_skips_the_rest_by_name(node):
    options = ["--target", f"exec:{node}", "--tolerance", "1e-5", "--json"]

    done = subprocess.run(
        [sys.executable, "-m", "lazynode_host", "check", *options],
        capture_output=True,
        check=False,
    )

    result = json.loads(done.stdout)
    assert result["failures"] == []
    assert (done.returncode, result["verdict"], result["tolerance"]) == (0, "pass", 1e-5)
    assert result["passed"] > 50
    reasons = " ".join(skip["reason"] for skip in result["skips"])
    named = set(re.findall(r"\w+", reasons)) & set(V1_FEATURES)
    assert named == set(V1_FEATURES) - {"glo", "users", "query", "solve", "reboot"}
