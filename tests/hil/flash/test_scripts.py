"""The board's side of an installation, run by CPython in a folder that stands for its flash."""

import contextlib
import io
import itertools
import os
from pathlib import Path

import pytest

from lazynode_hil.flash import scripts

OLD = {"lazynode/a.py": b"old", "lazynode/stale.py": b"", "main.py": b"mine", "data.csv": b"1"}
NEW = {"lazynode/a.mpy": bytes(range(256)) * 30, "lazynode/b.mpy": b"", "main.py": b"serve()"}


class PowerCutError(Exception):
    pass


def board_with(folder, files, monkeypatch):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    monkeypatch.chdir(folder)


def contents():
    return {path.as_posix(): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def run(steps):
    shared = {}
    with contextlib.redirect_stdout(io.StringIO()) as output:
        for script in steps:
            exec(script, shared)
    return scripts.reply_in(output.getvalue())


def cut_power(patch, steps_left):
    steps = itertools.count()

    def guard(operation):
        def guarded(*arguments):
            if next(steps) == steps_left:
                raise PowerCutError
            operation(*arguments)

        return guarded

    for name in ("mkdir", "remove", "rename", "rmdir"):
        patch.setattr(os, name, guard(getattr(os, name)))


@pytest.fixture(autouse=True)
def rename_as_on_a_board(monkeypatch):
    monkeypatch.setattr(os, "rename", os.replace)


def test_the_package_is_replaced_and_the_users_files_are_kept(tmp_path, monkeypatch):
    board_with(tmp_path, OLD | {"main.py.bak1": b"earlier"}, monkeypatch)
    assert run(scripts.installation(NEW)) == ["main.py.bak2"]
    expected = NEW | {"data.csv": b"1", "main.py.bak1": b"earlier", "main.py.bak2": b"mine"}
    assert contents() == expected
    assert run(scripts.installation(NEW)) == []
    assert contents() == expected


def test_a_folder_of_drivers_is_replaced_whole_and_kept_if_it_differs(tmp_path, monkeypatch):
    board_with(tmp_path, {"lora/modem.py": b"mine", "lib/lora/modem.py": b"mip"}, monkeypatch)
    files = NEW | {"lora/modem.mpy": b"new"}
    assert run(scripts.installation(files)) == ["lora.bak1"]
    assert run(scripts.installation(files)) == []
    assert contents() == files | {"lora.bak1/modem.py": b"mine", "lib/lora/modem.py": b"mip"}


def test_a_file_damaged_on_its_way_changes_nothing(tmp_path, monkeypatch):
    board_with(tmp_path, OLD, monkeypatch)
    with pytest.raises(OSError, match=r"lazynode/a\.mpy was damaged"):
        run(script.replace("AAECAwQF", "AAECAwQG") for script in scripts.installation(NEW))
    assert contents().items() >= OLD.items()


def test_a_power_cut_at_any_step_loses_nothing_and_mixes_nothing(tmp_path, monkeypatch):
    for step in itertools.count():
        board_with(tmp_path / str(step), OLD, monkeypatch)
        with monkeypatch.context() as patch, contextlib.suppress(PowerCutError):
            cut_power(patch, step)
            run(scripts.installation(NEW))
            break
        package = {name for name in contents() if name.startswith("lazynode/")}
        assert package <= OLD.keys() or package == {"lazynode/a.mpy", "lazynode/b.mpy"}
        run(scripts.installation(NEW))
        assert contents() == NEW | {"data.csv": b"1", "main.py.bak1": b"mine"}
    assert step >= 10


def test_a_reply_is_found_among_noise():
    assert scripts.reply_in('boot\rlazynode-reply [,]\nxlazynode-reply ["a"]\r\n') == ["a"]
    assert scripts.reply_in("lazynode-reply [") is None
