"""Every command refuses an output that it could not write, before it starts any work."""

import argparse
import subprocess
from importlib import import_module
from pathlib import Path

import pytest

from lazynode_host.cli import COMMANDS, main

NODE = str(Path(__file__).parents[3] / "examples" / "live" / "pico-lora.json")
# The traces are absent, so a command that began its work would complain of that.
NEEDED = {
    "run": ["absent.csv", "--bits", "1"],
    "rehearse": [NODE, "absent.csv"],
    "size": [NODE, "absent.csv"],
    "trace": ["absent.csv"],
    "compare": ["absent.csv", "--bits", "1"],
    "sweep": ["absent.csv", "--bits", "1"],
    "recheck": ["absent.zip"],
    "flash": ["--image", "absent.uf2"],
}
INPUT_FLAGS = {"--image", "--firmware", "--config", "--drivers"}


def output_flags(command):
    """Read from the parser, so that a new option cannot be forgotten."""
    parser = argparse.ArgumentParser()
    import_module(f"lazynode_host.cli.commands.{command}").add_arguments(parser)
    return [
        flag
        for action in parser._actions
        for flag in set(action.option_strings) - INPUT_FLAGS
        if str(action.metavar).partition(".")[0] in ("FILE", "DIR")
    ]


OUTPUTS = [(command, flag) for command in COMMANDS for flag in output_flags(command)]


def test_the_outputs_are_found():
    assert {("run", "--junit"), ("paper", "--out"), ("flash", "--uf2")} <= set(OUTPUTS)


@pytest.mark.parametrize("stem", ["j" * 300, "a-file/out"], ids=["overlong", "under a file"])
@pytest.mark.parametrize(("command", "flag"), OUTPUTS)
def test_an_impossible_name_is_refused_first(capsys, tmp_path, monkeypatch, command, flag, stem):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(subprocess.Popen, "__init__", lambda *_, **__: pytest.fail("it started"))
    Path("a-file").touch()
    name = str(Path(f"{stem}.svg"))

    assert main([command, *NEEDED.get(command, []), flag, name]) == 2

    out, err = capsys.readouterr()
    verb = "make the folder" if command == "paper" else "write"
    assert (out, err.count("\n")) == ("", 1)
    assert f"cannot {verb} {name}: " in err
    assert [path.name for path in Path().iterdir()] == ["a-file"]
