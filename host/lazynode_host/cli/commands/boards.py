"""List the boards that lazynode knows, and what is plugged in. No port is opened.

examples:
  lazynode boards
  lazynode boards --board my-board.toml    check a board file, and show its pins
"""

import argparse
from dataclasses import asdict

from lazynode_hil.boards.catalogue import Board, known_boards, load_board
from lazynode_hil.boards.discovery import Drive, FoundPort, board_names, find_drives, find_ports
from lazynode_hil.resources import BOARDS_DIR
from lazynode_host.cli.options.common import add_json_option
from lazynode_host.cli.terminal import print_json, print_table, print_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--board", metavar="NAME|FILE", help="show this board alone, with its pins"
    )
    add_json_option(parser)


def main(args: argparse.Namespace) -> int:
    named = None if args.board is None else load_board(args.board)
    boards = [named] if named else known_boards()
    ports = [port for port in find_ports(named) if port.usb_id]
    drives = find_drives(named)
    if args.json:
        print_json(
            {
                "boards": [asdict(board) for board in boards],
                "ports": [_as_json(port) for port in ports],
                "drives": [_as_json(drive) for drive in drives],
            }
        )
        return 0

    header = ("board", "title", "USB ids", "MicroPython")
    print_table(map(_board_row, boards), header)
    print_text(f"Board files to copy: {BOARDS_DIR}", wrap=False)
    if named and named.pins:
        print()
        print_table([(name, str(pin)) for name, pin in named.pins.items()], ("pin", "number"))
    print()
    plugged_in = [
        (port.device, port.usb_id or "", board_names(port.boards) or "not recognised")
        for port in ports
    ] + [(drive.device, "UF2 drive", board_names(drive.boards)) for drive in drives]
    if plugged_in:
        print_table(plugged_in, ("plugged in", "USB id", "board"))
    else:
        print_text("No USB serial port or UF2 drive is plugged in. `--target rp2040` needs none.")
    return 0


def _board_row(board: Board) -> tuple[str, ...]:
    source = "downloaded" if board.image.url else "--image FILE"
    method = "UF2 drive" if board.uf2 else "esptool" if board.esptool else None
    installation = f"{method}, {source}" if method else "install it yourself"
    return board.name, board.title, " ".join(board.usb_ids), installation


def _as_json(found: FoundPort | Drive) -> dict[str, object]:
    return {**vars(found), "boards": [board.name for board in found.boards]}
