"""What a MicroPython is and has, as a board answers or as its image shows."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from lazynode_hil.errors import LinkError
from lazynode_hil.flash import drivers, scripts
from lazynode_hil.flash.mpremote import last_words, run_mpremote
from lazynode_hil.link.ports import Endpoint

# A driver that mip installed is compiled as it is imported.
_ANSWER_S = 60.0

# A module that is a file is not imported, since that would run somebody's program.
_ASK = f"""\
import json, os
def has(name):
 for folder in sys.path:
  for ending in ("", ".py", ".mpy"):
   try:
    os.stat((folder or ".") + "/" + name + ending)
    return True
   except OSError:
    pass
 try:
  __import__(name)
 except Exception as error:
  return not isinstance(error, ImportError)
 return True
try:
 has_driver = bool(chip) and hasattr(__import__("lora"), chip)
except Exception:
 has_driver = False
i = sys.implementation
missing = [name for name in modules if not has(name)]
answer = [list(i.version[:3]), getattr(i, "_machine", ""), missing, has_driver]
print({scripts.REPLY!r} + json.dumps(answer))
"""


@dataclass(frozen=True)
class Runtime:
    """`machine` is MicroPython's own name for the board, such as "Raspberry Pi Pico with RP2040".

    `missing` are those of the modules asked for that it surely lacks.
    """

    label: str
    version: tuple[int, ...]
    machine: str
    missing: tuple[str, ...]
    has_driver: bool


def question(modules: Collection[str], radio_kind: str) -> str:
    chip = radio_kind.upper() if drivers.file_names(radio_kind) else ""
    return f"{scripts.RELEASE_WATCHDOG}modules, chip = {list(modules)!r}, {chip!r}\n{_ASK}"


def of_board(endpoint: Endpoint, modules: Collection[str], radio_kind: str) -> Runtime:
    """This writes nothing to its flash."""
    commands = [["exec", question(modules, radio_kind)]]
    result = run_mpremote(endpoint, commands, timeout_s=_ANSWER_S + endpoint.timeout_s)
    if not (reply := scripts.reply_in(result.stdout)):
        raise LinkError(
            f"{endpoint.label} does not say which modules it has ({last_words(result)}); "
            "it is as it was, so repeat the command"
        )
    version, machine, missing, has_driver = reply
    return Runtime("the board", tuple(version), machine, tuple(missing), has_driver)


def of_image(content: bytes, label: str, modules: Collection[str], radio_kind: str) -> Runtime:
    """An image holds the name of each built-in module, and the path of each frozen one."""

    def is_named(module: str) -> bool:
        # "utime" finds "time".
        stem = module.removeprefix("u").encode()
        return any(stem + ending in content for ending in (b"\0", b".py\0", b"/"))

    machine = re.search(rb"; ([ -~]{1,80} with [ -~]+)\0", content)
    frozen = [f"{drivers.FOLDER}/{name}\0" for name in drivers.file_names(radio_kind)]
    return Runtime(
        label=label,
        version=version_in(content),
        machine=machine[1].decode() if machine else "",
        missing=tuple(module for module in modules if not is_named(module)),
        has_driver=bool(frozen) and all(path.encode() in content for path in frozen),
    )


def version_in(content: bytes) -> tuple[int, ...]:
    """Empty if this is no MicroPython image."""
    banner = re.search(rb"MicroPython v(\d+)\.(\d+)\.(\d+)", content)
    return tuple(map(int, banner.groups())) if banner else ()
