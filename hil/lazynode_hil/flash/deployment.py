"""What a live node needs beside its own files, settled before its board is changed."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any

from lazynode_hil.boards.catalogue import Board
from lazynode_hil.errors import InputError
from lazynode_hil.files import StrPath
from lazynode_hil.flash import drivers, runtime
from lazynode_hil.flash.app_imports import outside_imports
from lazynode_hil.flash.cautions import cautions
from lazynode_hil.flash.compiling.bytecode import MPY_VERSION, module_files
from lazynode_hil.link.ports import Endpoint


@dataclass(frozen=True)
class Supplies:
    """The drivers' `files`, by their paths on the board, and where they come from."""

    origin: str | None = None
    files: Mapping[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Deployment:
    """A live node: its checked `settings`, and its own `files`.

    `drivers` is a folder with the LoRa drivers. `warn` may hear the same warning twice.
    """

    settings: Mapping[str, Any]
    files: Mapping[str, bytes]
    board: Board
    _: KW_ONLY
    drivers: StrPath | None = None
    trial: bool = True
    warn: Callable[[str], None] = lambda _: None

    def __post_init__(self) -> None:
        if self.drivers is None:
            return
        # A wrong folder is told before a sleeping node is woken for it.
        if not drivers.find_in(self.drivers, self._driven):
            self.warn(f"{self.drivers} is not used, as this node needs no LoRa driver")

    def for_board(self, endpoint: Endpoint, mpy_version: int | None) -> Supplies:
        found = runtime.of_board(endpoint, self._imports, self._driven)
        return self._supply(found, mpy_version)

    def for_image(
        self, content: bytes, image: Path, mpy_version: int | None = MPY_VERSION
    ) -> Supplies:
        """For a board that will have nothing but this MicroPython."""
        found = runtime.of_image(content, image.name, self._imports, self._driven)
        return self._supply(found, mpy_version)

    @property
    def _driven(self) -> str:
        """The kind of radio, unless the node brings a `lora` of its own."""
        return "" if f"{drivers.FOLDER}.py" in self.files else str(self.settings["radio"]["kind"])

    @property
    def _imports(self) -> dict[str, str]:
        imports = outside_imports(self.files, (self.settings["app"], self.settings["policy"]))
        if drivers.file_names(self._driven):
            imports.pop(drivers.FOLDER, None)
        return imports

    def _supply(self, found: runtime.Runtime, mpy_version: int | None) -> Supplies:
        if found.missing:
            imports = self._imports
            lacking = " and ".join(f"{imports[name]} imports {name}" for name in found.missing)
            raise InputError(
                f"{lacking}, which {found.label} does not have; put each such module beside the "
                f'configuration, and list it there, as in "files": ["{found.missing[0]}.py"]'
            )
        supplies = self._drivers(found, mpy_version)
        for caution in cautions(self.settings, self.board, found):
            self.warn(caution)
        return supplies

    def _drivers(self, found: runtime.Runtime, mpy_version: int | None) -> Supplies:
        if not drivers.file_names(self._driven):
            return Supplies()
        if self.drivers is not None:
            origin, paths = "folder", drivers.find_in(self.drivers, self._driven)
        elif found.has_driver:
            return Supplies("board")
        else:
            origin, paths = "pinned", drivers.obtain_drivers(self._driven)
        placed = {f"{drivers.FOLDER}/{name}": path for name, path in paths.items()}
        return Supplies(origin, module_files(placed, mpy_version))
