"""All the storage that the node uses."""

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FILE = 0x8000


class Folder:
    """It is made at the first write, since a boot may have no energy for one."""

    def __init__(self, path: str) -> None:
        self.path = path

    def open(self, name: str, mode: str) -> "Any":
        try:
            return open(self.path + "/" + name, mode)
        except OSError:
            if mode != "wb" or self._exists():
                raise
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

    def _exists(self) -> bool:
        try:
            return bool(os.stat(self.path))
        except OSError:
            return False
