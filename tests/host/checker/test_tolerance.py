"""A tolerance admits the errors that it can explain, and no larger ones."""

import math
import re

import numpy as np
import pytest

from lazynode_hil.link.conversation import Status
from lazynode_host import Arrivals, InputError, Model, Target, run
from lazynode_host.checker import Precision, check
from lazynode_host.checker.decisions import Decisions
from lazynode_host.checker.evidence import apart
from lazynode_host.jobs.task import Task


def ordinary_task(seed):
    dice = np.random.default_rng(seed)
    count = int(dice.integers(2, 40))
    trace = Arrivals(np.cumsum(dice.exponential(10, count)), dice.exponential(2, count))
    return Task.of(trace, trace.energy_j.sum() * dice.uniform(0.05, 0.9), Model(), "glo")


def bisected_w(stored_j, bits, width):
    low_w, high_w = 0.0, 1e9
    while high_w - low_w > width * high_w:
        middle_w = (low_w + high_w) / 2
        if stored_j / middle_w * math.log1p(middle_w) / math.log(2) > bits:
            low_w = middle_w
        else:
            high_w = middle_w
    return (low_w + high_w) / 2


def plain_glo(task, *, width=1e-6, scale=1.0, until="sent"):
    """GLO as a textbook has it, with no margin. A plan lasts until it is sent, or spent."""
    stored_j, bits, power_w, rate_bps, plan_s, rows = 0.0, task.job.bits, 0.0, 0.0, 0.0, []
    for gap_s, energy_j in task.steps():
        if power_w and gap_s >= plan_s:
            break
        stored_j += energy_j - power_w * gap_s
        bits -= rate_bps * gap_s
        if stored_j > bits * math.log(2):
            power_w = scale * bisected_w(stored_j, bits, width)
            rate_bps = math.log1p(power_w) / math.log(2)
            plan_s = bits / rate_bps if until == "sent" else stored_j / power_w
        rows.append((power_w, plan_s))
    powers_w, plans_s = np.array(rows).T
    is_on = powers_w > 0
    setting = is_on.astype(np.uint8), is_on * 1.0, np.zeros(len(rows), np.uint8)
    return Decisions(powers_w, plans_s, is_on, *setting, plan_s, Status(0.0, 0.0, None))


def failures(tolerance, **style):
    tasks = map(ordinary_task, range(200))
    return [check(task, plain_glo(task, **style), Precision(64, tolerance))[1] for task in tasks]


@pytest.mark.parametrize("until", ["sent", "spent"])
def test_a_node_that_bisects_passes_with_as_much_as_its_bracket(until):
    assert not any(failures(1e-6, until=until))


@pytest.mark.parametrize("until", ["sent", "spent"])
@pytest.mark.parametrize("scale", [0.999, 1.001])
def test_a_thousandth_off_fails_at_1e_5(until, scale):
    found = failures(1e-5, until=until, scale=scale)

    assert all(found)
    assert not any("--tolerance" in each[0].message for each in found)


def test_the_default_fails_it_and_names_a_tolerance_that_will_do():
    for task in map(ordinary_task, range(30)):
        decisions = plain_glo(task)
        message = check(task, decisions, Precision(64))[1][0].message
        named = float(re.search(r"--tolerance (\S+)", message)[1])

        assert named <= 1e-6
        assert not check(task, decisions, Precision(64, named))[1]
        assert check(task, decisions, Precision(64, named / 10))[1]


def test_exact_arithmetic_with_no_margin_needs_only_the_last_digits():
    assert not any(failures(1e-13, width=4e-16))


def test_a_failure_shows_the_difference():
    task = ordinary_task(1)
    message = check(task, plain_glo(task, width=4e-16, scale=1 + 1e-10), Precision(64))[1][
        0
    ].message
    numbers = re.search(
        r"expected (\S+) W \((\S+) to (\S+)\), but the node chose (\S+) W", message
    )

    due, low, high, got = map(float, numbers.groups())
    assert low <= due <= high < got
    assert apart(1 / 3, 1 / 3, 2.0) == ["0.333333333", "0.333333333", "2"]


@pytest.mark.parametrize("tolerance", [-1e-5, 0.5, math.nan])
def test_a_tolerance_that_means_nothing_is_refused(tolerance):
    with pytest.raises(InputError, match=r"relative error from 0 to 0\.01"):
        run([(0, 2)], 1, target=Target(tolerance=tolerance))
