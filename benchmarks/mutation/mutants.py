"""Every small change to a firmware module: mutmut's operators, and three for numerical code."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import libcst as cst
from libcst.metadata import MetadataWrapper, PositionProvider
from mutmut.mutation.mutators import mutation_operators


@dataclass(frozen=True)
class Mutant:
    file: str
    function: str
    # The changed text, which names the mutant whatever its line's number.
    change: str
    lines: range
    source: str

    @property
    def name(self) -> str:
        return f"{self.file} {self.function}: {self.change}"


def _drop(node: Any) -> Iterator[Any]:
    yield cst.Pass()


def _swap_extremes(node: Any) -> Iterator[Any]:
    if other := {"min": "max", "max": "min"}.get(node.value):
        yield node.with_changes(value=other)


def _nudge(node: Any) -> Iterator[Any]:
    if node.evaluated_value:
        yield node.with_changes(value=repr(float(f"{node.evaluated_value * 1.001:.9g}")))


_OPERATORS: list[tuple[Any, Any]] = [
    *((kind, operator) for kind, _, operator in mutation_operators),
    (
        (cst.Assign, cst.AnnAssign, cst.AugAssign, cst.Expr, cst.Raise, cst.Return, cst.Break),
        _drop,
    ),
    (cst.Name, _swap_extremes),
    (cst.Float, _nudge),
]


def _is_exempt(node: Any) -> bool:
    """What does not run, and the wording of messages: a docstring, or a string with a space."""
    if isinstance(node, cst.SimpleString):
        return " " in node.value
    if isinstance(node, cst.Expr):
        return isinstance(node.value, cst.SimpleString)
    if isinstance(node, cst.SimpleStatementLine | cst.If):
        return "TYPE_CHECKING" in cst.Module([]).code_for_node(node).strip().partition("\n")[0]
    return isinstance(node, cst.Annotation | cst.Import | cst.ImportFrom)


def _places(node: Any, scope: str = "", piece: Any = None) -> Iterator[tuple[Any, str, Any]]:
    """Each node, with its function, and the simple statement or part of a header that holds it."""
    if _is_exempt(node):
        return
    if isinstance(node, cst.FunctionDef | cst.ClassDef):
        scope = f"{scope}.{node.name.value}".lstrip(".")
    if piece is None and isinstance(node, cst.BaseSmallStatement | cst.BaseExpression):
        piece = node
    if piece is not None:
        yield node, scope, piece
    for child in node.children:
        yield from _places(child, scope, piece)


def _change(before: list[str], after: list[str]) -> str:
    start = next(
        at for at, pair in enumerate(zip(before, after, strict=False)) if len({*pair}) > 1
    )
    old, new = before[start:], after[start:]
    while len(old) > 1 and len(new) > 1 and old[-1] == new[-1]:
        del old[-1], new[-1]
    was, now = (" ".join(line.strip() for line in lines) for lines in (old, new))
    return f"without {was}" if now == "pass" else now


def mutants_of(file: str, source: str) -> Iterator[Mutant]:
    wrapper = MetadataWrapper(cst.parse_module(source))
    module, positions = wrapper.module, wrapper.resolve(PositionProvider)
    seen: set[str] = {source}
    repeats: Counter[tuple[str, str]] = Counter()
    lines = source.splitlines(keepends=True)
    for node, scope, piece in _places(module):
        span = positions[piece]
        for kind, operator in _OPERATORS:
            for replacement in operator(node) if isinstance(node, kind) else ():
                # Printing the piece alone is far quicker than printing the module.
                line = lines[span.start.line - 1]
                old, new = (
                    module.code_for_node(part).replace("\n", "\n" + line[: -len(line.lstrip())])
                    for part in (piece, piece.deep_replace(node, replacement))
                )
                column = span.start.column - len(getattr(piece, "lpar", ()))
                at = source.index(old, sum(map(len, lines[: span.start.line - 1])) + column)
                if (code := source[:at] + new + source[at + len(old) :]) in seen:
                    continue
                seen.add(code)
                change = _change(source.splitlines(), code.splitlines())
                repeats[scope, change] += 1
                if (count := repeats[scope, change]) > 1:
                    change += f" (no. {count})"
                numbers = range(span.start.line, span.end.line + 1)
                yield Mutant(file, scope or "module", change, numbers, code)
