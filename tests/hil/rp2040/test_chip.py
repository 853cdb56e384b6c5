import pytest

from lazynode_hil.rp2040 import state
from lazynode_hil.rp2040.chip import Chip
from lazynode_hil.rp2040.server import settle
from tests.boards import IMAGE, needs_image

pytestmark = needs_image


def send(chip, data):
    """What the guest says until it waits for input again."""
    chip.to_guest += data
    for _ in range(20_000):
        if (sleep_s := chip.run()) is None:
            output = bytes(chip.from_guest)
            chip.from_guest.clear()
            return output
        chip.pass_time(sleep_s)
    pytest.fail("the guest never went to sleep")


def execute(chip, code):
    output = send(chip, b"\x01" + code.encode() + b"\x04")
    assert output.endswith(b"\x04\x04>"), output
    return output.partition(b">OK")[2][:-3].decode().strip()


@pytest.fixture
def chip():
    chip = Chip(IMAGE)
    assert send(chip, b"\r").endswith(b">>> ")
    return chip


def test_a_waiting_guest_executes_nothing(chip):
    cycles = chip.mcu.core.cycles
    assert chip.run() is None
    assert chip.mcu.core.cycles == cycles


def test_a_sleeping_guest_keeps_time(chip):
    code = "from time import *\nt = ticks_ms(); sleep(60); print(ticks_ms() - t)"
    assert 60_000 <= int(execute(chip, code)) <= 60_002


def test_an_alarm_that_was_missed_does_not_keep_a_chip_from_settling(chip):
    # The timer's ALARM1 is set to just before its TIMERAWL.
    chip.to_guest += b"from machine import mem32 as m; m[0x40054014] = m[0x40054028] - 1\r"
    assert any((chip.run() or 0) > 4294 for _ in range(20_000))

    assert settle(chip)


def test_settling_skips_none_of_a_guests_own_sleep(chip):
    chip.to_guest += b"import time; time.sleep(3600)\r"
    assert any(chip.run() for _ in range(20_000))

    assert not settle(chip)


@pytest.mark.parametrize("length", [63, 64, 65, 600])
def test_input_of_any_length_arrives_whole(chip, length):
    data = bytes(32 + number % 90 for number in range(length))
    send(chip, b"\x01import sys; sys.stdout.write(sys.stdin.read(%d))\x04" % length)
    assert send(chip, data) == data + b"\x04\x04>"


def test_what_follows_ctrl_c_reaches_the_repl(chip):
    send(chip, b"import sys; sys.stdin.buffer.readline()\r")
    assert send(chip, b"\r\x03\r\x01").endswith(b"raw REPL; CTRL-B to exit\r\n>")


def test_a_reset_keeps_the_files_and_draws_new_random_numbers(chip):
    draw = "import os; print(os.urandom(8))"
    before = execute(chip, f"open('kept', 'w').close(); x = 1; {draw}")
    send(chip, b"import machine; machine.reset()\x04")
    assert execute(chip, draw) != before
    assert execute(chip, "print(os.listdir(), 'x' in dir())") == "['kept'] False"


def test_a_restored_chip_runs_on_as_the_original(chip, tmp_path):
    execute(chip, "import machine, time; x = 1.5; led = machine.Pin(25, machine.Pin.OUT, value=1)")
    (flash := tmp_path / "flash.uf2").write_bytes(chip.dump())
    twin = Chip(flash)
    assert state.restore(twin, state.capture(chip))
    code = """\
with open('f', 'w') as f: f.write('y' * 300)
time.sleep(1)
print(x ** 0.3, 1000 // 7, led(), len(open('f').read()), machine.RTC().datetime()[:3])
"""
    assert execute(twin, code) == execute(chip, code)
    send(twin, b"machine.reset()\x04")
    assert execute(twin, "print(open('f').read())") == "y" * 300


def test_a_state_from_another_emulator_is_refused(chip):
    foreign = state.capture(chip).replace("'mcu.core.vtor'", "'mcu.core.renamed'")
    assert not state.restore(Chip(IMAGE), foreign)
