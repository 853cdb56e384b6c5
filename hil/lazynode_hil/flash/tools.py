"""Running mpremote, esptool and mpy-cross."""

import subprocess
from collections.abc import Sequence

from lazynode_hil.files import StrPath


def run_tool(argv: Sequence[StrPath], *, timeout_s: float) -> subprocess.CompletedProcess[str]:
    """Run a tool to its end. One that overstays is killed, and counts as failed."""
    try:
        return subprocess.run(
            argv,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=timeout_s,
        )
    except subprocess.TimeoutExpired as error:
        # What it had printed is text on Windows, and bytes elsewhere.
        printed: str | bytes = error.stdout or ""
        text = printed.decode(errors="replace") if isinstance(printed, bytes) else printed
        return subprocess.CompletedProcess(argv, 1, text, f"no end after {timeout_s:.0f} s")
