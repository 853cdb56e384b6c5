"""pytest options and fixtures for tests that talk to a node. docs/testing.md shows their use.

pytest loads this module in every session, so it imports the rest of lazynode only on demand.
"""

import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, TypeVar

import pytest

from lazynode_hil.errors import LazynodeError, UnsupportedError

if TYPE_CHECKING:
    from lazynode_hil.targets import Target
    from lazynode_host.harness.bench import Bench

_Result = TypeVar("_Result")


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("lazynode")
    group.addoption(
        "--lazynode-target",
        action="append",
        metavar="NAME|PORT",
        help="cpython, float32, micropython, rp2040, exec:PATH, auto, a serial port or a "
        "pyserial URL; repeat it to run on each",
    )
    group.addoption("--lazynode-firmware", metavar="DIR", help="a copy of firmware/ to run")
    group.addoption("--lazynode-image", metavar="FILE", help="the MicroPython image for rp2040")
    group.addoption("--lazynode-board", metavar="NAME|FILE", help="which board is on the port")
    group.addoption("--lazynode-baud", type=int, metavar="BAUD", help="for a UART")
    group.addoption(
        "--lazynode-timeout", type=float, metavar="S", help="seconds that a node may stay silent"
    )
    group.addoption(
        "--lazynode-tolerance",
        type=float,
        default=0.0,
        metavar="X",
        help="the relative error granted to the node's arithmetic, such as 1e-5",
    )
    parser.addini(
        "lazynode_targets",
        "targets to use when --lazynode-target is not given; those not installed are skipped",
        type="args",
        default=["cpython"],
    )


def _target_names(config: pytest.Config) -> list[str]:
    return list(dict.fromkeys(config.option.lazynode_target or config.getini("lazynode_targets")))


def pytest_configure(config: pytest.Config) -> None:
    if config.option.lazynode_target and getattr(config.option, "numprocesses", None):
        from lazynode_hil.targets import is_started_here

        if not all(map(is_started_here, config.option.lazynode_target)):
            raise pytest.UsageError("a real board serves one process at a time; run without -n")


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "lazynode_target" in metafunc.fixturenames:
        names = _target_names(metafunc.config)
        metafunc.parametrize("lazynode_target", names, indirect=True, scope="session")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup() -> Generator[None, None, None]:
    return (yield from _skipping_the_unsupported())


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call() -> Generator[None, None, None]:
    return (yield from _skipping_the_unsupported())


def _skipping_the_unsupported() -> Generator[None, None, None]:
    try:
        return (yield)
    except UnsupportedError as error:
        raise pytest.skip.Exception(str(error), _use_item_location=True) from None


@pytest.fixture(scope="session")
def lazynode_target(request: pytest.FixtureRequest) -> "Target":
    """The chosen target's description."""
    from lazynode_hil.targets import Target, why_unavailable

    option = request.config.option
    target = _or_fail(
        lambda: Target(
            request.param,
            firmware=option.lazynode_firmware,
            image=option.lazynode_image,
            board=option.lazynode_board,
            baud=option.lazynode_baud,
            timeout_s=option.lazynode_timeout,
            tolerance=option.lazynode_tolerance,
        )
    )
    # A target that was asked for by name must work. A default one may be missing.
    if not option.lazynode_target and (reason := why_unavailable(target)):
        pytest.skip(reason)
    return target


@pytest.fixture(scope="session")
def lazynode_session(
    lazynode_target: "Target", record_testsuite_property: Callable[[str, object], None]
) -> "Iterator[Bench]":
    """The node, with its port opened once for the whole session."""
    from lazynode_host.harness.bench import connect, foreign_firmware_warning

    with ExitStack() as stack:
        bench = _or_fail(lambda: stack.enter_context(connect(lazynode_target)))
        for name, value in bench.provenance.items():
            record_testsuite_property(f"lazynode_{name}", value)
        if message := foreign_firmware_warning(bench.target, bench.remote.info):
            warnings.warn(message, stacklevel=1)
        yield bench


@pytest.fixture
def lazynode_node(lazynode_session: "Bench", request: pytest.FixtureRequest) -> "Bench":
    """The node, with nothing left over from the last test."""
    _or_fail(lazynode_session.reset)
    if hasattr(request.config, "workerinput"):
        # Under xdist a worker cannot reach the suite's properties, only its own test's.
        facts = lazynode_session.provenance
        request.node.user_properties += [(f"lazynode_{k}", v) for k, v in facts.items()]
    return lazynode_session


def _or_fail(action: Callable[[], _Result]) -> _Result:
    try:
        return action()
    except LazynodeError as error:
        message = f"lazynode: {error}"
    pytest.fail(message, pytrace=False)
