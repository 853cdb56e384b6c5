"""From the user's configuration file to the files that `flash` puts on a board."""

import json
import re
import symtable
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, replace
from importlib.util import decode_source
from pathlib import Path
from typing import Any

from lazynode.live.config import PATH, PINS, validate
from lazynode.live.sealed import seal_settings
from lazynode_hil.boards.catalogue import Board, load_board
from lazynode_hil.boards.figures import Figure, read_figures, read_part
from lazynode_hil.boards.toml_reader import TomlSection
from lazynode_hil.errors import InputError
from lazynode_hil.files import StrPath, read_input
from lazynode_hil.firmware import Firmware
from lazynode_hil.resources import FIRMWARE_PACKAGE_DIR
from lazynode_hil.simulator.setup import STAND_INS
from lazynode_host.configuration.chip_rules import check_chip
from lazynode_host.configuration.lora_link import LoraLink, expand_link
from lazynode_host.configuration.node_figures import gather_figures
from lazynode_host.configuration.older_firmware import settings_for
from lazynode_host.configuration.upkeep import shortcomings, upkeep
from lazynode_host.jobs.policy import Policy

_CELLS = ("lipo", "lifepo4")
_FOR_THE_HOST = {
    "": ", figures, files",
    "radio.": "; and for LoRa all_modes, margin_db, path_loss_db, region, table",
}


@dataclass(frozen=True)
class NodeConfig:
    """`files` go on the board: the settings, and the modules that they name.

    The rest is for rehearsals: the `figures` of the node's parts, and `stand_ins` for drivers.
    """

    board: str
    settings: dict[str, Any]
    files: dict[str, bytes]
    _: KW_ONLY
    path: Path
    board_file: Board
    link: LoraLink
    # The user's settings, with the tables and the pins filled in.
    document: dict[str, Any]
    own_figures: dict[str, Figure]
    figures: dict[str, Figure]
    stand_ins: dict[str, bytes]

    def changed(
        self,
        document: dict[str, Any],
        *,
        files: Mapping[str, bytes],
        stand_ins: Mapping[str, bytes],
        figures: Mapping[str, Figure],
    ) -> "NodeConfig":
        """The same node with other settings, and with these added to what it has."""
        own_figures = {**self.own_figures, **figures}
        with _blaming(self.path):
            settings, figures = _settle(document, self.board_file, own_figures)
        return replace(
            self,
            settings=settings,
            files={**self.files, **files, PATH[1:]: _encode(settings)},
            document=document,
            own_figures=own_figures,
            figures=figures,
            stand_ins={**self.stand_ins, **stand_ins},
        )

    def files_for(self, firmware: Firmware) -> dict[str, bytes]:
        """A copy of an earlier firmware is not told of the settings that it has no word for."""
        if firmware.package_dir == FIRMWARE_PACKAGE_DIR:
            return self.files
        with _blaming(self.path):
            settings = settings_for(firmware, self.settings, self.document)
        text = _encode(settings) if settings == self.settings else json.dumps(settings).encode()
        return self.files | {PATH[1:]: text}

    @property
    def inputs(self) -> list[Path]:
        """The files that it was read from."""
        names = [name for name in self.files if name != PATH[1:]]
        names += [f"{STAND_INS}/{name}" for name in self.stand_ins]
        return [self.path, Path(self.board), *(self.path.parent / name for name in names)]

    @property
    def warnings(self) -> list[str]:
        """What will not work as the user may expect."""
        of_link = self.link.warnings(self.settings["radio"])
        return shortcomings(self.settings, self.figures) + of_link

    @property
    def notes(self) -> list[str]:
        """What the user has to know of this node's radio and its guard."""
        guard = [f"the guard is {self.guard_note}"] if self.guard_note else []
        return self.link.notes(self.settings["radio"]) + guard

    @property
    def guard_note(self) -> str | None:
        if (slack := self.settings.get("guard_slack")) is None:
            return None
        return (
            f"on, with {f'{100 * slack:g}%' if slack else 'no'} slack; it promises nothing with a "
            "finite store, and lets go once that has been full"
        )


