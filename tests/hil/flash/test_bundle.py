import json
import shutil
from pathlib import Path
from unittest.mock import Mock

import pytest
from mpremote import mip

from lazynode import __version__
from lazynode_hil.boards import uf2
from lazynode_hil.errors import InputError
from lazynode_hil.firmware import Firmware
from lazynode_hil.flash import write_uf2
from lazynode_hil.link import handshake
from lazynode_hil.link.remote import RemoteNode
from lazynode_hil.rp2040 import bare_pico
from tests.boards import IMAGE, needs_image, small_firmware

FIRMWARE_DIR = Path(__file__).parents[3] / "firmware"


@needs_image
def test_the_drag_and_drop_image_boots_into_the_firmware(tmp_path, monkeypatch):
    monkeypatch.setattr(handshake, "_start_from_repl", lambda *_: False)
    bundle = write_uf2(tmp_path / "node.uf2", image=IMAGE, firmware=small_firmware(tmp_path))
    with bare_pico(image=bundle.uf2) as endpoint, RemoteNode(endpoint) as node:
        assert (node.info.platform, node.info.float_bits) == ("rp2", 32)
        assert node.info.version == bundle.micropython
        assert node.info.firmware_hash == bundle.firmware_hash


@needs_image
def test_the_image_covers_the_whole_filesystem(tmp_path):
    write_uf2(tmp_path / "node.uf2", image=IMAGE, extra_files={"node.json": b'{"id": 7}'})
    content = (tmp_path / "node.uf2").read_bytes()
    pages = uf2.read_pages(content, family=uf2.RP2040_FAMILY, name="")
    assert pages.keys() >= set(range(0x100A_0000, 0x1020_0000, 256))
    assert b'{"id": 7}' in b"".join(pages.values())


@needs_image
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"board": "pico-w"}, "keeps its files elsewhere"),
        ({"board": "pico2"}, "another chip"),
        ({"board": "esp32"}, "takes no UF2"),
        ({"extra_files": {"big": bytes(1_500_000)}}, "do not fit"),
    ],
)
def test_an_image_that_could_not_work_is_not_written(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        write_uf2(tmp_path / "node.uf2", image=IMAGE, **options)
    assert not list(tmp_path.iterdir())


@needs_image
def test_the_source_image_is_never_overwritten(tmp_path):
    image = shutil.copy(IMAGE, tmp_path)
    with pytest.raises(InputError, match="the MicroPython image itself"):
        write_uf2(image, image=image)


def test_an_old_micropython_is_refused(tmp_path):
    pages = {0x1000_0000: b"MicroPython v1.22.2".ljust(256)}
    (tmp_path / "old.uf2").write_bytes(uf2.write_pages(pages, family=uf2.RP2040_FAMILY))
    with pytest.raises(InputError, match=r"not MicroPython 1\.23 or later"):
        write_uf2(tmp_path / "node.uf2", image=tmp_path / "old.uf2")


def test_mip_installs_every_module_of_this_version():
    package_json = FIRMWARE_DIR / "package.json"
    assert json.loads(package_json.read_text())["version"] == __version__
    board = Mock()
    mip._install_json(board, package_json.as_posix(), None, "/lib", None, False)
    written = dict(call.args for call in board.fs_writefile.call_args_list)
    expected = {
        f"/lib/lazynode/{name}": code for name, code in Firmware.locate().sources().items()
    }
    assert written.keys() == expected.keys(), "list every module in firmware/package.json"
    assert written == expected


def test_the_manifest_freezes_the_package_on_top_of_the_ports_own_modules():
    include, package = Mock(), Mock()
    exec((FIRMWARE_DIR / "manifest.py").read_text(), {"include": include, "package": package})
    include.assert_called_once_with("$(PORT_DIR)/boards/manifest.py")
    (name,) = package.call_args.args
    assert (FIRMWARE_DIR / name / "__init__.py").is_file()
