"""One boot of a firmware on CPython, apart from the host's own copies of its modules."""

import builtins
from collections.abc import Mapping, Sequence
from functools import lru_cache
from importlib.util import resolve_name
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from lazynode_hil.runners import float32


@lru_cache(256)
def _code(source: str | bytes, file_name: str, float_bits: int) -> CodeType:
    if float_bits == 32:
        return float32.compile_rounding(source, file_name)
    return compile(source, file_name, "exec")


class Interpreter:
    """Loads the package `lazynode` from `root`. `modules` and `built_in` replace the host's."""

    def __init__(
        self,
        root: Path,
        float_bits: int,
        *,
        modules: Mapping[str, Any] | None = None,
        built_in: Mapping[str, Any] | None = None,
    ) -> None:
        self._root, self._float_bits = root, float_bits
        self._modules = (float32.board_modules() if float_bits == 32 else {}) | dict(modules or {})
        self._builtins = {
            **vars(builtins),
            **(float32.board_builtins() if float_bits == 32 else {}),
            "__import__": self._import,
            "exec": self._exec,
            **(built_in or {}),
        }

    def run(self, script: Path) -> None:
        self._exec(script.read_bytes(), {"__name__": "__main__", "__file__": str(script)})

    def load(self, name: str) -> Any:
        """Import a firmware module, such as `lazynode.node`."""
        if name not in self._modules:
            parent_name, _, leaf = name.rpartition(".")
            parent = self.load(parent_name) if parent_name else None
            if name not in self._modules:
                if not (found := self._find(name)):
                    raise ModuleNotFoundError(f"no module named '{name}'", name=name)
                module = self.add_module(name, *found)
                if parent:
                    setattr(parent, leaf, module)
        return self._modules[name]

    def add_module(self, name: str, source: bytes, path: str = "") -> ModuleType:
        module = self._modules[name] = ModuleType(name)
        module.__file__ = path or f"{name}.py"
        module.__package__ = name if path.endswith("__init__.py") else name.rpartition(".")[0]
        try:
            self._exec(source, vars(module))
        except BaseException:
            del self._modules[name]
            raise
        return module

    def _find(self, name: str) -> tuple[bytes, str] | None:
        """A module's source, and its file's name."""
        stem = self._root.joinpath(*name.split("."))
        paths = (stem / "__init__.py", stem.with_suffix(".py"))
        return next(((path.read_bytes(), str(path)) for path in paths if path.is_file()), None)

    def _is_the_hosts(self, top: str) -> bool:
        return top != "lazynode" and top not in self._modules

    def _exec(self, source: str | bytes, names: dict[str, Any]) -> None:
        names["__builtins__"] = self._builtins
        exec(_code(source, names.get("__file__", "<string>"), self._float_bits), names)

    def _import(
        self,
        name: str,
        names: dict[str, Any] | None = None,
        _locals: object = None,
        wanted: Sequence[str] | None = None,
        level: int = 0,
    ) -> Any:
        if level:
            name = resolve_name("." * level + name, (names or {}).get("__package__"))
        top = name.partition(".")[0]
        if self._is_the_hosts(top):
            return __import__(name, names, None, wanted or ())
        module = self.load(name)
        for item in wanted or ():
            if not hasattr(module, item) and self._find(f"{name}.{item}"):
                self.load(f"{name}.{item}")
        return module if wanted else self._modules[top]
