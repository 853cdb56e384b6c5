import json
import shutil

import pytest

from lazynode.live.config import validate
from lazynode_hil.boards.catalogue import known_boards
from lazynode_hil.resources import BOARDS_DIR
from lazynode_host import InputError, load_config
from tests.live_fakes import EXAMPLES
from tests.nodes import ESPNOW, node_file

C3_ON_UART_2 = {"board": "esp32-c3", "radio": {"uart": 2}, "pins": {"uart_tx": 7}}


def c3_sending_on(pin):
    return {"board": "esp32-c3", "radio": {"uart": 1}, "pins": {"uart_tx": pin}}


SX1276 = {"table": "sx1276-rfo", "path_loss_db": 130, "freq_khz": 915000}


def written(folder, name, **changes):
    """An example's file with some sections updated. None removes a setting."""
    document = json.loads((EXAMPLES / f"{name}.json").read_text())
    for key, change in changes.items():
        document[key] = document.get(key, {}) | change if isinstance(change, dict) else change
    shutil.copy(EXAMPLES / "app.py", folder)
    (folder / "node.json").write_text(json.dumps({k: v for k, v in document.items() if v}))
    return folder / "node.json"


def test_a_table_becomes_the_cheapest_mode_that_closes_the_link(tmp_path):
    config = load_config(written(tmp_path, "pico-lora", radio={"path_loss_db": 135}))
    (mode,) = config.settings["radio"]["modes"]
    # -117 dBm at SF7 and 500 kHz, plus 135 dB. 97.5 mA at 3.3 V. 119.25 symbols of 256 us.
    assert (mode["lora_cfg"]["sf"], mode["lora_cfg"]["output_power"]) == (7, 18)
    assert (mode["power_w"], mode["airtime_s"]) == pytest.approx((0.32175, 0.030528))
    assert config.notes == [
        "the receiver must hear SF7 at 500 kHz, on 868300 kHz",
        "output power 18 dBm, link margin 0 dB, duty limit 1%, with no radio.region",
    ]
    assert "18 dBm is more than the 14 dBm allowed" in config.warnings[0]
    assert config.settings["pins"]["lora_cs"] == 17
    assert config.files["app.py"] == (EXAMPLES / "app.py").read_bytes()
    assert validate(json.loads(config.files["lazynode.json"])) == config.settings


def test_the_lora_example_keeps_to_14_dbm_between_868_and_868_6_mhz():
    radio = load_config(EXAMPLES / "pico-lora.json").settings["radio"]
    settings = radio["modes"][0]["lora_cfg"]
    assert settings["output_power"] <= 14
    assert abs(radio["freq_khz"] - 868_300) + float(settings["bw"]) / 2 <= 300


def test_all_modes_keeps_the_concave_hull_of_a_table_of_ones_own(tmp_path):
    table = (BOARDS_DIR / "radios" / "sx1262.toml").read_text().partition("[amplifier")[0]
    table += "[amplifier.only.current_ma]\n12 = 10\n15 = 30\n16 = 95\n18 = 100\n"
    (tmp_path / "mine.toml").write_text(table)
    radio = {"table": "mine.toml", "kind": "sx1262", "path_loss_db": 135, "all_modes": True}
    config = load_config(written(tmp_path, "pico-lora", radio=radio))
    # 16 dBm buys a little more rate than 15 dBm for three times the current.
    powers_dbm = [mode["lora_cfg"]["output_power"] for mode in config.settings["radio"]["modes"]]
    assert powers_dbm == [12, 15, 18]
    assert " and " in config.notes[0]


def test_a_board_file_and_a_policy_of_ones_own_lie_beside_the_configuration(tmp_path):
    board = (BOARDS_DIR / "pico.toml").read_text().replace("store_adc = 26", "store_adc = 28")
    (tmp_path / "mine.toml").write_text(board)
    (tmp_path / "careful.py").write_text("def power_w(node): return 0.0")
    path = written(tmp_path, "pico-lora", board="mine.toml", policy="careful.py", radio=SX1276)
    config = load_config(path, board=tmp_path / "mine.toml")
    assert (config.settings["pins"]["store_adc"], config.settings["radio"]["kind"]) == (
        28,
        "sx1276",
    )
    assert set(config.files) == {"lazynode.json", "app.py", "careful.py"}


