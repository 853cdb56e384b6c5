"""Blank boards. No ESP32 is involved: esptool's own parser reads our commands, and stops there."""

import struct
import subprocess
import threading
from dataclasses import replace
from pathlib import Path

import esptool
import pytest

from lazynode_hil.boards import images
from lazynode_hil.boards.catalogue import load_board
from lazynode_hil.errors import InputError, LinkError
from lazynode_hil.flash import Installation, board, esp, flash_board
from lazynode_hil.flash.transfer import NoMicroPythonError, SilentBoardError
from tests.boards import IMAGE, needs_image, plug_in, uf2_drive, usb_port

BRIDGE = usb_port("/none/usb0", "10c4:ea60")
DONE = Installation("", "", "", "", compiled=True, files=(), backups=())
# The chip's id in an image header, and where MicroPython's download page says to write it.
CHIPS = {"esp32": (0, 0x1000), "esp32-s3": (9, 0), "esp32-c3": (5, 0)}


def esp_image(folder, name="esp32", *, partitions=b"\xaa\x50"):
    chip_id, offset = CHIPS[name]
    header = struct.pack("<B11xH", 0xE9, chip_id)
    (path := folder / "micropython.bin").write_bytes(
        header.ljust(0x8000 - offset, b"\xff") + partitions
    )
    return path


@pytest.fixture
def events(monkeypatch, tmp_path):
    """What happens to a board that has no prompt until esptool has written to it."""
    log = []

    def install(endpoint, **_):
        if endpoint.url == BRIDGE.device and not any(event[0] == "write" for event in log):
            raise NoMicroPythonError("no prompt")
        log.append(("install", endpoint.url))
        return DONE

    def run(argv, **_):
        esptool.main(argv[argv.index("esptool") + 1 :])
        return subprocess.CompletedProcess(argv, 0)

    def connect(context):
        log.append(("connect", *(context.obj[key] for key in ("chip", "port", "after"))))

    def write(_, pairs, *, erase_all, **__):
        log.append(("write", [(address, file.name) for address, file in pairs], erase_all))

    monkeypatch.chdir(tmp_path)
    plug_in(monkeypatch, BRIDGE)
    monkeypatch.setattr(board, "install", install)
    monkeypatch.setattr(board, "await_return", lambda endpoint: endpoint)
    monkeypatch.setattr(esp, "run_tool", run)
    monkeypatch.setattr(esptool, "prepare_esp_object", connect)
    monkeypatch.setattr(esptool, "attach_flash", lambda *_, **__: None)
    monkeypatch.setattr(esptool, "check_flash_size", lambda *_: None)
    monkeypatch.setattr(esptool, "parse_size_arg", lambda _, size: size.lower())
    monkeypatch.setattr(esptool, "read_flash", lambda _, *args, **__: log.append(("read", *args)))
    monkeypatch.setattr(esptool, "write_flash", write)
    return log


@pytest.mark.parametrize("name", CHIPS)
def test_an_esp32_with_no_fit_micropython_is_saved_then_erased_then_written(
    events, tmp_path, name
):
    image, chip = esp_image(tmp_path, name), name.replace("-", "")
    result = flash_board(board=name, image=image, confirm=lambda question: "erase" in question)
    assert Path(result.flash_backup).parent == tmp_path
    assert events == [
        ("connect", chip, BRIDGE.device, "no-reset"),
        ("read", 0, "all", result.flash_backup),
        ("connect", chip, BRIDGE.device, "hard-reset"),
        ("write", [(CHIPS[name][1], str(image))], True),
        ("install", BRIDGE.device),
    ]


@pytest.mark.parametrize("name", ["esp32-s3", "esp32-c3"])
def test_a_chip_on_its_own_port_is_followed_and_reset_by_its_watchdog(
    events, monkeypatch, tmp_path, name
):
    def renumber(_):
        plug_in(monkeypatch, usb_port("/none/acm7", "303a:1001", "F4:12"))
        return True

    plug_in(monkeypatch, usb_port(BRIDGE.device, "303a:1001", "F4:12"))
    flash_board(board=name, image=esp_image(tmp_path, name), confirm=renumber)
    assert [event[2:] for event in events if event[0] == "connect"] == [
        ("/none/acm7", "no-reset"),
        ("/none/acm7", "watchdog-reset"),
    ]


