"""Users' files. Output is atomic: a reader sees the old file or the whole new one."""

import os
import secrets
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from lazynode_hil.errors import InputError

StrPath = str | os.PathLike[str]

# Windows refuses most of these itself, but takes a colon to name a hidden part of another file.
_NOT_IN_WINDOWS_NAMES = '<>:"|?*'


def read_input(path: Path, what: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the {what} {path}: {error.strerror}") from error


def check_path(path: object) -> None:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"an output needs a file's path, not {type(path).__name__}")


def check_writable(path: StrPath) -> None:
    """Refuse an output path before the work starts, so that no result is lost to a typo."""
    check_path(path)
    with _reporting(path):
        if (file := _file_to_replace(Path(path))) is None:
            return
        # Only trying tells: names, lengths and rights differ from one filesystem to the next.
        _try_creating(_draft_of(file))
        try:
            _try_creating(file)
        except FileExistsError:
            # On Windows this fails while a spreadsheet has the file open.
            os.close(os.open(file, os.O_WRONLY))


@contextmanager
def atomic_output(path: StrPath) -> Iterator[BinaryIO]:
    """Yield a binary file that replaces `path` only if the block succeeds."""
    with _reporting(path):
        if (file := _file_to_replace(Path(path))) is None:
            with Path(path).open("wb") as stream:
                yield stream
            return
        draft = _draft_of(file)
        try:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)


def write_atomically(path: StrPath, content: str | bytes) -> None:
    """Replace `path` with `content`. Text is written as UTF-8."""
    with atomic_output(path) as stream:
        stream.write(content.encode(errors="replace") if isinstance(content, str) else content)


def _file_to_replace(target: Path) -> Path | None:
    """None for a device or a pipe, such as /dev/stdout, which a rename would replace."""
    if sys.platform == "win32" and (banned := set(target.name) & set(_NOT_IN_WINDOWS_NAMES)):
        raise InputError(f"cannot write {target}: Windows allows no {min(banned)} in a name")
    try:
        mode = target.stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        if not target.parent.is_dir():
            cause = f"there is no directory {target.parent}"
            raise InputError(f"cannot write {target}: {cause}") from None
        return target.resolve()
    if stat.S_ISDIR(mode):
        raise InputError(f"cannot write {target}: it is a directory; name a file")
    if not os.access(target, os.W_OK):
        raise InputError(f"cannot write {target}: permission denied")
    return target.resolve() if stat.S_ISREG(mode) else None


def _draft_of(file: Path) -> Path:
    # Short enough for any filesystem, even at four bytes a character.
    return file.with_name(f".{file.name[:24]}.{secrets.token_hex(4)}.tmp")


def _try_creating(file: Path) -> None:
    file.touch(exist_ok=False)
    file.unlink()


@contextmanager
def _reporting(path: StrPath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
