"""A few hundred of the power cuts that `python -m benchmarks cuts` makes 10,000 of."""

import random
from collections import Counter

import pytest

from benchmarks.cuts import CASES, Case, run
from benchmarks.littlefs_flash import Nor
from lazynode_hil.firmware import Firmware
from lazynode_hil.simulator.storage import IdealFlash
from tests.mutants import edited_firmware

_TAIL_MOVED = '        checkpoint.tail = b""\n'
# For each fault: the file, the text to replace, what replaces it, and how it shows.
MUTANTS = {
    "a reading is accepted before it is saved": (
        "live/storage/outbox.py",
        "        if self.commit():\n            return True\n",
        "        self.is_saved = False\n        return True\n",
        "lost",
    ),
    "the tail is let go of before its file is written": (
        "live/storage/backlog.py",
        "        # A file that is gone or cut short takes no more.\n",
        _TAIL_MOVED + "        self._commit()\n",
        "lost",
    ),
    "a tail is appended behind one that a cut left": (
        "live/storage/backlog.py",
        "self._write(newest, end, tail,",
        "self._write(newest, self._size(newest), tail,",
        "repeated or out of order",
    ),
}


def test_no_accepted_reading_is_lost_through_400_cuts_on_littlefs():
    counts, longest = Counter(), []
    for seed, case in enumerate(CASES):
        outcome = run(case, seed, 20)
        assert not outcome.faults, case
        counts += outcome.counts
        longest.append(outcome.most_waiting)
    assert counts["cuts"] == 400
    assert counts["torn programs"] > 100
    for rarer in ("torn erases", "cuts in a packet", "cuts while a backlog drains"):
        assert counts[rarer] > 10
    assert sorted(longest)[len(CASES) // 4] > 20


@pytest.mark.parametrize("name", MUTANTS)
def test_the_cuts_find_a_fault_that_only_a_cut_shows(tmp_path, name):
    *edit, fault = MUTANTS[name]
    firmware = Firmware.locate(edited_firmware(tmp_path, *edit))
    case = Case("pico", "light", "main", 0.0)
    assert any(fault in run(case, seed, 50, firmware).faults for seed in range(10))


def test_a_cut_leaves_a_program_or_an_erase_partly_done_and_stops_the_rest():
    class Halfway(IdealFlash):
        def program(self, path, size, pages, erases):
            return size // 2

        def torn(self):
            raise KeyError

    endings = set()
    for seed in range(20):
        nor = Nor(2, random.Random(seed))
        nor.prog(None, 0, 0, b"\x0f" * 4096)
        nor.chip = Halfway()
        assert nor.erase(None, 0) < 0
        assert nor.prog(None, 1, 0, bytes(256)) < 0
        assert nor.buffer[:2048] + nor.buffer[4096:] == b"\xff" * 6144
        assert all(byte & 0x0F == 0x0F for byte in nor.buffer)
        nor.halt = None
        nor.prog(None, 1, 0, bytes(256))
        assert nor.buffer[4096:4224] == bytes(128)
        endings.add(min(2, sum(byte != 0xFF for byte in nor.buffer[4224:])))
    assert endings == {0, 1, 2}
