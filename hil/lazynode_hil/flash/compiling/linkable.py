"""What a firmware must not do if copies of its definitions are to behave as the originals.

The linked module skips the rest of each source, and lives beside the sources that are imported
later. So nothing may happen as a module loads, and a copy may have no state or identity.
"""

import ast
from collections.abc import Collection, Iterator
from itertools import pairwise

_PURE_CALLS = {
    *("abs", "bytes", "calcsize", "dict", "float", "int", "len", "max", "min", "range"),
    *("round", "tuple"),
}
_PURE_DECORATORS = {"classmethod", "property", "staticmethod", "setter"}
_MUTABLE = ast.List | ast.Dict | ast.Set | ast.ListComp | ast.DictComp | ast.SetComp
_ABOUT_THE_MODULE = {"__debug__", "__file__", "__name__", "eval", "exec", "globals", "locals"}


class UnlinkableError(Exception):
    def __init__(self, path: str, node: ast.AST | None, why: str) -> None:
        line = getattr(node, "lineno", None)
        super().__init__(f"lazynode/{path}{f', line {line},' if line else ''} {why}")


def bound_names(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return [alias.asname or alias.name for alias in statement.names]
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    if not isinstance(statement, ast.Assign | ast.AnnAssign):
        return []
    names = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
    return [name.id for name in names if isinstance(name.ctx, ast.Store)]


def run_at_load(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """The statements that may run, with each `if` followed by those within it."""
    for statement in body:
        yield statement
        if isinstance(statement, ast.If):
            if ast.unparse(statement.test) != "TYPE_CHECKING":
                yield from run_at_load(statement.body)
            yield from run_at_load(statement.orelse)


def check_module(path: str, tree: ast.Module) -> None:
    """A module that the wake would have imported may only define things."""
    used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    pure = set(_PURE_CALLS)
    for before, statement in pairwise(tree.body):
        if statement.lineno == before.end_lineno:
            raise UnlinkableError(path, statement, "has two statements on one line")
    for statement in run_at_load(tree.body):
        names = bound_names(statement)
        if isinstance(statement, ast.Import | ast.ImportFrom):
            if vars(statement).get("level") or not all(map(str.isidentifier, names)):
                raise UnlinkableError(path, statement, "has a relative, dotted or star import")
            if isinstance(statement, ast.Import) and not used.issuperset(names):
                raise UnlinkableError(path, statement, "imports a module only for its effect")
            if vars(statement).get("module") == "math":
                pure.update(names)
        elif not _only_defines(statement, pure):
            raise UnlinkableError(path, statement, "does more than define a name")


def check_copy(path: str, statement: ast.stmt) -> None:
    """A definition that is to be copied."""
    for part in _evaluated_at_once(statement):
        for node in ast.walk(part):
            if isinstance(node, _MUTABLE) or _called(node) == "dict":
                raise UnlinkableError(path, node, "keeps state, which a copy would not share")
    for node in ast.walk(statement):
        if isinstance(node, ast.Global):
            raise UnlinkableError(path, node, "keeps state, which a copy would not share")
        if isinstance(node, ast.Assert):
            raise UnlinkableError(path, node, "has an assert, which would be compiled away")
        if isinstance(node, ast.ImportFrom) and node.level:
            raise UnlinkableError(path, node, "has a relative import")
        if isinstance(node, ast.Name) and node.id in _ABOUT_THE_MODULE:
            raise UnlinkableError(path, node, f"uses {node.id}, which would mean another module")


def check_users(path: str, tree: ast.Module, copied: Collection[str]) -> None:
    """No module may change what was copied, or tell the copy from the original."""
    for node in ast.walk(tree):
        asked: list[ast.expr | None] = []
        if isinstance(node, ast.Attribute) and not isinstance(node.ctx, ast.Load):
            owner = vars(node.value).get("id") or vars(node.value).get("attr")
            if owner in copied or (node.attr in copied and owner != "self"):
                raise UnlinkableError(path, node, "changes a definition that would be copied")
        elif isinstance(node, ast.ExceptHandler):
            asked = [node.type]
        elif isinstance(node, ast.Call) and _called(node) in ("isinstance", "issubclass"):
            asked = [*node.args[1:]]
        elif isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.Is | ast.IsNot):
            asked = [node.left, *node.comparators]
            asked = [each for each in asked if isinstance(each, ast.Name)]
        for each in (each for part in asked if part for each in ast.walk(part)):
            if (name := vars(each).get("id") or vars(each).get("attr")) in copied:
                raise UnlinkableError(path, node, f"could tell a copy of {name} from the original")


def _only_defines(statement: ast.stmt, pure: Collection[str]) -> bool:
    if isinstance(statement, ast.If):
        return not any(map(_called, ast.walk(statement.test)))
    if isinstance(statement, ast.Expr):
        return isinstance(statement.value, ast.Constant)
    if isinstance(statement, ast.ClassDef):
        members = (each for each in statement.body if not isinstance(each, ast.Pass))
        if any(isinstance(each, ast.If) or not _only_defines(each, pure) for each in members):
            return False
    for decorator in getattr(statement, "decorator_list", ()):
        if ast.unparse(decorator).rpartition(".")[2] not in _PURE_DECORATORS:
            return False
    for node in (node for part in _evaluated_at_once(statement) for node in ast.walk(part)):
        if isinstance(node, ast.Call) and _called(node) not in pure:
            return False
        if isinstance(node, ast.Attribute | ast.Subscript) and isinstance(node.ctx, ast.Store):
            return False
    return bool(bound_names(statement))


def _evaluated_at_once(statement: ast.stmt) -> list[ast.expr]:
    """What runs as the statement's module loads. MicroPython skips annotations."""
    if isinstance(statement, ast.ClassDef):
        return statement.bases + [x for each in statement.body for x in _evaluated_at_once(each)]
    if isinstance(statement, ast.FunctionDef):
        return [each for each in (*statement.args.defaults, *statement.args.kw_defaults) if each]
    if isinstance(statement, ast.Assign):
        return [*statement.targets, statement.value]
    if isinstance(statement, ast.AnnAssign) and statement.value:
        return [statement.target, statement.value]
    return []


def _called(node: ast.AST) -> str | None:
    """The name that a call is made by, `?` if it has no plain one, and None if it is no call."""
    return getattr(node.func, "id", "?") if isinstance(node, ast.Call) else None
