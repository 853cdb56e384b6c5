import random

import numpy as np
import pytest

from lazynode.live.config import validate
from lazynode.live.energy.gauge import Gauge
from tests.live_fakes import FakeBoard, example

# Steep, flat and steep again, with the floor and the top both between rows.
ROWS = [[2.5, 0.0], [3.1, 0.05], [3.2, 0.1], [3.28, 0.3], [3.3, 0.9], [3.7, 1]]
STORE = {"cell": ROWS, "capacity_ah": 0.1, "full_v": 3.6, "floor_v": 2.9}
STORE |= {"tolerance": 0.2, "noise_v": 0.005, "margin_j": 0.5, "idle_w": 0.2}


def held_j(low_v, high_v):
    """Volts, summed over the charge. The grid errs by under a millijoule."""
    volts, shares = np.transpose(ROWS)
    grid = np.linspace(*np.interp([low_v, high_v], volts, shares), 5001)
    return 360 * np.trapezoid(np.interp(grid, shares, volts), grid)


def noise_j(volts):
    return max(held_j(volts - 0.005, volts), held_j(volts, volts + 0.005))


@pytest.mark.parametrize("volts", [2.6, 2.9, 3.0, 3.1, 3.25, 3.278, 3.29, 3.3, 3.302, 3.6])
def test_the_energy_is_the_integral_of_volts_over_charge(volts):
    gauge = Gauge(**STORE)
    gauge.update(volts)
    above_j = held_j(2.9, volts) - 0.5
    assert gauge.stored_j() == pytest.approx(above_j - noise_j(2.9), abs=1e-3)
    assert gauge.safe_j == pytest.approx(0.8 * (above_j - noise_j(volts)), abs=1e-3)
    assert gauge.capacity_j == pytest.approx(held_j(2.9, 3.6) - 0.5 - noise_j(2.9), abs=1e-3)


def test_a_gain_across_several_rows_is_counted_whole():
    gauge = Gauge(**STORE)
    gauge.update(3.0)
    assert gauge.update(3.5) == pytest.approx(held_j(3.0, 3.5), abs=1e-3)


def test_noise_is_never_harvest_nor_safe_energy_while_a_cell_is_spent():
    gauge, rng, before_v = Gauge(**STORE), random.Random(0), 3.6
    gauge.update(before_v)
    for volts in np.linspace(3.6, 2.92, 400):
        gauge.spend(held_j(volts, before_v))
        assert gauge.update(volts + rng.choice((-0.00499, 0.00499))) == 0
        assert gauge.safe_j <= 0.8 * (held_j(2.9, volts) - 0.5)
        before_v = volts


def test_the_flat_of_the_curve_survives_float32():
    gauge = FakeBoard(with_cell()).interpreter().load("lazynode.live.energy.gauge").Gauge(**STORE)
    gauge.update(3.29)
    # Three voltages are each rounded by up to 1.2e-7 V, and a volt here is worth 36 kJ.
    exact_j = held_j(2.9, 3.29) - 0.5 - noise_j(2.9)
    assert gauge.stored_j() == pytest.approx(exact_j, abs=3 * 1.2e-7 * 36e3)


def with_cell(**changes):
    store = {key: value for key, value in (STORE | changes).items() if value is not None}
    return example("pico-lora") | {"store": store}


def test_a_cell_is_a_valid_store():
    assert validate(with_cell())["store"]["cell"] == ROWS


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"capacity_ah": None}, "store.capacity_ah"),
        ({"capacity_ah": 0}, "store.capacity_ah"),
        ({"capacitance_f": 5}, "store.capacitance_f is no setting"),
        ({"cell": None}, "store.capacity_ah is no setting"),
        ({"cell": 3.7}, "store.cell must be"),
        ({"cell": []}, "must reach from store.floor_v to store.full_v"),
        ({"cell": [[2.5, 0]]}, "must reach"),
        ({"floor_v": 2.4}, "must reach"),
        ({"full_v": 3.8}, "must reach"),
        ({"cell": ROWS[::-1]}, "both rising"),
        ({"cell": [2.5, 3.7]}, "rows of"),
        ({"cell": [[2.5, 0], [3.7, 100]]}, "from 0 to 1"),
        ({"cell": [[2.5, -0.5], [3.7, 1]]}, "from 0 to 1"),
        ({"cell": [[2.5, 0], [2.5, 0.5], [3.7, 1]]}, "both rising"),
        ({"cell": [[2.5, 0], [3.0, 0], [3.7, 1]]}, "both rising"),
        ({"cell": [[2.5, 0, 1], [3.7, 1]]}, "rows of"),
        ({"cell": [[2.5, 0], ["3.7", 1]]}, "rows of"),
        ({"cell": [[2.5, 0], [3.7, True]]}, "rows of"),
        ({"cell": [[2.5, 0], [float("nan"), 1]]}, "rows of"),
        ({"capacity_ah": 1e-6}, "cannot pay for its margins and one packet"),
    ],
)
def test_a_wrong_cell_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        validate(with_cell(**changes))
