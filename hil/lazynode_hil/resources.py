"""Where the firmware, the board files and the suite are, in a checkout and in a wheel alike."""

import sys
from pathlib import Path

import lazynode

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parents[1]

BOARDS_DIR = _ROOT / "boards"
FIRMWARE_PACKAGE_DIR = Path(lazynode.__file__).resolve().parent
FIRMWARE_MAIN = _ROOT / "firmware" / "main.py"
SUITE_DIR = _ROOT / "hil" / "suite"
# -P keeps the files of the current folder from shadowing a module.
PYTHON_MODULE = (sys.executable, "-P", "-m")
