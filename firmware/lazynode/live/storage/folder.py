"""The files that the node uses."""

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The most that is read or written between two feeds of the watchdog.
CHUNK_BYTES = 4096
# With so many bytes of readings, a checkpoint fits the 512 that littlefs keeps in a folder's log.
TAIL_BYTES = 400
_FILE = 0x8000


class Folder:
    """It is made at the first write, since a boot may have no energy for one."""

    def __init__(self, path: str) -> None:
        self.path = path

    def open(self, name: str, mode: str) -> "Any":
        try:
            return open(self.path + "/" + name, mode)
        except OSError:
            if mode != "wb":
                raise
        # This fails in its turn, unless the folder was what was missing.
        os.mkdir(self.path)
        return self.open(name, mode)

    def remove(self, name: str) -> None:
        os.remove(self.path + "/" + name)

    def first_file(self) -> str:
        """The least name that has no leading dot, or "". Listing takes no RAM."""
        first = ""
        try:
            for entry in os.ilistdir(self.path):
                name = entry[0]
                if entry[1] == _FILE and name[0] != "." and (not first or name < first):
                    first = name
        except OSError:
            pass
        return first
