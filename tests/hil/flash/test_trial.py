"""The trial's script runs with the real firmware on a fake board, and its replies are judged."""

import errno
import itertools
from copy import deepcopy
from types import SimpleNamespace

import pytest

from lazynode_hil.errors import LinkError
from lazynode_hil.flash import trial
from lazynode_hil.flash.mpremote import RESET_COMMAND
from lazynode_hil.flash.trial_script import trial_script
from lazynode_hil.link.ports import Endpoint
from tests.live_fakes import FakeBoard, Monitor, example
from tests.lora_board import LoraBoard, needs_drivers
from tests.lora_chips import Sx1262, Sx1276


def tried(board, settings):
    """Whatever it finds, it must leave no trace on flash, on the air or in the load."""
    before = deepcopy(board.flash.files)
    board.interpreter().add_module("trial", trial_script(settings["radio"]["kind"]).encode())
    assert board.flash.files == before
    assert not any((board.air, board.serial, board.wlan.on, board.watchdog_ms))
    assert not any(duty for _, duty in board.duties)
    output = "\r\n".join(line for (line,) in board.printed)
    return trial.judge(settings, output, "", is_esp32=board.platform == "esp32")


def divider(volts, platform="rp2", **changes):
    store = {"full_v": 4.8, "floor_v": 2.5}
    settings = example("pico-dummy-load", store=store, sensor={"divider": 2}, **changes)
    return FakeBoard(settings, platform=platform, volts=volts), settings


@pytest.mark.parametrize("platform", ["rp2", "esp32"])
@pytest.mark.parametrize(("volts", "status"), [(4.5, "ok"), (4.8, "ok"), (1.2, "warning")])
def test_the_stores_voltage_is_reported(platform, volts, status):
    found = tried(*divider(volts, platform))
    assert found.store_v == pytest.approx(volts, abs=0.005)
    assert f"{volts:.2f} V" in found.sensor.message
    assert (found.sensor.status, found.radio.status, found.faults) == (status, "ok", [])


@pytest.mark.parametrize(
    ("platform", "volts", "words"),
    [
        ("rp2", 0.02, "store_adc (GPIO 26) reads ground"),
        ("esp32", 0.284, "reads ground"),
        ("rp2", 6.6, "stuck at the top of its range"),
        ("rp2", 5.5, "reads 5.50 V, and store.full_v is 4.8: check sensor.divider"),
    ],
)
def test_a_reading_that_no_store_gives_is_a_fault(platform, volts, words):
    found = tried(*divider(volts, platform))
    assert found.store_v is None
    assert words in found.faults[0]


def test_a_gated_nodes_divider_may_be_switched_off():
    found = tried(*divider(0, timing={"sleep": "gated"}))
    assert (found.store_v, found.sensor.status) == (None, "warning")


def test_a_pin_that_floats_gives_no_voltage(monkeypatch):
    board, settings = divider(0)
    drift = itertools.count(3.0, 0.005)
    monkeypatch.setattr(FakeBoard, "volts", property(lambda _: next(drift)), raising=False)
    found = tried(board, settings)
    assert found.store_v is None
    assert "may float" in found.sensor.message


class Bus(Monitor):
    """As on an RP2040, a chip that is not there gives EIO."""

    addresses = (0x40,)

    def scan(self):
        return list(self.addresses)

    def writeto_mem(self, address, register, data, /):
        self._acknowledge(address)
        super().writeto_mem(address, register, data)

    def readfrom_mem(self, address, register, size, /):
        self._acknowledge(address)
        if register == 0xFE:
            return b"TI" if self.kind == "ina226" else b"\x39\x9f"
        return super().readfrom_mem(address, register, size) if register < 3 else self._status()

    def _status(self):
        return super().readfrom_mem(0x40, 6, 2) if self.kind == "ina226" else bytes(2)

    def _acknowledge(self, address):
        if address not in self.addresses:
            raise OSError(errno.EIO)


def monitor(kind, fitted=None, **habits):
    _, settings = divider(0)
    settings["sensor"] = {"kind": kind, "address": 0x40, "shunt_ohm": 0}
    settings["pins"] |= {"i2c_bus": 0, "i2c_sda": 4, "i2c_scl": 5}
    board = FakeBoard(settings)
    board.monitor = Bus(board, fitted or kind)
    vars(board.monitor).update(habits)
    return board, settings


@pytest.mark.parametrize("kind", ["ina219", "ina226"])
def test_a_current_monitor_is_read_and_powered_down(kind):
    board, settings = monitor(kind)
    assert tried(board, settings).store_v == pytest.approx(4.5)
    assert board.monitor.mode == 0


