import numpy as np
import pytest

from lazynode_hil.link.faults import FRAME_FAULTS, Faults
from lazynode_host import Arrivals, InputError, Target, connect

_dice = np.random.default_rng(5)
ARRIVALS = Arrivals(np.arange(10_000), _dice.exponential(1, 10_000))
BITS = 9_000


@pytest.fixture(scope="module")
def bench():
    with connect("cpython") as bench:
        yield bench


def assert_same(run, clean):
    run.assert_passed()
    assert run.decisions.power_w.tolist() == clean.decisions.power_w.tolist()
    assert run.decisions.status == clean.decisions.status
    assert run.completion_s == clean.completion_s


def test_5_percent_damage_changes_none_of_10_000_decisions(bench):
    clean = bench.run(ARRIVALS, BITS)

    with connect(Target(faults=Faults(0.05, seed=3))) as damaged:
        run = damaged.run(ARRIVALS, BITS)

    assert len(run.decisions) == 10_000
    assert_same(run, clean)
    assert run.link.resent > 500


@pytest.mark.parametrize("kind", FRAME_FAULTS)
def test_each_kind_of_damage(bench, kind):
    clean = bench.run(ARRIVALS[:300], 250)

    with bench.remote.with_faults(Faults(0.15, (kind,))) as line:
        run = bench.run(ARRIVALS[:300], 250)

    assert_same(run, clean)
    assert line.counts[kind] > 30


def test_the_host_never_overflows_a_259_byte_ring(bench):
    with bench.remote.with_faults(Faults(ring_bytes=259)) as line:
        run = bench.run(ARRIVALS[:300], 250)

    run.assert_passed()
    assert line.counts["overflow"] == 0


def test_a_smaller_ring_loses_bytes_but_no_energy(bench):
    clean = bench.run(ARRIVALS[:40], 30)

    with bench.remote.with_faults(Faults(ring_bytes=200)) as line:
        run = bench.run(ARRIVALS[:40], 30)

    assert line.counts["overflow"] > 0
    assert_same(run, clean)


def test_everything_at_once(bench):
    clean = bench.run(ARRIVALS[:600], 500)
    faults = Faults(0.05, seed=9, ring_bytes=259, reboot_at=(100, 350), vanish_at=(200, 500))

    with bench.remote.with_faults(faults):
        run = bench.run(ARRIVALS[:600], 500)

    assert_same(run, clean)
    assert (run.link.reboots, run.link.reconnects) == (2, 2)


def test_sequence_numbers_wrap(bench):
    run = bench.run(Arrivals(np.arange(66_000), np.ones(66_000)), 1e6)

    run.assert_passed()
    assert run.decisions.status.stored_j == 66_000


@pytest.mark.parametrize("settings", [{"rate": 1.5}, {"kinds": ("gremlins",)}])
def test_impossible_faults(settings):
    with pytest.raises(InputError):
        Faults(**settings)
