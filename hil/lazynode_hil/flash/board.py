"""From a target's name to a flashed board, installing MicroPython first where it is missing."""

import os
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from lazynode_hil.boards.catalogue import Board, load_board
from lazynode_hil.boards.discovery import (
    Drive,
    FoundPort,
    await_sleeper,
    board_names,
    drive_at,
    endpoint_of,
    find_drives,
    find_port,
    find_ports,
    only_one,
)
from lazynode_hil.boards.images import obtain
from lazynode_hil.errors import InputError, LinkError
from lazynode_hil.extras import require
from lazynode_hil.files import StrPath, check_writable
from lazynode_hil.firmware import Firmware
from lazynode_hil.flash import esp
from lazynode_hil.flash.bundle import joined, read_image
from lazynode_hil.flash.deployment import Deployment
from lazynode_hil.flash.transfer import (
    Installation,
    NoMicroPythonError,
    Progress,
    SilentBoardError,
    await_return,
    install,
)
from lazynode_hil.link.ports import Endpoint
from lazynode_hil.link.waking import PRESS_RESET

_FIRST_BOOT_S = 60.0
_POLL_S = 0.2


def flash_board(
    target: str = "auto",
    *,
    board: StrPath | None = None,
    image: StrPath | None = None,
    firmware: Firmware | None = None,
    extra_files: Mapping[str, bytes] | None = None,
    live: Deployment | None = None,
    confirm: Callable[[str], bool] = lambda _: False,
    progress: Progress = lambda _: None,
) -> Installation:
    """Install the firmware on `auto`, a port, a pyserial URL or a UF2 drive.

    MicroPython is installed only if `confirm` agrees to the question that it is given.
    """
    named = None if board is None else load_board(board)
    await_sleeper(target, named, progress)
    found = _find(target, named)
    install_on = partial(
        install, firmware=firmware, extra_files=extra_files, live=live, progress=progress
    )

    if isinstance(found, Drive):
        chosen = _one_board(found, f"{found.device} waits for MicroPython")
        source = obtain(chosen.image, file=image)
        pages, _ = read_image(source, chosen)
        if live:
            live.for_image(joined(pages), source)
        _ask(
            confirm, f"Replace the program of the {chosen.title} at {found.device} with {source}?"
        )
        progress(f"copying {source.name} to {found.device}")
        endpoint = endpoint_of(_drop_image(source, found, chosen))
        return replace(install_on(await_return(endpoint)), image=str(source))

    endpoint = endpoint_of(found)
    try:
        return install_on(endpoint)
    except NoMicroPythonError as error:
        problem, is_silent = str(error), isinstance(error, SilentBoardError)
    if not any(each.esptool for each in found.boards):
        raise LinkError(
            f"{problem}; to install MicroPython on a Pico, plug it in with BOOTSEL held and "
            "repeat the command with --target auto, and on an ESP32, add --board"
        )
    require("esptool", extra="flash", purpose=f"{problem}, and installing MicroPython")
    if is_silent:
        progress("reading the chip's flash, to see whether it is blank")
        _refuse_if_only_asleep(replace(found, device=_url_now(endpoint)), problem)
    chosen = _one_board(found, problem)
    assert chosen.esptool
    try:
        source = obtain(chosen.image, file=image)
    except InputError as error:
        raise InputError(f"{problem}; {error}") from error
    esp.check_image(source, chosen.esptool)
    if live:
        live.for_image(source.read_bytes(), source)
    # A silent board may be blank, or hold someone's only copy of their work.
    backup = Path(time.strftime(f"lazynode-{chosen.name}-%Y%m%d-%H%M%S.bin")).absolute()
    check_writable(backup)
    _ask(confirm, f"{problem}. Save its flash as {backup}, erase it, and write {source}?")
    progress(f"saving the board's flash as {backup}, which takes minutes")
    esp.save_flash(_url_now(endpoint), chosen.esptool, backup)
    progress(f"erasing the flash, and writing {source.name}")
    esp.write_image(_url_now(endpoint), chosen.esptool, source, own_usb=found.is_the_chips_own)
    return replace(install_on(await_return(endpoint)), image=str(source), flash_backup=str(backup))


def _find(target: str, named: Board | None) -> FoundPort | Drive:
    if target == "auto":
        candidates: list[FoundPort | Drive] = [port for port in find_ports(named) if port.boards]
        if candidates := candidates + list(find_drives(named)):
            return only_one(candidates)
    elif drive := drive_at(target, named):
        if not drive.boards:
            raise InputError(
                f"{target} is not the drive of a {named.title if named else 'known board'}; "
                "name its board, or a board file, with --board"
            )
        return drive
    elif Path(target).is_dir():
        raise InputError(f"{target} is a folder, but no UF2 drive: it has no INFO_UF2.TXT")
    return find_port(target, named)


def _url_now(endpoint: Endpoint) -> str:
    """A blank chip resets over and over, and its own port may come back under another name."""
    deadline_s = time.monotonic() + endpoint.timeout_s
    while endpoint.find_again and time.monotonic() < deadline_s:
        if url := endpoint.find_again():
            return url
        time.sleep(_POLL_S)
    return endpoint.url


def _refuse_if_only_asleep(port: FoundPort, problem: str) -> None:
    chips = {board.esptool.chip for board in port.boards if board.esptool}
    try:
        has_it = esp.holds_micropython(port.device, chips.pop() if len(chips) == 1 else "auto")
    except LinkError as error:
        raise LinkError(
            f"{problem}. If it has MicroPython, repeat the command and {PRESS_RESET}. "
            f"If it is blank: {error}"
        ) from error
    if has_it:
        raise LinkError(
            f"{problem}, but its flash holds MicroPython, so nothing was erased. Repeat the "
            f"command and {PRESS_RESET}. To start afresh, and lose its files, run "
            f"`esptool --port {port.device} erase-flash` first"
        )


def _one_board(found: FoundPort | Drive, problem: str) -> Board:
    if len(found.boards) > 1:
        raise InputError(f"{problem}; say with --board whether it is {board_names(found.boards)}")
    return found.boards[0]


def _ask(confirm: Callable[[str], bool], question: str) -> None:
    if not confirm(question):
        raise InputError("MicroPython was not installed, and the board is as it was")


def _drop_image(image: Path, drive: Drive, board: Board) -> FoundPort:
    """Copy the image to the drive, and wait for the serial port that takes the drive's place."""
    before = {port.device for port in find_ports()}
    try:
        with (Path(drive.device) / "micropython.uf2").open("wb") as file:
            file.write(image.read_bytes())
            file.flush()
            # The board restarts on the last block, and may be gone before the sync returns.
            with suppress(OSError):
                os.fsync(file.fileno())
    except OSError as error:
        if drive_at(drive.device, board):
            raise LinkError(f"cannot write to {drive.device}: {error.strerror}") from error
    deadline_s = time.monotonic() + _FIRST_BOOT_S
    while time.monotonic() < deadline_s:
        if new := [
            port for port in find_ports(board) if port.boards and port.device not in before
        ]:
            return only_one(new)
        time.sleep(_POLL_S)
    raise LinkError(
        f"no serial port appeared within {_FIRST_BOOT_S:g} s of copying {image.name}; "
        "plug the board in again, and repeat the command"
    )
