"""Runs the suite once on the sound firmware, and then in a fork for each mutant."""

import gc
import os
import signal
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from inspect import CO_OPTIMIZED
from pathlib import Path
from types import FrameType
from typing import Any
from unittest.mock import patch

import pytest

from benchmarks.mutation.mutants import Mutant
from benchmarks.mutation.node import Clock, Exchanges, NodePort
from lazynode_hil.errors import LazynodeError
from lazynode_hil.firmware import Firmware
from lazynode_hil.link.ports import Endpoint
from lazynode_hil.link.remote import RemoteNode
from lazynode_hil.targets import Target
from lazynode_host.harness.bench import Bench
from lazynode_host.harness.suite import run_suite

# A test takes a tenth of this processor time at most, so a mutant that needs more is in a loop.
_LOOP_S = 1.5
# Called with each mutant and the test that killed it, or None.
Report = Callable[[Mutant, str | None], None]


def try_mutants(mutants: Iterable[Mutant], report: Report) -> None:
    clock = Clock()
    with (
        tempfile.TemporaryDirectory(prefix="lazynode-") as name,
        patch.multiple(time, monotonic=clock.monotonic, sleep=clock.sleep),
    ):
        Firmware.locate().copy_to(folder := Path(name))
        port = NodePort(folder, clock)
        bench = Bench(RemoteNode(Endpoint("float32"), opener=lambda _: port), "float32")
        trials = _Trials(folder / "lazynode", port, mutants, report)
        result = run_suite(bench, Target("float32"), plugins=[trials])
    if result.verdict != "pass":
        raise LazynodeError(f"the sound firmware fails: {result.failed or result.link_error}")


class _Trials:
    """A pytest plugin that takes over the loop through the tests."""

    def __init__(
        self, package: Path, port: NodePort, mutants: Iterable[Mutant], report: Report
    ) -> None:
        self._package, self._port, self._mutants, self._report = package, port, mutants, report
        # The tests that run each line, and each file, of the firmware.
        self._reaching: dict[tuple[str, int | None], set[pytest.Item]] = defaultdict(set)
        self._kills: Counter[tuple[str, pytest.Item]] = Counter()
        self._sound: dict[pytest.Item, Exchanges] = {}
        self._is_fork = False

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        for item in session.items:
            self._trace(item)
        if not session.testsfailed:
            # A collection in a fork would copy every page.
            gc.freeze()
            for mutant in self._mutants:
                self._report(mutant, self._killer(mutant, session.items))
        return True

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call: pytest.CallInfo[None]) -> None:
        if self._is_fork and call.excinfo:
            os._exit(1)

    def _trace(self, item: pytest.Item) -> None:
        def note(frame: FrameType, event: str, _: object) -> Any:
            # A module's or a class's body runs once, but serves every later test.
            file, is_function = frame.f_code.co_filename, frame.f_code.co_flags & CO_OPTIMIZED
            if not (is_function and file.startswith(str(self._package))):
                return None
            self._reaching[file, None].add(item)
            if event == "line":
                self._reaching[file, frame.f_lineno].add(item)
            return note

        sys.settrace(note)
        try:
            self._run(item)
        finally:
            sys.settrace(None)
        self._sound[item] = self._port.exchanges

    def _run(self, item: pytest.Item) -> None:
        self._port.restart()
        item.ihook.pytest_runtest_protocol(item=item, nextitem=None)

    def _killer(self, mutant: Mutant, items: list[pytest.Item]) -> str | None:
        path = self._package / mutant.file
        reaching = set().union(*(self._reaching[str(path), line] for line in mutant.lines))
        if not reaching or mutant.function == "module":
            # A constant, or an argument's default.
            reaching = self._reaching[str(path), None]
        scopes = (f"{mutant.file} {mutant.function}", mutant.file, "")
        # A stride spreads the untried tests, since neighbours are alike.
        order = {item: at * 37 % 101 for at, item in enumerate(items) if item in reaching}
        tests = sorted(order, key=lambda t: (*(-self._kills[s, t] for s in scopes), order[t]))
        sound = path.read_bytes()
        path.write_text(mutant.source, encoding="utf-8")
        started, survived = self._fork(tests)
        path.write_bytes(sound)
        if survived:
            return None
        if not started:
            return "the boot"
        self._kills.update((scope, tests[started - 1]) for scope in scopes)
        return tests[started - 1].nodeid

    def _fork(self, tests: list[pytest.Item]) -> tuple[int, bool]:
        """How many tests began, and whether all passed."""
        if sys.platform == "win32":
            raise LazynodeError("the measurement forks, which Windows cannot")
        reader, writer = os.pipe()
        if not (child := os.fork()):
            try:
                self._is_fork = True
                signal.setitimer(signal.ITIMER_PROF, _LOOP_S)
                self._port.load()
                for item in tests:
                    os.write(writer, b".")
                    signal.setitimer(signal.ITIMER_PROF, _LOOP_S)
                    # A test cannot fail on the very answers that it passed on.
                    if not self._port.repeats(self._sound[item]):
                        self._run(item)
                os._exit(0)
            finally:
                os._exit(1)
        os.close(writer)
        with os.fdopen(reader, "rb") as marks:
            return len(marks.read()), not os.waitpid(child, 0)[1]
