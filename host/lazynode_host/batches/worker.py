"""The life of a study's worker process. It imports little, so it is soon deaf to Ctrl-C."""

import os
import signal
import threading
from contextlib import suppress
from multiprocessing import parent_process
from typing import Any


def serve(pipe: Any) -> None:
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
