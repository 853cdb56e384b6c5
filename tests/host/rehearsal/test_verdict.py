"""Each check of a rehearsal fails on a firmware or an app with the fault that it looks for."""

import pytest

from lazynode_host import InputError, LinkError, load_config
from lazynode_host.checker.readings import MEANINGS
from lazynode_host.rehearsal import summary
from tests.mutants import edited_firmware
from tests.nodes import ESPNOW, OWN_APP, harvest, node_file, rehearsed

DUSK = {"trace": harvest((1, 0.001), (30, 0.0)), "initial_v": 3.0}
SLOW = {"radio": {"path_loss_db": 152}}
# For each fault: its check, the edit, the node, and the rehearsal.
FAULTS = {
    "a reading that is never stored": (
        "readings",
        ("live/engine.py", "return self.outbox.add(", "return payload < b'@' or self.outbox.add("),
        {},
        {},
    ),
    "a flipped byte": (
        "readings",
        ("live/storage/outbox.py", "+= head + payload", "+= head + payload[:-1] + b'?'"),
        {},
        {},
    ),
    "an answer that is not waited for": (
        "readings",
        ("live/radios/wifi.py", "return is_answered", "return True"),
        {"radio": ESPNOW},
        {"peer_away_s": [(3000, 9000)]},
    ),
    "a clock that stands in its sleep": (
        "times",
        ("live/sleep.py", "now_ms + self.tick_ms -", "now_ms + self.tick_ms * 2 // 3 -"),
        {"radio": ESPNOW},
        {"peer_away_s": [(3000, 9000)]},
    ),
    "a write at any voltage": (
        "writes",
        ("live/energy/gauge.py", "self.can_write = measured_j", "self.can_write = 9 + measured_j"),
        {},
        DUSK,
    ),
    "a floor that is too low": (
        "floor",
        ("live/energy/gauge.py", "= floor_v,", "= floor_v - 0.3,"),
        {},
        DUSK,
    ),
    "airtime that a sleep forgives": (
        "duty",
        ("live/pacing/packet_pacer.py", "= outbox.checkpoint.quiet_ms", "= 0"),
        SLOW,
        {"every_s": 30},
    ),
    "progress that is never saved": (
        "stuck",
        ("live/storage/outbox.py", "self.checkpoint.sent = self.sent = ", "self.sent = "),
        {},
        {"payload_bytes": 30_000},
    ),
    "a watchdog that is not fed": (
        "watchdog",
        ("live/clock.py", "watchdog_ms // 2", "watchdog_ms * 2"),
        {"timing": {"sleep": "light"}},
        {},
    ),
}  # fmt: skip


def failed(result):
    return {failure.check for failure in result.failures}


def test_every_check_has_a_fault():
    assert {check for check, *_ in FAULTS.values()} | {"app", "boots"} == set(MEANINGS)


@pytest.mark.parametrize("fault", FAULTS)
def test_the_fault_is_caught_and_the_shipped_firmware_passes(tmp_path, fault):
    check, edit, changes, options = FAULTS[fault]
    config = node_file(tmp_path, "gated", **changes)
    shipped = rehearsed(config, **options)
    assert (shipped.failures, shipped.readings.delivered > 0) == ((), True)
    assert check in failed(rehearsed(config, firmware=edited_firmware(tmp_path, *edit), **options))


def test_a_store_that_cannot_pay_for_a_boot_is_warned_of_and_loops(tmp_path):
    small, larger = (
        load_config(node_file(tmp_path, store={"capacitance_f": farads})) for farads in (0.22, 1)
    )
    trace = harvest((2, 0.005))
    assert "may not pay for a boot" in small.warnings[0]
    assert failed(rehearsed(small, trace, initial_v=None)) == {"boots"}
    assert (larger.warnings, rehearsed(larger, trace, initial_v=None).failures) == ([], ())


