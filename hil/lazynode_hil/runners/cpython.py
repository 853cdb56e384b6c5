"""Runs main.py on CPython with a socket for its console. Each connection is a fresh boot.

Arguments: a staged copy of main.py, whose folder it removes at the end, and the float width.
"""

import io
import sys
import traceback
from contextlib import suppress
from pathlib import Path

from lazynode_hil.runners.child import drain, listen
from lazynode_hil.runners.interpreter import Interpreter


def board_traceback(error: Exception, root: Path) -> str:
    """As a board prints it: the firmware's frames only, by their names on its filesystem."""
    places = [
        (frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)
    ]
    if isinstance(error, SyntaxError) and error.filename:
        places.append((error.filename, error.lineno))
    lines = [
        f'  File "{Path(name).relative_to(root).as_posix()}", line {number}\n'
        for name, number in places
        if Path(name).is_relative_to(root)
    ]
    return f"Traceback (most recent call last):\n{''.join(lines)}{type(error).__name__}: {error}\n"


def main(main_file: Path, float_bits: int) -> None:
    server = listen(staged=main_file.parent)
    while True:
        connection, _ = server.accept()
        with connection, suppress(OSError), connection.makefile("rwb") as stream:
            console = io.TextIOWrapper(stream, "utf-8", line_buffering=True)  # type: ignore[type-var]
            sys.stdin = sys.stdout = console
            try:
                Interpreter(main_file.parent, float_bits).run(main_file)
            except Exception as error:
                console.write(board_traceback(error, main_file.parent))
            drain(connection)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
