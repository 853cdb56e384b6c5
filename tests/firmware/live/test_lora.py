"""The whole firmware with micropython-lib's own drivers, down to the chips' registers."""

import json
import re

import pytest

from lazynode.live.radios import Mode
from lazynode.live.receiver import Receiver
from lazynode_hil.simulator.radios import check_lora_cfg
from lazynode_host import load_config
from lazynode_host.radios import airtime_s
from tests.live_fakes import EXAMPLES, TimeIsUp, example
from tests.lora_board import DRIVER_FILES, LoraBoard, needs_drivers
from tests.lora_chips import PLL_LOCK_ERROR, Sx1262, Sx1276

pytestmark = needs_drivers

APP = {"app.py": b"def read():\n    return b'21.5 C'"}
SLEEPS = {"light": "pico-lora", "deep": "esp32-deep", "gated": "pico-gated"}
# Each module's chip, its settings, and what its modes need.
MODULES = {
    "crystal": (Sx1262, {}, {}),
    "tcxo": (lambda **more: Sx1262(tcxo_mv=1700, **more), {"tcxo_mv": 1800}, {}),
    "rfo": (Sx1276, {"kind": "sx1276"}, {}),
    "rfm95": (
        lambda **more: Sx1276(amplifier="PA_BOOST", **more),
        {"kind": "sx1276"},
        {"tx_ant": "PA_BOOST"},
    ),
}


def node(module="crystal", sleep="light", *, radio=(), switch=(), **options):
    """Three readings, ten seconds apart."""
    make, own, lora_cfg = MODULES[module]
    settings = example(SLEEPS[sleep], radio=own | dict(radio), readings={"period_s": 10})
    settings["timing"]["timer_s"] = 10 * (sleep == "gated")
    settings["pins"] |= {f"lora_{name}": pin for pin, name in enumerate(switch, 12)}
    for mode in settings["radio"]["modes"]:
        mode["lora_cfg"] |= lora_cfg
    if settings["radio"]["kind"] == "sx1276":
        del settings["radio"]["tcxo_mv"]
    options = {"chip": make(switch=switch), "files": APP, "limit_s": 29} | options
    # Below that, it would keep its energy for the night's readings.
    options["volts"] = settings["store"]["full_v"]
    platform = "esp32" if sleep == "deep" else "rp2"
    return LoraBoard(pins=settings["pins"], settings=settings, platform=platform, **options)


def readings(board):
    receiver = Receiver()
    return [each.data for packet in board.radio.air for each in receiver.readings(packet.data, 0)]


def lora_mode(sf, bw, dbm, power_w=0.1):
    lora_cfg = {"sf": sf, "bw": bw, "output_power": dbm}
    return {"power_w": power_w, "airtime_s": airtime_s(64, sf, 1e3 * bw), "lora_cfg": lora_cfg}


@pytest.mark.parametrize("sleep", SLEEPS)
@pytest.mark.parametrize("module", MODULES)
def test_readings_leave_as_configured_and_the_chip_sleeps_with_the_node(module, sleep):
    board = node(module, sleep)
    board.run()
    assert (readings(board), board.errors) == ([b"21.5 C"] * 3, [])
    assert {packet[1:] for packet in board.radio.air} == {((868300, 7, 500), 13)}
    # A gated chip loses its supply instead.
    assert set(board.sleeps) == (set() if sleep == "gated" else {True})


@pytest.mark.parametrize(
    ("module", "powers_dbm"),
    [("tcxo", range(-9, 23)), ("rfo", range(-4, 16)), ("rfm95", range(2, 18))],
)
def test_every_mode_that_may_be_configured_reaches_the_chip(module, powers_dbm):
    widths = (62.5, 125, 250, 500)
    wanted = [((915200, 7 + dbm % 6, widths[dbm % 4]), dbm) for dbm in powers_dbm]
    modes = [lora_mode(sf, bw, dbm) for (_, sf, bw), dbm in wanted]
    board = node(module, radio={"modes": modes, "freq_khz": 915200}, limit_s=99)
    opened = board.interpreter().load("lazynode.live.board")
    radio = opened._open_radio(board.settings, None)
    for mode in modes:
        radio.send(b"x", Mode(**mode))
        radio.rest()
        board.wait(1000)
    assert [packet[1:] for packet in board.radio.air] == wanted


@pytest.mark.parametrize("sleep", ["light", "deep"])
def test_a_chip_that_a_floating_nss_woke_still_sends(sleep):
    board = node("tcxo", sleep, pull_ups=False)
    board.run()
    assert (len(readings(board)), board.errors) == (3, [])


@pytest.mark.parametrize("switch", [("rxen", "txen"), ("rxen",), ("txen",)])
@pytest.mark.parametrize("module", ["tcxo", "rfm95"])
def test_an_antenna_switch_is_on_only_for_the_packet(module, switch):
    board = node(module, switch=switch)
    board.run()
    assert (len(readings(board)), set(board.sleeps)) == (3, {True})


