"""Official MicroPython images: the cache folder, and downloads checked by SHA-256."""

import hashlib
import os
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from lazynode_hil.errors import InputError
from lazynode_hil.files import StrPath, write_atomically

_SILENCE_S = 20.0
_DOWNLOAD_S = 300.0
_LARGEST_BYTES = 32 << 20


@dataclass(frozen=True)
class Image:
    """Where a board's MicroPython comes from. Only an image with a hash is ever downloaded."""

    page: str
    url: str | None = None
    sha256: str | None = None

    @property
    def cache_path(self) -> Path | None:
        return cache_dir() / self.url.rpartition("/")[2] if self.url else None


def cache_dir() -> Path:
    """Everything in this folder can be deleted."""
    return Path(os.environ.get("LAZYNODE_CACHE_DIR") or Path.home() / ".cache" / "lazynode")


def obtain(image: Image, *, file: StrPath | None = None) -> Path:
    """`file` if there is one, else the pinned image: from the cache, or downloaded into it."""
    if file is not None:
        if not (Path(file).is_file() and os.access(file, os.R_OK)):
            raise InputError(f"cannot read the image {file}: no such file, or no permission")
        return Path(file)
    path = image.cache_path
    if path is None or image.url is None:
        raise InputError(
            "lazynode holds no checksum for this board's MicroPython image, so it does not "
            f"download one; get it from {image.page} and pass it as --image FILE"
        )
    return obtain_pinned(
        image.url, image.sha256, path, what="MicroPython", instead="pass an image as --image FILE"
    )


def obtain_pinned(url: str, sha256: str | None, path: Path, *, what: str, instead: str) -> Path:
    """`path` in the cache, downloaded unless it has this hash. `instead` is the other way out."""
    with suppress(OSError):
        if hashlib.sha256(path.read_bytes()).hexdigest() == sha256:
            return path
    way_out = f"save {url} as {path}, or {instead}"
    if path.exists():
        way_out = f"the cached copy is damaged, so {way_out}"
    try:
        content = _download(url)
    except OSError as error:
        reason = getattr(error, "reason", error)
        raise InputError(f"cannot download {what} ({reason}); {way_out}") from error
    digest = hashlib.sha256(content).hexdigest()
    if digest != sha256:
        raise InputError(
            f"discarded the download, as its SHA-256 is {digest}, not {sha256}; {way_out}"
        )
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
    try:
        write_atomically(path, content)
    except InputError as error:
        raise InputError(f"{error}; set LAZYNODE_CACHE_DIR, or {instead}") from error
    return path


def _download(url: str) -> bytes:
    # These two take longer to import than the rest of the package.
    from http.client import HTTPException
    from urllib.request import urlopen

    deadline_s = time.monotonic() + _DOWNLOAD_S
    content = bytearray()
    try:
        with urlopen(url, timeout=_SILENCE_S) as response:
            while chunk := response.read1(1 << 16):
                content += chunk
                if len(content) > _LARGEST_BYTES:
                    raise OSError("it is larger than any image")
                if time.monotonic() > deadline_s:
                    raise TimeoutError(f"it took more than {_DOWNLOAD_S:g} s")
    except (HTTPException, ValueError) as error:
        raise OSError(repr(error)) from error
    return bytes(content)
