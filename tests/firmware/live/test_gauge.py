import random

import pytest

from lazynode.live.clock import Clock
from lazynode.live.energy.gauge import Gauge
from tests.live_fakes import FakeBoard

STORE = {"capacitance_f": 2.0, "full_v": 5.0, "floor_v": 3.0, "tolerance": 0.2}
STORE |= {"noise_v": 0.01, "margin_j": 0.1, "idle_w": 0.2}


def test_the_figures_match_arithmetic_by_hand():
    gauge = Gauge(**STORE)
    gauge.update(4.0)
    # 16 - 9 J lie above the floor. 10 mV are worth 0.0801 J here, and 0.0601 J at the floor.
    assert gauge.stored_j() == pytest.approx(7 - 0.1 - 0.0601)
    assert gauge.safe_j == pytest.approx(0.8 * (7 - 0.1 - 0.0801))
    assert gauge.update(4.1) == pytest.approx(0.81)
    assert gauge.update(4.0) == pytest.approx(-0.81)


def test_noise_is_never_harvest_while_the_store_is_spent():
    gauge, rng, stored_j = Gauge(**STORE), random.Random(0), 15.0
    gauge.update((stored_j + 9) ** 0.5 - 0.01)
    while stored_j > 0.01:
        stored_j -= 0.01
        gauge.spend(0.01)
        assert gauge.update((stored_j + 9) ** 0.5 + rng.choice((-0.00999, 0.00999))) == 0
        assert gauge.safe_j <= 0.8 * (stored_j - 0.1)


def test_a_store_that_filled_and_was_drawn_on_between_two_readings_was_full():
    gauge = Gauge(**STORE)
    gauge.update(5.0)
    gauge.spend(1.0)
    assert (gauge.update(24**0.5), gauge.was_full) == (0, False)
    for volts, was_full in ((23.5**0.5, False), (24**0.5, True)):
        gauge.spend(1.0)
        assert gauge.update(volts) > 0
        assert gauge.was_full == was_full


def test_a_trickle_far_below_the_noise_still_adds_up():
    gauge = Gauge(**STORE)
    gauge.update(4.0)
    seen_j = sum(gauge.update((16 + step * 1e-3) ** 0.5) for step in range(5001))
    assert 5 - 0.19 < seen_j <= 5


def test_the_clock_runs_through_two_wraps_of_ticks_ms_with_the_watchdog_fed():
    board = FakeBoard(limit_s=30 * 86400)
    board.watchdog_ms, time = 480_000, board.time()
    clock = Clock(time, time.sleep_ms, lambda: setattr(board, "fed_us", board.now_us), 480_000)
    clock.sleep(26 * 86_400_000)
    clock.hold(3_600_000_123)  # three wraps of ticks_us
    assert board.now_us == 26 * 86_400_000_000 + 3_600_000_123
    assert clock.now_ms() == board.now_us // 1000
