"""Every joule of a rehearsal, against arithmetic on the datasheets' figures."""

from dataclasses import replace

import numpy as np
import pytest

from lazynode_host import Arrivals, load_config
from tests.nodes import ESPNOW, HOUR_S, OWN_APP, SLEEPS, december, harvest, node_file, rehearsed

PWM = {"kind": "pwm", "full_power_w": 0.25, "uart": 0, "bandwidth_hz": 100, "gain_per_w": 50}
CELL = {"cell": "lipo", "capacity_ah": 0.02, "full_v": 4.2, "floor_v": 3.5}


def assumed(result):
    return {assumption.name: assumption.value for assumption in result.assumptions}


@pytest.mark.parametrize(
    ("sleep", "changes"),
    [
        *((sleep, {}) for sleep in SLEEPS),
        ("deep", {"radio": ESPNOW, "sensor": {"kind": "ina226", "shunt_ohm": 10}}),
        ("gated", {"sensor": {"kind": "ina219"}, "policy": "forecast"}),
        ("gated", {"radio": {"table": "sx1276-boost"}, "store": CELL}),
        ("light", {"radio": PWM, "pins": {"uart_tx": 0}, "policy": "glo"}),
    ],
)
def test_the_books_close_through_brown_outs_and_spills(tmp_path, sleep, changes):
    trace = harvest((3, 0.3), (20, 0.0), (3, 0.3))
    result = rehearsed(
        node_file(tmp_path, sleep, **changes), trace, initial_v=None, leakage_w=0.02
    )
    result.assert_passed()
    books = dict(result.energy_j)
    income_j = books.pop("harvested") + books.pop("stored_start")
    assert sum(books.values()) == pytest.approx(income_j, rel=1e-9)
    assert result.energy_j["harvested"] == pytest.approx(6 * HOUR_S * 0.3, rel=1e-9)
    assert result.energy_j["converter"] == pytest.approx(0.2 * 6 * HOUR_S * 0.3, rel=1e-9)
    charged = ("spilled", "leakage", "resistance", "boot", "awake", "flash", "radio")
    assert all(books[use] > 0 for use in charged)
    assert result.brown_outs >= 1
    assert result.readings.due > result.readings.delivered >= 20
    assert all(assumption.value > 0 and assumption.note for assumption in result.assumptions)


@pytest.mark.parametrize("sleep", ["light", "deep", "gated"])
def test_sleep_leakage_and_airtime_cost_what_their_figures_say(tmp_path, sleep):
    result = rehearsed(node_file(tmp_path, sleep), sleep_power_w=3e-4, leakage_w=2e-4)
    energy_j, figures, count = result.energy_j, assumed(result), result.readings.delivered
    # The node is awake for at most a second in each period, and for its first window.
    assert 6 * HOUR_S - 3 - 37 < energy_j["sleep"] / 3e-4 < 6 * HOUR_S
    assert energy_j["leakage"] == pytest.approx(2e-4 * 6 * HOUR_S, rel=1e-3)
    # 58 bytes are 114.25 symbols of 256 us at SF7 and 500 kHz. 13 dBm take 83.5 mA at 3.3 V.
    assert (result.packets, count) == (36, 36)
    assert result.airtime_s == pytest.approx(count * 114.25 * 256e-6, rel=1e-4)
    assert energy_j["radio"] == pytest.approx(0.0835 * 3.3 * result.airtime_s)
    supplied_j = energy_j["radio"] + energy_j["regulator"]
    assert supplied_j == pytest.approx(energy_j["radio"] / figures["regulator_efficiency"])
    assert result.boots == (1 if sleep == "light" else 36)
    assert energy_j["boot"] > result.boots * figures["boot_w"] * figures["boot_s"]


def test_a_boot_with_its_window_is_charged_awake(tmp_path):
    result = rehearsed(node_file(tmp_path), awake_power_w=0.1)
    # The window, the divider's settling, and under half a second of imports.
    assert 3.35 < result.energy_j["boot"] / 0.1 < 3.85


