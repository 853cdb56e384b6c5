"""What a node says of itself in its hello."""

import binascii
import hashlib
import os
import sys

from lazynode import FLOAT_BITS, __version__
from lazynode.link.protocol import FEATURES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator


def hash_files(names: "list[str]", read: "Callable[[str], Iterator[bytes]]") -> str:
    """The first 64 bits of a SHA-256 over the paths and contents of the modules."""
    digest = hashlib.sha256()
    for name in sorted(names):
        if name.endswith(".py") or name.endswith(".mpy"):
            digest.update(name.encode() + b"\0")
            for chunk in read(name):
                digest.update(chunk)
    return binascii.hexlify(digest.digest()[:8]).decode()


def _files_in(folder: str, prefix: str = "") -> "list[str]":
    names = []
    for name in os.listdir((folder + prefix)[:-1]):
        # A name with no dot is a subpackage, or else a stray file that cannot be listed.
        try:
            names += [prefix + name] if "." in name else _files_in(folder, prefix + name + "/")
        except OSError:
            continue
    return names


def _installed_hash() -> str:
    folder = __file__.replace("\\", "/").rsplit("/", 2)[0] + "/"

    def read(name: str) -> "Iterator[bytes]":
        with open(folder + name, "rb") as file:
            while chunk := file.read(1024):
                yield chunk

    try:
        return hash_files(_files_in(folder), read)
    except OSError:
        return "frozen"


def describe() -> bytes:
    """Fields separated by spaces. Later versions may add fields at the end."""
    fields = (
        sys.implementation.name,
        ".".join(str(part) for part in sys.implementation.version[:3]),
        sys.platform,
        str(FLOAT_BITS),
        __version__,
        _installed_hash(),
        binascii.hexlify(os.urandom(4)).decode(),
        FEATURES,
    )
    return " ".join(fields).encode()
