"""The node through the night: the shipped examples, the reserve, and what outlives the power."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks import wake
from benchmarks.gated_pico import GatedPico
from lazynode.live.energy.reserve import Reserve
from lazynode.live.receiver import Receiver
from lazynode_host import (
    Job,
    LiveOptions,
    Model,
    Policy,
    Target,
    Task,
    TraceOptions,
    load_radio,
    read_trace,
    run_live,
)
from lazynode_host.basics.arrivals import Arrivals
from tests.boards import needs_image
from tests.mutants import edited_firmware
from tests.nodes import (
    DAY_S,
    ESPNOW,
    EXAMPLES,
    HOUR_S,
    OWN_APP,
    WEATHER,
    december,
    harvest,
    node_file,
    rehearsed,
)

NIGHTS = harvest(*[(8, 0.004), (16, 0.0)] * 3)
THRIFTY = {"sleep_power_w": 1e-4, "leakage_w": 5e-5}


@pytest.mark.parametrize(("name", "area_cm2"), [("esp32-deep", 10), ("pico-gated", 4)])
def test_the_example_delivers_98_percent_of_december_from_an_empty_store(name, area_cm2):
    result = rehearsed(EXAMPLES / "live" / f"{name}.json", december(area_cm2), initial_v=None)
    result.assert_passed(delivered=0.98)
    assert result.duration_s == 31 * DAY_S


def test_the_indoor_example_lives_on_100_microwatts_that_come_in_office_hours():
    week = [(10, 336e-6), (14, 0.0)] * 5 + [(48, 0.0)]
    result = rehearsed(
        EXAMPLES / "live/pico-indoor.json", harvest(*week * 3), initial_v=3.6, **OWN_APP
    )
    assert result.energy_j["harvested"] / result.duration_s == pytest.approx(100e-6)
    result.assert_passed(delivered=0.99)
    assert result.brown_outs == 0


def test_the_camera_trap_keeps_its_pictures_for_a_peer_that_is_away():
    options = {"trigger_every_s": 2 * HOUR_S, "duration_s": 3 * DAY_S, "packet_loss": 0.05}
    options |= {"initial_v": 3.9, "peer_away_s": [(0, DAY_S)], **OWN_APP}
    result = rehearsed(EXAMPLES / "camera_trap/node.json", december(10), **options)
    result.assert_passed(delivered=1)
    assert result.packets > 30_000 / 234 * result.readings.due > 3000


def test_a_greedy_radio_leaves_what_the_nights_readings_need(tmp_path):
    """Each reading takes 0.7 J to send, which is more than the harvest pays for."""
    config, options = node_file(tmp_path, "gated"), {"payload_bytes": 2500, **THRIFTY}
    kept = rehearsed(config, NIGHTS, **options)
    assert (kept.passed, kept.readings.taken) == (True, kept.readings.due)
    assert 0.4 < kept.delivered_share < 0.95
    spendthrift = edited_firmware(
        tmp_path, "live/engine.py", "_MOST_RESERVED = 0.9", "_MOST_RESERVED = 0.0"
    )
    spent = rehearsed(config, NIGHTS, firmware=spendthrift, **options)
    # Without the reserve, it is dead for hours of each night.
    assert spent.readings.due - spent.readings.taken > 3 * 4 * 6


def test_short_of_that_the_period_stretches_within_its_limit_and_the_node_lives(tmp_path):
    fixed, stretching = (
        rehearsed(
            node_file(tmp_path, "deep", readings=readings, store={"capacitance_f": 3}),
            NIGHTS,
            **THRIFTY,
        )
        for readings in ({}, {"longest_period_s": 3600})
    )
    assert fixed.longest_silence_s > 3 * HOUR_S
    gaps_s = np.diff(stretching.taken_s[np.isfinite(stretching.taken_s)])
    assert gaps_s.min() == pytest.approx(600, rel=0.012)
    assert 700 < gaps_s.max() <= 3600 * 1.012
    assert (stretching.passed, stretching.brown_outs) == (True, 0)


@pytest.mark.parametrize("sleep", ["light", "deep", "gated"])
def test_the_duty_limit_holds_through_sleep_and_power_cuts(tmp_path, sleep):
    config = node_file(tmp_path, sleep, radio={"path_loss_db": 152})
    result = rehearsed(config, every_s=60, power_cuts=30)
    result.assert_passed()
    assert 0.6 * 6 * 36 < result.airtime_s < 6 * 36


@pytest.mark.parametrize("sleep", ["light", "deep", "gated"])
def test_readings_from_before_an_outage_arrive_with_their_times(tmp_path, sleep):
    """The peer hears the node once, and is then away until after the dark."""
    trace = harvest((3, 0.5), (6, 0.0), (4, 0.5))
    config = node_file(tmp_path, sleep, radio=ESPNOW)
    result = rehearsed(config, trace, sleep_power_w=0.02, peer_away_s=[(900, 10 * HOUR_S)])
    assert (result.passed, result.brown_outs) == (True, 1)
    assert result.readings.delivered == result.readings.taken
    assert result.unsure_times <= 2
    assert result.worst_time_error_s < 0.01 * 3.5 * HOUR_S


@pytest.mark.parametrize("sleep", ["light", "deep", "gated"])
def test_what_forecast_has_learnt_outlives_sleep_and_power_cuts(tmp_path, sleep):
    app = """def main(node):
    while True:
        hourly_j = node.policy.profile.energy_j
        node.send(b"x" * (1 + 100 * (sum(1 for energy_j in hourly_j if energy_j > 0.3) >= 5)))
        node.sleep(1800)