def test_nothing_is_erased_without_consent_a_named_board_and_a_fitting_image(
    events, monkeypatch, tmp_path
):
    def refuses(message, **options):
        with pytest.raises(InputError, match=message):
            flash_board(**{"board": "esp32", "confirm": lambda _: True, **options})
        assert not events

    refuses("the board is as it was", image=esp_image(tmp_path), confirm=lambda _: False)
    refuses("whether it is esp32 or esp32-c3 or esp32-s3", board=None)
    monkeypatch.setenv("LAZYNODE_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(images, "_download", lambda _: b"a captive portal's page")
    refuses("no prompt; discarded the download.*ESP32_GENERIC-.*--image FILE")
    refuses("another chip", image=esp_image(tmp_path, "esp32-c3"))
    refuses("no partition table", image=esp_image(tmp_path, partitions=b""))
    refuses("not an image for esptool", image=__file__)


def test_nothing_is_erased_if_the_backup_fails(events, monkeypatch, tmp_path):
    def fail(argv, **_):
        events.append(argv)
        return subprocess.CompletedProcess(argv, 2, "", "A fatal error occurred:\nno data")

    monkeypatch.setattr(esp, "run_tool", fail)
    with pytest.raises(LinkError, match=r"fatal error occurred: no data.*hold BOOT"):
        flash_board(board="esp32", image=esp_image(tmp_path), confirm=lambda _: True)
    assert ["read-flash" in argv for argv in events] == [True]


def test_esptool_itself_runs_and_its_complaint_is_passed_on(tmp_path):
    with pytest.raises(LinkError, match=r"esptool failed.*(open|exist)"):
        esp.save_flash(str(tmp_path / "tty"), load_board("esp32").esptool, tmp_path / "old.bin")


@pytest.fixture
def silent_chip(events, monkeypatch, tmp_path):
    """The flash of a chip that answers esptool, and nothing else until it is written."""
    flash, install = bytearray(b"\xff" * 0x40000), board.install

    def install_or_stay_silent(endpoint, **options):
        try:
            return install(endpoint, **options)
        except NoMicroPythonError as error:
            raise SilentBoardError(error) from None

    def read(_, address, size, path, **__):
        events.append(("read", address, size))
        Path(path).write_bytes(flash if size == "ALL" else flash[address : address + size])

    monkeypatch.setattr(board, "install", install_or_stay_silent)
    monkeypatch.setattr(esptool, "parse_size_arg", lambda _, size: size)
    monkeypatch.setattr(esptool, "read_flash", read)
    return flash


@pytest.mark.parametrize(("name", "chip"), [("esp32-c3", "esp32c3"), (None, "auto")])
def test_a_silent_chip_that_holds_micropython_is_never_offered_an_erase(
    events, silent_chip, tmp_path, name, chip
):
    # Where the ESP32-C3's image of 1.24.1 has it.
    silent_chip[69973:69984] = b"MicroPython"
    with pytest.raises(LinkError, match=r"holds MicroPython, so nothing was erased.*RESET"):
        flash_board(board=name, image=esp_image(tmp_path, "esp32-c3"), confirm=pytest.fail)
    assert [event[0] for event in events] == ["connect", "read"]
    assert events[0] == ("connect", chip, BRIDGE.device, "hard-reset")


def test_a_silent_chip_whose_flash_is_empty_is_blank(events, silent_chip, tmp_path):
    assert flash_board(board="esp32", image=esp_image(tmp_path), confirm=lambda _: True).image
    assert [event[0] for event in events[1::2]] == ["read", "read", "write"]


def test_a_silent_chip_that_cannot_be_read_is_not_taken_for_blank(
    silent_chip, monkeypatch, tmp_path
):
    failure = subprocess.CompletedProcess([], 2, "", "No serial data received")
    monkeypatch.setattr(esp, "run_tool", lambda *_, **__: failure)
    with pytest.raises(LinkError, match=r"If it has MicroPython.*RESET.*If it is blank.*BOOT"):
        flash_board(board="esp32", image=esp_image(tmp_path), confirm=pytest.fail)


@pytest.mark.parametrize("target", ["auto", "/none/acm0"])
def test_a_board_whose_own_port_is_off_the_bus_is_waited_for(events, monkeypatch, target):
    def obey(request):
        assert "tap its RESET button" in request
        port = usb_port("/none/acm0", "303a:1001")
        threading.Timer(0.3, plug_in, (monkeypatch, port)).start()

    plug_in(monkeypatch)
    flash_board(target, board="esp32-c3", progress=obey)
    assert events == [("install", "/none/acm0")]


def test_a_silent_pico_is_sent_to_its_bootloader(events):
    with pytest.raises(LinkError, match="BOOTSEL"):
        flash_board(BRIDGE.device, board="pico", confirm=lambda _: True)
    assert not events


def test_a_drive_and_a_port_are_two_boards(events, monkeypatch, tmp_path):
    plug_in(monkeypatch, BRIDGE, drives=[uf2_drive(tmp_path / "drive")])
    with pytest.raises(InputError, match="found 2 boards"):
        flash_board()


@needs_image
def test_a_pico_gets_its_image_through_the_drive(events, monkeypatch, tmp_path):
    drive = uf2_drive(tmp_path / "drive")
    neighbour, new = (usb_port(f"/none/acm{number}", "2e8a:0005") for number in range(2))
    copy = drive / "micropython.uf2"
    monkeypatch.setattr(
        "serial.tools.list_ports.comports", lambda: [neighbour] + [new] * copy.exists()
    )
    for options, message in [
        ({"board": None}, "whether it is pico or pico-w"),
        ({"board": "pico-w"}, "is not for the Raspberry Pi Pico W"),
        ({"board": "pico2"}, "is not the drive of a Raspberry Pi Pico 2"),
        ({"board": "pico"}, "the board is as it was"),
    ]:
        with pytest.raises(InputError, match=message):
            flash_board(str(drive), image=IMAGE, **options)
        assert not copy.exists()

    result = flash_board(str(drive), board="pico", image=IMAGE, confirm=lambda _: True)
    assert copy.read_bytes() == IMAGE.read_bytes()
    assert events == [("install", new.device)]
    assert result == replace(DONE, image=str(IMAGE))

    monkeypatch.setattr(board, "_FIRST_BOOT_S", 0.01)
    with pytest.raises(LinkError, match="no serial port appeared"):
        flash_board(str(drive), board="pico", image=IMAGE, confirm=lambda _: True)


def test_an_ordinary_folder_is_no_drive(events, tmp_path):
    with pytest.raises(InputError, match="no UF2 drive"):
        flash_board(str(tmp_path))