def test_espnow_pays_for_each_start_and_for_what_nobody_answers(tmp_path):
    config = node_file(tmp_path, "deep", radio=ESPNOW)
    heard, away = rehearsed(config), rehearsed(config, peer_away_s=[(0, 1e9)])
    figures = assumed(heard)
    # 101 bytes at 1 Mbit/s, behind a preamble of 192 us.
    assert heard.airtime_s == pytest.approx(heard.packets * 1000e-6, rel=2e-3)
    assert heard.energy_j["radio_start"] > heard.packets * figures["radio_start_j"]
    # As readings pile up, a packet grows to at most 2.6 ms.
    packet_j = away.energy_j["radio"] / away.packets - figures["radio_unanswered_j"]
    assert 1.3 * 1.0e-3 < packet_j < 1.3 * 2.6e-3
    assert (away.readings.delivered, away.passed) == (0, True)


def test_a_stand_in_draws_what_it_says(tmp_path):
    (tmp_path / "stand_ins").mkdir()
    (tmp_path / "stand_ins" / "probe.py").write_text(
        "import rehearsal\ndef measure(): return rehearsal.draw(0.4, 2) or b'wet'"
    )
    config = node_file(tmp_path, "gated", "import probe\nread = probe.measure")
    result = rehearsed(config, awake_power_w=0.1, **OWN_APP)
    assert result.energy_j["readings"] == pytest.approx(result.readings.taken * 2 * (0.4 + 0.1))
    assert "probe.py" not in load_config(config).files
    assert result.delivered_share == 1


def test_a_coin_cells_resistance_stops_the_board_as_soon_as_it_transmits(tmp_path):
    """At 5 V, 20 ohms can give 0.31 W. The board takes 0.1 W, and the radio 0.32 W more."""
    stiff, weak = (
        rehearsed(
            node_file(tmp_path, "gated", figures={"resistance_ohm": ohm}), harvest((1, 0.001))
        )
        for ohm in (1, 20)
    )
    assert (stiff.brown_outs, stiff.delivered_share) == (0, 1)
    assert weak.brown_outs > weak.readings.delivered == 0


def test_the_supervisor_holds_the_board_off_until_its_upper_threshold(tmp_path):
    figures = {"on_v": 3.0, "off_v": 2.0, "resistance_ohm": 1e-9}
    config = node_file(tmp_path, "gated", figures=figures)
    result = rehearsed(config, harvest((8, 0.001)), initial_v=1.0, leakage_w=0)
    # 5 F from 1 to 3 V are 20 J, at 0.8 mW. The first wake takes a fraction of a second.
    assert np.nanmin(result.taken_s) == pytest.approx(20 / 0.0008, abs=0.5)


def test_the_light_sleeping_example_sleeps_its_december_away(tmp_path):
    result = rehearsed(node_file(tmp_path), december(25), initial_v=None, duration_s=5 * 86400)
    assert result.passed
    assert result.brown_outs >= 5
    assert 0.2 < result.delivered_share < 0.4
    assert result.energy_j["sleep"] > 100 * result.energy_j["radio"]


def test_a_short_trace_of_very_many_samples_is_averaged(tmp_path):
    duration_s = 50 * 86400
    time_s = np.arange(1, 200_001) * 1e-5
    trace = replace(harvest((1, 0)), arrivals=Arrivals(time_s, 1e-8 * (1 + np.sin(9e3 * time_s))))
    config = node_file(tmp_path, "gated")
    result = rehearsed(config, trace, duration_s=duration_s, every_s=7200)
    mean_w = trace.arrivals.total_energy_j / 2
    assert result.energy_j["harvested"] == pytest.approx(mean_w * duration_s, rel=1e-6)
    assert "averaged" in result.warnings[-1]
