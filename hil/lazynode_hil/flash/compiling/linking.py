"""Links what a live node needs at every wake into one module.

On littlefs, finding a module costs an RP2040 more than loading it does. The definitions that
`start` leads to are copied as they stand. An import inside a function is left to do its work.
"""

import ast
import re
import symtable
from collections.abc import Mapping
from functools import lru_cache

from lazynode_hil.flash.compiling.linkable import (
    UnlinkableError,
    bound_names,
    check_copy,
    check_module,
    check_users,
    run_at_load,
)

LINKED = "linked.py"
_ENTRY = "lazynode.live.startup", "start"
_ORIGIN = re.compile(rb"# lazynode/(\S+), line (\d+)")


def link(sources: Mapping[str, bytes]) -> bytes | None:
    """The linked module's source, or None if this firmware is not written so that it can be."""
    return _attempt(tuple(sources.items()))[0]


def why_unlinkable(sources: Mapping[str, bytes]) -> str | None:
    return _attempt(tuple(sources.items()))[1]


# A rehearsal asks again for each run.
@lru_cache(4)
def _attempt(sources: tuple[tuple[str, bytes], ...]) -> tuple[bytes | None, str | None]:
    try:
        return _Linker(dict(sources)).link(), None
    except UnlinkableError as error:
        return None, str(error)


class _Linker:
    def __init__(self, sources: Mapping[str, bytes]) -> None:
        self._sources = sources
        # The modules that the wake would import, in the order in which they would finish loading.
        self._loaded: list[str] = []
        self._begun: set[str] = set()
        self._imports: dict[str, None] = {}
        self._copies: dict[tuple[str, int], str] = {}
        # What each global name means: a definition's place, an import, or a built-in.
        self._meanings: dict[str, object] = {"sys": "import sys", "_path": "the module's own"}

    def link(self) -> bytes:
        if LINKED in self._sources:
            raise UnlinkableError(LINKED, None, "has the linked module's name")
        self._load(_ENTRY[0])
        self._take_from(*_ENTRY)
        copied = {name for name, meaning in self._meanings.items() if isinstance(meaning, tuple)}
        copied -= self._aliases()
        for path in self._sources:
            check_users(path, self._tree(path), copied)
        # With nowhere to look for files, MicroPython goes straight to its own modules.
        lines = ["import sys", "_path = sys.path[:]", "try:", "    sys.path.clear()"]
        lines += [f"    {line}" for line in self._imports]
        lines += ["finally:", "    sys.path.extend(_path)"]
        for path, first in sorted(self._copies, key=lambda at: (self._loaded.index(at[0]), at[1])):
            lines += [f"# lazynode/{path}, line {first}", self._copies[path, first]]
        return "\n".join([*lines, ""]).encode()

    def _aliases(self) -> set[str]:
        """Other names for what is imported from outside, which is one thing to every module."""
        return {
            name
            for path in self._loaded
            for statement in self._tree(path).body
            if isinstance(value := vars(statement).get("value"), ast.Name)
            and f"import {value.id}" in self._imports
            for name in bound_names(statement)
        }

    def _path_of(self, module: str) -> str:
        stem = module.replace(".", "/").removeprefix("lazynode").lstrip("/")
        for path in (f"{stem}/__init__.py".lstrip("/"), f"{stem}.py"):
            if path in self._sources:
                return path
        raise UnlinkableError(f"{stem}.py", None, "is missing")

    def _tree(self, path: str) -> ast.Module:
        try:
            return _parse(self._sources[path])
        except (SyntaxError, ValueError) as error:
            raise UnlinkableError(path, None, f"cannot be read ({error})") from error

    def _load(self, module: str) -> None:
        """Follow the imports as a board would, to modules that give the wake nothing too."""
        if parent := module.rpartition(".")[0]:
            self._load(parent)
        if (path := self._path_of(module)) in self._begun:
            return
        self._begun.add(path)
        check_module(path, tree := self._tree(path))
        for statement in run_at_load(tree.body):
            if isinstance(statement, ast.ImportFrom) and _is_ours(
                origin := statement.module or ""
            ):
                self._load(origin)
                theirs = self._tree(self._path_of(origin)).body
                defined = {name for each in theirs for name in bound_names(each)}
                if not defined.issuperset(alias.name for alias in statement.names):
                    raise UnlinkableError(path, statement, "imports a module, not its names")
            elif isinstance(statement, ast.Import) and any(
                _is_ours(alias.name) for alias in statement.names
            ):
                raise UnlinkableError(path, statement, "imports a module, not its names")
        self._loaded.append(path)

    def _take_from(self, module: str, name: str) -> None:
        self._define(path := self._path_of(module), name)
        if self._meanings[name] == "built in":
            raise UnlinkableError(path, None, f"does not define {name}")

    def _claim(self, path: str, name: str, meaning: object) -> None:
        if self._meanings.setdefault(name, meaning) != meaning:
            raise UnlinkableError(path, None, f"means another thing by {name} than the rest do")

    def _define(self, path: str, name: str) -> None:
        body = self._tree(path).body
        statements = [each for each in run_at_load(body) if name in bound_names(each)]
        if not statements:
            self._claim(path, name, "built in")
        elif len(statements) > 1 or statements[0] not in body:
            raise UnlinkableError(path, statements[-1], f"defines {name} again, or under an if")
        elif isinstance(statements[0], ast.Import | ast.ImportFrom):
            self._import(path, statements[0], name)
        else:
            self._copy(path, statements[0])

    def _copy(self, path: str, statement: ast.stmt) -> None:
        first = min(each.lineno for each in (statement, *getattr(statement, "decorator_list", ())))
        if (path, first) in self._copies:
            return
        check_copy(path, statement)
        for name in bound_names(statement):
            self._claim(path, name, (path, first))
        # Bytes, since text would also be split at a form feed.
        lines = self._sources[path].splitlines()[first - 1 : statement.end_lineno]
        self._copies[path, first] = text = b"\n".join(lines).decode("utf-8-sig")
        for used in _global_names(text):
            self._define(path, used)

    def _import(self, path: str, statement: ast.Import | ast.ImportFrom, name: str) -> None:
        alias = next(each for each in statement.names if (each.asname or each.name) == name)
        origin = vars(statement).get("module") or ""
        if not _is_ours(origin):
            line = f"from {origin} " * bool(origin) + f"import {ast.unparse(alias)}"
            self._claim(path, name, line)
            self._imports[line] = None
        elif alias.name == name:
            self._take_from(origin, name)
        else:
            raise UnlinkableError(path, statement, f"imports {alias.name} under another name")


def origin_of(linked: bytes, line: int) -> tuple[str, int]:
    """The file and the line that a line of the linked module was copied from."""
    for back, text in enumerate(reversed(linked.splitlines()[: line - 1])):
        if match := _ORIGIN.fullmatch(text):
            return match[1].decode(), int(match[2]) + back
    return LINKED, line


@lru_cache(256)
def _parse(source: bytes) -> ast.Module:
    return ast.parse(source.decode("utf-8-sig"))


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == "lazynode"


def _global_names(text: str) -> list[str]:
    names, tables = [], [symtable.symtable(text, LINKED, "exec")]
    for table in tables:
        tables += table.get_children()
        names += [s.get_name() for s in table.get_symbols() if s.is_global() and s.is_referenced()]
    return names
