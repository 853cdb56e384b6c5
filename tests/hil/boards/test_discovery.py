import sys
from pathlib import Path

import pytest
import serial

from lazynode_hil.boards import discovery
from lazynode_hil.boards.discovery import endpoint_for
from lazynode_hil.errors import InputError, LinkError
from tests.boards import plug_in, uf2_drive, usb_port

PICO = usb_port("/none/acm0", "2e8a:0005", "e66", "1-1:1.0")
MODEM = usb_port("/none/usb9", "12d1:1506", "m", "1-9:1.0")
CAMERA_BOARD = """\
format = 1
title = "Camera"
usb_ids = ["0403:6001"]
[lines]
baud = 57600
dtr = false
rts = false
"""


@pytest.fixture(autouse=True)
def no_port_is_opened(monkeypatch):
    monkeypatch.setattr(serial.Serial, "open", lambda port: pytest.fail(f"opened {port.port}"))


def test_auto_takes_the_one_board_among_other_ports(monkeypatch):
    plug_in(monkeypatch, usb_port("/none/s0"), MODEM, PICO)
    assert endpoint_for("auto").url == PICO.device


def test_auto_does_not_guess_between_two_boards(monkeypatch):
    plug_in(monkeypatch, PICO, usb_port("/none/usb0", "10c4:ea60"))
    with pytest.raises(InputError, match=r"2 boards.*/none/acm0.*/none/usb0"):
        endpoint_for("auto")
    assert endpoint_for("auto", board="esp32").url == "/none/usb0"


def test_auto_says_why_there_is_no_board(monkeypatch, tmp_path):
    plug_in(monkeypatch)
    with pytest.raises(LinkError, match="found no board; plug one in"):
        endpoint_for("auto")
    plug_in(monkeypatch, MODEM)
    with pytest.raises(LinkError, match=r"does not recognise: /none/usb9 \(12d1:1506\)"):
        endpoint_for("auto")
    plug_in(monkeypatch, drives=[uf2_drive(tmp_path / "drive")])
    with pytest.raises(LinkError, match="in its bootloader; run `lazynode flash`"):
        endpoint_for("auto")


@pytest.mark.parametrize("target", ["auto", "/none/usb0", "loop://"])
def test_a_users_board_sets_the_lines(monkeypatch, tmp_path, target):
    plug_in(monkeypatch, PICO, usb_port("/none/usb0", "0403:6001"))
    (board := tmp_path / "camera.toml").write_text(CAMERA_BOARD)
    endpoint = endpoint_for(target, board=str(board))
    assert endpoint.url == target.replace("auto", "/none/usb0")
    assert (endpoint.baud, endpoint.dtr, endpoint.rts) == (57_600, False, False)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no links to ports")
def test_a_port_is_followed_through_a_link_to_it(monkeypatch, tmp_path):
    (link := tmp_path / "by-id").symlink_to(PICO.device)
    plug_in(monkeypatch, PICO)
    assert endpoint_for(str(link)).find_again() == PICO.device


@pytest.mark.parametrize(
    ("before", "after", "found"),
    [
        (("2e8a:0005", "e66", "1-1"), None, False),
        (("2e8a:0005", "e66", "1-1"), ("2e8a:0005", "e66", "1-3"), True),
        (("2e8a:0005", "e66", "1-1"), ("2e8a:0005", "f77", "1-1"), False),
        (("10c4:ea60", "0001", "1-1"), None, False),
        (("10c4:ea60", "0001", "1-1"), ("10c4:ea60", "0001", "1-1"), True),
        (("1a86:7523", None, "1-1"), ("1a86:7523", None, "1-1"), True),
        (("1a86:7523", None, "1-1"), ("1a86:7523", None, "1-3"), False),
        (("303a:1001", "AA:BB", "1-1:1.0"), ("303a:4001", "aabb", "1-1:1.2"), True),
        (("303a:1001", "AA:BB", "1-1:1.0"), ("303a:4001", "aabb", "1-3:1.0"), False),
    ],
)
def test_a_board_is_found_again_and_no_other_passes_for_it(monkeypatch, before, after, found):
    twin = usb_port("/none/twin", "10c4:ea60", "0001", "1-2")
    plug_in(monkeypatch, usb_port("/none/old", *before), twin)
    find_again = endpoint_for("/none/old").find_again
    plug_in(monkeypatch, twin, *([usb_port("/none/new", *after)] if after else []))
    assert find_again() == ("/none/new" if found else None)


def test_drives_are_told_by_their_board_id(monkeypatch, tmp_path):
    drives = [uf2_drive(tmp_path / name, name) for name in ("RPI-RP2", "RP2350", "SAMD21")]
    plug_in(monkeypatch, drives=[tmp_path, *drives])
    names = [discovery.board_names(drive.boards) for drive in discovery.find_drives()]
    assert names == ["pico or pico-w", "pico2"]


def test_only_fat_mounts_are_looked_at():
    table = "nas:/ /mnt/nas nfs rw 0 0\n/dev/sda1 /media/a\\040b/RPI-RP2 vfat rw 0 0\n"
    assert discovery._fat_mounts(table) == [Path("/media/a b/RPI-RP2")]