def test_a_chip_that_reports_an_error_is_put_to_sleep_and_sends_at_the_next_wake():
    board = node(sleep="deep")
    board.radio.next_packet_error = PLL_LOCK_ERROR
    board.run()
    assert ["OpError 0x40" in str(error) for error in board.errors] == [True]
    assert (len(readings(board)), set(board.sleeps)) == (3, {True})


@pytest.mark.parametrize(("module", "tcxo_mv"), [("tcxo", 0), ("tcxo", 1600), ("crystal", 1800)])
def test_a_clock_that_does_not_start_names_the_setting(module, tcxo_mv):
    with pytest.raises(RuntimeError, match=f"with radio.tcxo_mv {tcxo_mv}: give the voltage"):
        node(module, radio={"tcxo_mv": tcxo_mv}).run()


@pytest.mark.parametrize("floats_to", [0, 1])
@pytest.mark.parametrize("module", ["tcxo", "rfm95"])
def test_a_missing_chip_names_the_pins(module, floats_to):
    message = r"no SX12.. answers: check the wiring \(lora_busy 21, lora_cs 17, .* spi_sck 18\)"
    with pytest.raises(RuntimeError, match=message):
        node(module, chip=None, floats_to=floats_to).run()


@pytest.mark.parametrize("sleep", ["deep", "gated"])
def test_a_node_that_powers_down_does_so_without_its_chip_too(sleep):
    board = node(sleep=sleep, chip=None)
    board.run()
    assert ["check the wiring" in str(error) for error in board.errors] == [True] * 3


@pytest.mark.parametrize(
    ("module", "missing", "driver"),
    [
        ("crystal", DRIVER_FILES, "sx126x"),
        ("crystal", ["sync_modem.py"], "sx126x"),
        ("rfm95", ["sx127x.py"], "sx127x"),
    ],
)
def test_a_missing_part_of_the_driver_is_named(module, missing, driver):
    board = node(module)
    board.installed = set(DRIVER_FILES) - set(missing)
    with pytest.raises(ImportError, match=f"flash --config installs .* lora-sync lora-{driver}"):
        board.run()


def listen(chip, packets, tmp_path, edit=("", ""), **pins):
    """What the example receiver prints, after a user's edit."""
    script = tmp_path / "receive_lora.py"
    script.write_text((EXAMPLES / script.name).read_text().replace(*edit))
    chip.incoming = packets
    board = LoraBoard(chip, example("pico-lora")["pins"] | pins, limit_s=1)
    with pytest.raises(TimeIsUp):
        board.interpreter().run(script)
    return [words[-1] for words in board.printed]


LORA_EXAMPLES = [
    path.stem
    for path in sorted(EXAMPLES.glob("*.json"))
    if "table" in json.loads(path.read_bytes())["radio"]
]


@pytest.mark.parametrize("name", LORA_EXAMPLES)
def test_the_example_receiver_hears_what_flash_prints_for_each_example(name, tmp_path):
    config, chip = load_config(EXAMPLES / f"{name}.json"), Sx1262()
    platform = "esp32" if config.board == "esp32" else "rp2"
    options = {"files": APP, "platform": platform, "volts": config.settings["store"]["full_v"]}
    sender = LoraBoard(Sx1262(), config.settings["pins"], config.settings, limit_s=9, **options)
    sender.run()
    sf, bw, freq_khz = map(int, re.findall(r"\d+", config.notes[0]))
    assert [packet.channel for packet in sender.radio.air] == [(freq_khz, sf, bw)]
    assert listen(chip, sender.radio.air, tmp_path) == [b"21.5 C"]
    assert chip.is_boosted
    assert freq_khz // 1000 in chip.image_mhz


@pytest.mark.parametrize(
    ("module", "switch", "edit"),
    [
        ("tcxo", (), ('"sx1262", 0', '"sx1262", 1800')),
        ("rfm95", (), ('"sx1262", 0', '"sx1276", 0')),
        ("crystal", ("rxen", "txen"), ("22}", '22, "lora_rxen": 12, "lora_txen": 13}')),
    ],
)
def test_the_example_receiver_works_with_other_modules(module, switch, edit, tmp_path):
    sender, chip = node(), MODULES[module][0](switch=switch)
    sender.run()
    heard = listen(chip, sender.radio.air, tmp_path, edit, lora_rxen=12, lora_txen=13)
    assert heard == [b"21.5 C"] * 3
    assert 868 in chip.image_mhz


@pytest.mark.parametrize("module", ["crystal", "rfo"])
def test_the_plain_stand_ins_refuse_what_the_driver_refuses(module):
    def refuses(configure, *arguments):
        try:
            configure(*arguments)
        except (KeyError, ValueError):
            return True
        return False

    board = node(module)
    modem = board.interpreter().load("lazynode.live.board").open_modem(board.settings)
    tries = {"sf": range(5, 14), "coding_rate": range(3, 10), "rx_boost": (True, False)}
    tries["bw"] = (7.8, "41.7", 100, 125, 125.0, "500")
    cases = [{name: value} for name, values in tries.items() for value in values]
    kind = board.settings["radio"]["kind"]
    for case in cases:
        assert refuses(check_lora_cfg, kind, case) == refuses(modem.configure, case), case
        modem.configure({"sf": 7, "bw": 125, "coding_rate": 5})
