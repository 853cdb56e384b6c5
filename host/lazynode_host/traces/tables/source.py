"""From a path or standard input to bytes, and from bytes to UTF-8 text, within the limits."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import sys
import zipfile
import zlib
from pathlib import Path
from typing import IO

from lazynode_hil.errors import InputError
from lazynode_host.traces.notes import Notes, listing, quote

MAX_BYTES = 2 * 2**30
MAX_ROWS = 50_000_000
MAX_COLUMNS = 2000
HEAD_BYTES, HEAD_LINES = 2**20, 600
STANDARD_INPUT = "-"

_CHUNK_BYTES = 2**22
_GZIP, _BZIP2, _XZ, ZIP = b"\x1f\x8b", b"BZh", b"\xfd7zXZ\x00", b"PK\x03\x04"
# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0e-\x1a\x1c-\x1f]")


def check_size(size_bytes: int) -> None:
    if size_bytes > MAX_BYTES:
        raise InputError(
            f"over the size limit of {MAX_BYTES / 2**30:g} GiB, uncompressed; "
            "split it, or export fewer columns or a lower rate"
        )


def check_rows(rows: float) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"over the limit of {MAX_ROWS:,} rows; use a shorter or coarser trace")


def check_columns(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"it has over {MAX_COLUMNS} columns; put one sample on each line")


def head_lines(text: bytes) -> list[str]:
    """The first whole lines of a text, by which its layout is told."""
    *lines, rest = text[:HEAD_BYTES].split(b"\n", HEAD_LINES)
    if rest and len(lines) < HEAD_LINES and len(text) <= HEAD_BYTES:
        lines.append(rest)
    return [line.decode() for line in lines]


def read_bytes(source: str) -> bytes:
    """The content of a file or of standard input, unpacked if it is compressed."""
    try:
        if source != STANDARD_INPUT:
            check_size(Path(source).stat().st_size)
            with Path(source).open("rb") as stream:
                data = _drain(stream)
        elif sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped in; pipe a trace, or name a file")
        else:
            data = _drain(sys.stdin.buffer)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read it ({reason}); check the path") from error
    try:
        return _unpack(data)
    except (
        OSError,
        EOFError,
        RuntimeError,
        ValueError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        raise InputError(f"cannot unpack it ({error}); copy or download it again") from error


def _drain(stream: IO[bytes] | io.BufferedIOBase) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK_BYTES):
        check_size(content.tell() + len(chunk))
        content.write(chunk)
    return content.getvalue()


def _unpack(data: bytes) -> bytes:
    packed = io.BytesIO(data)
    if data.startswith(_GZIP):
        # The trailer gives the size at once. It may understate, so `_drain` still counts.
        stated_bytes = int.from_bytes(data[-4:], "little")
        if stated_bytes <= 1032 * len(data):  # Deflate packs no tighter: else it is no trailer.
            check_size(stated_bytes)
        data = _drain(gzip.GzipFile(fileobj=packed))
    elif data.startswith(_BZIP2):
        data = _drain(bz2.BZ2File(packed))
    elif data.startswith(_XZ):
        with lzma.open(packed) as stream:
            data = _drain(stream)
    return _unzip(data) if data.startswith(ZIP) else data


def _unzip(data: bytes) -> bytes:
    """The only file in an archive. A workbook is an archive too, and stays one."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()))
        names = [name for name in archive.namelist() if not re.search("/$|^__MACOSX/", name)]
        if "[Content_Types].xml" in names or "mimetype" in names:
            return data
        if len(names) != 1:
            raise InputError(
                f"the archive holds {listing(map(quote, names)) or 'nothing'}; "
                "unpack it and name one file, or export CSV from the program that wrote it"
            )
        with archive.open(names[0]) as stream:
            content = _drain(stream)
    if content.startswith(ZIP):
        raise InputError(f"the archive holds another, {quote(names[0])}; unpack it first")
    return content


def to_utf8(data: bytes, notes: Notes) -> bytes:
    """Text as UTF-8 with no byte-order mark, and with line feeds. The last line may lack one."""
    encoding = notes.use("encoding") or _wide_encoding(data)
    if encoding:
        try:
            data = data.decode(encoding).encode()
        except (LookupError, UnicodeError) as error:
            raise InputError(f"it is not {encoding} text ({error}); set --encoding") from error
    # Loggers that lose power leave padding, and DOS left an end-of-file mark.
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x00\x1a")
    # A serial log may begin with noise, so text in the second half is enough.
    head = data[:4096]
    if all(len(_CONTROL_BYTE.findall(p)) > len(p) / 20 for p in (head, head[len(head) // 2 :])):
        raise InputError("this is neither text nor a known binary format; export it as CSV")
    if not data.isascii():
        data = _mend(data, notes)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _mend(data: bytes, notes: Notes) -> bytes:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        # Digits, and the µ of units, are the same in all the Windows single-byte pages.
        encoding = "cp1252" if data.decode(errors="ignore").isascii() else "utf-8"
        notes.warn(
            f"line {line} is not UTF-8, so the text was read loosely as {encoding}; "
            "set --encoding if names look wrong"
        )
        return data.decode(encoding, "replace").encode()
    return data
