"""Stand-ins for the tests of discovery, flashing and the emulated Pico."""

import pytest
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from lazynode_hil.boards import discovery
from lazynode_hil.firmware import Firmware
from lazynode_hil.flash.mpremote import run_mpremote
from lazynode_hil.rp2040 import available_image

IMAGE = available_image()
needs_image = pytest.mark.skipif(
    IMAGE is None, reason="no Pico image is cached; `lazynode flash --target rp2040` gets one"
)

# The emulator needs many seconds to copy or hash the whole firmware. This one only says hello.
_GREETER = """\
import sys
from struct import pack, unpack_from
from lazynode.link import frames, protocol as p
from lazynode.link.identity import describe
def serve():
    identity = describe()
    while True:
        if body := frames.decode(frames.REQUEST_MARK, sys.stdin.buffer.readline().strip()):
            session = unpack_from(p.HELLO_FIELDS, body, p.HEADER_BYTES)[1]
            fields = pack(p.WELCOME_FIELDS, p.VERSION, session, p.WINDOW, p.RING_BYTES)
            reply = bytes([p.WELCOME]) + body[1 : p.HEADER_BYTES] + fields + identity
            sys.stdout.buffer.write(frames.encode(frames.REPLY_MARK, reply))
"""


def small_firmware(folder):
    package = folder / "lazynode"
    (package / "link").mkdir(parents=True)
    sources = Firmware.locate().sources()
    for name in ("link/frames.py", "link/identity.py", "link/__init__.py", "link/protocol.py"):
        (package / name).write_bytes(sources[name])
    (package / "__init__.py").write_text('__version__, FLOAT_BITS = "0", 32')
    (package / "link/console.py").write_text(_GREETER)
    (folder / "main.py").write_text("from lazynode.link.console import serve; serve()")
    return Firmware.locate(folder)


def driver_folder(folder):
    """It has the files of micropython-lib's `lora`, and drives nothing."""
    folder.mkdir(parents=True)
    for name in ("modem", "sync_modem", "sx126x", "sx127x"):
        (folder / f"{name}.py").write_text(f"{name.upper()} = 1\n")
    (folder / "__init__.py").write_text("class SX1262: pass\n")
    return folder


def on_board(endpoint, code):
    """What `code` prints when mpremote runs it."""
    result = run_mpremote(endpoint, [["exec", code]], timeout_s=120)
    assert result.returncode == 0, result
    return result.stdout.strip()


def usb_port(device, usb_id=None, serial_number=None, location=None):
    port = ListPortInfo(device, skip_link_detection=True)
    if usb_id:
        port.vid, port.pid = (int(part, 16) for part in usb_id.split(":"))
    port.serial_number, port.location = serial_number, location
    return port


def uf2_drive(folder, board_id="RPI-RP2"):
    folder.mkdir()
    (folder / "INFO_UF2.TXT").write_text(
        f"UF2 Bootloader v3.0\nModel: any\nBoard-ID: {board_id}\n"
    )
    return folder


def plug_in(monkeypatch, *ports, drives=()):
    """Hide this computer's own ports and drives behind these."""
    monkeypatch.setattr(list_ports, "comports", lambda: list(ports))
    monkeypatch.setattr(discovery, "_mount_points", lambda: list(drives))
