"""A node says in its hello what it supports, and is asked for nothing else."""

import pytest

from lazynode_hil.link.handshake import V1_FEATURES
from lazynode_host import (
    Model,
    Policy,
    RadioMode,
    Target,
    UnsupportedError,
    connect,
    recheck,
    save_run,
)
from tests.mutants import edited_firmware

PAIRS = [(0, 2), (1, 4)]


def claiming(folder, features):
    old = '" ".join(fields).encode()'
    new = f'" ".join(fields[:7] + {features!r}).encode()'
    return Target(firmware=edited_firmware(folder, "link/identity.py", old, new))


@pytest.fixture(scope="module")
def glo_only(tmp_path_factory):
    with connect(claiming(tmp_path_factory.mktemp("node"), ("glo,later",)), record=True) as bench:
        yield bench


def test_a_hello_with_no_features_means_those_of_the_first_release(tmp_path):
    with connect(claiming(tmp_path, ())) as bench:
        assert bench.remote.info.features == V1_FEATURES


@pytest.mark.parametrize(
    ("name", "job"),
    [
        ("eager", {"policy": "eager"}),
        ("custom", {"policy": Policy("own.py", source="power_w = abs")}),
        ("users", {"model": Model(users=2)}),
        ("circuit or cap", {"model": Model(circuit_power_w=1, max_power_w=2)}),
        ("capacity", {"model": Model(capacity_j=9)}),
        ("modes", {"model": Model(modes=[RadioMode(1, 1)], circuit_power_w=1, max_power_w=9)}),
    ],
)
def test_a_job_that_needs_more_is_refused_by_name(glo_only, name, job):
    with pytest.raises(UnsupportedError, match=f"does not support {name}$"):
        glo_only.run(PAIRS, 2.8, **job)


def test_a_request_that_it_lacks_is_never_sent(glo_only):
    remote, sent = glo_only.remote, glo_only.remote.stats.bytes_sent
    for request in (remote.status, remote.reboot, lambda: remote.solve([1])):
        with pytest.raises(UnsupportedError):
            request()

    assert remote.stats.bytes_sent == sent


def test_a_run_with_no_query_is_checked_and_saved(glo_only, tmp_path):
    run = glo_only.run(PAIRS, 2.8)
    save_run(run, tmp_path / "run.zip")
    (again,) = recheck(tmp_path / "run.zip").nodes

    assert run.passed
    assert run.decisions.status is None
    assert (again.completion_s, again.info) == (run.completion_s, run.info)


def test_the_plugin_skips_by_name(pytester, tmp_path):
    pytester.makepyfile("def test(lazynode_node):\n    lazynode_node.remote.solve([1])")
    firmware = claiming(tmp_path, ("glo",)).firmware

    result = pytester.runpytest_subprocess(f"--lazynode-firmware={firmware}", "-rs")

    result.assert_outcomes(skipped=1)
    result.stdout.fnmatch_lines(["*the node does not support solve"])
