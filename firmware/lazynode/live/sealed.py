"""A configuration that `flash` has checked carries a checksum, so that no wake checks it again."""

from binascii import crc32

PATH = "/lazynode.json"
# Raise this with each setting that the node cannot do without, so that old files are filled in.
REVISION = 1
_OPENING_BYTES = 22


def _opening(rest: bytes) -> bytes:
    return ('{"checked":"%08x",' % crc32(rest, REVISION)).encode()  # noqa: UP031


def seal_settings(text: bytes) -> bytes:
    """`text` is a JSON object with every setting."""
    return _opening(text[1:]) + text[1:]


def is_sealed(text: bytes) -> bool:
    return text[:_OPENING_BYTES] == _opening(text[_OPENING_BYTES:])
