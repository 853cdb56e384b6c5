"""Terminal output. Results go to standard output; warnings and progress to standard error."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from textwrap import TextWrapper
from typing import TYPE_CHECKING, Any

from lazynode_host.basics.showing import Progress, printable

if TYPE_CHECKING:
    from rich.console import Console

_COLUMN_GAP = 3


def _encodable(text: str) -> str:
    encoding = sys.stdout.encoding or "utf-8"
    if not "µ".encode(encoding, "ignore"):
        text = text.replace("µ", "u")
    return printable(text).encode(encoding, "replace").decode(encoding)


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, allow_nan=False))


def _console() -> "Console":
    from rich.console import Console

    # A pipe has no width, and a folded line is hard to grep.
    return Console(width=None if sys.stdout.isatty() else 240)


def print_text(text: str, style: str = "", *, wrap: bool = True) -> None:
    """On a terminal, lines break between words. Without `wrap` they stay whole, for copying."""
    from rich.text import Text

    console, text = _console(), _encodable(text)
    if wrap and sys.stdout.isatty():
        wrapper = TextWrapper(console.width, break_long_words=False, break_on_hyphens=False)
        text = "\n".join(map(wrapper.fill, text.split("\n")))
    console.print(Text(text, style=style), soft_wrap=True)


def print_verdict(passed: bool, detail: str) -> None:
    text = f"Verdict: {'PASS' if passed else 'FAIL'}" + f" ({detail})" * bool(detail)
    print_text(text, "bold green" if passed else "bold red")


def warn(message: str) -> None:
    print(f"warning: {printable(message)}", file=sys.stderr)


def complain(message: str) -> None:
    """Say why the exit code will not be 0."""
    print(f"lazynode: {printable(message)}", file=sys.stderr)


def say_where(what: str, path: str, *, aside: bool) -> None:
    """Name a file that was written; `aside` keeps standard output for JSON."""
    if aside:
        print(printable(f"{what}: {path}"), file=sys.stderr)
    else:
        print_text(f"{what}: {path}", wrap=False)


def print_table(
    rows: Iterable[Sequence[str]], header: Sequence[str] = (), title: str = "", *, labels: int = 0
) -> None:
    """Print cells as plain text. With no header, the first column labels the rows.

    With `labels`, a table too wide for the terminal comes in parts, which each begin with that
    many columns.
    """
    if title:
        print_text(title, "bold")
    rows = list(rows)
    if not labels:
        _print_cells(rows, header)
        return
    for number, part in enumerate(_parts([header, *rows], labels, _console().width)):
        if number:
            print()
        _print_cells([[row[at] for at in part] for row in rows], [header[at] for at in part])


def _parts(rows: Sequence[Sequence[str]], labels: int, width: int) -> list[list[int]]:
    """The numbers of the columns in each part."""
    from rich.cells import cell_len

    widths = [max(map(cell_len, column)) + _COLUMN_GAP for column in zip(*rows, strict=True)]
    parts = [list(range(labels + 1))]
    for at in range(labels + 1, len(widths)):
        if sum(widths[column] for column in (*parts[-1], at)) - _COLUMN_GAP > width:
            parts.append(list(range(labels)))
        parts[-1].append(at)
    return parts


def _print_cells(rows: Iterable[Sequence[str]], header: Sequence[str]) -> None:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    table = Table(
        box=box.SIMPLE_HEAD if header else None,
        show_header=bool(header),
        show_edge=False,
        pad_edge=False,
    )
    for name in header:
        table.add_column(Text(_encodable(name)), overflow="fold")
    if not header:
        table.add_column(style="dim", no_wrap=True)
        table.add_column(overflow="fold")
    for row in rows:
        table.add_row(*(Text(_encodable(cell)) for cell in row))
    _console().print(table)


@contextmanager
def progress_bar(description: str) -> Iterator[Progress]:
    """Yield `update(done, total)`. The bar shows on a terminal only, and leaves no trace."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import MofNCompleteColumn
    from rich.progress import Progress as Bar

    columns = (*Bar.get_default_columns(), MofNCompleteColumn())
    with Bar(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as progress:
        task = progress.add_task(escape(printable(description)), total=None)
        yield lambda done, total: progress.update(task, completed=done, total=total)
