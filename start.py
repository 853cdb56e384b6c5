#!/usr/bin/env python3
"""Run lazynode from a clone, with no set-up: this makes .venv and installs into it as needed.

python3 start.py demo      any lazynode command, with its options
python3 start.py test      the tests; further arguments go to pytest
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def fail(message: str) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(2)


def hand_over(*words: str) -> NoReturn:
    """Become the command where the system allows, so that signals reach it directly."""
    command = [str(PYTHON), *words]
    if os.name == "nt":
        # The command gets Ctrl-C too, and would be killed before it had cleaned up.
        signal.signal(signal.SIGINT, lambda *_: None)
        sys.exit(subprocess.call(command))
    os.execv(PYTHON, command)


def install(extra: str) -> None:
    """Install the project, unless this pyproject.toml has been installed from here already."""
    recipe = os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()
    stamp = ENVIRONMENT / f"installed-{extra or 'base'}-{hashlib.sha256(recipe).hexdigest()[:12]}"
    if stamp.exists() and PYTHON.exists():
        return
    print(f"Installing lazynode into {ENVIRONMENT} ...", file=sys.stderr)
    try:
        if not list(ENVIRONMENT.glob("installed-*")) or not PYTHON.exists():
            venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
        pip = [str(PYTHON), "-m", "pip", "install", "--disable-pip-version-check", "--no-compile"]
        # The newest release of a package may need a compiler where an older one has a wheel.
        pip.append("--prefer-binary")
        project = f".[{extra}]" if extra else "."
        subprocess.run([*pip, "-q", "-e", project], cwd=ROOT, stdout=sys.stderr, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        fail(f"The installation failed: {error}\nOn Debian and Ubuntu it needs python3-venv.")
    stamp.touch()


def main(words: "list[str]") -> NoReturn:
    if sys.version_info < (3, 11):  # noqa: UP036 - this script is what an old Python meets first
        fail("lazynode needs Python 3.11 or later.")
    if words[:1] == ["test"]:
        install("test")
        # Many containers set this. Each process that a test starts would then compile NumPy anew.
        if os.environ.pop("PYTHONDONTWRITEBYTECODE", None):
            os.environ.setdefault("PYTHONPYCACHEPREFIX", str(ENVIRONMENT / "bytecode"))
        # tests/conftest.py says what stays together on a worker, and what goes first.
        workers = [] if words[1:] else ["-n", "auto", "--dist", "loadfile"]
        os.chdir(ROOT)
        hand_over("-m", "pytest", *workers, *words[1:])
    install("" if words == ["demo"] else "all")
    hand_over("-P", "-m", "lazynode_host", *words)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
