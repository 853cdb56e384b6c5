"""The target `exec:PATH`, with scripts for programs so that it needs no compiler."""

import sys

import psutil
import pytest

from lazynode_hil.targets import Target, why_unavailable
from lazynode_host import InputError, LinkError, connect, run
from tests.hil.test_targets import children_of_a_killed_harness, still_running

SERVE = "from lazynode.link.console import serve\nserve()\n"
# Serves as the firmware does, up to an arrival of 13 J.
UNLUCKY = """
import os, sys, time
from lazynode.node import Node
step = Node.step
def unlucky(node, gap_s, energy_j):
    if energy_j == 13:
        {}
    return step(node, gap_s, energy_j)
Node.step = unlucky
"""


@pytest.fixture
def program(tmp_path):
    if sys.platform == "win32" or " " in sys.executable:
        pytest.skip("a script is a program only by way of its #! line")

    def write(source, timeout_s=20):
        path = tmp_path / "my node"
        path.write_text(f"#!{sys.executable}\n{source}", encoding="utf-8")
        path.chmod(0o755)
        return Target(f"exec:{path}", timeout_s=timeout_s)

    return write


def test_a_program_runs_jobs_and_reboots_by_exiting(program, tmp_path, monkeypatch):
    program("import sys\nprint('booting')\nprint('x' * 200_000, file=sys.stderr)\n" + SERVE)
    monkeypatch.chdir(tmp_path)

    with connect("exec:my node") as bench:
        boot_id = bench.remote.info.boot_id
        bench.remote.reboot()

        assert bench.remote.info.boot_id != boot_id
        bench.run([(0, 1)], 1).assert_passed()


@pytest.mark.parametrize(
    ("deed", "message"),
    [
        ("sys.exit('out of luck')", r"my node crashed: exit status 1 \(out of luck\)"),
        ("os.kill(os.getpid(), 9)", "my node crashed: Killed"),
    ],
)
def test_a_crash_is_one_error_and_the_next_job_has_a_new_program(program, deed, message):
    with connect(program(UNLUCKY.format(deed) + SERVE)) as bench:
        with pytest.raises(LinkError, match=message):
            bench.run([(0, 13)], 1)
        bench.reset()

        bench.run([(0, 1)], 1).assert_passed()


def test_a_hung_program_is_replaced_and_leaves_no_process(program):
    before = set(psutil.Process().children(recursive=True))

    with connect(program(UNLUCKY.format("time.sleep(600)") + SERVE, timeout_s=2)) as bench:
        started = set(psutil.Process().children(recursive=True)) - before
        with pytest.raises(LinkError, match="stopped answering"):
            bench.run([(0, 13)], 1)
        bench.reset()

        bench.run([(0, 1)], 1).assert_passed()
        assert len(started) == 2
        assert not still_running(started)


def test_a_program_that_ignores_its_input_does_not_outlive_a_killed_harness(program):
    name = program(SERVE + "import time\ntime.sleep(600)").name
    children = children_of_a_killed_harness(name)

    psutil.wait_procs(children[1:], timeout=20)
    assert len(children) == 2
    assert not still_running(children[1:])


@pytest.mark.parametrize(
    ("source", "timeout_s", "message"),
    [
        ("print('usage: node FILE')", 20, "crashed: it exited without a reply"),
        ("raise SystemExit(4)", 20, "crashed: exit status 4$"),
        ("import sys; sys.stdin.buffer.read()", 0.5, "did not answer a hello.*flush each reply"),
    ],
)
def test_a_program_that_is_no_node(program, source, timeout_s, message):
    with pytest.raises(LinkError, match=message):
        run([(0, 1)], 1, target=program(source, timeout_s))


def test_a_file_that_is_no_program(tmp_path):
    path = tmp_path / "node.elf"
    path.write_bytes(b"built for another processor")
    if sys.platform != "win32":
        with pytest.raises(InputError, match="not executable"):
            run([(0, 1)], 1, target=f"exec:{path}")
    path.chmod(0o755)

    with pytest.raises(LinkError, match="this system cannot run it"):
        run([(0, 1)], 1, target=f"exec:{path}")


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ({"name": "exec:"}, "needs a program's path"),
        ({"name": "exec:no/such/node"}, "there is no program no/such/node"),
        ({"name": "exec:."}, "there is no program"),
        ({"name": "exec:node", "firmware": "firmware"}, "takes no --firmware"),
    ],
)
def test_bad_targets(target, message):
    with pytest.raises(InputError, match=message):
        run([(0, 1)], 1, target=Target(**target))


def test_a_default_target_that_is_not_built_can_be_skipped():
    assert "there is no program" in why_unavailable(Target("exec:no/such/node"))
