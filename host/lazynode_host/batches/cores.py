"""Does work on this machine's cores. No worker outlives its parent, however that ends.

A library's pool would need the same watch on the parent, and leaks its semaphores after a kill.
A worker begins by importing this module, so that stays light: it is then soon deaf to Ctrl-C.
"""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from multiprocessing import get_context, parent_process
from multiprocessing.connection import wait
from typing import Any

from lazynode_hil.errors import LazynodeError

# Called with an item and its answer.
Collect = Callable[[Any, Any], None]

# About what it takes a worker to start and to import SciPy.
_STARTUP_S = 1.0


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Cores:
    """Starts processes when they are first needed, and keeps them until `stack` closes."""

    def __init__(
        self, function: Callable[[Any], Any], stack: ExitStack, workers: int | None
    ) -> None:
        self._function, self._stack, self._workers = function, stack, workers
        self._pipes: list[Any] = []
        self._spent_s = 0.0

    def run(self, items: Sequence[Any], collect: Collect) -> None:
        """With `workers` None, begin in this process, and turn to all cores once that pays."""
        spent_s = 0.0
        for done, item in enumerate(items):
            left = len(items) - done
            pays = done and spent_s > _STARTUP_S / 2 and spent_s / done * left > 3 * _STARTUP_S
            # After rounds that were slow, more such are likely.
            pays = pays or bool(self._pipes) or self._spent_s > 3 * _STARTUP_S
            count = min(self._workers or (core_count() if pays else 1), left)
            if count > 1:
                self._run_in_workers(items[done:], collect, count)
                return
            started_s = time.perf_counter()
            collect(item, self._function(item))
            spent_s += time.perf_counter() - started_s
        self._spent_s += spent_s

    def _run_in_workers(self, items: Sequence[Any], collect: Collect, count: int) -> None:
        waiting, idle = deque(items), self._open_pipes(count)
        busy: dict[Any, Any] = {}
        pipe: Any
        while waiting or busy:
            while waiting and idle:
                pipe = idle.pop()
                busy[pipe] = waiting.popleft()
                _talk(pipe.send, busy[pipe])
            for pipe in wait(list(busy)):
                answer = _talk(pipe.recv)
                if isinstance(answer, Exception):
                    raise answer
                collect(busy.pop(pipe), answer)
                idle.append(pipe)

    def _open_pipes(self, count: int) -> list[Any]:
        # A fork would copy the threads' locks, and the parent's ends of the other workers' pipes.
        context, running = get_context("spawn"), len(self._pipes)
        for _ in range(running, count):
            pipe, far_end = context.Pipe()
            process = context.Process(target=_serve, args=(far_end,), daemon=True)
            self._pipes.append(self._stack.enter_context(pipe))
            with far_end:
                process.start()
            self._stack.callback(process.join)
            self._stack.callback(process.kill)
        for pipe in self._pipes[running:]:
            _talk(pipe.send, self._function)
        return self._pipes[:count]


def _talk(action: Callable[..., Any], *arguments: object) -> Any:
    try:
        return action(*arguments)
    except (EOFError, OSError) as error:
        raise LazynodeError(
            "a worker process died, perhaps for want of memory; try again with --workers 1"
        ) from error


def _serve(pipe: Any) -> None:
    """Receive a function, and then answer each item with it."""
    # The terminal interrupts the whole group, and it is for the parent to clean up.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        function = pipe.recv()
        while True:
            item = pipe.recv()
            try:
                answer = function(item)
            except Exception as error:
                answer = error
            pipe.send(answer)


def _exit_with_parent() -> None:
    parent = parent_process()
    assert parent
    parent.join()
    os._exit(1)
