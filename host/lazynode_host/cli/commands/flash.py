"""Install the firmware on a board, verify it by hash, reset the board and hear its hello.

A main.py of your own is kept on the board as main.py.bak1. A blank board gets MicroPython first,
after a question. A sleeping node is reset to get in. An interrupted flash can simply be repeated.
A live node also gets its LoRa drivers, and tries its sensor and its radio once.

examples:
  lazynode flash                                     the one board that is plugged in
  lazynode flash --board pico                        a new Pico, plugged in with BOOTSEL held
  lazynode flash --board esp32 --image esp32.bin     a new ESP32
  lazynode flash --target rp2040                     the same steps on an emulated Pico
  lazynode flash --uf2 node.uf2                      one drag-and-drop image for a Pico
  lazynode flash --config node.json                  a node that runs on its own
"""

import argparse
import sys
from dataclasses import asdict
from typing import Any

import lazynode_host as api
from lazynode_hil.errors import EXIT_FAILED, InputError
from lazynode_hil.firmware import Firmware
from lazynode_hil.flash import Bundle, Deployment, Installation, flash_board, install, write_uf2
from lazynode_hil.flash.drivers import COMMIT
from lazynode_hil.rp2040 import bare_pico
from lazynode_host.basics.showing import printable
from lazynode_host.cli.options.common import add_json_option
from lazynode_host.cli.options.destinations import check_outputs
from lazynode_host.cli.terminal import complain, print_json, print_table, warn

_WITHOUT_FLASH = ("cpython", "float32", "micropython")
_DRIVERS = {
    "folder": "from --drivers",
    "board": "those that it already had",
    "pinned": f"micropython-lib's, at {COMMIT[:7]}",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    destination = parser.add_mutually_exclusive_group()
    destination.add_argument(
        "--target", help="auto (default), a port, a pyserial URL, a UF2 drive, or rp2040"
    )
    destination.add_argument(
        "--uf2", metavar="FILE", help="touch no board: write MicroPython and the firmware to FILE"
    )
    parser.add_argument("--board", metavar="NAME|FILE", help="see `lazynode boards`")
    parser.add_argument(
        "--image", metavar="FILE", help="the MicroPython image for a blank board, --uf2 or rp2040"
    )
    parser.add_argument("--firmware", metavar="DIR", help="your own copy of firmware/")
    parser.add_argument("--config", metavar="FILE", help="run on its own, with these settings")
    parser.add_argument(
        "--drivers", metavar="DIR", help="the LoRa drivers, such as a clone of micropython-lib"
    )
    parser.add_argument(
        "--trial",
        choices=("report", "require", "skip"),
        help="of the sensor and the radio: report a fault (default), exit with 1 on one, or skip",
    )
    parser.add_argument("--yes", action="store_true", help="install MicroPython without asking")
    add_json_option(parser)


def main(args: argparse.Namespace) -> int:
    check_outputs(args)
    _check_live_options(args)
    firmware, files, live = Firmware.locate(args.firmware), None, None
    warnings: list[str] = []

    def warn_once(warning: str) -> None:
        if warning not in warnings:
            warnings.append(warning)
            warn(warning)

    if args.config is not None:
        config = api.load_config(args.config, board=args.board)
        check_outputs(args, config.inputs)
        args.board, files = config.board, config.files_for(firmware)
        live = Deployment(
            config.settings,
            files,
            config.board_file,
            drivers=args.drivers,
            trial=args.trial != "skip",
            warn=warn_once,
        )
        for warning in config.warnings:
            warn_once(warning)
        for note in config.notes:
            _say(note)
    put = _flash if args.uf2 is None else _bundle
    result = put(args, firmware=firmware, extra_files=files, live=live)
    if args.json:
        print_json(asdict(result) | {"warnings": warnings})
    else:
        print_table(_summary(result))
    if isinstance(result, Installation) and result.trial and result.trial.faults:
        failed = (
            f"the node is flashed, but will not work yet: {'; and '.join(result.trial.faults)}"
        )
        if args.trial == "require":
            complain(failed)
            return EXIT_FAILED
        warn(failed)
    elif live:
        when = "once that image is on it" if args.uf2 else "from its next power-up"
        _say(f"the node runs on its own {when}")
    return 0


def _check_live_options(args: argparse.Namespace) -> None:
    for name in ("drivers", "trial"):
        if args.config is None and getattr(args, name) is not None:
            raise InputError(f"--{name} is for a live node; add --config FILE")
    if args.uf2 is not None and args.trial not in (None, "skip"):
        raise InputError("--uf2 touches no board, so there is nothing to try; leave out --trial")


def _bundle(args: argparse.Namespace, **payload: Any) -> Bundle:
    bundle = write_uf2(args.uf2, board=args.board or "pico", image=args.image, **payload)
    warn(f"copying {args.uf2} to a board replaces every file on it, with no backup")
    return bundle


def _flash(args: argparse.Namespace, **payload: Any) -> Installation:
    if args.target in _WITHOUT_FLASH:
        raise InputError(f"the target {args.target} runs the sources, so it needs no flashing")
    if args.target == "rp2040":
        if args.board not in (None, "pico"):
            raise InputError("the target rp2040 emulates the board pico alone; leave out --board")
        with bare_pico(image=args.image) as endpoint:
            return install(endpoint, progress=_say, **payload)
    installation = flash_board(
        "auto" if args.target is None else args.target,
        board=args.board,
        image=args.image,
        confirm=(lambda _: True) if args.yes else _ask,
        progress=_say,
        **payload,
    )
    if args.image and not installation.image:
        warn(f"{args.image} was not used, as the board runs MicroPython already")
    return installation


def _say(step: str) -> None:
    print(printable(step), file=sys.stderr)


def _ask(question: str) -> bool:
    if not (sys.stdin and sys.stdin.isatty()):
        raise InputError(f"{question} There is no terminal to ask; pass --yes to agree")
    print(f"{printable(question)} [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def _summary(result: Installation | Bundle) -> list[tuple[str, str]]:
    form = ".mpy" if result.compiled else "source"
    firmware = ("firmware", f"{result.firmware_hash}, {len(result.files)} files, as {form}")
    drivers = [("LoRa drivers", _DRIVERS[result.drivers])] if result.drivers else []
    if isinstance(result, Bundle):
        written = ("wrote", f"{result.uf2}, for the board {result.board}")
        return [written, ("MicroPython", result.micropython), firmware, *drivers]
    backups = [f"{name}, on the board" for name in result.backups] + [result.flash_backup]
    tried = {"sensor": result.trial.sensor, "radio": result.trial.radio} if result.trial else {}
    return [
        ("flashed", result.port),
        ("MicroPython", f"{result.micropython} on {result.platform}"),
        firmware,
        *drivers,
        *(("backup", backup) for backup in backups if backup),
        *((part, f"{found.status}: {found.message}") for part, found in tried.items()),
    ]