@pytest.mark.parametrize(
    ("habits", "words"),
    [
        ({"addresses": [0x76]}, "no INA219 answers at 0x40: check the wiring (i2c_sda 4, i2c_scl"),
        ({"addresses": [0x41]}, "set sensor.address to 65"),
        ({"addresses": range(8, 0x78)}, "SDA is held low"),
        ({"fitted": "ina226"}, "set sensor.kind to ina226"),
        ({"stuck": True}, "does not finish its conversion"),
    ],
)
def test_a_current_monitors_fault_is_named_and_the_radio_is_still_tried(habits, words):
    found = tried(*monitor("ina219", **habits))
    assert words in found.faults[0]
    assert (found.store_v, found.radio.status) == (None, "ok")


def test_an_ina219_is_not_taken_for_an_ina226():
    board, settings = monitor("ina226", "ina219")
    # The fake would refuse the other chip's settings, which the real one takes in silence.
    board.monitor.writeto_mem = lambda *_: None
    assert "is no INA226" in tried(board, settings).faults[0]


def test_espnow_is_started_with_each_mode_and_stopped_even_after_an_error():
    def refuse(*, rate):
        raise OSError("ESP_ERR_WIFI_NOT_STARTED")

    settings = example("esp32-espnow")
    settings["radio"]["modes"][-1]["rate"] = 3
    board = FakeBoard(settings, platform="esp32")
    board.monitor = Bus(board, settings["sensor"]["kind"])
    assert "24:6f:28:01:02:03" in tried(board, settings).radio.message
    board.espnow.config = refuse
    assert "ESP_ERR_WIFI_NOT_STARTED" in tried(board, settings).faults[-1]


def lora(chip, floats_to=0, **radio):
    settings = example("pico-lora", radio=radio)
    return LoraBoard(chip, settings["pins"], settings, floats_to=floats_to), settings


@needs_drivers
@pytest.mark.parametrize(
    ("chip", "radio"),
    [(Sx1262(), {}), (Sx1262(tcxo_mv=1700), {"tcxo_mv": 1800}), (Sx1276(), {"kind": "sx1276"})],
)
def test_a_lora_chip_answers_sends_nothing_and_is_left_asleep(chip, radio):
    assert tried(*lora(chip, **radio)).radio.status == "ok"
    assert chip.is_asleep
    assert not chip.air


@needs_drivers
@pytest.mark.parametrize(
    ("chip", "options", "words"),
    [
        (None, {}, "no SX1262 answers: check the wiring (lora_busy 21"),
        (None, {"floats_to": 1}, "no SX1262 answers"),
        (None, {"kind": "sx1276"}, "no SX1276 answers"),
        (Sx1262(tcxo_mv=1700), {}, "radio.tcxo_mv 0"),
        (Sx1262(), {"tcxo_mv": 1800}, "radio.tcxo_mv 1800"),
    ],
)
def test_a_lora_fault_is_named_beside_the_voltage(chip, options, words):
    found = tried(*lora(chip, **options))
    (fault,) = found.faults
    assert words in fault
    assert found.store_v == pytest.approx(4.5, abs=0.005)


@needs_drivers
@pytest.mark.parametrize("level", [0, 1])
def test_a_loose_dio1_is_a_warning(level):
    chip = Sx1262()
    output = chip.output
    chip.output = lambda pin: level if pin == "dio1" else output(pin)
    found = tried(*lora(chip)).radio
    assert found.status == "warning"
    assert "lora_dio1 (GPIO 22)" in found.message


@pytest.mark.parametrize(
    ("printed", "words"),
    [
        ("", "before the sensor was read (no end)"),
        ('lazynode-reply ["sensor", {"volts": [4.5]}]', "as its radio started"),
        (None, "the port is gone"),
    ],
)
def test_a_trial_that_stops_short_is_a_fault_and_the_board_is_reset(monkeypatch, printed, words):
    def run_mpremote(_, commands, **__):
        sessions.append(commands)
        if printed is None:
            raise LinkError("the port is gone")
        return SimpleNamespace(stdout=printed, stderr="no end")

    sessions = []
    monkeypatch.setattr(trial, "run_mpremote", run_mpremote)
    (fault,) = trial.try_node(Endpoint("loop://"), example("pico-lora"), is_esp32=False).faults
    assert words in fault
    assert sessions[-1] == [RESET_COMMAND]
