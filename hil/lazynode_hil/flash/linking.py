"""Links what a live node needs at every wake into one module.

On littlefs, finding a module costs an RP2040 more than loading it does. The definitions that
`start` leads to are copied as they stand. An import inside a function is left to do its work.
"""

import ast
import re
import symtable
from collections.abc import Mapping
from functools import cache

LINKED = "linked.py"
_ENTRY = "lazynode.live.startup", "start"
_ORIGIN = re.compile(rb"# lazynode/(\S+), line (\d+)")


class _UnlinkableError(Exception):
    pass


def link(sources: Mapping[str, bytes]) -> bytes | None:
    """The linked module's source, or None if this firmware is not written so that it can be."""
    imports: dict[str, None] = {}
    chosen: dict[tuple[str, int], str] = {}
    owners: dict[str, object] = {}

    @cache
    def module(name: str) -> tuple[str, str, list[ast.stmt]]:
        stem = name.replace(".", "/").removeprefix("lazynode").lstrip("/")
        for path in (f"{stem}.py", f"{stem}/__init__.py".lstrip("/")):
            if path in sources:
                body = ast.parse(sources[path]).body
                if not all(map(_only_defines, body)):
                    raise _UnlinkableError
                return path, sources[path].decode(), body
        raise _UnlinkableError

    def claim(name: str, owner: object) -> bool:
        is_new = name not in owners
        if owners.setdefault(name, owner) != owner:
            raise _UnlinkableError
        return is_new

    def define(module_name: str, name: str) -> None:
        path, source, body = module(module_name)
        statements = [statement for statement in body if name in bound_names(statement)]
        if len(statements) > 1:
            raise _UnlinkableError
        for statement in statements:
            if isinstance(statement, ast.Import | ast.ImportFrom):
                add_import(statement, name)
            elif all([claim(each, (path, statement.lineno)) for each in bound_names(statement)]):  # noqa: C419
                first = min(
                    n.lineno for n in (statement, *getattr(statement, "decorator_list", ()))
                )
                text = "\n".join(source.splitlines()[first - 1 : statement.end_lineno])
                for used in _global_names(text):
                    define(module_name, used)
                chosen[path, first] = text

    def add_import(statement: ast.Import | ast.ImportFrom, name: str) -> None:
        alias = next(each for each in statement.names if (each.asname or each.name) == name)
        origin = (statement.module or "") if isinstance(statement, ast.ImportFrom) else ""
        if origin.partition(".")[0] == "lazynode" and alias.name == name:
            define(origin, name)
            if name not in owners:
                raise _UnlinkableError
        elif "lazynode" in origin + alias.name or vars(statement).get("level"):
            raise _UnlinkableError
        else:
            line = f"from {origin} " * bool(origin) + f"import {ast.unparse(alias)}"
            claim(name, line)
            imports[line] = None

    try:
        define(*_ENTRY)
    except (_UnlinkableError, SyntaxError, UnicodeError):
        return None
    # With nowhere to look for files, MicroPython goes straight to its own modules.
    lines = ["import sys", "_path = sys.path[:]", "sys.path.clear()", "try:"]
    lines += [f"    {line}" for line in imports] + ["finally:", "    sys.path.extend(_path)"]
    for (path, first), text in chosen.items():
        lines += [f"# lazynode/{path}, line {first}", text]
    return "\n".join([*lines, ""]).encode()


def origin_of(linked: bytes, line: int) -> tuple[str, int]:
    """The file and the line that a line of the linked module was copied from."""
    for back, text in enumerate(reversed(linked.splitlines()[: line - 1])):
        if match := _ORIGIN.fullmatch(text):
            return match[1].decode(), int(match[2]) + back
    return LINKED, line


def _only_defines(statement: ast.stmt) -> bool:
    """A statement that does anything more as its module loads would be lost."""
    if isinstance(statement, ast.If):
        return ast.unparse(statement.test) == "TYPE_CHECKING" and not statement.orelse
    is_text = isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
    return is_text or bool(bound_names(statement))


def bound_names(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return [alias.asname or alias.name for alias in statement.names]
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    if not isinstance(statement, ast.Assign | ast.AnnAssign):
        return []
    names = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
    return [name.id for name in names if isinstance(name.ctx, ast.Store)]


def _global_names(text: str) -> list[str]:
    names, tables = [], [symtable.symtable(text, LINKED, "exec")]
    for table in tables:
        tables += table.get_children()
        names += [s.get_name() for s in table.get_symbols() if s.is_global() and s.is_referenced()]
    return names
