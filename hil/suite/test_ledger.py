"""The accounts and the end of a job, in the corners that ordinary traces do not reach."""

import math

import pytest

from lazynode_host import Job, Model, Policy, RadioMode

ONE_MODE = Model(modes=[RadioMode(1, 1)])
POLICIES = ("glo", "eager", "greedy", "constant", "forecast")


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("capacity_j", [math.inf, 9])
def test_arrivals_with_equal_stamps(lazynode_node, policy, capacity_j):
    times_s = [0, 0, 0, 2, 2, 2, 2.5, 2.5, 3, 3, 3.25, 3.25]
    energies_j = [1, 1, 0, 2, 3, 0, 1, 4, 0, 2, 2, 2]

    run = lazynode_node.run(
        list(zip(times_s, energies_j, strict=True)),
        9,
        model=Model(capacity_j=capacity_j),
        policy=policy,
    )

    run.assert_passed()
    assert len(run.decisions) == len(times_s)


@pytest.mark.parametrize("policy", POLICIES)
def test_a_late_start_and_empty_arrivals(lazynode_node, policy):
    arrivals = [(3, 0), (4, 0), (5, 0.5), (9, 0), (10, 4), (10.5, 0), (11, 0.25)]

    lazynode_node.run(arrivals, 3, policy=policy).assert_passed()


@pytest.mark.parametrize("model", [Model(), Model(capacity_j=12), Model(circuit_power_w=0.5)])
def test_a_ledger_that_turns_short_again(lazynode_node, model):
    """15 W waste so much that a store which could end the job no longer can, three times over."""
    arrivals = [(0, 11), (0.125, 0), (0.5, 0), (0.625, 7), (1, 0.5), (1.0625, 6), (2, 1), (3, 20)]

    run = lazynode_node.run(arrivals, 10, model=model, policy=Policy("constant", 15))

    run.assert_passed()
    assert run.completion_s is not None


@pytest.mark.parametrize("steps", [3, 30, 3000])
def test_an_arrival_just_before_the_end_is_still_decided_on(lazynode_node, steps):
    # 1 J sends the bit in a second. The node's own duration is taken, to leave no doubt.
    lazynode_node.remote.start(Job(1).encode())
    duration_s = lazynode_node.remote.step(0, 1).duration_s
    early = min(steps * lazynode_node.precision.step, 0.5)

    run = lazynode_node.run([(0, 1), (duration_s * (1 - early), early)], 1)

    run.assert_passed()
    assert len(run.decisions) == 2


def test_an_arrival_at_the_very_end_finds_the_job_done(lazynode_node):
    remote = lazynode_node.remote
    remote.start(Job(3).encode())

    assert remote.step(remote.step(0, 7).duration_s, 5) is None


@pytest.mark.parametrize("steps", [1, 30, 3000])
@pytest.mark.parametrize("bits", [1e-3, 1e3])
def test_a_store_that_falls_just_short_does_not_end_the_job(lazynode_node, steps, bits):
    short = min(steps * lazynode_node.precision.step, 0.5)
    arrivals = [(0, bits * (1 - short)), (2 * bits, 0), (3 * bits, bits)]

    run = lazynode_node.run(arrivals, bits, model=ONE_MODE, policy="eager")

    run.assert_passed()
    assert run.completion_s >= 3 * bits


@pytest.mark.parametrize("policy", ["glo", "constant", "forecast"])
def test_a_store_that_holds_exactly_enough_ends_the_job(lazynode_node, policy):
    """No rounding is involved, so the threshold itself counts."""
    lazynode_node.remote.require("library")

    run = lazynode_node.run([(1, 4)], 4, model=ONE_MODE, policy=policy)

    run.assert_passed()
    assert run.decisions.finishes[-1]


def test_a_job_short_by_a_rounding_does_not_wait_for_more(lazynode_node):
    lazynode_node.remote.require("library")
    short = 2 * lazynode_node.precision.roundoff

    run = lazynode_node.run([(0, 1 - short), (5, 1)], 1, model=ONE_MODE, policy="eager")

    run.assert_passed()
    assert run.completion_s < 5


@pytest.mark.parametrize("policy", ["glo", "eager", "constant"])
def test_a_small_store_spills(lazynode_node, policy):
    arrivals = [(0, 0.5), (1, 5), (1.25, 0.125), (1.5, 9), (2.5, 0), (3, 0.75), (3, 0.75), (9, 2)]
    model = Model(gain_per_w=8, capacity_j=0.875)

    run = lazynode_node.run(arrivals, 8, model=model, policy=policy)

    run.assert_passed()
    assert run.spilled_j > 0


def test_small_arrivals_add_up_while_it_sends(lazynode_node):
    # Each is a third of a float32 step of the store, and each second sends as little of the job.
    arrivals = [(0, 2.0**20)] + [(second / 32, 0.02) for second in range(1, 150)]

    lazynode_node.run(arrivals, 2.0**19).assert_passed()


def test_a_trace_that_ends_short_leaves_the_job_unfinished(lazynode_node):
    run = lazynode_node.run([(0, 1), (1, 2), (5, 0.25)], 5)

    run.assert_passed()
    assert run.completion_s is None


@pytest.mark.parametrize("policy", POLICIES)
def test_a_job_owes_nothing_to_the_one_before(lazynode_node, policy):
    """All in one session, with a job dropped in mid-plan in between."""
    arrivals = [(0, 900), (5000, 700), (20000, 800), (90000, 400), (99000, 3000)]
    remote = lazynode_node.remote
    first = lazynode_node.run(arrivals, 4000, policy=policy)
    remote.start(Job(1e5, Model(3, 5), policy).encode())
    for gap_s in (7000, 110000, 50):
        remote.step(gap_s, 12345.678)

    second = lazynode_node.run(arrivals, 4000, policy=policy)

    second.assert_passed()
    assert second.decisions.power_w.tolist() == first.decisions.power_w.tolist()
    assert second.decisions.duration_s.tolist() == first.decisions.duration_s.tolist()


@pytest.mark.parametrize(
    ("policy", "arrival", "finishes"),
    [("glo", (0, 0.75), False), ("eager", (0.25, 1.125), True), ("eager", (0.25, 0.875), False)],
)
def test_less_than_a_rounding_decides_the_threshold(lazynode_node, policy, arrival, finishes):
    """The store lacks 1 J, which is its last bit, so only what the sums carry can tell."""
    lazynode_node.remote.require("library")
    bits = 2.0 ** (24 if lazynode_node.precision.float_bits == 32 else 53)

    run = lazynode_node.run([(0, bits - 1), arrival], bits, model=ONE_MODE, policy=policy)

    run.assert_passed()
    assert run.decisions.finishes.tolist() == [False, finishes]


def test_a_job_that_is_done_has_no_bits_left(lazynode_node):
    remote = lazynode_node.remote
    remote.require("library")
    remote.start(Job(3).encode())
    almost = 1 - 4 * lazynode_node.precision.roundoff

    assert remote.step(remote.step(0, 7).duration_s * almost, 0) is None
    assert remote.status().bits_left == 0


def test_a_flood_leaves_no_rounding_behind(lazynode_node):
    flood_j = 1 / lazynode_node.precision.roundoff
    arrivals = [(0, 2.3), (0.125, flood_j), (0.25, 0), (0.375, 3 * flood_j), (0.5, 0)]

    lazynode_node.run(arrivals, 2, model=Model(capacity_j=3)).assert_passed()
