"""mpremote in a child process, with a deadline. Its command line is stable; its API is not."""

import json
import subprocess
from collections.abc import Sequence

from lazynode_hil.errors import LinkError
from lazynode_hil.flash.scripts import RESET
from lazynode_hil.flash.tools import run_tool
from lazynode_hil.link.ports import Endpoint
from lazynode_hil.resources import PYTHON_MODULE

RESET_COMMAND = ["exec", "--no-follow", RESET]
_CHILD = [*PYTHON_MODULE, "lazynode_hil.flash.mpremote_child"]


def run_mpremote(
    endpoint: Endpoint, commands: Sequence[Sequence[str]], *, timeout_s: float
) -> subprocess.CompletedProcess[str]:
    """Run `commands` on one connection. mpremote stops at the first that fails.

    Only a port that cannot be opened raises, since that says nothing about the board.
    """
    settings = [endpoint.url, endpoint.baud, endpoint.dtr, endpoint.rts, endpoint.timeout_s]
    words = [word for command in commands for word in ("+", *command)]
    result = run_tool([*_CHILD, json.dumps(settings), *words], timeout_s=timeout_s)
    if result.returncode == LinkError.exit_code:
        raise LinkError(last_words(result))
    return result


def last_words(result: subprocess.CompletedProcess[str]) -> str:
    """The cause of a failure: the end of the tool's own traceback, or else of the board's."""
    return (result.stderr.strip() or result.stdout.strip()).rpartition("\n")[2].strip()
