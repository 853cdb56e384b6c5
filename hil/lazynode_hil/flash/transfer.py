"""Installing the firmware on a board that runs MicroPython.

The files go into a staging folder, are checked there, and are then renamed into place. Until then
the old firmware is whole, and at no moment is there a `main.py` that keeps mpremote out.
"""

import re
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from lazynode.live.sealed import PATH as CONFIG_PATH
from lazynode_hil.errors import InputError, LinkError
from lazynode_hil.firmware import Firmware, firmware_hash
from lazynode_hil.flash import scripts
from lazynode_hil.flash.compiling.bytecode import OLDEST_MICROPYTHON, package_files
from lazynode_hil.flash.compiling.linking import why_unlinkable
from lazynode_hil.flash.deployment import Deployment, Supplies
from lazynode_hil.flash.mpremote import RESET_COMMAND, last_words, run_mpremote
from lazynode_hil.flash.trial import Trial, try_node
from lazynode_hil.link.ports import Endpoint, close_port, open_port
from lazynode_hil.link.remote import RemoteNode
from lazynode_hil.link.waking import reach_prompt
from lazynode_hil.link.wire import Wire

Progress = Callable[[str], None]

_PROBE_ATTEMPTS = 3
_SLOWEST_COPY_BYTES_PER_S = 200
_RESET_S = 0.3
_RETURN_S = 20.0
# A board that was given sources compiles them at every boot.
_BOOT_S = 80.0


class NoMicroPythonError(LinkError):
    """The port opens, but no MicroPython that can run the firmware answers on it."""


class SilentBoardError(NoMicroPythonError):
    """Nothing answers, so the board may as well be asleep as blank."""


@dataclass(frozen=True)
class Installation:
    """What a board holds now, as its own hello has confirmed."""

    port: str
    micropython: str
    platform: str
    firmware_hash: str
    compiled: bool
    files: tuple[str, ...]
    # Files on the board that keep what was replaced.
    backups: tuple[str, ...]
    # The MicroPython image that went onto a blank board, and the host's copy of its old flash.
    image: str | None = None
    flash_backup: str | None = None
    # For a live node: where its LoRa drivers came from, and how its parts answered.
    drivers: str | None = None
    trial: Trial | None = None


def install(
    endpoint: Endpoint,
    *,
    firmware: Firmware | None = None,
    extra_files: Mapping[str, bytes] | None = None,
    live: Deployment | None = None,
    progress: Progress = lambda _: None,
) -> Installation:
    """Copy the firmware and `extra_files`, verify them, reset the board and hear its hello.

    A `live` node also gets its drivers, or is refused before the copy, and tries its parts.
    """
    firmware = firmware or Firmware.locate()
    in_root = root_files(firmware, extra_files)
    progress(f"connecting to {endpoint.label}")
    endpoint, mpy_version = probe(endpoint, progress)
    supplies = live.for_board(endpoint, mpy_version) if live else Supplies()
    package = package_files(firmware, mpy_version)
    if CONFIG_PATH[1:] in in_root and (obstacle := why_unlinkable(firmware.sources())):
        progress(f"each boot will load the firmware's modules one by one, since {obstacle}")
    files = board_files(package, {**supplies.files, **in_root})
    progress(f"copying {len(files)} files, {sum(map(len, files.values()))} bytes")
    backups = copy_files(endpoint, files, not (live and live.trial))
    for backup in backups:
        progress(f"kept the board's own {backup.rpartition('.')[0]} as {backup}")
    trial = None
    if live and live.trial:
        progress("trying the sensor and the radio")
        trial = try_node(endpoint, live.settings, is_esp32=bool(live.board.esptool))
    progress("verified; waiting for the node's hello")
    try:
        endpoint = await_return(endpoint)
        with RemoteNode(replace(endpoint, timeout_s=max(endpoint.timeout_s, _BOOT_S))) as node:
            info = node.info
    except LinkError as error:
        if trial and trial.faults:
            raise LinkError(f"{error}. Before that, {'; and '.join(trial.faults)}") from error
        raise
    if info.firmware_hash != firmware_hash(package):
        raise LinkError(
            f"{endpoint.label} runs the firmware {info.firmware_hash}, not the "
            f"{firmware_hash(package)} just installed; see whether its boot.py changes sys.path"
        )
    return Installation(
        port=endpoint.url,
        micropython=info.version,
        platform=info.platform,
        firmware_hash=info.firmware_hash,
        compiled="__init__.mpy" in package,
        files=tuple(files),
        backups=tuple(backups),
        drivers=supplies.origin,
        trial=trial,
    )


