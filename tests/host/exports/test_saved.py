import json
import zipfile
from pathlib import Path

import pytest

from hil.suite.cases import LIMITS, model_of
from lazynode_host import (
    Faults,
    InputError,
    Policy,
    Target,
    recheck,
    run_json,
    run_nodes,
    save_run,
)
from lazynode_host.jobs.task import Task
from tests.mutants import mutant

CASE = LIMITS[-1]
VERSION_1 = Path(__file__).parents[2] / "data" / "run-v1.zip"


def saved(path, target="cpython", policy="eager"):
    task = Task.of(CASE["arrivals"], 3 if policy == "glo" else 18, model_of(CASE), policy)
    run = run_nodes([(task, target)], record=True)
    save_run(run, path)
    return run


def rewrite(path, name, change):
    with zipfile.ZipFile(path) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    members[name] = change(members[name])
    with zipfile.ZipFile(path, "w") as archive:
        for member, content in members.items():
            archive.writestr(member, content)


@pytest.mark.parametrize(
    "target",
    ["float32", Target(faults=Faults(0.2, seed=2, reboot_at=(5,), vanish_at=(12,), away_s=0))],
    ids=["a clean link", "a bad link"],
)
def test_a_saved_run_checks_the_same_with_no_board(tmp_path, target):
    run = saved(tmp_path / "run.zip", target)

    assert run_json(recheck(tmp_path / "run.zip")) == run_json(run)


def test_a_users_policy_and_its_failure_are_kept(tmp_path):
    source = "def power_w(node):\n    return 1 if node.arrival_j > 1 else None\n"
    saved(tmp_path / "run.zip", policy=Policy("own.py", source=source))

    (failure,) = recheck(tmp_path / "run.zip").nodes[0].failures

    assert (failure.check, failure.time_s) == ("policy", 1.65)


def test_a_failed_run_fails_again(tmp_path):
    saved(tmp_path / "run.zip", Target(firmware=mutant(tmp_path, "an early done")), "glo")

    assert recheck(tmp_path / "run.zip").verdict == "fail"


def test_a_version_1_file_still_opens():
    node = recheck(VERSION_1).nodes[0]

    node.assert_passed()
    assert node.completion_s == pytest.approx(16.438337443181382, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("run.json", lambda text: text.replace(b'"bits": 18.0', b'"bits": 17'), "does not belong"),
        ("run.json", lambda text: json.dumps(json.loads(text) | {"version": 3}), "upgrade"),
        ("run.json", lambda text: b"[]", "is damaged"),
        ("node1/wire.txt", lambda text: b"\n".join(text.splitlines()[:-2]), "ends before"),
        ("node1/wire.txt", lambda text: b"hello\n" + text, "line 1 of the transcript"),
        ("node1/trace.npy", lambda data: data[:-9], "is damaged"),
    ],
)
def test_a_changed_file_is_refused(tmp_path, name, change, message):
    saved(tmp_path / "run.zip")
    rewrite(tmp_path / "run.zip", name, change)

    with pytest.raises(InputError, match=message):
        recheck(tmp_path / "run.zip")
