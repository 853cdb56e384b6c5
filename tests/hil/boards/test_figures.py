import json
import subprocess
import sys
from dataclasses import fields

import numpy as np
import pytest

from lazynode.live.config import validate
from lazynode_hil.boards.catalogue import known_boards, load_board
from lazynode_hil.boards.figures import PARTS_DIR, Figures, part_figures, read_part
from lazynode_hil.errors import InputError
from lazynode_host.configuration.node_figures import gather_figures
from tests.live_fakes import example

PARTS = sorted(path.stem for path in PARTS_DIR.glob("*.toml"))
BOARDS = [board.name for board in known_boards()]
# As users wrote them before boards had figures.
RELEASED = 'format = 1\ntitle = "Mine"\nusb_ids = ["1234:5678"]\n'
ESP32_S3 = '[esptool]\nchip = "esp32s3"\noffset = 0\n'
RP2040 = """[uf2]
board_id = "RPI-RP2"
family = 0xE48BFF56
filesystem_address = 0x10100000
filesystem_bytes = 1_048_576
"""


@pytest.fixture
def board_of(tmp_path):
    def board(text):
        (tmp_path / "mine.toml").write_text(RELEASED + text)
        return load_board(tmp_path / "mine.toml")

    return board


def assert_all_are_accounted_for(figures):
    assert figures
    for name, (value, basis, note) in figures.items():
        assert value > 0, name
        assert basis in ("source", "estimate"), name
        assert note.strip(), name


@pytest.mark.parametrize("name", PARTS)
def test_each_figure_of_a_part_is_above_zero_and_says_where_it_is_from(name):
    assert_all_are_accounted_for(part_figures(name))


@pytest.mark.parametrize("name", BOARDS)
def test_a_board_leaves_nothing_that_a_node_needs_at_its_ideal(name):
    board = load_board(name)
    assert_all_are_accounted_for(board.figures)
    figures = gather_figures(example("pico-lora"), board, {})
    assert_all_are_accounted_for(figures)
    other_nodes = {"deep_sleep_w", "gated_sleep_w", "sleep_clock_error"}
    other_nodes |= {"radio_unanswered_j", "monitor_on_w", "monitor_sleep_w"}
    folded_in = {"leak_time_s", "resistance_ohm_f", "resistance_ohm_ah", "divider_ohm"}
    folded_in |= {"lowest_v", "radio_sleep_w"}
    assert {item.name for item in fields(Figures)} - figures.keys() <= other_nodes | folded_in


def test_an_esp_now_node_has_its_radio_and_its_monitor():
    figures = gather_figures(example("esp32-espnow"), load_board("esp32"), {})
    assert_all_are_accounted_for(figures)
    assert {"radio_start_j", "radio_unanswered_j", "radio_on_w", "monitor_on_w"} <= figures.keys()


@pytest.mark.parametrize(("name", "full_v"), [("lipo", 4.2), ("lifepo4", 3.6)])
def test_the_firmware_takes_each_shipped_cell(name, full_v):
    store = {"cell": read_part(name).peek("cell"), "capacity_ah": 0.5}
    validate(example("pico-lora") | {"store": store | {"floor_v": 3.0, "full_v": full_v}})


def test_the_lipo_table_follows_the_curve_that_it_credits():
    script = """
from shepherd_core.data_models.content.virtual_storage_config import VirtualStorageConfig
cell = VirtualStorageConfig.lipo(q_mAh=860)
print([cell.calc_V_OC(step / 1000) for step in range(1001)])"""
    curve_v = json.loads(subprocess.check_output([sys.executable, "-c", script]))
    volts, shares = np.transpose(read_part("lipo").peek("cell"))
    assert np.interp(np.linspace(0, 1, 1001), shares, volts) == pytest.approx(curve_v, abs=0.02)


@pytest.mark.parametrize(
    ("chip", "like"), [(RP2040, "pico"), (ESP32_S3, "esp32-s3"), ("", "esp32")]
)
def test_a_board_file_without_figures_borrows_them_as_estimates(board_of, chip, like):
    shipped, board = load_board(like), board_of(chip)
    assert not board.figures
    figures = gather_figures(example("pico-lora"), board, {})
    assert_all_are_accounted_for(figures)
    for name in ("awake_w", "boot_s", "step_s", "flash_erase_s"):
        assert figures[name] == (
            shipped.figures[name].value,
            "estimate",
            f"as the {shipped.title}",
        )


def test_a_users_measurement_stands_for_the_whole_node(board_of):
    board = board_of(RP2040 + '[figures]\nlike = "pico"\nlight_sleep_w = 0.002\nradio_on_w = 1')
    figures = gather_figures(example("pico-lora"), board, {})
    assert figures["light_sleep_w"] == (0.002, "yours", "mine.toml")
    assert figures["radio_on_w"] == (1.0, "yours", "mine.toml")
    assert figures["flash_bytes"].value == 1_048_576


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("awake = 1", "figures.awake is no figure; there are adc_noise_v"),
        ("awake_w = -1", "figures.awake_w must be a number from 0 to .*, not -1"),
        ('awake_w = "7mW"', "figures.awake_w must be a number .*, not '7mW'"),
        ("awake_w = true", "not True"),
        ("awake_w = nan", "not nan"),
        ("awake_w = inf", "not inf"),
        ("converter_efficiency = 80", "from 0.001 to 1, not 80"),
        ("awake_w = { value = 1 }", "figures.awake_w.estimate is missing"),
        ('awake_w = { value = 1, source = "" }', "figures.awake_w.source must be a line of text"),
        ('awake_w = { source = "a meter" }', "figures.awake_w must be a number"),
        ('awake_w = { value = 1, source = "a", unit = "mW" }', "awake_w.unit is not a setting"),
        ('like = "uno"', "figures.like must be one of esp32"),
    ],
)
def test_a_wrong_figure_is_refused_by_its_file_and_name(board_of, line, message):
    with pytest.raises(InputError, match=rf"mine\.toml: .*{message}"):
        board_of(f"[figures]\n{line}")


def test_thresholds_that_cross_are_refused(board_of):
    board = board_of("[figures]\non_v = 2.0\noff_v = 2.2")
    with pytest.raises(InputError, match=r"on_v, 2 V, must lie above its off_v, 2\.2 V"):
        gather_figures(example("pico-lora"), board, {})
