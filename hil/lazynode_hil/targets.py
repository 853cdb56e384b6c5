"""Turns a target's name into a node behind a serial port."""

import os
import platform
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import KW_ONLY, dataclass, replace
from importlib.util import find_spec
from pathlib import Path

from lazynode_hil.errors import InputError, LinkError
from lazynode_hil.extras import require
from lazynode_hil.files import StrPath
from lazynode_hil.firmware import Firmware
from lazynode_hil.link.faults import Faults, FaultyLine
from lazynode_hil.link.ports import Endpoint, open_port
from lazynode_hil.link.remote import RemoteNode
from lazynode_hil.link.transcript import Transcript
from lazynode_hil.link.waking import PRESS_RESET
from lazynode_hil.resources import PYTHON_MODULE
from lazynode_hil.runners.child import Child

EMULATED_TARGETS = ("cpython", "float32", "micropython", "rp2040")
_PROGRAM_PREFIX = "exec:"
# What is free on a Pico after boot.
BOARD_HEAP_BYTES = 221 * 1024
_LONGEST_TIMEOUT_S = 86400
# The targets whose float width is known in advance. A MicroPython on the PATH may have either.
FLOAT_BITS = {"cpython": 64, "float32": 32, "rp2040": 32}
# The systems for which the extra `emulators` brings unix MicroPython, as in pyproject.toml.
_MICROPYTHON_PACKAGED_FOR = {("linux", "x86_64"), ("darwin", "arm64")}


@dataclass(frozen=True)
class Target:
    """`name` is one of EMULATED_TARGETS, `exec:PATH`, `auto`, a serial port or a pyserial URL."""

    name: str = "cpython"
    _: KW_ONLY
    # A copy of firmware/ to run in place of the shipped one, on an emulated target.
    firmware: StrPath | None = None
    # The MicroPython image for `rp2040`.
    image: StrPath | None = None
    # A real board's name or board file, where its port alone does not tell.
    board: str | None = None
    baud: int | None = None
    # How long a node may stay silent.
    timeout_s: float | None = None
    faults: Faults | None = None
    # The relative error granted to the node's arithmetic, beyond that of its floats.
    tolerance: float = 0.0

    def __post_init__(self) -> None:
        name = self.name
        is_port = name == "auto" or "/" in name or "\\" in name or name.upper().startswith("COM")
        if not (self.is_emulated or is_port):
            raise InputError(
                f"there is no target {name!r}; choose {', '.join(EMULATED_TARGETS)}, "
                "exec:PATH, auto, a serial port such as /dev/ttyACM0 or COM5, or a pyserial URL"
            )
        if self.program == "":
            raise InputError("the target exec: needs a program's path, as in exec:./node")
        if self.program and self.firmware is not None:
            raise InputError(f"{name} is its own firmware, so it takes no --firmware")
        if is_port and self.firmware is not None:
            raise InputError(
                "a real board runs the firmware that is on it; "
                "install yours first with `lazynode flash --firmware DIR`"
            )
        if self.timeout_s is not None and not 0 < self.timeout_s <= _LONGEST_TIMEOUT_S:
            raise InputError(
                f"the timeout must be above zero and at most a day, not {self.timeout_s:g} s"
            )

    @classmethod
    def of(cls, target: "Target | str") -> "Target":
        if not isinstance(target, Target | str):
            raise InputError(
                f"a target is a name, such as cpython, or a Target, not {target!r:.40}"
            )
        return target if isinstance(target, Target) else cls(target)

    @property
    def program(self) -> str | None:
        """The PATH of `exec:PATH`: a desktop program that serves on its standard streams."""
        is_program = self.name.startswith(_PROGRAM_PREFIX)
        return self.name.removeprefix(_PROGRAM_PREFIX) if is_program else None

    @property
    def is_emulated(self) -> bool:
        """Whether lazynode starts the node itself, and so can start it again."""
        return is_started_here(self.name)


def is_started_here(name: str) -> bool:
    """Whether a target's name is not that of a real board."""
    return name in EMULATED_TARGETS or name.startswith(_PROGRAM_PREFIX)


@contextmanager
def open_target(
    target: Target | str = "cpython", *, transcript: Transcript | None = None
) -> Iterator[RemoteNode]:
    """Start or find the node, and leave nothing running afterwards."""
    target = Target.of(target)
    with ExitStack() as stack:
        endpoint = stack.enter_context(start_target(target))
        opener = (
            stack.enter_context(FaultyLine(target.faults)).open if target.faults else open_port
        )
        try:
            node = stack.enter_context(RemoteNode(endpoint, opener=opener, transcript=transcript))
        except LinkError as error:
            # Advice about buttons and flashing is no use to a program.
            if target.program and PRESS_RESET in str(error):
                raise LinkError(
                    f"{endpoint.label} did not answer a hello in {endpoint.timeout_s:g} s; it "
                    "must reply on standard output, and flush each reply. --transcript FILE "
                    "shows what it said"
                ) from error
            raise
        # The tolerances follow from this claim, so it is not taken on trust where it is known.
        if node.info.float_bits != FLOAT_BITS.get(target.name, node.info.float_bits):
            raise LinkError(f"{endpoint.label} wrongly claims {node.info.float_bits}-bit floats")
        yield node


