"""What a rehearsal says of the readings, on cases that can be counted by hand."""

import numpy as np
import pytest

from lazynode_hil.firmware import Firmware
from tests.live_fakes import FIXTURES
from tests.nodes import DAY_S, ESPNOW, HOUR_S, OWN_APP, SLEEPS, harvest, node_file, rehearsed

MAIN = (FIXTURES / "released" / "app.py").read_text()


@pytest.mark.parametrize("app", [None, MAIN], ids=["read", "main"])
@pytest.mark.parametrize("sleep", SLEEPS)
def test_with_ample_energy_each_form_of_app_delivers_all_in_each_sleep(tmp_path, sleep, app):
    result = rehearsed(node_file(tmp_path, sleep, app), **OWN_APP)
    result.assert_passed(delivered=1)
    assert result.readings == (36, 36, 36)
    assert result.delay_s.worst < 1
    # The clock of a deep or gated sleep is up to 1% off.
    assert np.diff(result.taken_s)[1:] == pytest.approx(600, rel=0.012)
    assert result.longest_silence_s == pytest.approx(600, rel=0.012)


@pytest.mark.parametrize("app", [None, MAIN], ids=["read", "main"])
def test_readings_that_a_dead_node_misses_are_due_all_the_same(tmp_path, app):
    trace = harvest((2, 0.5), (4, 0.0), (2, 0.5))
    result = rehearsed(node_file(tmp_path, app=app), trace, sleep_power_w=0.1, **OWN_APP)
    # The store lasts under eight minutes of the dark.
    assert result.readings.due == pytest.approx(48, abs=1)
    assert result.readings.delivered == pytest.approx(24.5, abs=0.5)
    assert result.longest_silence_s == pytest.approx(4 * HOUR_S, abs=700)
    assert np.isnan(result.taken_s[14:35]).all()


def test_an_apps_uneven_pace_is_no_loss_until_the_power_goes(tmp_path):
    app = """import random
def main(node):
    while True:
        node.send(b"x")
        node.sleep(random.randint(1, 600))
"""
    config = node_file(tmp_path, app=app)
    assert rehearsed(config, **OWN_APP).delivered_share == 1
    dark = rehearsed(config, harvest((12, 0.5), (12, 0.0)), sleep_power_w=0.1, **OWN_APP)
    assert dark.readings.due - dark.readings.taken == pytest.approx(12 * HOUR_S / 300, rel=0.15)


@pytest.mark.parametrize("sleep", ["light", "deep", "gated"])
def test_random_readings_are_a_poisson_process_in_each_sleep(tmp_path, sleep):
    result = rehearsed(node_file(tmp_path, sleep), harvest((48, 0.5)), poisson=True)
    result.assert_passed(delivered=1)
    gaps_s = np.diff(result.due_s)
    # Three standard deviations of 288 events.
    assert result.readings.due == pytest.approx(288, abs=51)
    assert gaps_s.std() / gaps_s.mean() == pytest.approx(1, abs=0.25)
    assert (
        0 <= (result.taken_s - result.due_s).min() <= (result.taken_s - result.due_s).max() < 610
    )


def test_lora_loses_what_the_air_loses_and_espnow_repeats_it(tmp_path):
    options = {"trace": harvest((48, 0.5)), "packet_loss": 0.3, "peer_away_s": [(0, 12 * HOUR_S)]}
    lora = rehearsed(node_file(tmp_path, "deep"), **options)
    assert lora.passed
    assert lora.readings.delivered == pytest.approx(0.7 * 216, abs=21)
    assert np.isnan(lora.delivered_s[:71]).all()
    espnow = rehearsed(node_file(tmp_path, "deep", radio=ESPNOW), **options)
    espnow.assert_passed(delivered=0.99)
    assert 12 * HOUR_S - 9 < espnow.delay_s.worst < 15 * HOUR_S
    assert espnow.unsure_times == 0


@pytest.mark.parametrize("sleep", SLEEPS)
def test_a_module_with_a_tcxo_and_an_antenna_switch_delivers_all(tmp_path, sleep):
    module = {"radio": {"tcxo_mv": 1800}, "pins": {"lora_rxen": 12, "lora_txen": 13}}
    result = rehearsed(node_file(tmp_path, sleep, **module), **OWN_APP)
    result.assert_passed(delivered=1)
    assert result.readings == (36, 36, 36)


def test_a_file_that_the_app_puts_into_the_outbox_is_a_reading(tmp_path):
    app = """import os
def main(node):
    node.send(b"first")
    while True:
        node.sleep(600)
        with open("/outbox/.log", "w") as file:
            file.write("a line\\n" * 40)
        os.rename("/outbox/.log", "/outbox/log")
        node.run()
"""
    result = rehearsed(node_file(tmp_path, app=app), **OWN_APP)
    result.assert_passed(delivered=1)
    assert result.packets == 1 + 5 * (result.readings.due - 1)


def test_an_apps_own_buses_and_pins_answer(tmp_path):
    app = """import machine, time, ustruct
bus = machine.I2C(1, sda=machine.Pin(2), scl=machine.Pin(3))
def read():
    machine.Pin("LED", machine.Pin.OUT).toggle()
    bus.writeto(0x44, b"\\x24\\x00")
    time.sleep_ms(15)
    assert bus.readfrom(0x44, 6) == bytes(6)
    assert abs(machine.ADC(1).read_u16() - 32768) < 999
    return ustruct.pack("<I", time.time())
"""
    rehearsed(node_file(tmp_path, "gated", app), **OWN_APP).assert_passed(delivered=1)


def test_the_worst_30_days_and_the_months_are_found_in_a_repeated_trace(tmp_path):
    trace = harvest((40 * 24, 0.5), (6 * 24, 0.0), (4 * 24, 0.5))
    options = {"every_s": 6 * HOUR_S, "sleep_power_w": 0.05, "duration_s": 80 * DAY_S}
    result = rehearsed(node_file(tmp_path, "deep"), trace, **options)
    assert result.worst_30_days.share == pytest.approx(24 / 30, abs=1 / 120)
    assert 15 * DAY_S < result.worst_30_days.start_s < 41 * DAY_S
    assert [round(month.share, 1) for month in result.months] == [1, 0.8, 1]
    assert "starts again" in result.warnings[-1]
    with pytest.raises(AssertionError, match="of the readings arrived in the 30 days from day"):
        result.assert_passed(delivered=0.9)


@pytest.mark.parametrize("changes", [{}, {"policy": "forecast"}])
def test_modules_kept_between_boots_change_nothing(tmp_path, changes):
    """A copy of the firmware is loaded anew at each boot, as on a board."""
    Firmware.locate().copy_to(tmp_path / "firmware")
    config = node_file(tmp_path, "gated", radio=ESPNOW, **changes)
    options = {"peer_away_s": [(HOUR_S, 4 * HOUR_S)], "power_cuts": 5}
    kept, fresh = (
        rehearsed(config, firmware=at, **options) for at in (None, tmp_path / "firmware")
    )
    assert kept.energy_j == pytest.approx(fresh.energy_j, rel=1e-9)
    assert kept.delivered_s == pytest.approx(fresh.delivered_s, abs=1e-9, nan_ok=True)


def test_float32_agrees(tmp_path):
    config, trace = node_file(tmp_path, "deep", policy="forecast"), harvest((3, 0.01), (30, 0.0))
    doubles, singles = (rehearsed(config, trace, target=name) for name in ("cpython", "float32"))
    assert singles.passed
    assert singles.readings == pytest.approx(doubles.readings, abs=1)
