"""The promises that docs/architecture.md makes about the tree."""

import ast
import re
import subprocess
import sys
from collections import Counter, defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("firmware/lazynode", "hil/lazynode_hil", "host/lazynode_host")
MOST_MODULES = 20


def parse(packages):
    """Each file's syntax, under a name such as ("lazynode", "link", "__init__")."""
    trees = defaultdict(list)
    for package in packages:
        for path in (*package.rglob("*.py"), *package.rglob("*.pyi")):
            name = path.relative_to(package.parent).with_suffix("").parts
            trees[name] += ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    return dict(trees)


def imports(trees):
    """Pairs of importer and imported, from inside functions and for annotations too."""
    for importer, nodes in trees.items():
        for node in nodes:
            if isinstance(node, ast.Import):
                names = [tuple(alias.name.split(".")) for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                base = importer[: -node.level] + tuple(
                    filter(None, (node.module or "").split("."))
                )
                names = [(*base, alias.name) for alias in node.names]
            else:
                continue
            for name in names:
                guesses = (name, (*name, "__init__"), name[:-1], (*name[:-1], "__init__"))
                yield importer, next((guess for guess in guesses if guess in trees), name[:1])


def circle(trees):
    """Each import joins two children of one folder. Any circle of files shows as one of those."""
    graph = TopologicalSorter()
    for importer, imported in imports(trees):
        for depth in range(1, len(importer) + 1):
            if importer[:depth] != imported[:depth]:
                graph.add(".".join(importer[:depth]), ".".join(imported[:depth]))
                break
    try:
        graph.prepare()
    except CycleError as error:
        return error.args[1]
    return []


@pytest.fixture(scope="module")
def trees():
    return parse(ROOT / package for package in PACKAGES)


def test_imports_make_no_circle(trees):
    assert circle(trees) == []


@pytest.mark.parametrize(
    ("files", "members"),
    [
        ({"a": "import p.b", "b": "def f():\n from p import a"}, {"p.a", "p.b"}),
        ({"a": "from .b import B", "b": "if TYPE_CHECKING:\n from p.a import A"}, {"p.a", "p.b"}),
        ({"__init__": "from p.a import A", "a": "from p import X"}, {"p.__init__", "p.a"}),
        ({"x/a": "import p.y.b", "x/b": "", "y/a": "import p.x.b", "y/b": ""}, {"p.x", "p.y"}),
    ],
)
def test_a_circle_would_be_found(tmp_path, files, members):
    for name, source in files.items():
        path = tmp_path / "p" / f"{name}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(source)

    assert set(circle(parse([tmp_path / "p"]))) == members


def test_the_reference_loads_none_of_the_firmware():
    script = "import sys, lazynode_host.reference.policies; print(*sys.modules)"

    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()

    assert "lazynode_host.reference.curves" in loaded
    assert "lazynode" not in loaded


@pytest.mark.parametrize(
    ("folder", "barred"),
    [
        (("lazynode",), {"lazynode_hil", "lazynode_host"}),
        (("lazynode_hil",), {"lazynode_host"}),
        (("lazynode_host", "reference"), {"lazynode"}),
    ],
)
def test_imports_go_one_way(trees, folder, barred):
    used = {name[0] for importer, name in imports(trees) if importer[: len(folder)] == folder}

    assert folder[0] in used
    assert not used & barred


def parts_listed_for(package):
    """The first column of the package's tables on the architecture page."""
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    section = re.search(rf"the package `{package}`.*?\n## ", page, re.DOTALL)[0]
    return re.findall(r"`(\w+)", "".join(re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)))


@pytest.mark.parametrize("package", ["lazynode_hil", "lazynode_host"])
def test_the_architecture_page_lists_every_part_in_order(trees, package):
    order = parts_listed_for(package)

    assert {name[1] for name in trees if name[0] == package} <= {*order, "__init__", "__main__"}
    for importer, imported in imports(trees):
        if importer[0] == imported[0] == package and importer[1] in order:
            assert order.index(imported[1]) <= order.index(importer[1]), (importer, imported)


def test_the_architecture_page_lists_every_part_of_the_firmware(trees):
    listed = parts_listed_for("lazynode")
    parts = {name[1 + (name[1] == "live")] for name in trees if name[0] == "lazynode"}

    assert parts - {"__init__"} == set(listed) - {"live"}


def test_machine_is_imported_at_the_edge_only(trees):
    users = {"/".join(importer[1:]) for importer, name in imports(trees) if name == ("machine",)}

    assert users == {"live/board", "live/access", "link/console"}


def test_no_folder_is_crowded():
    folders = (ROOT / name for name in (*PACKAGES, "hil/suite", "tests", "benchmarks"))
    counts = Counter(path.parent for folder in folders for path in folder.rglob("*.py"))

    assert {folder: count for folder, count in counts.items() if count > MOST_MODULES} == {}


def test_a_class_name_means_one_thing(trees):
    nodes = (node for nodes in trees.values() for node in nodes)
    counts = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))

    # The host has its own of these two, since it must not share the firmware's.
    assert {name for name, count in counts.items() if count > 1} == {"Curve", "Policy"}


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
