"""The MicroPython code that mpremote runs on a board to install files.

Files travel as base64, several to a script. Next to `mpremote cp`, that takes fewer bytes and far
fewer round trips. The scripts of one installation share their globals.
"""

import hashlib
import json
import re
from base64 import b64encode
from collections.abc import Iterator, Mapping
from typing import Any

from lazynode_hil.firmware import folders_of

REPLY = "lazynode-reply "
# Small enough to compile in a fragmented heap.
_PIECE_BYTES = 1536
_SCRIPT_CHARACTERS = 4096

# A program that has crashed leaves its watchdog running, through a soft reset too. This does what
# the firmware's `release_watchdog` does, on a board that may not have the firmware.
RELEASE_WATCHDOG = """\
import sys
try:
 import machine
 if sys.platform == "rp2":
  is_rp2350 = "RP2350" in getattr(sys.implementation, "_machine", "")
  machine.mem32[0x400DB000 if is_rp2350 else 0x4005B000] = 1 << 30
 elif sys.platform == "esp32":
  machine.WDT(timeout=86400000).feed()
except Exception:
 pass
"""

PROBE = f"""\
{RELEASE_WATCHDOG}import json
i = sys.implementation
print({REPLY!r} + json.dumps([i.name, list(i.version[:2]), getattr(i, "_mpy", 0) & 255]))
"""

# Each file is written outside the package and then moved in. Writing into a folder of many files
# makes littlefs compact it more often, at a cost that is quadratic in their number.
_PREPARE = """\
import binascii, hashlib, json, os
def exists(path):
 try:
  return os.stat(path)
 except OSError:
  return None
def remove(path):
 if os.stat(path)[0] & 0x4000:
  for name in os.listdir(path):
   remove(path + "/" + name)
  os.rmdir(path)
 else:
  os.remove(path)
def digest(path):
 sha = hashlib.sha256()
 with open(path, "rb") as file:
  while chunk := file.read(512):
   sha.update(chunk)
 return binascii.b2a_base64(sha.digest()).strip()
def contents(path):
 if os.stat(path)[0] & 0x4000:
  return {name: contents(path + "/" + name) for name in os.listdir(path)}
 return digest(path)
part = None
def put(piece):
 global part
 part = part or open(stage + ".part", "wb")
 part.write(binascii.a2b_base64(piece))
def finish(name, sha):
 global part
 part.close()
 part = None
 if digest(stage + ".part") != sha:
  raise OSError(name + " was damaged on its way to the board")
 os.rename(stage + ".part", stage + name)
if exists(".lazynode-new"):
 remove(".lazynode-new")
os.mkdir(".lazynode-new")
stage = ".lazynode-new/"
"""

_COMMIT = f"""\
if exists("lazynode"):
 os.rename("lazynode", stage + ".old")
os.rename(stage + "lazynode", "lazynode")
backups = []
for name in names:
 if exists(name):
  if contents(name) == contents(stage + name):
   continue
  number = 1
  while exists(backup := "%s.bak%d" % (name, number)):
   number += 1
  os.rename(name, backup)
  backups.append(backup)
 os.rename(stage + name, name)
remove(stage[:-1])
print({REPLY!r} + json.dumps(backups))
"""

# The pause lets mpremote close the port before it vanishes.
RESET = """\
import machine, micropython, time
micropython.kbd_intr(-1)
time.sleep_ms(100)
machine.reset()
"""


def installation(files: Mapping[str, bytes]) -> Iterator[str]:
    """Scripts that stage and verify `files`, then move them into place and name the backups."""
    yield _PREPARE + "".join(f"os.mkdir(stage + {name!r})\n" for name in folders_of(files))
    script = ""
    for statement in _statements(files):
        if len(script) + len(statement) > _SCRIPT_CHARACTERS:
            yield script
            script = ""
        script += statement
    yield script
    # Folders first, so that no configuration is ever there without its drivers.
    names = [name for name in (*folders_of(files), *files) if "/" not in name]
    yield f"names = {[name for name in names if name != 'lazynode']!r}\n{_COMMIT}"


def reply_in(output: str) -> list[Any] | None:
    """What a script reported, among whatever else the board printed."""
    return next(replies_in(output), None)


def replies_in(output: str) -> Iterator[list[Any]]:
    for text in re.findall(rf"{REPLY}(\[.*\])", output):
        try:
            yield list(json.loads(text))
        except ValueError:
            continue


def _statements(files: Mapping[str, bytes]) -> Iterator[str]:
    for name, content in files.items():
        for start in range(0, len(content) or 1, _PIECE_BYTES):
            yield f"put({b64encode(content[start : start + _PIECE_BYTES])!r})\n"
        yield f"finish({name!r}, {b64encode(hashlib.sha256(content).digest())!r})\n"