@pytest.mark.parametrize(
    ("name", "changes", "board", "message"),
    [
        ("pico-lora", {"board": None}, None, "name the board"),
        ("pico-lora", {}, "esp32", "it is for the board pico, not esp32"),
        ("pico-lora", {"board": None}, "esp32", "linear to 2.45 V"),
        ("pico-lora", {"pins": {"store_adc": 3}}, None, "is 3, and the board pico has it on 26"),
        ("pico-lora", {"pins": {"lora_rxen": 99}}, None, "lora_rxen is 99"),
        ("pico-lora", {"pins": {"lora_txen": 17}}, None, "one GPIO under two names"),
        ("esp32-deep", {"pins": {"lora_txen": 35}}, None, "lora_txen is 35"),
        ("pico-lora", {"timing": {"watchdog_s": 9}}, None, "at most 8.388"),
        ("pico-lora", {"store": {"floor_v": 6}}, None, "floor_v must be below"),
        ("pico-lora", {"sensor": "adc"}, None, "sensor must be an object"),
        ("pico-lora", {"radio": {"path_loss_db": 170}}, None, "no sx1262 mode closes"),
        ("pico-lora", {"radio": {"path_loss_db": "far"}}, None, "with a radio.path_loss_db"),
        ("pico-lora", {"radio": {"table": "cc1101"}}, None, "holds no driver settings"),
        ("pico-lora", {"radio": {"kind": "sx1276"}}, None, "is for the sx1262"),
        ("pico-lora", {"radio": {"modes": []}}, None, "leave those out"),
        ("pico-lora", {"radio": {"all_modes": 1}}, None, "true or false"),
        ("pico-lora", {"app": "absent.py"}, None, "cannot read"),
        ("pico-lora", {"app": "../app.py"}, None, "a module beside this file"),
        ("pico-lora", {"app": "main.py"}, None, "a module beside this file"),
        ("pico-lora", {"app": "broken.py"}, None, "broken.py, line 2"),
        ("esp32-espnow", {"board": "pico"}, None, "has no ESP-NOW"),
        ("pico-dummy-load", {"pins": {"uart_tx": 4}}, None, "must pair"),
        ("pico-dummy-load", {"pins": None}, None, "pins.uart_tx must be"),
        ("pico-dummy-load", {"board": "esp32"}, None, "the ESP32's console"),
        ("pico-dummy-load", {"board": "esp32", "radio": {"uart": 1}}, None, "uart must be 2"),
        ("pico-dummy-load", C3_ON_UART_2, None, "uart must be 1"),
        ("pico-dummy-load", c3_sending_on(99), None, "uart_tx is 99; .* must be 2, 3, 4"),
        ("pico-dummy-load", c3_sending_on(21), None, "needs for the console"),
        ("pico-dummy-load", c3_sending_on(19), None, "needs for USB"),
        ("pico-dummy-load", c3_sending_on(9), None, "needs for the RX of UART 1"),
    ],
)
def test_a_wrong_file_is_named_with_its_fault(tmp_path, name, changes, board, message):
    (tmp_path / "broken.py").write_text("\ndef main(")
    with pytest.raises(InputError, match=rf"node\.json: .*{message}"):
        load_config(written(tmp_path, name, **changes), board=board)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{\n"format": 1,,}', "line 2: this is not JSON"),
        (b"\xff\xfa\xfb", "is not JSON text"),
        (b"[1]", "must hold one JSON object"),
        (None, "cannot read the configuration"),
    ],
)
def test_a_file_that_is_no_configuration_is_refused(tmp_path, content, message):
    if content:
        (tmp_path / "node.json").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_config(tmp_path / "node.json")


@pytest.mark.parametrize("board", [board.name for board in known_boards()])
@pytest.mark.parametrize("sensor", [{"kind": "adc", "divider": 3}, {"kind": "ina226"}])
def test_each_shipped_wiring_suits_its_chip(tmp_path, board, sensor):
    config = load_config(node_file(tmp_path, "gated", board=board, sensor=sensor))
    assert {"done", "lora_cs"} < config.settings["pins"].keys()


def test_the_antenna_switch_pins_come_from_the_board_or_the_configuration(tmp_path):
    pico = (BOARDS_DIR / "pico.toml").read_text()
    (tmp_path / "mine.toml").write_text(pico.replace("lora_cs =", "lora_rxen = 12\nlora_cs ="))
    path = written(tmp_path, "pico-lora", board="mine.toml", pins={"lora_txen": 13})
    pins = load_config(path).settings["pins"]
    assert (pins["lora_rxen"], pins["lora_txen"]) == (12, 13)


@pytest.mark.parametrize(
    ("board", "edit", "changes", "message"),
    [
        ("esp32", ("store_adc = 34", "store_adc = 4"), {"radio": ESPNOW}, "while Wi-Fi is on"),
        ("esp32", ("store_adc = 34", "store_adc = 17"), {}, "store_adc is 17"),
        ("esp32", ("lora_cs = 5", "lora_cs = 35"), {}, "lora_cs is 35"),
        ("esp32", ("lora_cs = 5", "lora_cs = 6"), {}, "needs for the flash"),
        ("esp32-c3", ("spi_bus = 1", "spi_bus = 2"), {}, "spi_bus must be 1"),
        ("pico", ("store_adc = 26", "store_adc = 6"), {}, "must be 26, 27, 28 or 29"),
        ("pico", ("spi_sck = 18", "spi_sck = 10"), {}, "must pair with spi 0"),
    ],
)
def test_a_pin_that_the_chip_cannot_use_so_is_refused(tmp_path, board, edit, changes, message):
    (tmp_path / "mine.toml").write_text((BOARDS_DIR / f"{board}.toml").read_text().replace(*edit))
    with pytest.raises(InputError, match=message):
        load_config(node_file(tmp_path, board="mine.toml", **changes))


@pytest.mark.parametrize(("full_v", "warns"), [(5.5, False), (5.6, True)])
def test_a_store_that_would_destroy_the_regulator_is_a_warning(tmp_path, full_v, warns):
    config = load_config(node_file(tmp_path, "gated", store={"full_v": full_v}))

    assert any("over 5.5 V destroys" in warning for warning in config.warnings) == warns


def test_a_floor_just_above_the_regulators_limit_is_named_as_the_cause(tmp_path):
    def warnings(floor_v):
        store = {"capacitance_f": 2.5, "floor_v": floor_v}
        return " ".join(load_config(node_file(tmp_path, "deep", store=store)).warnings)

    assert "a store.floor_v of 3.7," in warnings(3.4)
    assert "boot" not in warnings(3.7)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"radio": {"margin": 3}}, "radio.margin is no setting; .* margin_db"),
        ({"file": ["a.py"]}, "file is no setting; .* files"),
        (
            {"radio": {"kind": "sx1262", "table": "sx1262", "path_loss_db": 9}},
            "needs a radio.region",
        ),
        ({"board": "esp32", "sensor": {"divider": 2}}, "divide by over 2.04"),
    ],
)
def test_a_slip_in_the_file_names_the_way_out(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        load_config(node_file(tmp_path, **changes))
