"""The walk-through from top to bottom, in a folder that starts empty; and the README's board."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from lazynode.live.receiver import Receiver
from lazynode_host import load_config
from tests.live_fakes import TimeIsUp
from tests.lora_board import LoraBoard, needs_drivers
from tests.lora_chips import Sx1262
from tests.manual.pages import assert_shown, blocks, commands, commands_in
from tests.manual.pico import CELSIUS

# The page's answer, and the sizes just below it.
NARROWER = ["--area", "1cm2,2cm2", "--capacitance", "1F,2.5F", "--workers", "1"]
HOURS = 3


def in_a_process(module, *words):
    done = subprocess.run(
        [sys.executable, "-m", module, *words], capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


class Reader:
    """Does what each block says. `outputs` has the latest output of each subcommand."""

    def __init__(self, lazynode, new_pico):
        self._lazynode, self._new_pico = lazynode, new_pico
        self.picos, self.outputs, self.air = [], {}, []

    def follow(self, block):
        if block.file:
            Path(block.file).write_text(block.text)
        elif block.language == "diff":
            old, new = (line[1:] for line in block.text.splitlines())
            assert old in Path("node.json").read_text()
            Path("node.json").write_text(Path("node.json").read_text().replace(old, new))
        else:
            assert commands_in(block), f"a reader cannot tell what to do with {block.text}"
            for command in commands_in(block):
                self.outputs[command.words[1]] = output = self._type(command.words)
                assert_shown(command, output)

    def _type(self, words):
        match words:
            case ["python", "-c", code]:
                exec(code, {})
                return ""
            case ["lazynode", "size", *_]:
                return self._lazynode(*words[1:], *NARROWER)
            case ["lazynode", "check", "--target", "auto", *more]:
                # It starts a pytest of its own, and another process cannot see our USB ports.
                assert not (self.picos[-1].folder / "lazynode.json").exists(), "it is live"
                return in_a_process(
                    "lazynode_host", "check", "--target", self.picos[-1].url, *more
                )
            case ["lazynode", *arguments]:
                if arguments[:2] == ["flash", "--board"]:
                    self.picos.append(self._new_pico())
                return self._lazynode(*arguments)
            case ["mpremote", "mip", "install", *_]:
                return ""  # it would download the driver, which the stand-in has
            case ["mpremote", "run", script]:
                node, receiver = self.picos
                self.air = node.live(3600 * HOURS - 60)
                receiver.on_the_air = [packet for _, packet, _ in self.air]
                return in_a_process("mpremote", "connect", receiver.url, "run", script)
        pytest.fail(f"teach this test to run {words}")


def test_the_walkthrough_leads_from_an_empty_folder_to_readings(lazynode, new_pico):
    reader = Reader(lazynode, new_pico)

    for block in blocks("walkthrough"):
        reader.follow(block)

    node, receiver = reader.picos
    (farads,) = re.findall(r"^\d+ cm2 +(\S+) F ", reader.outputs["size"], re.MULTILINE)
    assert node.settings["store"]["capacitance_f"] == float(farads)
    assert (node.folder / "app.py").read_bytes() == Path("app.py").read_bytes()
    assert "Where the energy went" in Path("year.html").read_text(encoding="utf-8")
    assert [round(time_s / 3600) for time_s, _, _ in reader.air] == list(range(HOURS))
    assert reader.outputs["run"].splitlines() == [
        f"reading {number}: {CELSIUS} C, 0 s ago" for number in range(HOURS)
    ]
    sent_with, heard_with = reader.air[0][2], receiver.circuit.modem.cfg
    assert heard_with.items() <= (sent_with | {"rx_boost": True}).items()


def test_the_readme_flashes_a_node_that_sends(lazynode, new_pico, users_files):
    *plain, live = (c.words for c in commands("README") if c.words[1] in ("flash", "check"))
    assert all(words in [each.words for each in commands("walkthrough")] for words in plain)
    pico = new_pico()

    assert "runs on its own" in lazynode(*live[1:])

    receiver = Receiver()
    heard = [each for _, packet, _ in pico.live(1500) for each in receiver.readings(packet, 0)]
    assert [reading.number for reading in heard] == [0, 1, 2]


@needs_drivers
def test_the_walkthroughs_receiver_works_with_the_real_driver(users_files):
    settings = load_config("node.json").settings
    files = {"app.py": b"def read():\n    return b'7.5'"}
    sender = LoraBoard(Sx1262(), settings["pins"], settings, files=files, limit_s=9)
    sender.run()
    chip = Sx1262()
    chip.incoming, listener = sender.radio.air, LoraBoard(chip, settings["pins"], limit_s=1)

    with pytest.raises(TimeIsUp):
        listener.interpreter().run(Path("receive.py"))

    assert listener.printed == [("reading 0: 7.5 C, 0 s ago",)]
    assert (chip.is_boosted, 868 in chip.image_mhz) == (True, True)
