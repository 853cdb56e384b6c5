"""A user's own policy: what it sees, and what becomes of its answer."""

import pytest

from lazynode_host import Arrivals, Job, Model, Policy
from lazynode_host.jobs.task import Task

TURNS = "turns = iter(range(99))"
KEEP = "kept = 0\ndef keep(power_w):\n    global kept\n    kept = power_w\n    return kept"


def returning(expression, before=""):
    return Policy("mine.py", source=f"{before}\ndef power_w(node):\n    return {expression}\n")


def test_it_sees_the_node(lazynode_node):
    fields = (
        "elapsed_s",
        "arrival_j",
        "stored_j()",
        "bits_left()",
        "capacity_j",
        "curve.max_power_w",
    )
    policy = returning(f"({', '.join(f'node.{name}' for name in fields)})[next(turns)]", TURNS)
    arrivals = [(0.5, 2), (0.5, 3), (0.5, 1), (0.5, 0), (0.5, 0), (0.5, 0)]

    run = lazynode_node.run(arrivals, 7, model=Model(capacity_j=9, max_power_w=11), policy=policy)

    run.assert_passed()
    expected = [0.5, 3, 6, 7, 9, 11]
    assert run.decisions.power_w == pytest.approx(expected, rel=lazynode_node.precision.step)


def test_the_lazy_power_returned_unchanged_is_glo(lazynode_node):
    arrivals = [(0, 2), (1, 4), (2, 1), (2, 3)]

    mine = lazynode_node.run(arrivals, 5, policy=returning("node.lazy_power_w()"))

    mine.assert_passed()
    assert mine.completion_s == lazynode_node.run(arrivals, 5).completion_s


def test_a_power_that_was_lazy_before_is_planned_afresh(lazynode_node):
    policy = returning("kept or keep(node.lazy_power_w())", KEEP)

    lazynode_node.run([(0, 5), (1, 3), (2, 0)], 5, policy=policy).assert_passed()


def test_pauses_whole_numbers_and_powers_over_the_cap(lazynode_node):
    policy = returning("(2, 0, 50, 0.0, 0.5, 3)[next(turns)]", TURNS)
    arrivals = [(second, 3) for second in range(6)]

    run = lazynode_node.run(arrivals, 9, model=Model(max_power_w=4), policy=policy)

    run.assert_passed()
    assert run.decisions.power_w.tolist() == [2, 0, 4, 0, 0.5, 3]
    assert run.decisions.duration_s[[1, 3]].tolist() == [0, 0]


def test_it_is_told_the_past(lazynode_node):
    recall = "seen = []\ndef recall(elapsed_s, energy_j):\n    seen.append(elapsed_s / energy_j)"
    job = Job(9, policy=returning("sum(seen)", recall))

    run = lazynode_node.run_task(Task([(0, 1)], job, past=Arrivals([1, 7], [4, 2])))

    run.assert_passed()
    assert run.decisions.power_w.tolist() == [3.25]


def test_it_is_loaded_as_a_module_and_afresh_for_each_job(lazynode_node):
    counting = "try:\n    loads += 1\nexcept NameError:\n    loads = 1"
    policy = returning("loads + (__name__ == 'policy')", counting)

    for _ in range(2):
        assert lazynode_node.run([(0, 1)], 9, policy=policy).decisions.power_w.tolist() == [2]


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("-0.5", "-0.5"),
        ("float('inf')", "inf"),
        ("float('nan')", "nan"),
        ("None", "None"),
        ("'1'", "'1'"),
        ("10**400", "10000"),
        ("__import__('sys').exit('enough')", "enough"),
    ],
)
def test_what_is_no_power_fails_the_run(lazynode_node, expression, cause):
    run = lazynode_node.run([(0, 1)], 1, policy=returning(expression))

    assert [failure.check for failure in run.failures] == ["policy"]
    assert cause in run.failures[0].message


def test_a_pause_takes_back_the_promise_to_finish(lazynode_node):
    run = lazynode_node.run(
        [(0, 9), (0.5, 0), (9, 0)], 1, policy=returning("(1, 0, 1)[next(turns)]", TURNS)
    )

    run.assert_passed()
    assert run.decisions.finishes.tolist() == [True, False, True]


def test_a_huge_power_is_lowered_to_the_cap(lazynode_node):
    run = lazynode_node.run([(0, 1)], 1, model=Model(max_power_w=4), policy=returning("1e35"))

    run.assert_passed()
    assert run.decisions.power_w.tolist() == [4]
