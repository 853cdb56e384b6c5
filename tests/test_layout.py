"""The promises that docs/architecture.md makes about the tree."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def imports_under(folder):
    """Each imported module's name, with the file that imports it."""
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((alias.name, path.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module, path.name


@pytest.mark.parametrize(
    ("folder", "allowed"),
    [
        ("firmware", {"lazynode"}),
        ("hil/lazynode_hil", {"lazynode", "lazynode_hil"}),
        ("host/lazynode_host/reference", {"lazynode_hil", "lazynode_host"}),
    ],
)
def test_imports_go_one_way(folder, allowed):
    packages = {name.partition(".")[0] for name, _ in imports_under(folder)}

    assert {name for name in packages if name.startswith("lazynode")} == allowed


def test_machine_is_imported_at_the_edge_only():
    users = {file for name, file in imports_under("firmware") if name == "machine"}

    assert users == {"board.py", "access.py", "console.py"}


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_links_in_the_manual_lead_somewhere(page):
    for file, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
