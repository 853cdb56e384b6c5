"""Each run is a process: one in this process would unload NumPy, which cannot load twice."""

from xml.etree import ElementTree

import pytest

from tests.mutants import mutant

USERS_TESTS = """
from lazynode_host import Job

boots = set()

def test_a_job(lazynode_node):
    boots.add(lazynode_node.remote.info.boot_id)
    lazynode_node.run([(0, 2), (1, 4)], 2.8).assert_passed()
    lazynode_node.remote.start(Job(100).encode())
    lazynode_node.remote.step(0, 5)

def test_the_same_port_with_fresh_state(lazynode_node):
    assert lazynode_node.remote.info.boot_id in boots
    assert lazynode_node.remote.status().stored_j == 0

def test_without_a_node():
    assert boots is not None
"""


@pytest.fixture
def project(pytester):
    pytester.makepyfile(USERS_TESTS)
    return pytester


def test_the_port_opens_once_and_each_test_starts_clean(project):
    project.runpytest_subprocess().assert_outcomes(passed=3)


def test_several_targets(project):
    result = project.runpytest_subprocess(
        "--lazynode-target=cpython", "--lazynode-target=float32", "-v"
    )

    result.assert_outcomes(passed=5)
    result.stdout.fnmatch_lines(["*test_a_job?float32? PASSED*"])


def test_faulty_firmware_fails_with_the_checkers_words(project, tmp_path):
    result = project.runpytest_subprocess(
        f"--lazynode-firmware={mutant(tmp_path, 'power 0.1% low')}"
    )

    result.assert_outcomes(passed=2, failed=1)
    result.stdout.fnmatch_lines(["*power: decision 1 at 0 s*"])


def test_an_absent_board_is_not_a_skip(project, tmp_path):
    result = project.runpytest_subprocess(f"--lazynode-target={tmp_path / 'ttyACM9'}")

    assert result.ret == pytest.ExitCode.TESTS_FAILED
    result.assert_outcomes(passed=1, errors=2)
    result.stdout.fnmatch_lines(["lazynode: cannot open*no such port*"])


def test_a_default_target_that_is_not_installed_skips_with_the_reason(project, monkeypatch):
    monkeypatch.setenv("LAZYNODE_CACHE_DIR", str(project.path))
    monkeypatch.delenv("LAZYNODE_RP2040_IMAGE", raising=False)

    result = project.runpytest_subprocess("-o", "lazynode_targets=rp2040", "-rs")

    result.assert_outcomes(passed=1, skipped=2)
    result.stdout.fnmatch_lines(["SKIPPED*rp2040*"])


def test_a_real_board_is_not_shared_between_workers(project):
    result = project.runpytest_subprocess("--lazynode-target=auto", "-n", "2")

    assert result.ret == pytest.ExitCode.USAGE_ERROR


def test_junit_records_what_ran(project):
    project.runpytest_subprocess("--lazynode-target=float32", "--junitxml=out.xml")

    items = ElementTree.parse(project.path / "out.xml").iter("property")
    properties = {item.get("name"): item.get("value") for item in items}
    assert len(properties["lazynode_firmware_hash"]) == 16
    assert properties["lazynode_interpreter"].startswith("cpython 3.")
    assert properties["lazynode_tolerance"].startswith("1.29e-05")


@pytest.mark.parametrize("fault", ["a crash", "a hang"])
def test_one_broken_test_does_not_take_the_rest_with_it(pytester, tmp_path, fault):
    pytester.makepyfile("""
        def test_breaks_the_node(lazynode_node):
            lazynode_node.run([(0, 1)], 1)

        def test_innocent(lazynode_node):
            assert lazynode_node.remote.solve([0.0]) == [0.0]
    """)

    result = pytester.runpytest_subprocess(
        f"--lazynode-firmware={mutant(tmp_path, fault)}", "--lazynode-timeout=3"
    )

    result.assert_outcomes(failed=1, passed=1)
