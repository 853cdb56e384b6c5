"""Each run is a process, since `check` starts a pytest of its own."""

import json
import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from lazynode_host.cli import main
from tests.mutants import edited_firmware, mutant


def check(folder, *options, **environment):
    return subprocess.run(
        [sys.executable, "-m", "lazynode_host", "check", *map(str, options)],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=False,
    )


def test_our_firmware_skips_nothing_whatever_pytest_setup_the_user_has(tmp_path):
    (tmp_path / "conftest.py").write_text("raise RuntimeError")
    (tmp_path / "pytest.ini").write_text("[pytest]\naddopts = -k nothing")

    done = check(
        tmp_path, "--json", "--junit", "out.xml", PYTEST_ADDOPTS="--bad", PYTEST_PLUGINS="absent"
    )

    result = json.loads(done.stdout)
    assert (done.returncode, result["verdict"]) == (0, "pass")
    assert (result["failed"], result["skipped"], result["not_run"]) == (0, 0, 0)
    assert f"{result['passed']} of {result['passed']} tests" in done.stderr
    assert len(ElementTree.parse(tmp_path / "out.xml").findall(".//testcase")) == result["passed"]
    assert {path.name for path in tmp_path.iterdir()} == {"conftest.py", "pytest.ini", "out.xml"}


def test_a_fault_fails_by_name_and_the_verdict_comes_last(tmp_path):
    firmware = edited_firmware(
        tmp_path, "job.py", "return Forecast()", "return Forecast.__base__()"
    )

    done = check(tmp_path, "--firmware", firmware, "--tolerance", "1e-5")

    assert done.returncode == 1
    assert "failed: forecast: it_learns_the_day_from_a_cold_start[forecast-steady]" in done.stdout
    assert done.stdout.splitlines()[-1].startswith("Verdict: FAIL")
    assert "at a tolerance of 1e-05" in done.stdout


def test_a_node_that_hangs_ends_the_suite_at_once(tmp_path):
    firmware = mutant(tmp_path, "a hang")

    done = check(tmp_path, "--firmware", firmware, "--timeout", 3, "--json", "--junit", "out.xml")

    assert (done.returncode, done.stdout) == (3, "")
    assert "stopped answering" in done.stderr
    assert len(ElementTree.parse(tmp_path / "out.xml").findall(".//testcase")) == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--target", "cpython", "--target", "float32"], "one --target"),
        (["--firmware", "absent"], "not a firmware directory"),
        (["--junit", "absent/out.xml"], "no directory"),
    ],
)
def test_bad_input(options, cause, capsys):
    assert main(["check", *options]) == 2
    assert cause in capsys.readouterr().err
