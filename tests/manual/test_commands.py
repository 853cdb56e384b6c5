"""Every `lazynode` command line outside the walk-through: run, or parsed if it needs a board."""

import argparse
from pathlib import Path

import pytest

from lazynode_host.cli import main
from tests.manual.pages import PAGES, assert_shown, commands, commands_in_prose

# What keeps each quick: words that are added, and words that are replaced.
SHORTER = {
    "rehearse": "--for 2d",
    "size": "--for 2d --initial-voltage 5V --area 4cm2 --capacitance 5F --workers 1",
    "adversary": "--attempts 10 --arrivals 2",
    "compare": "--workers 1",
    "sweep": "--workers 1",
}
CHEAPER = {"rp2040": "float32", "2cm2..16cm2:4": "4cm2", "5J..40J:4": "5J"}
OUTPUTS = ("--report", "--plot", "--junit", "--out")


def every_command():
    found = {}
    for page in PAGES:
        for command in commands(page) * (page != "walkthrough") + commands_in_prose(page):
            # `test` is a word of start.py alone.
            if command.words[0] == "lazynode" and command.words[1] != "test":
                case = pytest.param(command, id=f"{page}: {command}")
                found.setdefault((str(command), *command.shown), case)
    return list(found.values())


def is_only_parsed(case):
    words = case.values[0].words
    return words[1] in ("flash", "check") or "FILE" in words


TO_RUN = [case for case in every_command() if not is_only_parsed(case)]
TO_PARSE = [case for case in every_command() if is_only_parsed(case)]


def test_the_commands_are_found():
    assert len(TO_RUN) >= 25
    assert len(TO_PARSE) >= 10


@pytest.mark.parametrize("command", TO_RUN)
def test_it_runs(command, lazynode, users_files):
    words = [CHEAPER.get(word, word) for word in command.words[1:]]

    output = lazynode(*words, *SHORTER.get(words[0], "").split())

    assert_shown(command, output)
    if words[0] in ("demo", "run", "recheck", "rehearse"):
        assert "Verdict: PASS" in output
    for at, word in enumerate(words):
        if word in OUTPUTS:
            assert Path(words[at + 1]).exists()


@pytest.mark.parametrize("command", TO_PARSE)
def test_it_parses(command, monkeypatch, capsys):
    class Parsed(BaseException):
        pass

    def parse_and_stop(*arguments, **named):
        parse(*arguments, **named)
        raise Parsed

    parse = argparse.ArgumentParser.parse_args
    monkeypatch.setattr(argparse.ArgumentParser, "parse_args", parse_and_stop)

    with pytest.raises(Parsed):  # noqa: PT012 - the parser's complaint is the better message
        main(command.words[1:])
        pytest.fail(capsys.readouterr().err)
