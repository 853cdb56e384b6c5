"""Does work on a Dask cluster, whose workers must have the same lazynode."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from itertools import islice
from typing import Any

from lazynode_hil.errors import InputError, LinkError
from lazynode_hil.extras import require
from lazynode_host.batches.cores import Collect
from lazynode_host.batches.digests import code_digest

# Enough to keep a large cluster busy, and few enough to wait on cheaply.
_IN_FLIGHT = 2048
_POLL_S = 0.1


class Cluster:
    """Connects when it is first needed, and stays so until `stack` closes.

    It gives up if the scheduler is silent, or has no workers, for `timeout_s`.
    """

    def __init__(
        self, function: Callable[[Any], Any], stack: ExitStack, address: str, timeout_s: float
    ) -> None:
        self._function, self._stack = function, stack
        self._address, self._timeout_s = address, timeout_s
        self._client: Any = None

    def run(self, items: Sequence[Any], collect: Collect) -> None:
        require("distributed", extra="cluster", purpose="--scheduler")
        from distributed import KilledWorker, wait

        waiting, timeout_s = iter(items), self._timeout_s
        busy: dict[Any, Any] = {}
        try:
            client = self._client or self._join()
            while True:
                for item in islice(waiting, _IN_FLIGHT - len(busy)):
                    busy[client.submit(_run, self._shared, item, code_digest(), pure=False)] = item
                if not busy:
                    return
                try:
                    ready = wait(list(busy), timeout_s, "FIRST_COMPLETED").done
                except TimeoutError:
                    _require_workers(client, self._address, timeout_s)
                    continue
                for future in ready:
                    collect(busy.pop(future), future.result(timeout_s))
        except (OSError, CancelledError, KilledWorker) as error:
            raise LinkError(
                f"lost the Dask cluster at {self._address}; run the same command again to resume"
            ) from error

    def _join(self) -> Any:
        address, timeout_s = self._address, self._timeout_s
        self._client = client = self._stack.enter_context(_connect(address, timeout_s))
        _require_workers(client, address, timeout_s)
        _require_lazynode(client, address, timeout_s)
        (self._shared,) = client.scatter(
            [self._function], broadcast=True, hash=False, timeout=timeout_s
        )
        return client


@contextmanager
def _connect(address: str, timeout_s: float) -> Iterator[Any]:
    from distributed import Client

    # Dask would log each failure as a traceback, beside the one error that is raised.
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        try:
            # In a thread, since a notebook already runs an event loop in this one.
            with ThreadPoolExecutor(1) as thread:
                thread.submit(asyncio.run, _greet(address, timeout_s)).result()
            client = Client(address, timeout=timeout_s, set_as_default=False)
        except ValueError as error:
            raise InputError(
                f"cannot read {address!r} as a scheduler's address; write tcp://HOST:PORT"
            ) from error
        except (OSError, RuntimeError) as error:
            raise LinkError(
                f"no Dask scheduler answered at {address} within {timeout_s:g} s; start one, or "
                "leave out --scheduler"
            ) from error
        with client, client.as_current():
            yield client
    finally:
        logger.setLevel(level)


async def _greet(address: str, timeout_s: float) -> None:
    """A Client would wait for ever on a port that accepts the connection and then says nothing."""
    from distributed import Security, rpc

    credentials = Security().get_connection_args("client")
    async with rpc(address, timeout=timeout_s, connection_args=credentials) as scheduler:
        await asyncio.wait_for(scheduler.identity(), timeout_s)


def _require_workers(client: Any, address: str, timeout_s: float) -> None:
    deadline_s = time.monotonic() + timeout_s
    while not client.nthreads(callback_timeout=timeout_s):
        if time.monotonic() > deadline_s:
            raise LinkError(
                f"the Dask scheduler at {address} had no workers for {timeout_s:g} s; start some "
                f"with `dask worker {address}`"
            )
        time.sleep(_POLL_S)


def _require_lazynode(client: Any, address: str, timeout_s: float) -> None:
    """Ask with the standard library alone, since without lazynode nothing of ours unpacks."""
    places = (client.run, client.run_on_scheduler)
    on_workers, on_scheduler = (
        run(find_spec, "lazynode_host", callback_timeout=timeout_s) for run in places
    )
    if not (on_scheduler and all(on_workers.values())):
        raise InputError(f"install lazynode on the scheduler and all the workers at {address}")


def _run(function: Callable[[Any], Any], item: Any, digest: str) -> Any:
    if code_digest() != digest:
        raise InputError("a Dask worker has another lazynode; install this one on every worker")
    return function(item)
