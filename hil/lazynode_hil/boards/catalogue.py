"""Board files: how to recognise a board, treat its port, install MicroPython on it and wire it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from lazynode_hil.boards.figures import Figure, read_figures
from lazynode_hil.boards.images import Image
from lazynode_hil.boards.toml_reader import TomlSection, read_table
from lazynode_hil.boards.uf2 import SECTOR_BYTES
from lazynode_hil.errors import InputError
from lazynode_hil.files import StrPath
from lazynode_hil.resources import BOARDS_DIR

FORMAT = 1
PIN_NAMES = (
    *("store_adc", "pwm", "done", "i2c_bus", "i2c_sda", "i2c_scl"),
    *("spi_bus", "spi_sck", "spi_mosi", "spi_miso"),
    *("lora_cs", "lora_reset", "lora_busy", "lora_dio1", "lora_rxen", "lora_txen"),
)
_USB_ID = re.compile(r"[0-9a-f]{4}:[0-9a-f]{4}")


@dataclass(frozen=True)
class Lines:
    """None leaves a control line as the operating system sets it on opening: asserted."""

    baud: int = 115_200
    dtr: bool | None = None
    rts: bool | None = None


@dataclass(frozen=True)
class Uf2Layout:
    board_id: str
    family: int
    filesystem_address: int
    filesystem_bytes: int


@dataclass(frozen=True)
class EspLayout:
    chip: str
    offset: int


@dataclass(frozen=True)
class Board:
    name: str
    title: str
    usb_ids: tuple[str, ...]
    lines: Lines
    image: Image
    uf2: Uf2Layout | None
    esptool: EspLayout | None
    pins: Mapping[str, int]
    figures: Mapping[str, Figure] = field(default_factory=dict)


def known_boards() -> list[Board]:
    return [_read(path) for path in sorted(BOARDS_DIR.glob("*.toml"), key=lambda path: path.stem)]


def load_board(board: StrPath) -> Board:
    """A shipped board by its name, or a user's board file by its path."""
    shipped = {path.stem: path for path in BOARDS_DIR.glob("*.toml")}
    path = shipped.get(str(board), Path(board))
    if path.suffix != ".toml":
        names = ", ".join(sorted(shipped))
        raise InputError(f"there is no board {board}; choose from {names}, or name a .toml file")
    return _read(path)


def _read(path: Path) -> Board:
    top = read_table(path, "board file", FORMAT)
    if "uf2" in top and "esptool" in top:
        top.refuse("uf2", "and esptool exclude each other; keep the one that the chip uses")
    board = Board(
        name=path.stem,
        title=top.text("title"),
        usb_ids=_usb_ids(top),
        lines=_lines(top.table("lines")),
        image=_image(top.table("image")),
        uf2=_uf2(top.table("uf2")) if "uf2" in top else None,
        esptool=_esptool(top.table("esptool")) if "esptool" in top else None,
        pins=_pins(top.table("pins")),
        figures=_figures(top.table("figures"), path),
    )
    top.close()
    return board


def _usb_ids(top: TomlSection) -> tuple[str, ...]:
    wanted = 'a list of vendor and product ids, such as ["2e8a:0005"]'
    ids = top.take("usb_ids", list, wanted)
    if not all(isinstance(usb_id, str) and _USB_ID.fullmatch(usb_id.lower()) for usb_id in ids):
        top.refuse("usb_ids", f"must be {wanted}, not {ids!r}")
    return tuple(usb_id.lower() for usb_id in ids)


def _lines(table: TomlSection) -> Lines:
    dtr, rts = (
        table.take(line, bool, "true or false") if line in table else None
        for line in ("dtr", "rts")
    )
    # A port closed at 1200 baud starts the bootloader of many boards.
    baud = table.number("baud", 2400, 12_000_000) if "baud" in table else Lines.baud
    return Lines(baud, dtr, rts)


def _image(table: TomlSection) -> Image:
    page = table.text("page") if "page" in table else "https://micropython.org/download/"
    if "url" not in table and "sha256" not in table:
        return Image(page)
    url = table.text("url", r"(https?|file)://\S*/\w[\w.+-]*", "a URL that ends in a file name")
    return Image(page, url, table.text("sha256", "[0-9a-fA-F]{64}", "64 hex digits").lower())


def _uf2(table: TomlSection) -> Uf2Layout:
    return Uf2Layout(
        board_id=table.text("board_id"),
        family=table.number("family"),
        filesystem_address=table.number("filesystem_address", 0, 0xF000_0000, SECTOR_BYTES),
        filesystem_bytes=table.number("filesystem_bytes", 1 << 16, 1 << 24, SECTOR_BYTES),
    )


def _esptool(table: TomlSection) -> EspLayout:
    return EspLayout(
        chip=table.text("chip", "esp[0-9a-z]+", "one of esptool's chip names, such as esp32s3"),
        offset=table.number("offset", 0, 1 << 24, SECTOR_BYTES),
    )


def _pins(table: TomlSection) -> dict[str, int]:
    pins = {name: table.number(name, 0, 255) for name in PIN_NAMES if name in table}
    users: dict[int, str] = {}
    for name, pin in pins.items():
        # A node uses these two together only if its configuration says so, and that is checked.
        is_shared = name == "done" and users.get(pin) == "pwm"
        if not (name.endswith("_bus") or is_shared) and users.setdefault(pin, name) != name:
            table.refuse(name, f"is GPIO {pin}, which is {users[pin]} already; choose another")
    return pins


def _figures(table: TomlSection, path: Path) -> dict[str, Figure]:
    """`like` names a shipped board, whose figures stand in for those that are left out."""
    borrowed: Mapping[str, Figure] = {}
    if "like" in table:
        names = sorted(other.stem for other in BOARDS_DIR.glob("*.toml"))
        like = table.text("like", "|".join(names), "one of " + ", ".join(names))
        borrowed = borrowed_figures(load_board(like))
    return {**borrowed, **read_figures(table, path.name, besides="like")}


def borrowed_figures(board: Board) -> dict[str, Figure]:
    """What was found for one board is only an estimate for another."""
    return {
        name: Figure(figure.value, "estimate", f"as the {board.title}")
        for name, figure in board.figures.items()
    }
