import random
from itertools import pairwise

import numpy as np
import pytest

from lazynode.live.receiver import FrameReader, Receiver
from lazynode_host.radios import airtime_s
from tests.live_fakes import FakeBoard, TimeIsUp, example

PAYLOAD = random.Random(0).randbytes(600)


def heard(packets):
    receiver = Receiver()
    return [payload for packet in packets if (payload := receiver.feed(packet))]


def on_air(board):
    return heard(packet for _, packet, _ in board.air)


def lora_mode(sf, dbm, power_w, **more):
    lora_cfg = {"sf": sf, "bw": "125", "output_power": dbm, **more}
    return {"power_w": power_w, "airtime_s": airtime_s(64, sf, 125e3), "lora_cfg": lora_cfg}


@pytest.mark.parametrize("kind", ["sx1262", "sx1276"])
def test_lora_sends_whole_packets_within_its_duty_limit_and_then_sleeps(kind):
    settings = example("pico-lora", radio={"kind": kind, "modes": [lora_mode(7, 14, 0.3)]})
    if kind == "sx1276":
        del settings["radio"]["tcxo_mv"]
    board = FakeBoard(settings, limit_s=200)
    board.open_node().send(PAYLOAD)
    assert on_air(board) == [PAYLOAD]
    assert [len(packet) for _, packet, _ in board.air] == [64] * 10 + [48]
    assert min(b[0] - a[0] for a, b in pairwise(board.air)) >= 100 * airtime_s(64, 7, 125e3) - 1e-3
    assert board.pins == settings["pins"]
    assert (board.modem.asleep, board.modem.configured) == (True, 2)


@pytest.mark.parametrize(("power_w", "sfs"), [(0.02, {8}), (0.1, {8}), (0.2, {7, 8}), (0.3, {7})])
def test_packets_and_sleep_are_mixed_to_draw_the_policys_power(power_w, sfs):
    modes = [lora_mode(8, 0, 0.1), lora_mode(7, 14, 0.3)]
    radio = {"modes": modes, "duty_limit": 1}
    settings = example("pico-lora", radio=radio, policy="constant", constant_power_w=power_w)
    settings["sensor"]["settle_s"] = 0
    settings["store"]["noise_v"] = 0.3  # so that a store that never falls is no harvest
    board = FakeBoard(settings, limit_s=300)
    board.open_node().send(bytes(56 * 100))
    packet_j = {mode["lora_cfg"]["sf"]: mode["power_w"] * mode["airtime_s"] for mode in modes}
    spent_j = sum(packet_j[cfg["sf"]] for _, _, cfg in board.air)
    assert {cfg["sf"] for _, _, cfg in board.air} == sfs
    assert abs(spent_j - power_w * board.now_us / 1e6) < max(packet_j.values())


def test_espnow_repeats_what_is_not_acknowledged_and_switches_wifi_off():
    mode = {"power_w": 1.3, "airtime_s": 0.004, "txpower_dbm": 11, "rate": 2}
    settings = example("esp32-espnow", radio={"channel": 6, "modes": [mode]})
    board = FakeBoard(settings, platform="esp32")
    board.espnow.answers = [False, OSError("ETIMEDOUT"), True, False]
    board.open_node().send(PAYLOAD)
    assert on_air(board) == [PAYLOAD]
    assert [len(packet) for _, packet, _ in board.air] == [250, 250, 124]
    assert (board.wlan.settings, board.espnow.rate) == ({"channel": 6, "txpower": 11}, 2)
    assert (board.wlan.on, board.espnow.on, board.pins) == (False, False, settings["pins"])


def test_espnow_waits_twice_as_long_each_time_while_nobody_answers():
    board = FakeBoard(example("esp32-espnow"), platform="esp32", limit_s=5 * 3600)
    tries_s, board.espnow.send = [], lambda *_: tries_s.append(board.now_us / 1e6)
    with pytest.raises(TimeIsUp):
        board.open_node().send(PAYLOAD)
    pauses_s = [0, *(min(5 * 2**doublings, 3600) for doublings in range(13))]
    assert np.diff(tries_s) == pytest.approx(pauses_s, abs=0.1)


def test_espnow_that_stays_stuck_is_left_to_the_watchdog():
    board = FakeBoard(example("esp32-espnow"), platform="esp32", limit_s=200)
    board.espnow.answers = [OSError("ETIMEDOUT")] * 4 + [True] + [OSError("ETIMEDOUT")] * 9
    with pytest.raises(OSError, match="ETIMEDOUT"):
        board.open_node().send(PAYLOAD)
    assert (len(board.air), len(board.espnow.answers)) == (1, 4)


