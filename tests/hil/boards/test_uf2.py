import struct

import pytest

from lazynode_hil.boards import uf2
from lazynode_hil.errors import InputError

FAMILY = uf2.RP2040_FAMILY
PAGES = {0x1000_0000: b"a" * 256, 0x100A_0100: b"b" * 256}
IMAGE = uf2.write_pages(PAGES, family=FAMILY)


def test_blocks_follow_the_specification_and_fill_whole_sectors():
    assert len(IMAGE) == 2 * 16 * 512
    block = IMAGE[17 * 512 : 18 * 512]
    header = (0x0A324655, 0x9E5D5157, 0x2000, 0x100A_0100, 256, 17, 32, 0xE48BFF56)
    assert struct.unpack_from("<8I", block) == header
    assert block[32:] == b"b" * 256 + bytes(220) + bytes.fromhex("306fb10a")


def test_reading_gives_the_pages_back_with_erased_padding():
    pages = uf2.read_pages(IMAGE, family=FAMILY, name="x")
    assert {at: page for at, page in pages.items() if page != b"\xff" * 256} == PAGES


def test_blocks_of_another_family_are_passed_over():
    mixed = uf2.write_pages({0x10FF_FF00: b"c" * 256}, family=0xE48BFF57) + IMAGE
    assert max(uf2.read_pages(mixed, family=FAMILY, name="x")) == 0x100A_0F00


@pytest.mark.parametrize(
    ("image", "message"),
    [
        (b"", "not a UF2"),
        (b"<html>".ljust(512), "not a UF2"),
        (IMAGE[:-1], "cut short"),
        (IMAGE[:-512], "31 of its 32 blocks"),
        (IMAGE[:16] + b"\x10" + IMAGE[17:], "not one page"),
        (uf2.write_pages(PAGES, family=0xE48BFF59), "another chip"),
    ],
    ids=["empty", "text", "ragged", "short", "odd block", "RP2350"],
)
def test_a_wrong_file_is_refused(image, message):
    with pytest.raises(InputError, match=f"x.uf2 .*{message}"):
        uf2.read_pages(image, family=FAMILY, name="x.uf2")
