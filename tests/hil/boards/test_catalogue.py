import pytest
from esptool.targets import CHIP_DEFS

from lazynode_hil.boards.catalogue import PIN_NAMES, Lines, known_boards, load_board
from lazynode_hil.errors import InputError

MINIMAL = 'format = 1\ntitle = "Mine"\nusb_ids = ["0403:6001"]\n'
# The GPIOs of ADC1 or the RP2's ADC, and those that are absent, input-only, or taken by flash,
# USB, the console or the Pico W's radio. From the datasheets.
RP2 = range(26, 29), {23, 24, 25, *range(29, 256)}
WIRING = {
    "esp32": (range(32, 40), {1, 3, *range(6, 12), 20, 24, *range(28, 32), *range(34, 256)}),
    "esp32-c3": (range(5), set(range(11, 256))),
    "esp32-s3": (range(1, 11), {19, 20, *range(22, 38), 43, 44, *range(49, 256)}),
    "pico": RP2,
    "pico-w": RP2,
    "pico2": RP2,
}


def board_file(folder, text):
    (path := folder / "mine.toml").write_text(text)
    return path


def test_six_boards_ship():
    assert [board.name for board in known_boards()] == list(WIRING)


def test_each_has_its_own_pinned_image_from_micropython_org():
    for board in known_boards():
        build, kind = board.image.page.split("/")[-2], "uf2" if board.uf2 else "bin"
        file = f"{build}-20241129-v1.24.1.{kind}"
        assert board.image.url == f"https://micropython.org/resources/firmware/{file}"
    assert len({board.image.sha256 for board in known_boards()}) == len(WIRING)


@pytest.mark.parametrize("name", WIRING)
def test_every_pin_is_given_and_usable(name):
    pins = dict(load_board(name).pins)
    analogue, unusable = WIRING[name]
    assert (*pins, "lora_rxen", "lora_txen") == PIN_NAMES
    assert pins.pop("store_adc") in analogue
    assert not {pin for role, pin in pins.items() if not role.endswith("_bus")} & unusable


@pytest.mark.parametrize("name", ["pico", "pico-w", "pico2"])
def test_rp2_pins_reach_their_buses(name):
    pins = load_board(name).pins
    for role, position in (("i2c_sda", 0), ("i2c_scl", 1)):
        assert divmod(pins[role] % 4, 2) == (pins["i2c_bus"], position)
    for role, position in (("spi_miso", 0), ("spi_sck", 2), ("spi_mosi", 3)):
        assert (pins[role] // 8 % 2, pins[role] % 4) == (pins["spi_bus"], position)


@pytest.mark.parametrize(("name", "megabytes"), [("pico", 2), ("pico-w", 2), ("pico2", 4)])
def test_the_filesystem_ends_with_the_flash(name, megabytes):
    layout = load_board(name).uf2
    assert layout.filesystem_address + layout.filesystem_bytes == 0x1000_0000 + (megabytes << 20)


@pytest.mark.parametrize("name", ["esp32", "esp32-c3", "esp32-s3"])
def test_offsets_agree_with_esptool(name):
    layout = load_board(name).esptool
    assert layout.offset == CHIP_DEFS[layout.chip].BOOTLOADER_FLASH_OFFSET


def test_a_users_file_needs_three_lines(tmp_path):
    board = load_board(board_file(tmp_path, MINIMAL))
    assert (board.name, board.usb_ids, board.lines) == ("mine", ("0403:6001",), Lines(115_200))
    assert board.uf2 is board.esptool is board.image.url is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("title = ", "not valid TOML"),
        ('title = "x"', "format is missing"),
        ("format = 2\nnovelty = 1", "format is 2.*upgrade"),
        (MINIMAL.replace("0403:6001", "403"), "usb_ids must be"),
        (MINIMAL.replace('["0403:6001"]', "[1]"), "usb_ids must be"),
        (MINIMAL + "titel = 1", "titel is not a setting"),
        (MINIMAL + "lines = 1", "lines must be a table"),
        (MINIMAL + "[lines]\ndtr = 0", "lines.dtr must be true or false"),
        (MINIMAL + "[lines]\nbaud = 1200", "lines.baud must be"),
        (MINIMAL + "[pins]\npwm = true", "pins.pwm must be a whole number"),
        (MINIMAL + "[pins]\nled = 2", "pins.led is not a setting"),
        (MINIMAL + "[pins]\npwm = 2\nlora_cs = 2", "lora_cs is GPIO 2, which is pwm"),
        (MINIMAL + '[image]\nurl = "file:///a.bin"', "image.sha256 is missing"),
        (MINIMAL + '[image]\nurl = "file:///a/.."\nsha256 = ""', "ends in a file name"),
        (MINIMAL + '[image]\nurl = "file:///a.bin"\nsha256 = "12"', "64 hex digits"),
        (MINIMAL + '[esptool]\nchip = "esp32"\noffset = 1000', "multiple of 4096"),
        (MINIMAL + "[esptool]\n[uf2]", "exclude each other"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, text, message):
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        load_board(board_file(tmp_path, text))


def test_an_unknown_board_lists_the_choices(tmp_path):
    with pytest.raises(InputError, match="no board piko; choose from esp32, "):
        load_board("piko")
    with pytest.raises(InputError, match="cannot read the board file"):
        load_board(tmp_path / "absent.toml")