def load_config(path: StrPath, *, board: StrPath | None = None) -> NodeConfig:
    """Check a configuration file as the board will, with its pins and LoRa modes filled in."""
    path = Path(path)
    document = _read(path)
    folder = path.parent
    with _blaming(path):
        board = _board(document, board, folder)
        chosen = load_board(board)
        own = TomlSection(document, "").table("figures")
        own_figures, modules = read_figures(own, path.name), _modules(document.pop("files", []))
        document.pop("figures", None)
        link = expand_link(document.get("radio"), folder)
        _expand_cell(document.get("store"))
        _add_pins(document, chosen)
        settings, figures = _settle(document, chosen, own_figures)
        link.check(settings["radio"])
        files = {PATH[1:]: _encode(settings)}
        for name in (settings["app"], settings["policy"], *modules):
            if name.endswith(".py"):
                files[name] = _source(folder, name, is_policy=name == settings["policy"])
        if settings["app"]:
            _require_entry(settings["app"], files[settings["app"]])
        stand_ins = {
            file.name: _source(file.parent, file.name, is_policy=False)
            for file in sorted((folder / STAND_INS).glob("*.py"))
        }
    return NodeConfig(
        board,
        settings,
        files,
        path=path,
        board_file=chosen,
        link=link,
        document=document,
        own_figures=own_figures,
        figures=figures,
        stand_ins=stand_ins,
    )


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, ValueError, ArithmeticError) as error:
        raise InputError(f"{path}: {str(error).removeprefix(': ')}") from error


def _settle(
    document: dict[str, Any], board: Board, own_figures: Mapping[str, Figure]
) -> tuple[dict[str, Any], dict[str, Figure]]:
    try:
        settings = validate(document | {"board": board.name})
    except ValueError as error:
        # The firmware lists its own settings, and has never heard of the host's.
        unknown = re.match(r"(radio\.|)\w+ is no setting", str(error))
        raise InputError(f"{error}{_FOR_THE_HOST[unknown[1]] if unknown else ''}") from error
    check_chip(settings, board)
    figures = gather_figures(settings, board, own_figures)
    settings["readings"] |= upkeep(settings, figures, document.get("readings", {}))
    return settings, figures


def _encode(settings: Mapping[str, Any]) -> bytes:
    return seal_settings(json.dumps(settings, separators=(",", ":")).encode())


def _modules(names: Any) -> list[str]:
    if not (isinstance(names, list) and all(str(name).endswith(".py") for name in names)):
        raise InputError('files must be a list of modules beside this file, such as ["bme280.py"]')
    return [str(name) for name in names]


def _expand_cell(store: Any) -> None:
    if isinstance(store, dict) and isinstance(store.get("cell"), str):
        if store["cell"] not in _CELLS:
            names = ", ".join(_CELLS)
            raise InputError(
                f"store.cell must be {names}, or rows of [volts, share of the charge]"
            )
        store["cell"] = read_part(store["cell"]).peek("cell")


def wiring(pins: Mapping[str, int], *kinds: str) -> dict[str, int]:
    """Those of the pins that these kinds of sensor and radio use."""
    return {name: pins[name] for kind in kinds for name in PINS.get(kind, ()) if name in pins}


def _read(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(read_input(path, "configuration"))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not JSON: {error.msg}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON text") from error
    if not isinstance(document, dict):
        raise InputError(f"{path} must hold one JSON object; see docs/live.md")
    return document


def _board(document: dict[str, Any], given: StrPath | None, folder: Path) -> str:
    named = document.get("board")
    if not (named and isinstance(named, str)):
        if given is None:
            raise InputError('name the board, as in "board": "pico", or with --board')
        return str(given)
    board = str(folder / named) if named.endswith(".toml") else named
    if given is not None and load_board(given) != load_board(board):
        raise InputError(f"it is for the board {named}, not {given}; change one of the two")
    return board


def _add_pins(document: dict[str, Any], board: Board) -> None:
    given = document.setdefault("pins", {})
    sections = [document.get(name) for name in ("sensor", "radio")]
    if not all(isinstance(each, dict) for each in (given, *sections)):
        return
    kinds = [str(section.get("kind")) for section in sections if section]
    if isinstance(timing := document.get("timing"), dict) and timing.get("sleep") == "gated":
        kinds.append("gated")
    for name, pin in wiring(board.pins, *kinds).items():
        if given.setdefault(name, pin) != pin:
            raise InputError(
                f"pins.{name} is {given[name]}, and the board {board.name} has it on {pin}; "
                "leave it out, or name a board file of your own"
            )


def _require_entry(name: str, source: bytes) -> None:
    names = symtable.symtable(decode_source(source), name, "exec").get_identifiers()
    if not ({"read", "main"} & set(names) or b"import *" in source):
        raise InputError(f"{name} must define read() or main(node); see docs/live.md")


def _source(folder: Path, name: str, *, is_policy: bool) -> bytes:
    if not name[:-3].isidentifier() or name in ("boot.py", "main.py", "lazynode.py"):
        raise InputError(f"{name} must be a module beside this file, such as app.py")
    if is_policy:
        Policy.load(folder / name)
    source = read_input(folder / name, "module")
    try:
        compile(source, name, "exec")
    except SyntaxError as error:
        raise InputError(f"{name}, line {error.lineno}: {error.msg}") from error
    return source