@pytest.mark.parametrize("sleep", ["light", "deep", "gated"])
@pytest.mark.parametrize(
    ("app", "check", "message"),
    [
        ("def read():\n\n    return 1 / 0", "app", "app.py, line 3: ZeroDivisionError"),
        ("def main(node):\n    node.send(b'')", "app", "app.py, line 2: ValueError: a payload"),
        ("import socket", "app", "line 1: ImportError: no module named 'socket'"),
        ("import bme280", "app", "stand_ins/bme280.py"),
        ("def read():\n    return 'text'", "app", "app.py: read must return bytes, not str"),
        ("raise SystemExit", "app", "app.py, line 1: SystemExit"),
        ("import time\ndef read():\n    time.sleep(9)", "watchdog", "in app.py, line 3"),
    ],
)
def test_an_app_that_goes_wrong_is_named_with_its_line(tmp_path, sleep, app, check, message):
    app += "\ndef read(): pass" * ("def " not in app)
    (failure,) = rehearsed(node_file(tmp_path, sleep, app), **OWN_APP).failures
    assert (failure.check, message in failure.message) == (check, True), failure.message


@pytest.mark.parametrize(
    ("loop", "message"),
    [
        ("try: node.feed()\n        except: pass", "computed for 0.3 s without a pause"),
        ("node.feed(); time.ticks_ms()", "busy for ten minutes"),
    ],
)
def test_an_app_that_hangs_is_stopped(tmp_path, loop, message):
    app = f"import time\ndef main(node):\n    while True:\n        {loop}"
    timeout_s = 0.3 if "computed" in message else None
    result = rehearsed(
        node_file(tmp_path, app=app), harvest((900, 0.5)), timeout_s=timeout_s, **OWN_APP
    )
    (failure,) = result.failures
    assert failure.message.startswith("app.py, line ")
    assert message in failure.message
    assert "stopped at a failure" in result.warnings[-1]


def test_a_bare_except_does_not_outlive_the_power(tmp_path):
    app = """def main(node):
    while True:
        try: node.send(b"x"); node.sleep(600)
        except: pass
"""
    result = rehearsed(node_file(tmp_path, app=app), harvest((6, 0.0), (2, 0.5)), **OWN_APP)
    assert (result.passed, result.brown_outs, result.boots) == (True, 1, 2)


def test_a_policy_that_raises_fails_and_a_crash_of_the_firmware_is_an_error(tmp_path):
    (tmp_path / "mine.py").write_text("def power_w(node): return 1 / 0")
    assert "ZeroDivision" in rehearsed(node_file(tmp_path, policy="mine.py")).failures[0].message
    firmware = edited_firmware(tmp_path, "live/engine.py", "gauge.spend(spent_j)", "1 / 0")
    source = (firmware / "lazynode/live/engine.py").read_text()
    line = source[: source.index("1 / 0")].count("\n") + 1
    with pytest.raises(LinkError, match=f"crashed in engine.py, line {line}: ZeroDivision"):
        rehearsed(node_file(tmp_path, "gated"), firmware=firmware)


def test_an_app_that_never_sends_is_refused(tmp_path):
    with pytest.raises(InputError, match="sent no reading"):
        rehearsed(node_file(tmp_path, "gated", "def read(): pass"), **OWN_APP)


def test_a_driver_of_the_users_own_is_guided_to_the_board(tmp_path):
    app = "import chip\ndef read():\n    return chip.measure()"
    (tmp_path / "chip.py").write_text("def measure():\n    raise OSError('no chip')")

    def outcome(**changes):
        return rehearsed(node_file(tmp_path, app=app, **changes), **OWN_APP)

    unlisted = outcome()
    assert 'under "files"' in unlisted.failures[0].message
    assert dict(unlisted.facts)["traffic"] == "app.py, with no reading taken"
    assert "delivered" not in dict(summary.outcome(unlisted))
    assert "buses read zeros" in outcome(files=["chip.py"]).failures[0].message
    (tmp_path / "stand_ins").mkdir()
    (tmp_path / "stand_ins" / "chip.py").write_text("def measure():\n    return b'1'")
    assert "will not be flashed" in " ".join(outcome().warnings)
    assert "flashed" not in " ".join(outcome(files=["chip.py"]).warnings)


def test_an_esp32_has_no_core_temperature_channel(tmp_path):
    app = "import machine\ndef read():\n    return machine.ADC.CORE_TEMP"

    (failure,) = rehearsed(node_file(tmp_path, "deep", app=app), **OWN_APP).failures

    assert "'ADC' has no attribute 'CORE_TEMP'" in failure.message
