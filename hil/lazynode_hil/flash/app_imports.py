"""The modules without which an application is sure to crash."""

import ast
import re
from collections.abc import Iterable, Iterator, Mapping

_ENTRIES = ("read", "main")
# Code that may change where modules are found.
_MOVES_MODULES = re.compile(rb"\bsys\b[\s\S]*\b(path|modules)\b|\bchdir\b")


def outside_imports(files: Mapping[str, bytes], entries: Iterable[str]) -> dict[str, str]:
    """Each module that `entries` lead to and `files` lack, with the file that imports it.

    An import under `try`, `if` or any other block may be optional, and does not count.
    """
    outside: dict[str, str] = {}
    # The second field says whether the node calls into the file.
    reached = [(name, True) for name in entries if name in files]
    for name, is_entry in reached:
        if _MOVES_MODULES.search(files[name]):
            return {}
        for module in _imports(ast.parse(files[name]).body, _ENTRIES if is_entry else ()):
            if f"{module}.py" not in files:
                outside.setdefault(module, name)
            elif f"{module}.py" not in dict(reached):
                reached.append((f"{module}.py", False))
    return {module: name for module, name in outside.items() if module != "lazynode"}


def _imports(body: list[ast.stmt], called: tuple[str, ...]) -> Iterator[str]:
    for statement in body:
        if isinstance(statement, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom) and statement.module and not statement.level:
            yield statement.module.partition(".")[0]
        elif isinstance(statement, ast.FunctionDef) and statement.name in called:
            yield from _imports(list(_before_any_return(statement.body)), ())


def _before_any_return(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    for statement in body:
        if any(isinstance(node, ast.Return) for node in ast.walk(statement)):
            return
        yield statement
