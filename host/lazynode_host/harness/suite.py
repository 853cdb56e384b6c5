"""Runs the HIL suite on an open node, out of reach of the user's own pytest setup."""

import io
import os
import re
import sys
import tempfile
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal
from unittest.mock import patch

import pytest

from lazynode_hil.errors import LazynodeError, LinkError, UnsupportedError
from lazynode_hil.resources import SUITE_DIR
from lazynode_hil.targets import Target
from lazynode_host.basics.showing import Progress
from lazynode_host.harness.bench import Bench


@dataclass
class SuiteResult:
    """Tests by name. A failed one has its message, and a skipped one its reason."""

    total: int = 0
    passed: list[str] = field(default_factory=list)
    failed: dict[str, str] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    # Why the suite stopped early, if the link failed.
    link_error: str | None = None
    junit_xml: bytes = b""

    @property
    def not_run(self) -> int:
        return self.total - len(self.passed) - len(self.failed) - len(self.skipped)

    @property
    def verdict(self) -> Literal["pass", "fail"]:
        return "fail" if self.failed or self.link_error else "pass"


def run_suite(
    bench: Bench,
    target: Target,
    *,
    progress: Progress | None = None,
    plugins: Sequence[object] = (),
) -> SuiteResult:
    """Stop at the first failure of the link, or each later test would wait out the timeout."""
    recorder = _Recorder(progress)
    with tempfile.TemporaryDirectory(prefix="lazynode-") as folder, _isolated() as output:
        settings, junit = Path(folder, "pytest.ini"), Path(folder, "junit.xml")
        settings.write_text("[pytest]\njunit_suite_name = lazynode\n", encoding="utf-8")
        options = [
            *("-c", str(settings), "--rootdir", str(SUITE_DIR), "--noconftest"),
            *("-p", "no:cacheprovider", "-p", "no:faulthandler", "--import-mode=importlib"),
            *("--capture=no", "--color=no", "--tb=short", f"--junitxml={junit}"),
        ]
        code = pytest.main(
            [*options, str(SUITE_DIR)], [_OpenNode(bench, target), recorder, *plugins]
        )
        if recorder.interruption:
            raise recorder.interruption
        if code not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
            raise RuntimeError(f"pytest could not run the suite: {output.getvalue()[-2000:]}")
        recorder.result.junit_xml = junit.read_bytes()
    return recorder.result


@contextmanager
def _isolated() -> Iterator[io.StringIO]:
    """Without the user's pytest variables and plugins, and without bytecode in the package."""
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")
    }
    with (
        patch.dict(os.environ, environment, clear=True, PYTEST_DISABLE_PLUGIN_AUTOLOAD="1"),
        patch.object(sys, "dont_write_bytecode", True),
        redirect_stdout(io.StringIO()) as output,
    ):
        yield output


class _OpenNode:
    """A pytest plugin with the fixtures of `pytest_plugin`, for a node that is already open."""

    def __init__(self, bench: Bench, target: Target) -> None:
        self._bench, self._target = bench, target

    @pytest.fixture(scope="session")
    def lazynode_target(self, record_testsuite_property: Callable[[str, object], None]) -> Target:
        for name, value in self._bench.provenance.items():
            record_testsuite_property(f"lazynode_{name}", value)
        return self._target

    @pytest.fixture
    def lazynode_node(self, lazynode_target: Target) -> Bench:
        self._bench.reset()
        return self._bench


class _Recorder:
    """A pytest plugin that fills in the result."""

    def __init__(self, progress: Progress | None) -> None:
        self.result = SuiteResult()
        self.interruption: BaseException | None = None
        self._progress = progress

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        self.result.total = len(session.items)

    def pytest_keyboard_interrupt(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        if type(excinfo.value) is KeyboardInterrupt:
            self.interruption = excinfo.value

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        result, error = self.result, call.excinfo.value if call.excinfo else None
        name = re.sub(r"\btest_|\.py", "", item.nodeid).replace("::", ": ", 1)
        if isinstance(error, UnsupportedError):
            result.skipped[name] = str(error)
            report.outcome, report.longrepr = "skipped", (str(item.path), 0, str(error))
        elif isinstance(error, LinkError):
            result.link_error = item.session.shouldfail = f"{error} (in {name})"
        elif isinstance(error, SystemExit):
            # The command's answer to SIGTERM, which pytest takes for a failed test.
            self.interruption, item.session.shouldfail = error, "terminated"
        elif error:
            is_plain = isinstance(error, AssertionError | LazynodeError)
            result.failed[name] = str(error) if is_plain else f"{type(error).__name__}: {error}"
        elif call.when == "call":
            result.passed.append(name)
        if self._progress and call.when == "teardown" and not item.session.shouldfail:
            self._progress(result.total - result.not_run, result.total)
        return report
