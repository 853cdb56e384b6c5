"""A firmware that is linked and shrunk must do as its sources do, or else be refused."""

import subprocess
from textwrap import dedent

import pytest

from lazynode_hil.firmware import Firmware
from lazynode_hil.flash.compiling.bytecode import package_files
from lazynode_hil.flash.compiling.linking import link, origin_of, why_unlinkable
from lazynode_hil.flash.compiling.shrinking import shrink
from lazynode_hil.runners.interpreter import Interpreter
from lazynode_hil.targets import Target, micropython_command, why_unavailable
from tests.live_fakes import EXAMPLES, FakeBoard, TimeIsUp, example

STARTUP = "from lazynode.live.part import run\ndef start():\n    return run()\n"
RUN = "\ndef run(): return 1\n"


def firmware(part, **others):
    files = {"__init__": "", "startup": STARTUP, "part": part, **others}
    return {"__init__.py": b""} | {
        f"live/{name}.py": dedent(text).encode() for name, text in files.items()
    }


def lay_out(sources, folder):
    for name, source in sources.items():
        (path := folder / "lazynode" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(source)


def shrunk(sources):
    assert why_unlinkable(sources) is None
    return shrink(link(sources), sources.values())


REFUSED = {
    "a call": (firmware("print(1)" + RUN), "part.py, line 1, does more"),
    "a call that is assigned": (firmware("led = print(1)" + RUN), "does more"),
    "a call in a class": (firmware("class A:\n x = print(1)" + RUN), "does more"),
    "a call in a default": (firmware("def f(x=print(1)): pass" + RUN), "does more"),
    "a decorator": (firmware("@print\ndef f(): pass" + RUN), "does more"),
    "a patch": (firmware("import time\nx = time.sleep = 1" + RUN), "does more"),
    "a try": (firmware("try: import a\nexcept: a = 0" + RUN), "does more"),
    "a call in the package": (firmware(RUN, __init__="print(1)"), "live/__init__.py, line 1"),
    "a call in a module that gives nothing": (
        firmware("from lazynode.live.b import B" + RUN, b="B = 1\nprint(1)"),
        "b.py, line 2",
    ),
    "an import for its effect": (firmware("import my_patch" + RUN), "only for its effect"),
    "a star": (firmware("from math import *\ndef run(): return pi"), "star import"),
    "a dotted import": (firmware("import os.path\ndef run(): return os.path"), "dotted"),
    "a whole module": (firmware("from lazynode.live import b" + RUN, b=""), "not its names"),
    "another name": (firmware("from lazynode.live.b import f as run", b="f = 1"), "another name"),
    "a relative import": (firmware("def run():\n from .b import f", b="f = 1"), "relative"),
    "a choice": (firmware("if 1: A = 1\ndef run(): return A"), "under an if"),
    "a second definition": (firmware(RUN + RUN), "defines run again"),
    "two on a line": (firmware("A = 1; B = 2" + RUN), "on one line"),
    "a name that two modules use": (
        firmware(
            "from lazynode.live.b import f\nA = 1\ndef run(): return A + f()",
            b="A = 2\ndef f(): return A",
        ),
        "another thing by A",
    ),
    "a built-in that one module hides": (
        firmware(
            "from lazynode.live.b import f\ndef abs(x): return 0\ndef run(): return abs(f())",
            b="def f(): return abs(-1)",
        ),
        "another thing by abs",
    ),
    "the linker's own name": (firmware("_path = 1\ndef run(): return _path"), "by _path"),
    "a global": (firmware("N = 0\ndef run():\n global N\n N += 1"), "keeps state"),
    "a list": (firmware("SEEN = []\ndef run(): return SEEN"), "keeps state"),
    "a class's list": (firmware("class run:\n seen = []"), "keeps state"),
    "a class's counter": (firmware("class run:\n n = 0\n def f(_): run.n += 1"), "changes a def"),
    "a setting changed from afar": (
        firmware(
            "N = 0\ndef run(): return N",
            b="def f():\n from lazynode.live import part\n part.N = 1",
        ),
        "b.py, line 3, changes",
    ),
    "an exception of its own": (
        firmware("class E(Exception): pass\ndef run():\n try: pass\n except E: pass"),
        "a copy of E",
    ),
    "a test of the class": (
        firmware("class run: pass", b="def f(x): return isinstance(x, (int, run))"),
        "a copy of run",
    ),
    "an assert": (firmware("def run(): assert 0"), "assert"),
    "its own file": (firmware("def run(): return __file__"), "uses __file__"),
    "a syntax error": (firmware("def ("), "cannot be read"),
    "a missing name": (firmware("A = 1"), "not its names"),
    "no live node": ({"__init__.py": b""}, "is missing"),
    "a linked.py of the user's": (firmware(RUN) | {"linked.py": b""}, "linked module's name"),
}


@pytest.mark.parametrize("edit", REFUSED)
def test_what_a_copy_would_get_wrong_is_refused_with_its_place(edit):
    sources, why = REFUSED[edit]
    assert link(sources) is None
    assert why in why_unlinkable(sources)


KEPT = {
    "a base that names its subclass": """
        class A:
            def make(self): return B().n
        class B(A):
            n = 2
        def run(): return A().make()
    """,
    "a form feed": "# \x0c\nA = 3\ndef run():\n    return A",
    "a byte order mark": "\ufeffdef run(): return 4",
    "a local with a constant's name": """
        N, M = 1, 2
        def f(N): return N
        def g():
            M = 7
            return M
        def run(): return N, M, f(5), g()
    """,
    "odd assignments": "A = B = (1, 2)\nC, = b'x'\ndef run(): return A, B, C",
    "a constant in an f-string": "A = 'a:\\0}'\ndef run(): return f'{A}!'",
    "a constant in an expression": "A = 1 + 2\nB = A * 2\ndef run(): return B**2, -A",
    "a default of the same name": "x = 3\ndef f(x=x): return x\ndef run(): return f()",
    "a keyword with spaces": "def f(a, b): return a - b\ndef run(): return f(b = 1, a = 5)",
    "keywords from a dictionary": """
        class A:
            def __init__(self, gain): self.n = gain
        def f(size): return size
        def run(): return f(**{"size": 2}), A(**{"gain": 3}).n
    """,
    "an argument that is bound anew": """
        def f(n, math):
            import math
            def g():
                nonlocal n
                n += 1
            g()
            return n, math.floor(1.5)
        def run(): return f(1, 0)
    """,
    "a private name from outside": """
        class A:
            def __init__(self): self._a, self._b, self._c, self._on_x = 1, 2, 3, 4
        def peek(self): return self._b
        def run():
            myself = A()
            return myself._a, peek(myself), getattr(myself, "_c"), getattr(myself, "_on_" + "x")
    """,
    "a subclass's field": """
        class A:
            def get(self): return self._size
        class B(A):
            _size = 5
        def run(): return B().get()
    """,
    "a private property": """
        class A:
            @property
            def _v(self): return self._w
            @_v.setter
            def _v(self, value): self._w = value + 1
            def go(self):
                self._v = 1
                return self._v
        def run(): return A().go()
    """,
    "a subclass's own attributes": """
        class A:
            def __init__(self): self._a = 1
        class B(A):
            def go(self):
                self._b = 2
                return self._a, self._b
        def run(): return B().go()
    """,
    "a base by another name": """
        class A:
            def __init__(self): self._a = 1
        Base = A
        class B(Base):
            def go(self):
                self._b = 2
                return self._a, self._b
        def run(): return B().go()
    """,
    "a name like a short one": "def f(a):\n _0 = 9\n return a\ndef run(): return f(1)",
}


@pytest.mark.parametrize("edit", KEPT)
def test_what_is_linked_does_as_its_sources_do(edit, tmp_path):
    lay_out(sources := firmware(KEPT[edit]), tmp_path)
    expected = Interpreter(tmp_path, 64).load("lazynode.live.startup").start()
    assert Interpreter(tmp_path, 64).add_module("linked", shrunk(sources)).start() == expected


@pytest.mark.skipif(bool(why_unavailable(Target("micropython"))), reason="no unix MicroPython")
def test_micropython_agrees(tmp_path):
    for number, part in enumerate(KEPT.values()):
        lay_out(sources := firmware(part), tmp_path / str(number))
        (tmp_path / f"linked{number}.py").write_bytes(shrunk(sources))
    script = f"for n in range({len(KEPT)}): print(__import__('linked%d' % n).start())"
    result = subprocess.run(
        [*micropython_command(), "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert result.stdout.splitlines() == [
        str(Interpreter(tmp_path / str(number), 64).load("lazynode.live.startup").start())
        for number in range(len(KEPT))
    ], result.stderr


def test_a_method_that_an_application_is_handed_keeps_its_keywords(tmp_path):
    part = "class A:\n def record(self, reading): return reading\ndef run(): return A().record"
    record = Interpreter(tmp_path, 64).add_module("linked", shrunk(firmware(part))).start()
    assert record(reading=1) == 1


def test_only_what_the_wake_reaches_is_copied_and_its_names_are_short():
    part = """
        SIZE = 12
        def unused(): pass
        class A:
            def _helper(self, amount): return amount + SIZE
            def go(self): return self._helper(1)
        def run():
            from lazynode.live.later import rare
            return A().go()
    """
    code = shrunk(firmware(part, later="print('loaded')\ndef rare(): pass")).decode()
    assert [
        word for word in ("SIZE", "unused", "_helper", "amount", "loaded") if word in code
    ] == []
    assert "from lazynode.live.later import rare" in code


def test_each_line_of_the_shipped_wake_is_traced_to_its_source():
    sources = Firmware.locate().sources()
    lines = (linked := link(sources)).splitlines()
    first = next(at for at, line in enumerate(lines) if line.startswith(b"# lazynode/"))
    for at, line in enumerate(lines[first:], first + 1):
        if not line.startswith(b"# lazynode/"):
            path, number = origin_of(linked, at)
            assert sources[path].splitlines()[number - 1] == line


@pytest.mark.parametrize(
    ("name", "platform", "policy"),
    [
        ("pico-lora", "rp2", "eager"),
        ("pico-lora", "rp2", "forecast"),
        ("pico-dummy-load", "rp2", "glo"),
        ("esp32-espnow", "esp32", "eager"),
    ],
)
def test_the_shipped_wake_sends_and_writes_the_same_once_shrunk(name, platform, policy):
    def run(load):
        board = FakeBoard(example(name, policy=policy), platform=platform, limit_s=1300)
        interpreter = board.interpreter()
        interpreter.add_module("app", (EXAMPLES / "app.py").read_bytes())
        with pytest.raises(TimeIsUp):
            load(interpreter).start()
        assert board.air or board.serial
        return board.air, board.serial, board.duties, board.flash.files

    code = shrunk(Firmware.locate().sources())
    assert run(lambda each: each.add_module("linked", code)) == run(
        lambda each: each.load("lazynode.live.startup")
    )


def test_a_firmware_that_is_refused_is_still_compiled(tmp_path):
    lay_out(firmware("print(1)" + RUN), tmp_path)
    files = package_files(Firmware.locate(tmp_path), 6)
    assert "live/part.mpy" in files
    assert "linked.mpy" not in files