@contextmanager
def start_target(target: Target) -> Iterator[Endpoint]:
    with ExitStack() as stack:
        if target.name == "rp2040":
            from lazynode_hil.rp2040 import emulated_pico

            firmware = Firmware.locate(target.firmware)
            endpoint = stack.enter_context(emulated_pico(image=target.image, firmware=firmware))
        elif target.program:
            runner = [
                *PYTHON_MODULE,
                "lazynode_hil.runners.program",
                _locate_program(target.program),
            ]
            endpoint = Endpoint(stack.enter_context(Child(runner)).url, roomy=True)
        elif target.is_emulated:
            folder = stack.enter_context(_staged(Firmware.locate(target.firmware)))
            child = stack.enter_context(Child(_runner(target.name, folder)))
            endpoint = Endpoint(child.url, roomy=True)
        else:
            from lazynode_hil.boards.discovery import endpoint_for

            endpoint = endpoint_for(target.name, board=target.board)
        label = f"the program {target.program}" if target.program else f"the {target.name} node"
        yield replace(
            endpoint,
            name=label if target.is_emulated else endpoint.name,
            baud=target.baud or endpoint.baud,
            timeout_s=target.timeout_s or endpoint.timeout_s,
        )


def why_unavailable(target: Target) -> str | None:
    """Why an emulated target could not start without installing or downloading something."""
    try:
        if target.program:
            _locate_program(target.program)
        if target.name == "micropython":
            micropython_command()
        if target.name == "rp2040":
            require("rp2040py", extra="emulators", purpose="the target rp2040")
            from lazynode_hil.rp2040 import available_image

            if not (target.image or available_image()):
                return "there is no Pico image; `lazynode demo --target rp2040` downloads one"
    except InputError as error:
        return str(error)
    return None


def _locate_program(name: str) -> str:
    """An absolute path, so that the PATH is not searched."""
    # No shell expands a tilde that follows `exec:`. Path's own method raises on an unknown user.
    path = str(Path(os.path.expanduser(name)).absolute())  # noqa: PTH111
    if sys.platform == "win32":
        path = shutil.which(path + ".exe") or path
    if not os.path.isfile(path):  # noqa: PTH113 - Path raises in a forbidden folder
        raise InputError(
            f"there is no program {name}; exec: takes one file's path, and no options"
        )
    if not os.access(path, os.X_OK):
        raise InputError(f"{name} is not executable; name the built program, or `chmod +x` it")
    return path


@contextmanager
def _staged(firmware: Firmware) -> Iterator[Path]:
    """A folder laid out as a board's filesystem, so that nothing else can be imported."""
    with tempfile.TemporaryDirectory(prefix="lazynode-", ignore_cleanup_errors=True) as name:
        firmware.copy_to(Path(name))
        yield Path(name)


def _runner(name: str, folder: Path) -> list[str]:
    if name != "micropython":
        float_bits = str(FLOAT_BITS[name])
        return [
            *PYTHON_MODULE,
            "lazynode_hil.runners.cpython",
            str(folder / "main.py"),
            float_bits,
        ]
    command = [*micropython_command(), "-X", f"heapsize={BOARD_HEAP_BYTES}", "main.py"]
    return [*PYTHON_MODULE, "lazynode_hil.runners.micropython", str(folder), *command]


def micropython_command() -> list[str]:
    """How to start unix MicroPython: the packaged one, or else one on the PATH."""
    if sys.platform == "win32":
        raise InputError("the target micropython needs Linux or macOS; use float32, or WSL")
    if not find_spec("micropython_unix"):
        if program := shutil.which("micropython"):
            return [program]
        if (sys.platform, platform.machine()) not in _MICROPYTHON_PACKAGED_FOR:
            installer = "brew" if sys.platform == "darwin" else "sudo apt"
            raise InputError(
                "the target micropython needs unix MicroPython, which the extra emulators brings "
                f"only to x86-64 Linux and Apple silicon, not to {platform.machine()} "
                f"{platform.system()}; put micropython 1.23 or later on the PATH "
                f"(try `{installer} install micropython`), or use float32 or rp2040"
            )
    require("micropython_unix", extra="emulators", purpose="the target micropython")
    return [*PYTHON_MODULE, "micropython_unix"]
