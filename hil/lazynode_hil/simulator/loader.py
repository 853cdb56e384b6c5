"""Imports on the simulated board: only what a board has, and at the price that it pays."""

import ast
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from lazynode_hil.flash.compiling.linking import LINKED
from lazynode_hil.runners import float32
from lazynode_hil.runners.interpreter import Interpreter
from lazynode_hil.simulator.board import SimulatedBoard
from lazynode_hil.simulator.processor import Halt, Hung
from lazynode_hil.simulator.setup import STAND_INS

# Modules of MicroPython for which CPython's will do.
_SHARED = {"array", "binascii", "collections", "errno", "hashlib", "heapq", "io", "json", "re"}
_SHARED |= {"struct", "math", "cmath"}
# For these, MicroPython looks for a file of the same name first, unless the name has a "u".
_EXTENSIBLE = _SHARED - {"math", "cmath"} | {"machine", "os", "random", "select", "time"}
# A folder, a .py and a .mpy; and then the one that is there is opened.
_GUESSES = 3


class _Unstoppable(ast.NodeTransformer):
    """A bare `except` cannot catch a power cut on a board, so it must not here."""

    def visit_Try(self, node: ast.Try) -> ast.Try:
        self.generic_visit(node)
        passing = ast.ExceptHandler(ast.Name("_uncatchable", ast.Load()), None, [ast.Raise()])
        node.handlers.insert(0, passing)
        return node


@lru_cache(64)
def _users_code(source: bytes, file_name: str, float_bits: int) -> Any:
    tree = ast.fix_missing_locations(_Unstoppable().visit(ast.parse(source, file_name)))
    if float_bits == 32:
        return float32.compile_rounding(tree, file_name)
    return compile(tree, file_name, "exec")


class Loader(Interpreter):
    """`sources` has every module by its path on the board. `restart` forgets what was imported.

    With `keeps_modules`, a later boot pays for the firmware's modules but does not run them again.
    That is only right for a firmware that keeps no state in them.
    """

    def __init__(
        self,
        board: SimulatedBoard,
        sources: Mapping[str, bytes],
        float_bits: int,
        *,
        keeps_modules: bool,
    ) -> None:
        self._keeps_modules, self._others_us = keeps_modules, 0
        # Each module, the time that it takes by itself, and the modules that it imports.
        self._kept: dict[str, tuple[ModuleType, int, list[str]]] = {}
        self._loading: list[list[str]] = []
        built_in = {"open": board.flash.open, "print": board.print, "_uncatchable": (Halt, Hung)}
        super().__init__(Path(), float_bits, modules=board.modules, built_in=built_in)
        self._processor, self._record, setup = board.processor, board.record, board.record.setup
        self._sys = board.modules["sys"]
        self._figures, self._installed = setup.figures, setup.files
        self._stand_ins = {f"{STAND_INS}/{name}": text for name, text in setup.stand_ins.items()}
        self._sources = {**sources, **self._stand_ins}
        self.linked = sources.get(f"lazynode/{LINKED}", b"")
        self._rehearsal = self._modules.pop("rehearsal")
        self._lora = self._modules.pop("lora")
        for name in _SHARED - self._modules.keys():
            self._modules[name] = __import__(name)
        for path in self._stand_ins:
            self._modules.pop(Path(path).stem, None)
        self._guessing_us = int(1e6 * _GUESSES * setup.figures.lookup_s)
        self._built_in = self._modules
        self.restart()

    def restart(self) -> None:
        self._modules = dict(self._built_in)

    def load(self, name: str) -> Any:
        if len(self._loading) > 1:
            self._loading[-1].append(name)
        if name in self._modules or name not in self._kept:
            return super().load(name)
        self._modules[name], price_us, needs = self._kept[name]
        self._processor.now_us += price_us
        self._others_us += price_us
        for needed in needs:
            self.load(needed)
        return self._modules[name]

    def add_module(self, name: str, source: bytes, path: str = "") -> ModuleType:
        figures, processor = self._figures, self._processor
        compiled = self._installed.get(path[:-2] + "mpy")
        if compiled is None:
            duration_s = len(source) / 1000 * figures.compile_s_per_kb
        else:
            duration_s = len(compiled) / 1000 * figures.load_s_per_kb
        duration_s += (_GUESSES + 1) * (path.count("/") + 1) * figures.lookup_s
        started_us, others_us = processor.now_us, self._others_us
        processor.now_us += int(1e6 * duration_s)
        self._loading.append(needs := list[str]())
        try:
            module = super().add_module(name, source, path)
        finally:
            self._loading.pop()
        self._record.loaded(module, processor.settle)
        price_us = processor.now_us - started_us - (self._others_us - others_us)
        self._others_us += price_us
        if self._keeps_modules and path.startswith("lazynode/"):
            self._kept[name] = module, price_us, [name.rpartition(".")[0] or "sys", *needs]
        return module

    def _find(self, name: str) -> tuple[bytes, str] | None:
        stem = name.replace(".", "/")
        folders = (f"{folder.strip('/')}/" if folder else "" for folder in self._sys.path)
        for folder in (f"{STAND_INS}/", *folders):
            for path in (f"{folder}{stem}/__init__.py", f"{folder}{stem}.py"):
                if path in self._sources:
                    return self._sources[path], path
        return None

    def _is_the_hosts(self, top: str) -> bool:
        return False

    def _exec(self, source: str | bytes, names: dict[str, Any]) -> None:
        path = names.get("__file__", "")
        if not isinstance(source, bytes) or path.startswith("lazynode/") or path == "main.py":
            super()._exec(source, names)
            return
        names["__builtins__"] = self._builtins
        exec(_users_code(source, path, self._float_bits), names)

    def _import(
        self, name: str, names: dict[str, Any] | None = None, *rest: Any, **named: Any
    ) -> Any:
        if name in _EXTENSIBLE:
            self._processor.now_us += self._guessing_us * bool(self._sys.path)
        elif name[:1] == "u" and (name[1:] in _EXTENSIBLE or name == "usys"):
            name = name[1:]
        elif name == "rehearsal" and (names or {}).get("__file__") in self._stand_ins:
            return self._rehearsal
        elif name in ("lora", "espnow") and (name == "lora" or name in self._modules):
            self._processor.now_us += int(1e6 * self._figures.radio_import_s)
            return self._lora if name == "lora" else self._modules[name]
        return super()._import(name, names, *rest, **named)
