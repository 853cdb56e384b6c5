"""UF2, the drag-and-drop image format of the Pico: 512-byte blocks that each carry one page."""

import struct
from collections.abc import Mapping

from lazynode_hil.errors import InputError

RP2040_FAMILY = 0xE48BFF56
PAGE_BYTES = 256
SECTOR_BYTES = 4096

_BLOCK = struct.Struct("<8I476sI")
_MAGIC = (0x0A324655, 0x9E5D5157, 0x0AB16F30)
ERASED_PAGE = b"\xff" * PAGE_BYTES
_NOT_FOR_FLASH = 0x1
_HAS_FAMILY = 0x2000


def read_pages(image: bytes, *, family: int, name: str) -> dict[int, bytes]:
    """The pages that a chip of `family` would take from `image`, by address."""
    if not image or len(image) % _BLOCK.size:
        raise InputError(f"{name} is not a UF2 image, or is cut short; download it again")
    pages = {}
    expected = 0
    for block in _BLOCK.iter_unpack(image):
        first, second, flags, address, size, _, total, block_family, data, last = block
        if (first, second, last) != _MAGIC:
            raise InputError(f"{name} is not a UF2 image, or is damaged; download it again")
        if flags & _HAS_FAMILY and not flags & _NOT_FOR_FLASH and block_family == family:
            if size != PAGE_BYTES or address % PAGE_BYTES:
                raise InputError(f"{name} has a block that is not one page; download it again")
            pages[address] = data[:size]
            expected = total
    if not pages:
        raise InputError(f"{name} is built for another chip (it has no UF2 family {family:#x})")
    if len(pages) < expected:
        raise InputError(f"{name} has {len(pages)} of its {expected} blocks; download it again")
    return pages


def split_pages(content: bytes | bytearray, address: int) -> dict[int, bytes]:
    """The pages of `content`, which starts at `address`."""
    return {
        address + offset: bytes(content[offset : offset + PAGE_BYTES])
        for offset in range(0, len(content), PAGE_BYTES)
    }


def write_pages(pages: Mapping[int, bytes], *, family: int) -> bytes:
    """One image with these pages.

    Every sector is filled up. The RP2040's boot ROM goes by the block number, not the address,
    to tell when to erase a sector, so it writes garbage after a partial one.
    """
    sectors = sorted({address - address % SECTOR_BYTES for address in pages})
    addresses = [start + step for start in sectors for step in range(0, SECTOR_BYTES, PAGE_BYTES)]
    return b"".join(
        _BLOCK.pack(
            *_MAGIC[:2],
            _HAS_FAMILY,
            address,
            PAGE_BYTES,
            number,
            len(addresses),
            family,
            pages.get(address, ERASED_PAGE),
            _MAGIC[2],
        )
        for number, address in enumerate(addresses)
    )
