import importlib
import sys
import threading
from functools import partial

import numpy as np
import pytest

from lazynode.policies import Eager
from lazynode_host import (
    InputError,
    Job,
    Model,
    Policy,
    Task,
    compare,
    connect,
    read_trace,
    run,
    run_live,
    sweep,
)

SUN = read_trace("synthetic:solar,days=6,step=1h")
MODEL = Model(gain_per_w=400)
CELL = """
from dataclasses import dataclass
from functools import cache

HOURS, calls = 12, []

@cache
def seconds(hours):
    return 3600 * hours

def power_w(node):
    calls.append(1)
    return max(node.lazy_power_w(), node.stored_j() / seconds(HOURS + len(calls)))

@dataclass
class Reserve:
    share: float = 1.0
    seen_j: float = 0.0

    def __call__(self, node):
        return self.share * power_w(node) + self.seen_j / 1e7

    def recall(self, elapsed_s, energy_j):
        self.seen_j += energy_j
"""


def notebook():
    names = {"__name__": "__main__"}
    exec(CELL, names)
    return names


def completions(policies, **options):
    result = compare(SUN, 3e4, model=MODEL, policies=policies, starts=10, **options)
    return {score.policy: score.completion_s.tolist() for score in result.scores}


@pytest.mark.parametrize("workers", [1, 2])
def test_a_function_with_state_scores_as_its_file_does(tmp_path, workers):
    (tmp_path / "own.py").write_text(CELL[: CELL.index("@dataclass")])
    cell = notebook()

    scores = completions([cell["power_w"], tmp_path / "own.py"], workers=workers)

    assert scores["power_w"] == scores["own.py"]
    assert cell["calls"] == []


def test_an_object_learns_from_the_past_and_is_left_as_it_was():
    cell = notebook()
    policy = {"mine": cell["Reserve"]()}

    warm, cold = completions(policy), completions(policy, cold=True)
    cell["HOURS"] = 40

    assert warm != cold == completions({"mine": notebook()["power_w"]})
    assert completions(policy, cold=True) != cold
    assert policy["mine"].seen_j == 0


def test_names_are_distinct_and_borrow_no_guarantee():
    def glo(node, scale=None):
        return np.float32(0.01)

    def steady(power_w):
        return lambda node: power_w

    policies = [lambda node: 0.01, lambda node: 0.02, steady(0.5), partial(glo, scale=2), glo]
    policies += [notebook()["Reserve"](2), Eager(), "glo"]
    scores = compare(SUN, 3e4, model=MODEL, policies=policies, starts=2).scores

    assert [score.policy for score in scores] == [
        *("lambda #1", "lambda #2", "lambda(power_w=0.5)", "glo(scale=2)", "glo()"),
        *("Reserve(share=2, seen_j=0)", "Eager", "glo"),
    ]
    assert [score.is_guaranteed for score in scores] == [False] * 7 + [True]


def test_the_guard_holds_a_reckless_function_to_the_factor_of_2():
    reckless = Policy.of(lambda node: 1e3)

    alone, guarded = compare(
        SUN, 3e4, model=MODEL, policies=[reckless, reckless.guarded()], starts=5
    ).scores

    assert (guarded.policy, guarded.is_guaranteed) == ("lambda+guard", True)
    assert guarded.worst <= 2 + 1e-9 < alone.worst


def resumed_starts(policy, out):
    """Interrupt a sweep after its first batch, and say how much of it came from the journal."""
    counts = []

    def interrupt(done, total):
        counts.append(done)
        if len(counts) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep([SUN], 3e4, model=MODEL, policies=policy, starts=30, out=out, progress=interrupt)
    return counts[0]


@pytest.mark.parametrize("change", ["HOURS = 13", "seconds = cache(lambda hours: 3601 * hours)"])
def test_a_sweep_resumes_until_something_that_the_function_uses_changes(tmp_path, change):
    cell, out = notebook(), tmp_path / "out.csv"

    assert [resumed_starts(cell["Reserve"](), out) for _ in range(2)] == [0, 8]
    exec(change, cell)
    assert resumed_starts(cell["Reserve"](), out) == 0


def test_a_function_in_an_edited_module_is_computed_afresh(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    for power_w in ("0.01", "0.015"):
        (tmp_path / "own_rule.py").write_text(f"def power_w(node):\n    return {power_w}\n")
        importlib.invalidate_caches()
        policy = importlib.import_module("own_rule").power_w
        assert resumed_starts(policy, tmp_path / "out.csv") == 0
        del sys.modules["own_rule"]


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (lambda node: 1 / 0, "lambda, on .* from 0 s: power_w raised ZeroDivisionError"),
        (lambda node: None, "returned None, which is not a power"),
        (lambda: 1.0, "takes 0 positional arguments"),
        (partial(lambda lock, node: 1.0, threading.Lock()), "cannot be copied .*lock"),
        (Eager, r"pass an instance, such as Eager\(\)"),
        (0.01, "a name, a .py file or a function"),
    ],
)
def test_a_bad_function_gets_one_clear_error(policy, message):
    with pytest.raises(InputError, match=message):
        completions(policy)


def test_a_node_needs_a_file():
    pairs, policy = [(0, 2), (1, 4)], Policy.of(lambda node: 1.0)
    with connect() as bench:
        for attempt in (
            lambda: run(pairs, 2, policy=lambda node: 1.0),
            lambda: bench.run(pairs, 2, policy=policy),
            lambda: run_live(Task(pairs, Job(2, policy=policy))),
        ):
            with pytest.raises(InputError, match=r"define power_w\(node\) in a \.py file"):
                attempt()
