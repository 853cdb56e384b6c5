"""Takes names out of the linked module, since each costs MicroPython RAM and time.

Constants are written in place. Arguments, and private attributes and methods, share short names.
"""

import ast
import re
from collections.abc import Iterable

from lazynode_hil.flash.linking import bound_names


def shrink(linked: bytes, sources: Iterable[bytes]) -> bytes:
    """`sources` are all of the firmware's, to see which names are used from outside."""
    tree, whole = ast.parse(linked), b"\n".join(sources).decode()
    _inline_constants(tree)
    reached_for = set(re.findall(r"(?:(?<!self)\.|[\"'])(_\w+)", whole))
    keywords = set(re.findall(r"(\w+)=", whole)) | {"self"}
    attributes: dict[str, dict[str, str]] = {}
    for statement in tree.body:
        functions = [statement]
        if isinstance(statement, ast.ClassDef):
            # A subclass goes on from the names that its base has taken.
            bases = [attributes.get(ast.unparse(base), {}) for base in statement.bases]
            attributes[statement.name] = names = dict(bases[0]) if bases else {}
            if len(bases) > 1:
                return linked
            fields = (each for each in statement.body if not isinstance(each, ast.FunctionDef))
            _rename_attributes(statement, names, reached_for.union(*map(bound_names, fields)))
            functions = statement.body
        for function in functions:
            if isinstance(function, ast.FunctionDef):
                _rename_arguments(function, keywords)
    return ast.unparse(tree).encode()


def _inline_constants(tree: ast.Module) -> None:
    constants: dict[str, ast.expr] = {}

    class Inliner(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.expr:
            return constants.get(node.id, node) if isinstance(node.ctx, ast.Load) else node

    for statement in list(tree.body):
        names, value = bound_names(statement), getattr(Inliner().visit(statement), "value", None)
        values = value.elts if isinstance(value, ast.Tuple) and len(names) > 1 else [value]
        fixed = [each for each in values if each and _is_constant(each)]
        if names and len(fixed) == len(names) and all(name.isupper() for name in names):
            constants |= zip(names, fixed, strict=True)
            tree.body.remove(statement)
    Inliner().visit(tree)


def _is_constant(value: ast.expr) -> bool:
    return all(
        isinstance(node, ast.Constant | ast.BinOp | ast.operator) for node in ast.walk(value)
    )


def _rename_attributes(scope: ast.ClassDef, names: dict[str, str], kept: set[str]) -> None:
    def short(name: str) -> str:
        is_private = re.match("_[a-z]", name) and name not in kept
        return names.setdefault(name, f"_{len(names)}") if is_private else name

    for node in ast.walk(scope):
        if isinstance(node, ast.Attribute):
            node.attr = short(node.attr)
        elif isinstance(node, ast.FunctionDef) and node in scope.body:
            node.name = short(node.name)


def _rename_arguments(function: ast.FunctionDef, kept: set[str]) -> None:
    given = [argument.arg for argument in function.args.args if argument.arg not in kept]
    names = {name: f"_{place}" for place, name in enumerate(given)}
    for node in ast.walk(function):
        if isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = names.get(node.arg, node.arg)