"""
    config = node_file(tmp_path, sleep, app, policy="forecast", readings={"period_s": 1800})
    options = {"initial_v": 3.0, "power_cuts": 10, **THRIFTY, **OWN_APP}
    first, both = (
        rehearsed(config, harvest((8, 0.002), (hours, 0.0)), **options) for hours in (1, 13)
    )
    # Once it knows the sunny hours, each payload takes two packets, and must go on doing so.
    later = both.readings.delivered - first.readings.delivered
    assert both.packets - first.packets >= 2 * later - 2 > 40


@pytest.mark.parametrize("when_full", ["drop_oldest", "drop_newest"])
def test_a_full_flash_costs_the_readings_that_the_user_chose_and_they_are_counted(
    tmp_path, when_full
):
    readings = {"when_full": when_full, "backlog_bytes": 16384}
    config = node_file(tmp_path, "deep", radio=ESPNOW, readings=readings)
    result = rehearsed(config, harvest((30, 0.5)), payload_bytes=200, peer_away_s=[(0, DAY_S)])
    assert result.passed
    missing = np.flatnonzero(np.isnan(result.delivered_s))
    assert len(missing) == result.dropped > 50
    assert (np.diff(missing) == 1).all()
    assert (missing[0] == 0) == (when_full == "drop_oldest")


def test_a_store_for_a_boot_and_a_few_packets_gets_a_job_through(tmp_path):
    """It browns out every few minutes. Without saving in time, it starts again each time."""
    options = TraceOptions(area_m2=1e-4, efficiency=0.12, split_s=120, start="12-15")
    modes = load_radio("sx1262", path_loss_db=135)
    model = Model(modes=modes, circuit_power_w=0.105, capacity_j=1)
    trace = read_trace(WEATHER, options)
    # The job needs the first day, and a node that is stuck goes on to the end of the trace.
    early = trace.arrivals.time_s <= 3 * DAY_S
    arrivals = Arrivals(trace.arrivals.time_s[early], trace.arrivals.energy_j[early])
    task = Task.on_trace(replace(trace, arrivals=arrivals), Job(8 * 4608, model, Policy("eager")))
    live = LiveOptions(sleep_power_w=7e-3, leakage_w=150e-6, lora_table="sx1262")
    result = run_live(task, options=live)
    assert (result.failures, len(result.evidence.record.received)) == ((), 4608)
    careless = edited_firmware(
        tmp_path, "live/pacing/pacer.py", "if self._left_j < more_j", "if 9 < more_j"
    )
    result = run_live(task, options=live, target=Target(firmware=careless))
    assert "stuck" in {failure.check for failure in result.failures}


@needs_image
def test_the_emulated_rp2040_wakes_as_a_rehearsal_charges_and_keeps_its_readings():
    """These are counted cycles. The third wake finds the store at its floor."""
    node, receiver = wake.variant(), Receiver()
    pico = GatedPico(node)
    wakes = [pico.wake(volts) for volts in (4.0, 4.0, 2.5, 4.0)]
    heard = [
        [(reading.number, reading.time_s) for reading in receiver.readings(packet, 600 * tick)]
        for tick, each in enumerate(wakes)
        for packet in each.packets
    ]
    assert heard == [[(0, 0)], [(1, 600)], [(2, 1800)]]
    assert wake.charged_s(node) == pytest.approx(wakes[1].awake_s, rel=0.2)


def test_a_daily_reading_is_taken_once_the_morning_has_charged_the_store(tmp_path):
    days = harvest(*[(2, 0.0), (8, 0.05), (14, 0.0)] * 3)
    result = rehearsed(node_file(tmp_path), days, initial_v=None, every_s=DAY_S)
    assert (result.readings, result.brown_outs >= 3) == ((3, 3, 3), True)


@pytest.mark.parametrize(
    ("farads", "period_s", "timer_s"), [(5, DAY_S, 7200), (0.22, HOUR_S, 600)]
)
def test_a_gated_node_lets_ticks_pass_until_its_period_is_over(
    tmp_path, farads, period_s, timer_s
):
    config = node_file(
        tmp_path, "gated", timing={"timer_s": timer_s}, store={"capacitance_f": farads}
    )
    result = rehearsed(config, harvest((72, 0.01)), every_s=period_s)
    assert result.readings.taken == result.readings.due == 3 * DAY_S // period_s


def test_a_timer_slower_than_the_period_is_warned_of_and_costs_readings(tmp_path):
    result = rehearsed(node_file(tmp_path, "gated", timing={"timer_s": 3600}), **OWN_APP)
    assert (result.readings, "longer than the period" in result.warnings[0]) == ((36, 6, 6), True)


def test_rare_ticks_may_use_most_of_an_hours_airtime(tmp_path):
    config = node_file(tmp_path, "gated", radio={"path_loss_db": 145})
    result = rehearsed(config, harvest((24, 0.5)), every_s=7200, payload_bytes=4000)
    result.assert_passed(delivered=1)
    assert result.airtime_s / 12 > 2 * 3.6


@pytest.mark.parametrize("sleep", ["light", "deep", "gated"])
def test_equal_readings_are_told_apart_through_power_cuts(tmp_path, sleep):
    result = rehearsed(node_file(tmp_path, sleep), harvest((48, 0.5)), power_cuts=40, **OWN_APP)
    result.assert_passed(delivered=0.9)
    assert result.delay_s.median < 1


def test_the_night_that_was_learnt_in_a_dark_spell_is_forgotten():
    checkpoint = SimpleNamespace(gained_s=0, night_s=0)
    reserve = Reserve(checkpoint, 600, 0, night_s=18 * HOUR_S, cost_j=1, sleep_w=0)
    reserve.note_harvest(4 * DAY_S)
    assert checkpoint.night_s == 4 * DAY_S
    for day in range(5, 35):
        reserve.note_harvest(day * DAY_S - 8 * HOUR_S)
        reserve.note_harvest(day * DAY_S)
    assert 18 * HOUR_S <= checkpoint.night_s < 20 * HOUR_S
