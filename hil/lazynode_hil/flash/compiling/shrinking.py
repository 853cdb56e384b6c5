"""Takes names out of the linked module, since each costs MicroPython RAM and time.

Constants are written in place. Arguments, and private attributes and methods, share short names.
A name stays wherever something might reach it in a way that is not followed here.
"""

import ast
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TypeVar

_Node = TypeVar("_Node", bound=ast.AST)


def shrink(linked: bytes, sources: Iterable[bytes]) -> bytes:
    """`sources` are all of the firmware's, to see which names are used from outside."""
    if re.search(rb"\b_\d+\b", linked):
        return linked
    tree = ast.parse(linked)
    whole = ast.Module([each for source in sources for each in ast.parse(source).body], [])
    _inline_constants(tree)
    classes = [each for each in tree.body if isinstance(each, ast.ClassDef)]
    if len(classes) == len(list(_all(tree, ast.ClassDef))):
        _rename_arguments(tree, classes, whole)
        _rename_attributes(classes, whole)
    return ast.unparse(tree).encode()


def _all(tree: ast.AST, kind: type[_Node]) -> Iterator[_Node]:
    return (node for node in ast.walk(tree) if isinstance(node, kind))


def _bound_otherwise(tree: ast.AST) -> Iterator[str]:
    """The names that are bound by neither an assignment nor a call."""
    for node in ast.walk(tree):
        if isinstance(node, ast.alias):
            yield (node.asname or node.name).partition(".")[0]
        elif isinstance(node, ast.FunctionDef | ast.ClassDef | ast.ExceptHandler):
            yield node.name or ""
        elif isinstance(node, ast.Nonlocal):
            yield from node.names


def _inline_constants(tree: ast.Module) -> None:
    bindings = Counter(_bound_otherwise(tree))
    bindings.update(node.arg for node in _all(tree, ast.arg))
    bindings.update(node.id for node in _all(tree, ast.Name) if isinstance(node.ctx, ast.Store))
    # MicroPython's f-strings take less than CPython's do.
    formatted = {name.id for text in _all(tree, ast.JoinedStr) for name in _all(text, ast.Name)}
    constants: dict[str, ast.expr] = {}

    class Inliner(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.expr:
            return constants.get(node.id, node) if isinstance(node.ctx, ast.Load) else node

    for statement in list(tree.body):
        pairs = _assigned(Inliner().visit(statement))
        if pairs and all(
            name.isupper()
            and bindings[name] == 1
            and name not in formatted
            and _is_constant(value)
            for name, value in pairs.items()
        ):
            constants |= pairs
            tree.body.remove(statement)
    Inliner().visit(tree)


def _assigned(statement: ast.stmt) -> dict[str, ast.expr]:
    """Each name's value, for `A = 1` and `A, B = 1, 2`. Nothing for any other form."""
    if isinstance(statement, ast.Assign) and len(statement.targets) == 1:
        target, value = statement.targets[0], statement.value
    elif isinstance(statement, ast.AnnAssign) and statement.value:
        target, value = statement.target, statement.value
    else:
        return {}
    targets, values = [target], [value]
    if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
        targets, values = target.elts, value.elts
    names = [each.id for each in targets if isinstance(each, ast.Name)]
    return (
        dict(zip(names, values, strict=True)) if len(names) == len(targets) == len(values) else {}
    )


def _is_constant(value: ast.expr) -> bool:
    return all(
        isinstance(node, ast.Constant | ast.BinOp | ast.operator) for node in ast.walk(value)
    )


def _rename_attributes(classes: list[ast.ClassDef], whole: ast.Module) -> None:
    known = {each.name for each in classes}
    for scope in classes:
        if len(scope.bases) > 1 or not known.issuperset(map(ast.unparse, scope.bases)):
            return
    kept = {
        node.attr for node in _all(whole, ast.Attribute) if vars(node.value).get("id") != "self"
    }
    for statement in whole.body:
        if not isinstance(statement, ast.ClassDef):
            kept.update(node.attr for node in _all(statement, ast.Attribute))
    for scope in classes:
        # A class's fields, and the methods that its body or a decorator names.
        kept.update(node.id for node in _all(scope, ast.Name))
    # `getattr` may be given a name, or the start of one.
    texts = (node.value for node in _all(whole, ast.Constant) if isinstance(node.value, str))
    starts = tuple(match[0] for text in texts if (match := re.match(r"_\w*", text)))

    taken: dict[str, dict[str, str]] = {}
    for scope in classes:
        # A subclass goes on from the names that its base has taken.
        names = dict(taken[ast.unparse(scope.bases[0])]) if scope.bases else {}
        taken[scope.name] = names
        for node in ast.walk(scope):
            if isinstance(node, ast.Attribute) or node in scope.body:
                field = "attr" if isinstance(node, ast.Attribute) else "name"
                name = getattr(node, field, "")
                if re.match("_[a-z]", name) and name not in kept and not name.startswith(starts):
                    setattr(node, field, names.setdefault(name, f"_{len(names)}"))


def _rename_arguments(tree: ast.Module, classes: list[ast.ClassDef], whole: ast.Module) -> None:
    calls = list(_all(whole, ast.Call))
    kept = {"self", *(keyword.arg for call in calls for keyword in call.keywords)}
    # The keys of `**settings` are not in sight, nor is the caller of a method that is handed on.
    in_sight = {id(call.func) for call in calls if all(each.arg for each in call.keywords)}
    handed_on = {
        node.attr
        for node in _all(whole, ast.Attribute)
        if id(node) not in in_sight and isinstance(node.ctx, ast.Load)
    }
    handed_on.update(
        call.func.id
        for call in calls
        if id(call.func) not in in_sight and isinstance(call.func, ast.Name)
    )
    scopes: list[ast.Module | ast.ClassDef] = [tree, *classes]
    for scope in scopes:
        for function in (each for each in scope.body if isinstance(each, ast.FunctionDef)):
            called_as = vars(scope).get("name") if function.name == "__init__" else function.name
            if handed_on.isdisjoint({called_as, function.name}):
                _shorten(function, kept.union(_bound_otherwise(ast.Module(function.body, []))))


def _shorten(function: ast.FunctionDef, kept: set[str | None]) -> None:
    given = [argument for argument in function.args.args if argument.arg not in kept]
    names = {argument.arg: f"_{place}" for place, argument in enumerate(given)}
    # Not the defaults and the decorators, which belong to the scope around the function.
    for node in (*given, *ast.walk(ast.Module(function.body, []))):
        if isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = names.get(node.arg, node.arg)
