import json
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from lazynode_hil.errors import InputError
from lazynode_host.basics.model import Model
from lazynode_host.cli import main
from lazynode_host.reference import lower_bound, search_bound, sequence_ratios
from tests.host.reference import exact


@pytest.mark.parametrize(
    ("job", "users", "ratio", "alpha"),
    [
        ((2, 4, 2.8), 1, 1.38441, 0.11990),
        ((2, 4, 2.8), 2, 1.35170, 0.08013),
        ((0.0304985, 0.00047, 0.044), 1, 1.97481, None),
        ((0.00277258873, 0.00000385, 0.004), 1, 1.99617, None),
    ],
)
def test_the_known_bounds(job, users, ratio, alpha):
    bound = lower_bound(*job, Model(users=users))
    assert round(bound.ratio, 5) == ratio
    assert alpha in (None, round(bound.alpha, 5))


@pytest.mark.parametrize("users", [1, 2])
def test_the_search_passes_1_99_and_high_precision_confirms_it(users):
    model = Model(users=users)
    bound = search_bound(model)
    e0, e1, bits, alpha = map(exact.mp.mpf, (bound.e0, bound.e1, bound.bits, bound.alpha))

    def completion(share, later):
        left = bits - exact.on_rate(model, share * e0)
        return 1 + exact.sending_time(model, (1 - share) * e0 + later, left)

    # Any feasible schedule bounds the optimum from above, which only weakens the claim.
    steady = exact.sending_time(model, e0 + e1, bits)
    assert steady > 1
    best_share = min(1, (e0 + e1) / steady / e0)
    alone = exact.sending_time(model, e0, bits)
    # So a smaller share is worse still if e1 comes, and a larger one if it does not.
    assert 1 / alone < alpha < best_share
    proved = min(completion(alpha, e1) / completion(best_share, e1), completion(alpha, 0) / alone)
    assert 1.99 < proved < 2
    # Doubles keep six digits of a surplus of 1e-10.
    assert bound.ratio == pytest.approx(float(proved), rel=1e-5)


@pytest.mark.parametrize("job", [(2, 4, 2.8), (3, 0.1, 2.5), (3, 90, 2.1), (9, 1, 12.9)])
def test_the_bound_is_the_least_of_the_worse_ratio(job):
    worse = np.maximum(*sequence_ratios(np.linspace(0, 1, 20001), *job))
    assert worse.min() - 1e-3 < lower_bound(*job).ratio <= worse.min() + 1e-12


def test_spending_too_much_at_first_never_finishes_without_e1():
    ratios = sequence_ratios([1 / 32.46398902367398, 1], 2, 4, 2.8)
    assert_allclose(ratios.without_e1, [1, math.inf])
    assert_allclose(ratios.with_e1, [1.949065552444388 / 1.3255945672461273, 1])


def test_a_job_that_ends_within_the_first_second():
    # 7.5 J send 2 bits in half a second, and 3 J in one.
    assert_allclose(sequence_ratios([0.4, 1], 7.5, 4, 2), [[2, 1], [2, 1]])
    assert lower_bound(7.5, 4, 2)[:2] == (1, 1)


@pytest.mark.parametrize("job", [(1, 4, 2.8), (2, 0, 2.8), (2, 1e-300, 2.8)])
def test_one_policy_can_be_optimal_on_both(job):
    assert lower_bound(*job).ratio == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: lower_bound(1, 0.5, 2.8), "neither sequence"),
        (lambda: lower_bound(0, 4, 2.8), "e0"),
        (lambda: lower_bound(2, -1, 2.8), "e1"),
        (lambda: lower_bound(2, 4, 2.8, Model(capacity_j=5)), "ideal model"),
        (lambda: sequence_ratios([1.5], 2, 4, 2.8), "between 0 and 1"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_the_command(capsys):
    assert main(["bound", "--e0=2J", "--e1=4", "--bits=2.8", "--channel=gmac", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == pytest.approx(
        {"ratio": 1.35170, "alpha": 0.08013, "e0": 2, "e1": 4, "bits": 2.8}, abs=5e-6
    )
    assert main(["bound"]) == 0
    assert "1.38441" in capsys.readouterr().out
    assert main(["bound", "--search", "--bandwidth=125kHz", "--gain=2/mW", "--json"]) == 0
    assert 1.99 < json.loads(capsys.readouterr().out)["ratio"] < 2


def test_the_command_says_why_there_is_no_bound(capsys):
    assert main(["bound", "--e0=1", "--e1=0", "--json"]) == 4
    output = capsys.readouterr()
    assert json.loads(output.out)["ratio"] is None
    assert "940.8 mJ is missing" in output.err
    assert main(["bound", "--search", "--e1=0"]) == 2
    assert "--e1" in capsys.readouterr().err
