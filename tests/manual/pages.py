"""The code blocks of the manual, the commands in them, and the outputs that they show."""

import re
import shlex
from pathlib import Path
from textwrap import dedent
from typing import NamedTuple

import pytest

ROOT = Path(__file__).parents[2]
PAGES = {
    path.stem: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
} | {"c_node": (ROOT / "examples/c_node/README.md").read_text(encoding="utf-8")}

_BLOCK = re.compile(
    r"(?:Save it as\s`(?P<file>\S+)`:\n\n)?^```(?P<language>\w+)\n(?P<fenced>(?s:.*?))^```"
    r"|(?<=\n\n)(?P<indented>(?: {4}.*\n+)+)",
    re.MULTILINE,
)
_PROGRAMS = ("lazynode ", "python ", "python3 ", "mpremote ")
_NUMBER = r"\d+(?:[,.]\d+)*"


class Block(NamedTuple):
    """`file` is the name under which the page says to save it."""

    language: str
    text: str
    file: str | None


class Command(NamedTuple):
    """`shown` has the lines of output that the page gives under it."""

    words: list[str]
    shown: list[str]

    def __str__(self):
        return shlex.join(self.words)


def blocks(page):
    return [
        Block(found["language"] or "", found["fenced"] or dedent(found["indented"]), found["file"])
        for found in _BLOCK.finditer(PAGES[page])
    ]


def snippets(page):
    return [block.text for block in blocks(page) if block.language == "python"]


def _command(line):
    return Command(shlex.split(line.replace("python3 start.py", "lazynode"), comments=True), [])


def commands_in(block):
    """`python3 start.py` counts as `lazynode`."""
    commands = []
    if block.language in ("", "console"):
        for line in block.text.replace("\\\n", "").splitlines():
            if line.startswith(("$ ", *_PROGRAMS)):
                commands.append(_command(line.removeprefix("$ ")))
            elif block.text.startswith("$ ") and line.strip(". "):
                commands[-1].shown.append(line)
    return commands


def commands(page):
    return [command for block in blocks(page) for command in commands_in(block)]


def commands_in_prose(page):
    """Those that have an option, since the others only name a command."""
    return [_command(line) for line in re.findall(r"`(lazynode [a-z]+ [^`]*)`", PAGES[page])]


def assert_shown(command, output):
    """Each shown line is in the output, but for its spacing and 2% of each number."""
    printed = " ".join(output.split())
    for line in (" ".join(line.split()) for line in command.shown):
        pattern = f"({_NUMBER})".join(map(re.escape, re.split(_NUMBER, line)))
        wanted = pytest.approx(_values(re.findall(_NUMBER, line)), rel=0.02)
        found = [_values(each.groups()) for each in re.finditer(pattern, printed)]
        assert wanted in found, f"`{command}` does not print {line!r}, but:\n{output}"


def _values(numbers):
    return [float(number.replace(",", "")) for number in numbers]
