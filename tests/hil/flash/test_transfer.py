"""Installation through the real mpremote, onto the emulated Pico where a board is needed."""

import ast
import select
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from dataclasses import replace
from types import SimpleNamespace

import pytest

from lazynode_hil.errors import InputError, LinkError
from lazynode_hil.firmware import Firmware
from lazynode_hil.flash import install, transfer
from lazynode_hil.flash.compiling.bytecode import package_files
from lazynode_hil.flash.tools import run_tool
from lazynode_hil.link.ports import Endpoint
from lazynode_hil.rp2040 import bare_pico
from tests.boards import IMAGE, needs_image, on_board, small_firmware
from tests.fake_board import FakeBoard

FILES = {"lazynode/a.mpy": bytes(range(256)), "node.json": b"{}", "main.py": b"pass"}
LISTING = """\
import os
names = [name for name in os.listdir() if name != "lazynode"]
names += ["lazynode/" + name for name in os.listdir("lazynode")]
print({name: open(name, "rb").read() for name in names})
"""


@contextmanager
def cable(endpoint, *, pulled_at):
    """A line to `endpoint` that is cut as soon as the host has sent `pulled_at`."""

    def relay():
        host_name, port = endpoint.url.removeprefix("socket://").split(":")
        sent = b""
        with server.accept()[0] as host, socket.create_connection((host_name, port)) as board:
            other = {host: board, board: host}
            while pulled_at not in sent:
                source = select.select(list(other), [], [])[0][0]
                if not (data := source.recv(64)):
                    return
                other[source].sendall(data)
                sent += data if source is host else b""

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=relay, daemon=True).start()
        yield replace(endpoint, url=f"socket://127.0.0.1:{server.getsockname()[1]}")


@needs_image
def test_a_busy_board_can_be_flashed_again_after_the_cable_is_pulled():
    mine = b"import time\nwhile True: time.sleep(1)"
    with bare_pico(image=IMAGE) as endpoint:
        transfer.copy_files(endpoint, {"lazynode/stale.py": b"", "main.py": mine})
        transfer.await_return(endpoint)
        with (
            cable(endpoint, pulled_at=b"AAECAwQF") as flaky,
            pytest.raises(LinkError, match="can be flashed again"),
        ):
            transfer.copy_files(flaky, FILES)
        assert transfer.probe(endpoint) == (endpoint, 6)
        assert transfer.copy_files(endpoint, FILES) == ["main.py.bak1"]
        transfer.await_return(endpoint)
        assert ast.literal_eval(on_board(endpoint, LISTING)) == FILES | {"main.py.bak1": mine}


def test_a_port_that_cannot_be_opened_is_not_taken_for_a_blank_board(tmp_path):
    with pytest.raises(LinkError, match="no such port") as caught:
        install(Endpoint(str(tmp_path / "ttyACM0")))
    assert not isinstance(caught.value, transfer.NoMicroPythonError)


def test_a_port_with_no_prompt_is_reported():
    def hang_up():
        with suppress(OSError):
            while True:
                server.accept()[0].close()

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=hang_up, daemon=True).start()
        with pytest.raises(transfer.NoMicroPythonError, match="no MicroPython prompt"):
            install(Endpoint(f"socket://127.0.0.1:{server.getsockname()[1]}", timeout_s=0.1))


@pytest.mark.parametrize("reply", ['["micropython", [1, 22], 6]', '["circuitpython", [9, 2], 6]'])
def test_an_unfit_interpreter_is_refused(monkeypatch, reply):
    monkeypatch.setattr(transfer, "open_port", lambda _: FakeBoard("repl"))
    result = SimpleNamespace(stdout=f"lazynode-reply {reply}")
    monkeypatch.setattr(transfer, "run_mpremote", lambda *_, **__: result)
    with pytest.raises(transfer.NoMicroPythonError, match=r"needs MicroPython 1\.23"):
        install(Endpoint("loop://"))


def test_a_hello_with_another_hash_fails_the_installation(monkeypatch):
    @contextmanager
    def shadowed_node(_):
        yield SimpleNamespace(info=SimpleNamespace(firmware_hash="frozen"))

    monkeypatch.setattr(transfer, "probe", lambda endpoint, _: (endpoint, 6))
    monkeypatch.setattr(transfer, "copy_files", lambda *_: [])
    monkeypatch.setattr(transfer, "RemoteNode", shadowed_node)
    with pytest.raises(LinkError, match="runs the firmware frozen, not the"):
        install(Endpoint("loop://"))


def test_a_board_is_awaited_under_its_new_name_but_not_for_ever(monkeypatch):
    monkeypatch.setattr(transfer, "_RESET_S", 0.0)
    names = iter([None, None, "loop://"])
    assert transfer.await_return(Endpoint("old", find_again=names.__next__)).url == "loop://"
    monkeypatch.setattr(transfer, "_RETURN_S", 0.01)
    with pytest.raises(LinkError, match="did not come back"):
        transfer.await_return(Endpoint("old", find_again=lambda: None))


@pytest.mark.parametrize("name", ["main.py", "lazynode", "../x", "a/b", ".lazynode-new", ""])
def test_an_extra_file_cannot_take_a_reserved_or_nested_name(name):
    with pytest.raises(InputError, match="cannot put a file named"):
        install(Endpoint("loop://"), extra_files={name: b""})


def test_bytecode_is_used_only_where_its_version_fits():
    firmware = Firmware.locate()
    compiled = package_files(firmware, 6)
    names = [*firmware.sources(), "linked.py"]
    assert list(compiled) == [name.replace(".py", ".mpy") for name in names]
    assert all(code.startswith(b"M\x06") for code in compiled.values())
    assert package_files(firmware, 7) == package_files(firmware, 0) == firmware.sources()


def test_bytecode_does_not_depend_on_where_the_sources_are(tmp_path):
    here, there = (package_files(small_firmware(tmp_path / name), 6) for name in "ab")
    assert here == there


def test_native_code_goes_as_source(tmp_path):
    firmware = small_firmware(tmp_path)
    (firmware.package_dir / "fast.py").write_text("@micropython.native\ndef f(): pass\n")
    assert package_files(firmware, 6) == firmware.sources()


@pytest.mark.parametrize("name", ["lazynode/typo.py", "main.py"])
def test_a_syntax_error_never_reaches_a_board(tmp_path, name):
    small_firmware(tmp_path)
    (tmp_path / name).write_text("x = 1\ndef (\n")
    with pytest.raises(InputError, match=r"cannot compile .*line 2.*SyntaxError"):
        package_files(Firmware.locate(tmp_path), 0)


def test_a_tool_that_hangs_is_stopped():
    result = run_tool([sys.executable, "-c", "import time; time.sleep(60)"], timeout_s=0.05)
    assert result.returncode
    assert "no end after" in result.stderr


@pytest.mark.parametrize("printed", [b"so far", "so far"])
def test_what_a_hung_tool_had_printed_is_kept(monkeypatch, printed):
    def hang(argv, *, timeout, **_):
        raise subprocess.TimeoutExpired(argv, timeout, printed)

    monkeypatch.setattr(subprocess, "run", hang)
    assert run_tool(["tool"], timeout_s=1).stdout == "so far"
