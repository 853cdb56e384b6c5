import shutil
import socket
import struct
from urllib.parse import urlsplit

import pytest

from lazynode_hil import rp2040
from lazynode_hil.boards import uf2
from lazynode_hil.errors import InputError, LinkError
from lazynode_hil.firmware import Firmware, firmware_hash
from lazynode_hil.flash.compiling.bytecode import package_files
from lazynode_hil.link.remote import RemoteNode
from lazynode_hil.rp2040 import available_image, bare_pico, emulated_pico, snapshots
from tests.boards import IMAGE, needs_image, on_board, small_firmware


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("LAZYNODE_CACHE_DIR", str(folder := tmp_path / "cache"))
    monkeypatch.delenv("LAZYNODE_RP2040_IMAGE", raising=False)
    folder.mkdir()
    return folder


def hello(endpoint):
    with RemoteNode(endpoint) as node:
        return node.info


@needs_image
def test_the_firmware_is_booted_once_and_then_resumed(cache, tmp_path, monkeypatch):
    firmware = small_firmware(tmp_path / "firmware")
    options = {"image": IMAGE, "firmware": firmware, "extra_files": {"node.json": b"{}"}}
    with emulated_pico(**options) as endpoint:
        first = hello(endpoint)
    assert first.firmware_hash == firmware_hash(package_files(firmware, 6))

    monkeypatch.setattr(rp2040, "write_uf2", lambda *_, **__: pytest.fail("built twice"))
    with emulated_pico(**options) as endpoint:
        # The same boot identifier shows that the chip did not boot again.
        assert hello(endpoint) == first
        assert on_board(endpoint, "print(open('node.json').read())") == "{}"
    host, port = endpoint.url.removeprefix("socket://").split(":")
    with socket.socket() as probe:
        assert probe.connect_ex((host, int(port))), "the emulator outlived its block"


@needs_image
@pytest.mark.parametrize(
    ("source", "error", "message"),
    [
        ("x = 1\ndef (\n", InputError, r"cannot compile .*console\.py.*line 2.*SyntaxError"),
        ("import absent", LinkError, "no module named 'absent'"),
    ],
)
def test_a_broken_firmware_is_reported_and_not_cached(cache, tmp_path, source, error, message):
    firmware = small_firmware(tmp_path / "firmware")
    (firmware.package_dir / "link/console.py").write_text(source)
    with pytest.raises(error, match=message), emulated_pico(image=IMAGE, firmware=firmware):
        pass
    assert not list(cache.iterdir())


@needs_image
def test_a_node_that_runs_other_files_than_it_was_given_is_refused(cache, tmp_path):
    options = {"image": IMAGE, "firmware": small_firmware(tmp_path / "firmware")}
    meddler = {"boot.py": b"open('lazynode/more.py', 'w').close()"}
    with (
        pytest.raises(LinkError, match="that it was given"),
        emulated_pico(**options, extra_files=meddler),
    ):
        pass


def image_with(path, *filesystems):
    records = b"".join(b"\x07\x00MPname" + struct.pack("<II", *each) for each in filesystems)
    pages = {0x1000_0000: (b"MicroPython v1.24.1\0" + records).ljust(256)}
    path.write_bytes(uf2.write_pages(pages, family=uf2.RP2040_FAMILY))
    return path


def test_the_files_go_where_the_image_keeps_them(cache, tmp_path, monkeypatch):
    def boot(flash, _):
        raise SystemExit(uf2.read_pages(flash.read_bytes(), family=uf2.RP2040_FAMILY, name=""))

    monkeypatch.setattr(rp2040, "_boot", boot)
    by_chance, pico_w = (0x1000_1000, 0x7000_0000), (0x1012_C000, 848 * 1024)
    image = image_with(tmp_path / "w.uf2", by_chance, pico_w)
    with (
        pytest.raises(SystemExit) as booted,
        emulated_pico(image=image, firmware=small_firmware(tmp_path / "firmware")),
    ):
        pass
    assert b"littlefs" in booted.value.code[pico_w[0]]
    assert max(booted.value.code) == 0x1020_0000 - uf2.PAGE_BYTES


def test_an_image_with_no_filesystem_is_bad_input(cache, tmp_path):
    with (
        pytest.raises(InputError, match="declares no MicroPython filesystem"),
        emulated_pico(image=image_with(tmp_path / "blink.uf2")),
    ):
        pass


def test_every_input_is_part_of_the_cache_key(cache, tmp_path):
    firmware = small_firmware(tmp_path / "firmware")
    (image := tmp_path / "image").write_text("a")
    keys = [snapshots.entry_for(image, firmware, files) for files in (None, {"a": b""})]
    for changed in (
        image,
        firmware.package_dir / "link/console.py",
        tmp_path / "firmware/main.py",
    ):
        changed.write_text("b")
        keys.append(snapshots.entry_for(image, Firmware.locate(tmp_path / "firmware"), None))
    assert len(set(keys)) == 5


def test_a_damaged_or_unwritable_cache_is_only_a_miss(cache, tmp_path):
    (saved := tmp_path / "saved").mkdir()
    (saved / snapshots.FLASH).write_bytes(flash := bytes(range(256)))
    snapshots.keep(saved, entry := cache / "entry.zip")
    whole = entry.read_bytes()
    for at in range(len(whole)):
        entry.write_bytes(whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :])
        if snapshots.unpack(entry, tmp_path):
            assert (tmp_path / snapshots.FLASH).read_bytes() == flash
    snapshots.keep(saved, entry / "below a file.zip")
    assert not snapshots.unpack(entry / "below a file.zip", tmp_path)


def test_the_cache_stays_small(cache, tmp_path):
    (saved := tmp_path / "saved").mkdir()
    for number in range(20):
        snapshots.keep(saved, cache / f"{number}.zip")
    assert len(list(cache.iterdir())) == 16


def test_the_image_comes_from_the_environment_then_the_pin_then_the_newest(cache, monkeypatch):
    assert available_image() is None
    for name in ("RPI_PICO-20250415-v1.25.0.uf2", "RPI_PICO-20241129-v1.24.1.uf2"):
        (cache / name).touch()
        (cache / "RPI_PICO_W-20260101-v9.uf2").touch()
        assert available_image() == cache / name
    monkeypatch.setenv("LAZYNODE_RP2040_IMAGE", "mine.uf2")
    assert str(available_image()) == "mine.uf2"


def test_a_file_that_is_no_image_is_bad_input(tmp_path):
    with (
        pytest.raises(InputError, match="not a UF2"),
        bare_pico(image=shutil.copy(__file__, tmp_path)),
    ):
        pass


@needs_image
def test_mpremotes_keys_get_past_an_idle_service():
    with emulated_pico() as endpoint:
        address = urlsplit(endpoint.url)
        with socket.create_connection((address.hostname, address.port), timeout=30) as line:
            line.sendall(b"\r\x03\r\x01")
            said = b""
            while b"raw REPL" not in said and (more := line.recv(4096)):
                said += more

    assert b"KeyboardInterrupt" in said
    assert b'File "main.py"' in said, "the service did not start by itself"
    assert b"raw REPL" in said