@pytest.mark.parametrize("power_w", [0.002, 0.05])
def test_a_slow_plan_pays_for_starting_wifi_and_sends_in_batches(power_w):
    settings = example("esp32-espnow", policy="constant", constant_power_w=power_w)
    settings["store"]["noise_v"] = 0.3  # so that a store that never falls is no harvest
    board, starts = FakeBoard(settings, platform="esp32", volts=5.0, limit_s=3000), []
    board.espnow.add_peer = lambda mac: starts.append(board.espnow.peers.append(mac))
    board.open_node().send(bytes(242 * 414))
    packets_j, starts_j = 414 * 1.3 * 0.004, len(starts) * 0.022
    assert 0 < starts_j < packets_j / 3
    # The plan has also had the time of the monitor's readings, which it does not count.
    assert 0.9 < (packets_j + starts_j) / (power_w * board.now_us / 1e6) <= 1.03


def test_packets_that_outlast_their_airtime_bring_the_next_reading_forward():
    """The fake's packets take 3 ms, at 1.3 W for the radio and 0.3 W for the board."""
    radio = {"modes": [{"power_w": 1.3, "airtime_s": 0.001}]}
    board = FakeBoard(example("esp32-espnow", radio=radio), platform="esp32", volts=3.63)
    node, readings = board.open_node(), []
    node.meter = lambda: readings.append(len(board.air)) or 0.0
    node.send(bytes(242 * 150))
    # Starting Wi-Fi comes out of that, and so would an unanswered packet.
    safe_j = 0.8 * (5 * (3.63**2 - 3.6**2) - 10 * 3.63 * 0.005 - 0.3) - 0.022 - 0.06
    assert readings[1] == pytest.approx(safe_j / (1.6 * 0.003), abs=1)


def test_a_radio_that_raises_costs_no_progress(monkeypatch):
    def fail(*_, **__):
        raise RuntimeError("BUSY timeout")

    board = FakeBoard(example("pico-lora"))
    node, send = board.open_node(), board.modem.send
    board.modem.send = lambda packet: (send if len(board.air) < 3 else fail)(packet)
    with pytest.raises(RuntimeError):
        node.send(PAYLOAD)
    with monkeypatch.context() as patch:
        patch.setattr(board, "_modem", fail)
        with pytest.raises(RuntimeError, match="no SX1262 answers"):
            node.stop()
    board.open_node().run()
    assert (on_air(board), len(board.air)) == ([PAYLOAD], 11)


def test_neither_a_boot_nor_a_new_payload_passes_for_an_arrival():
    """The monitor takes 40 ms to read, and a policy that took that for its pace would race."""
    source = b"def power_w(node): return print(node.elapsed_s) or 1.3\nrecall = print"
    settings = example("esp32-espnow", policy="mine.py")
    board = FakeBoard(settings, {"mine.py": source}, platform="esp32")
    node = board.open_node()
    node.send(b"one")
    node.send(b"two")
    board.open_node().sleep(10)
    assert board.printed == [(0,), (0,), (pytest.approx(10, abs=0.05), 0)]


def test_a_full_store_with_a_shunt_is_put_to_use_at_the_next_reading():
    """The lazy power is zero here, as the job is larger than the store."""
    settings = example("pico-dummy-load", policy="eager")
    settings["sensor"] = {"kind": "ina226", "shunt_ohm": 0.1}
    settings["pins"] = example("esp32-espnow")["pins"] | {"pwm": 15, "uart_tx": 0}
    settings["radio"]["circuit_power_w"] = 0
    board = FakeBoard(settings, volts=5.0, limit_s=10)
    board.monitor.shunt_v = 0.005
    with pytest.raises(TimeIsUp):
        board.open_node().send(bytes(100_000))
    # One measurement before the write to flash, and one on each side of the sleep.
    on_s = next(time_s for time_s, duty in board.duties if duty)
    assert on_s == pytest.approx(5 + 3 * 0.04, abs=0.01)


def test_pwm_bursts_at_the_efficient_power_for_as_long_as_the_bits_need():
    settings = example("pico-dummy-load", policy="constant", constant_power_w=0.005)
    board = FakeBoard(settings, limit_s=3000)
    board.open_node().send(PAYLOAD)
    assert heard(FrameReader().feed(board.serial)) == [PAYLOAD]
    time_s, duty = np.array(board.duties).T
    power_w, span_s = 0.25 * duty[:-1] / 65535, np.diff(time_s)
    grid_w = np.linspace(0.0051, 0.25, 100_000)
    best_w = grid_w[np.argmax(np.log2(1 + 50 * (grid_w - 0.005)) / grid_w)]
    assert power_w[power_w > 0] == pytest.approx(best_w, abs=2 * 0.25 / 65535)
    bits = span_s @ (100 * np.log2(1 + 50 * np.maximum(power_w - 0.005, 0)))
    assert bits == pytest.approx(8 * len(PAYLOAD), rel=1e-5)
    assert span_s @ power_w / time_s[-1] == pytest.approx(0.005, rel=5 / time_s[-1])
    assert (board.duty, board.pins) == (0, settings["pins"])
    assert board.light_sleep_us > 0.7 * board.now_us


