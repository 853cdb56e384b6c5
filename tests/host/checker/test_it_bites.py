"""Faulty firmware must fail, through the command line and over the link."""

import json

import numpy as np
import pytest

from lazynode_host import Arrivals, LinkError, Model, Target, connect, run, run_nodes, write_trace
from lazynode_host.cli import main
from lazynode_host.jobs.task import Task
from tests.mutants import edited_firmware, mutant

EXAMPLE_2 = Arrivals(np.arange(9), [2] + [1] * 8)


def run_mutant(tmp_path, capsys, name, arrivals, bits, target):
    write_trace(tmp_path / "trace.csv", arrivals)
    code = main(
        [
            *("run", str(tmp_path / "trace.csv"), "--bits", str(bits), "--json", "--no-shrink"),
            *("--target", target, "--firmware", str(mutant(tmp_path, name))),
        ]
    )
    result = json.loads(capsys.readouterr().out)
    assert (code, result["verdict"]) == (1, "fail")
    return result["nodes"][0]["failures"]


@pytest.mark.parametrize("target", ["cpython", "float32"])
@pytest.mark.parametrize(
    ("name", "check", "time_s"),
    [
        ("power 0.1% high", "power", 5),
        ("power 0.1% low", "power", 5),
        ("ln for log2", "power", 5),
        ("a dropped arrival", "power", 5),
        ("sending before the threshold", "power", 4),
        ("an early done", "done", 8),
    ],
)
def test_the_first_bad_decision_is_named(tmp_path, capsys, target, name, check, time_s):
    first = run_mutant(tmp_path, capsys, name, EXAMPLE_2, 10, target)[0]

    assert (first["check"], first["time_s"], first["decision"]) == (check, time_s, time_s)
    assert first["inputs"]["energy_j"] == 1
    assert first["expected"] != first["got"]
    assert f"{first['expected']:.9g}" in first["message"]
    assert f"{first['got']:.9g}" in first["message"]


def test_too_much_power_also_overdraws_the_store(tmp_path, capsys):
    failures = run_mutant(tmp_path, capsys, "power 0.1% high", EXAMPLE_2, 10, "float32")

    assert {"neutrality", "duration", "bits"} <= {failure["check"] for failure in failures}


def test_an_early_done_also_leaves_bits_unsent(tmp_path, capsys):
    failures = run_mutant(tmp_path, capsys, "an early done", EXAMPLE_2[:6], 10, "float32")

    assert {"bits", "drift"} <= {failure["check"] for failure in failures}


@pytest.mark.parametrize(
    ("energies_j", "bits", "check"),
    [([1000] + [1e-5] * 5_000, 1e4, "drift"), ([0.1] * 20_000, 2_000, "power")],
    ids=["tiny arrivals, never sending", "steady arrivals"],
)
def test_a_plain_float32_ledger_on_a_long_trace(tmp_path, capsys, energies_j, bits, check):
    arrivals = Arrivals(np.arange(len(energies_j)), energies_j)

    failures = run_mutant(tmp_path, capsys, "a plain ledger", arrivals, bits, "float32")

    assert failures[0]["check"] == check
    with connect("float32") as bench:
        bench.run(arrivals, bits).assert_passed()


@pytest.mark.parametrize("users", [2, 3])
def test_nodes_that_ignore_the_other_users_leave_the_capacity_region(tmp_path, users):
    task = Task.of(EXAMPLE_2, 10, Model(users=users), "glo")
    selfish = Target(firmware=mutant(tmp_path, "no other users"))

    good, bad = (run_nodes([(task, target)] * users) for target in ("cpython", selfish))

    assert good.verdict == "pass"
    for node in bad.nodes[:2]:
        assert (node.failures[-1].check, node.failures[-1].time_s) == ("capacity_region", 5)


def late(count, fault):
    """A change to the policy's power that starts only after `count` decisions."""
    line = "        power_w = self.policy.power_w(self)\n"
    counter = '        self.count = getattr(self, "count", 0) + 1\n'
    return "node.py", line, f"{line}{counter}        if self.count > {count}: {fault}\n"


@pytest.mark.parametrize(
    ("policy", "model", "fault"),
    [
        ("eager", Model(capacity_j=5), "power_w *= 1.001"),
        ("greedy", Model(), "power_w *= 0.999"),
        ("eager", Model(capacity_j=5), "self.ledger.post(0.0, 1e-3)"),
    ],
)
def test_a_small_store_keeps_the_tolerance_tight_on_a_long_run(tmp_path, policy, model, fault):
    arrivals = Arrivals(np.arange(5_020), np.random.default_rng(1).uniform(0.5, 1.5, 5_020))
    target = Target("float32", firmware=edited_firmware(tmp_path, *late(5_000, fault)))

    result = run(arrivals, 1e4, model=model, policy=policy, target=target)

    # A node that rightly sends nothing at one arrival shows its fault at the next.
    assert (
        result.failures[0].decision == 5_000 + np.flatnonzero(result.decisions.power_w[5_000:])[0]
    )


def test_a_node_that_never_admits_that_a_plan_finishes(tmp_path):
    silent = edited_firmware(
        tmp_path, "link/service.py", "protocol.FINISHING if node.finishes else ", ""
    )

    result = run(
        EXAMPLE_2,
        3,
        model=Model(circuit_power_w=0.1),
        policy="eager",
        target=Target(firmware=silent),
    )

    assert [failure.check for failure in result.failures] == ["done"]


def test_a_crash_does_not_hide_the_wrong_decisions_before_it(tmp_path):
    faulty = edited_firmware(
        tmp_path, *late(0, "power_w *= 1.5 * (90 - self.count) / (90 - self.count)")
    )

    with pytest.raises(LinkError, match=r"ZeroDivisionError.*already wrong: decision 1 at 0 s"):
        run(
            [(second, 1) for second in range(99)],
            1000,
            policy="constant",
            target=Target(firmware=faulty),
        )
