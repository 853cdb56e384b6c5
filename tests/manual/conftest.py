import shutil
from contextlib import ExitStack, closing
from importlib.util import find_spec
from pathlib import Path

import pytest

from lazynode_host import run, save_run, write_trace
from lazynode_host.cli import main
from tests.boards import plug_in, usb_port
from tests.manual.pages import ROOT, blocks, snippets
from tests.manual.pico import Pico

PICO_USB_ID = "2e8a:0005"
WEATHER = Path(find_spec("pvlib").origin).parent / "data"


@pytest.fixture(autouse=True)
def _empty_folder_and_no_board(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plug_in(monkeypatch)


@pytest.fixture
def new_pico(tmp_path_factory, monkeypatch):
    """Plugs in a new stand-in, in place of any other."""

    def plug():
        pico = picos.enter_context(closing(Pico(tmp_path_factory.mktemp("pico"))))
        plug_in(monkeypatch, usb_port(pico.url, PICO_USB_ID))
        return pico

    with ExitStack() as picos:
        yield plug


@pytest.fixture
def lazynode(capsys):
    """Runs a command that must succeed, and gives all that it printed."""

    def succeed(*words):
        exit_code, output = main(words), "".join(capsys.readouterr())
        assert exit_code == 0, output
        return output

    return succeed


@pytest.fixture(scope="session")
def _users_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("user")
    for block in blocks("walkthrough"):
        if block.file:
            (folder / block.file).write_text(block.text)
    (folder / "mine.py").write_text(snippets("policies")[0])
    (table,) = (block for block in blocks("radios") if block.text.startswith("power_w,"))
    (folder / "my-radio.csv").write_text(table.text)
    for name in ("harvest", "trace", "winter", "a", "b"):
        write_trace(folder / f"{name}.csv", [(0, 2e4), (600, 2e4), (1200, 1e4)])
    save_run(run([(0, 4)], 2, record=True), folder / "run.zip")
    shutil.copy(WEATHER / "723170TYA.CSV", folder)
    # A format is known by its content.
    for name in ("weather.csv", "weather.epw"):
        shutil.copy(WEATHER / "703165TY.csv", folder / name)
    shutil.copytree(ROOT / "examples", folder / "examples")
    shutil.copytree(ROOT / "firmware", folder / "my/firmware")
    return folder


@pytest.fixture
def users_files(_users_files, tmp_path):
    """The files that the pages take a reader to have, in the current folder."""
    shutil.copytree(_users_files, tmp_path, dirs_exist_ok=True)