def root_files(firmware: Firmware, extra_files: Mapping[str, bytes] | None) -> dict[str, bytes]:
    """What goes beside the package."""
    for name in extra_files or {}:
        if not re.fullmatch(r"\w[\w.-]{0,63}", name, re.ASCII) or name in ("lazynode", "main.py"):
            raise InputError(
                f"cannot put a file named {name!r} on the board; use letters, digits, dots and "
                "dashes, and neither of the firmware's own names, lazynode and main.py"
            )
    return {**(extra_files or {}), "main.py": firmware.main_file.read_bytes()}


def board_files(package: Mapping[str, bytes], in_root: Mapping[str, bytes]) -> dict[str, bytes]:
    """Every file by its path. In the root, the package outranks a frozen or a mip copy."""
    return {**{f"lazynode/{name}": content for name, content in package.items()}, **in_root}


def probe(endpoint: Endpoint, progress: Progress = lambda _: None) -> tuple[Endpoint, int]:
    """Stop the board and its watchdog. Returns where it is now, and the .mpy version it loads.

    This writes nothing to its flash.
    """
    # Until the probe has run, a watchdog may still reset the board, and take its port away.
    for attempt in range(_PROBE_ATTEMPTS):
        endpoint = _stop(await_return(endpoint) if attempt else endpoint, progress)
        try:
            result = run_mpremote(
                endpoint, [["exec", scripts.PROBE]], timeout_s=_slack_s(endpoint)
            )
        except LinkError as error:
            cause = str(error)
            continue
        if reply := scripts.reply_in(result.stdout):
            break
        cause = last_words(result)
    else:
        raise SilentBoardError(f"{endpoint.label} shows a prompt, but runs no code ({cause})")
    name, version, mpy_version = reply
    if name != "micropython" or tuple(version) < OLDEST_MICROPYTHON:
        found, needed = ("{}.{}".format(*each) for each in (version, OLDEST_MICROPYTHON))
        raise NoMicroPythonError(
            f"{endpoint.label} runs {name} {found}, and the firmware needs MicroPython {needed}"
        )
    return endpoint, int(mpy_version)


def _stop(endpoint: Endpoint, progress: Progress) -> Endpoint:
    with closing(Wire(endpoint, open_port, None)) as wire:
        if not reach_prompt(wire, progress):
            seen = wire.chatter.diagnosis()
            cause = f" (it {seen})" if seen and not wire.chatter.is_blank else ""
            raise SilentBoardError(f"{endpoint.label} shows no MicroPython prompt{cause}")
        return replace(endpoint, url=wire.url)


def _slack_s(endpoint: Endpoint) -> float:
    """Enough for mpremote to start, and for the board to be stopped anew."""
    return 30 + endpoint.timeout_s


def copy_files(endpoint: Endpoint, files: Mapping[str, bytes], reset: bool = True) -> list[str]:
    """Replace the board's package and these files in its root, and reset. Returns the backups."""
    with tempfile.TemporaryDirectory(prefix="lazynode-") as folder:
        # A board that resets when its port opens has armed its watchdog again since the probe.
        commands = [["exec", scripts.RELEASE_WATCHDOG]]
        for number, script in enumerate(scripts.installation(files)):
            (path := Path(folder) / f"{number}.py").write_bytes(script.encode())
            commands.append(["run", str(path)])
        commands += [RESET_COMMAND] * reset
        copy_s = sum(map(len, files.values())) / _SLOWEST_COPY_BYTES_PER_S
        result = run_mpremote(endpoint, commands, timeout_s=_slack_s(endpoint) + copy_s)
    # After the reply, only the reset can have failed, and the hello will tell.
    if (reply := scripts.reply_in(result.stdout)) is None:
        raise LinkError(
            f"copying the firmware to {endpoint.label} failed ({last_words(result)}); "
            "none of your files is lost, and the board can be flashed again"
        )
    return reply


def await_return(endpoint: Endpoint) -> Endpoint:
    """Wait until a board that has been reset can be opened again, under whatever name."""
    deadline_s = time.monotonic() + _RETURN_S
    while True:
        time.sleep(_RESET_S)
        try:
            url = endpoint.find_again() if endpoint.find_again else endpoint.url
            if url is None:
                raise LinkError(f"{endpoint.url} is gone")
            close_port(open_port(returned := replace(endpoint, url=url)))
        except LinkError as error:
            if time.monotonic() > deadline_s:
                raise LinkError(
                    f"the board did not come back after its reset ({error}); "
                    "plug it in again, and repeat the command"
                ) from error
        else:
            return returned
