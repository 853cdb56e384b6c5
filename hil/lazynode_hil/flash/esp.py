"""MicroPython for a blank ESP32, through esptool's command line."""

import tempfile
from pathlib import Path

from lazynode_hil.boards.catalogue import EspLayout
from lazynode_hil.errors import InputError, LinkError
from lazynode_hil.flash.tools import run_tool
from lazynode_hil.resources import PYTHON_MODULE

_BAUD = 460_800
# Reading 32 MB at this speed takes a quarter of an hour.
_DEADLINE_S = 1800.0
_IMAGE_MAGIC = 0xE9
_PARTITION_TABLE_ADDRESS = 0x8000
_PARTITION_MAGIC = b"\xaa\x50"
# A program begins with its constant strings. The official images leave their header's name empty.
_PROGRAM_ADDRESS, _STRINGS_BYTES = 0x10000, 0x20000


def check_image(image: Path, layout: EspLayout) -> None:
    """Refuse an image that could not boot, before anything is erased for it."""
    from esptool.targets import CHIP_DEFS

    if layout.chip not in CHIP_DEFS:
        raise InputError(f"esptool knows no chip {layout.chip}; it has {', '.join(CHIP_DEFS)}")
    content = image.read_bytes()
    if content[:1] != bytes([_IMAGE_MAGIC]):
        raise InputError(f"{image} is not an image for esptool; download the board's .bin file")
    # The ESP8266 has neither a chip id in its header nor a partition table.
    if (chip_id := getattr(CHIP_DEFS[layout.chip], "IMAGE_CHIP_ID", None)) is None:
        return
    if int.from_bytes(content[12:14], "little") != chip_id:
        raise InputError(f"{image} is built for another chip than the {layout.chip}")
    if not content.startswith(_PARTITION_MAGIC, _PARTITION_TABLE_ADDRESS - layout.offset):
        raise InputError(
            f"{image} has no partition table where the {layout.chip} looks for one; "
            "download the whole .bin file, not the .app-bin"
        )


def holds_micropython(port: str, chip: str) -> bool:
    """Read the start of the chip's program, and let it run again. `chip` may be `auto`."""
    with tempfile.TemporaryDirectory(prefix="lazynode-") as folder:
        span, copy = map(hex, (_PROGRAM_ADDRESS, _STRINGS_BYTES)), Path(folder) / "program.bin"
        _esptool(port, chip, ["read-flash", "--no-progress", *span, str(copy)])
        return b"MicroPython" in copy.read_bytes()


def save_flash(port: str, layout: EspLayout, backup: Path) -> None:
    """Copy the whole flash to `backup`, and leave the chip in its bootloader."""
    command = ["--after", "no-reset", "read-flash", "--no-progress", "0", "ALL"]
    _esptool(port, layout.chip, [*command, str(backup.absolute())])


def write_image(port: str, layout: EspLayout, image: Path, *, own_usb: bool = False) -> None:
    """Erase everything, since MicroPython will not start on a foreign filesystem, and write."""
    # A reset through the chip's own port does not read BOOT anew, so it would stay in a
    # bootloader that was entered by hand. The watchdog's reset does.
    after = "watchdog-reset" if own_usb else "hard-reset"
    command = ["--after", after, "write-flash", "--erase-all", "--no-progress", hex(layout.offset)]
    _esptool(port, layout.chip, [*command, str(image.absolute())])


def _esptool(port: str, chip: str, command: list[str]) -> None:
    options = ["--chip", chip, f"--port={port}", "--baud", str(_BAUD)]
    result = run_tool([*PYTHON_MODULE, "esptool", *options, *command], timeout_s=_DEADLINE_S)
    if result.returncode:
        cause = " ".join((result.stderr.strip() or result.stdout).split())[-400:]
        raise LinkError(
            f"esptool failed on {port} ({cause}); hold BOOT, tap RESET, and repeat the command"
        )
