"""The paper's examples and the cases with limits, against answers computed elsewhere."""

import pytest

from lazynode_host import Job
from lazynode_host.jobs.policy import POLICIES

from .cases import IDEAL, LIMITS, model_of, name_of


@pytest.mark.parametrize("case", IDEAL, ids=name_of)
def test_ideal_model(lazynode_node, case):
    run = lazynode_node.run(case["arrivals"], case["bits"], model=model_of(case))

    run.assert_passed()
    band = run.evidence.band
    assert len(run.decisions) == len(case["glo_powers"])
    # The first decision to send follows from the inputs alone, so its band holds the true power.
    first = next((at for at, power_w in enumerate(case["glo_powers"]) if power_w), 0)
    assert band.low_w[first] <= case["glo_powers"][first] <= band.high_w[first]
    if case["glo_s"] is None:
        assert run.completion_s is None
    else:
        # No case amplifies an error in the surplus by more than the hundredfold of "nothing more".
        assert run.completion_s == pytest.approx(
            case["glo_s"], rel=100 * lazynode_node.precision.step
        )
        assert run.ratio < 2


@pytest.mark.parametrize("case", LIMITS, ids=name_of)
def test_eager_finishes_under_limits_and_no_sooner_than_the_optimum(lazynode_node, case):
    run = lazynode_node.run(case["arrivals"], case["bits"], model=model_of(case), policy="eager")

    run.assert_passed()
    assert run.completion_s >= case["optimum_s"] * (1 - 1e-5)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("case", LIMITS[-2:], ids=["every limit", "a mode table"])
def test_every_policy_under_limits(lazynode_node, case, policy):
    run = lazynode_node.run(case["arrivals"][:12], 3, model=model_of(case), policy=policy)

    run.assert_passed()
    assert run.completion_s is not None


def test_one_step_at_a_time(lazynode_node):
    remote = lazynode_node.remote
    remote.start(Job(100).encode())

    assert remote.step(0, 62).power_w == 0
    plan = remote.step(32, 64)

    assert plan.finishes
    assert plan.power_w == pytest.approx(1.9925065505842947, rel=lazynode_node.precision.step)
    assert remote.step(plan.duration_s, 0) is None