def test_a_power_below_one_step_of_the_duty_is_sent_in_bursts_of_one_step():
    step_w, radio = 0.25 / 65535, {"circuit_power_w": 0, "gain_per_w": 1e5}
    settings = example("pico-dummy-load", radio=radio, policy="constant")
    board = FakeBoard(settings | {"constant_power_w": step_w / 10})
    board.open_node().send(bytes(20))
    assert {duty for _, duty in board.duties} == {0, 1}
    mean_bps = 100 * np.log2(1 + 1e5 * step_w) / 10
    assert board.now_us / 1e6 == pytest.approx(160 / mean_bps, abs=5)


@pytest.mark.parametrize("measure_s", [1, 50, 500])
def test_checkpoints_average_half_an_interval_apart_or_more(measure_s):
    settings = example("pico-dummy-load", policy="constant", constant_power_w=0.02)
    settings["timing"]["measure_s"], settings["store"]["capacitance_f"] = measure_s, 500
    board = FakeBoard(settings, limit_s=600)
    with pytest.raises(TimeIsUp):
        board.open_node().send(bytes(50_000))
    records = (board.flash.files[f"/outbox/.checkpoint{slot}"] for slot in "01")
    assert 600 / 60 - 1 <= max(record[1] for record in records) <= 600 / 30 + 1


@pytest.mark.parametrize(
    ("platform", "sensor", "step_v"),
    [
        ("rp2", {"kind": "adc", "divider": 2}, 6.6 / 4095),
        ("esp32", {"kind": "adc", "divider": 2}, 2e-3),
        ("rp2", {"kind": "ina219"}, 4e-3),
        ("rp2", {"kind": "ina226"}, 1.25e-3),
    ],
)
def test_each_sensor_reads_the_store_to_half_a_step(platform, sensor, step_v):
    settings = example("esp32-espnow") | {"sensor": sensor}
    if sensor["kind"] == "adc":
        settings["pins"] = {"store_adc": 26}
    board = FakeBoard(settings, platform=platform)
    node = board.open_node()
    for board.volts in (0.0, 2.2222, 4.8765):
        # Widening 12 bits to 16 adds up to a sixteenth of a step.
        assert node._engine._sensor.read() == (pytest.approx(board.volts, abs=step_v * 9 / 16), 0)
    assert sensor["kind"] == "adc" or board.monitor.mode == 0


@pytest.mark.parametrize("kind", ["ina219", "ina226"])
def test_a_shunt_gives_the_harvest_and_a_stuck_monitor_an_error(kind):
    board = FakeBoard(example("esp32-espnow", sensor={"kind": kind}), platform="esp32", volts=4.0)
    sensor = board.open_node()._engine._sensor
    for board.monitor.shunt_v, power_w in ((0.05, 4.0 * 0.005), (-0.05, 0)):
        assert sensor.read()[1] == pytest.approx(power_w)
    board.monitor.stuck = True
    with pytest.raises(OSError, match="does not finish its conversion"):
        sensor.read()


@pytest.mark.parametrize(("shunt_ohm", "arrival_j"), [(10, 5 * 0.005 * 600), (0, 60 / 8)])
def test_a_sleeping_node_tells_its_policy_of_the_harvest_that_a_full_store_hides(
    shunt_ohm, arrival_j
):
    source = b"def power_w(node): return 0\ndef recall(*step): print(*step)"
    settings = example("esp32-espnow", sensor={"shunt_ohm": shunt_ohm}, policy="mine.py")
    board = FakeBoard(settings, {"mine.py": source}, platform="esp32", volts=5.0, limit_s=2000)
    board.monitor.shunt_v = 0.05
    board.open_node().sleep(1800)
    assert len(board.printed) == 3
    assert board.printed[1] == pytest.approx((600, arrival_j), rel=0.01)


def test_nothing_is_sent_from_a_store_at_its_floor():
    board = FakeBoard(example("pico-lora", timing={"light_sleep": False}), volts=2.52)
    with pytest.raises(TimeIsUp):
        board.open_node().send(PAYLOAD)
    assert (board.air, board.light_sleep_us, board.modem.asleep) == ([], 0, True)


def test_an_application_can_feed_the_watchdog_through_its_own_work():
    board = FakeBoard(example("pico-lora"))
    node = board.open_node()
    for _ in range(3):
        board.wait(7e6)
        node.feed()
    assert board.fed_us == 21e6
