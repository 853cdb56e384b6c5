"""Each check of a live run fails on a firmware with the fault that it looks for."""

import pytest

from lazynode_host import LinkError, LiveOptions, Model, Policy, Target, Task, run_live
from tests.mutants import edited_firmware

ARRIVALS = [(100 * step, 100) for step in range(12)]
PLAIN = LiveOptions(measure_s=10)
CUTS = LiveOptions(measure_s=10, power_cuts=5)
SMALL = LiveOptions(measure_s=200, capacitor_error=0.3)
_HAND_OVER = "self._carried.add(bits"

FAULTS = {
    "payload": (
        "live/storage/outbox.py",
        "self._read(self.sent * self.data_bytes,",
        "self._read(0,",
        CUTS,
    ),
    "floor": ("live/energy/gauge.py", "1.0 - tolerance", "1.0", SMALL),
    "airtime": ("live/pacing/level_pacer.py", _HAND_OVER, _HAND_OVER + " * 1.001", PLAIN),
    "optimum": ("live/pacing/level_pacer.py", _HAND_OVER, _HAND_OVER + " * 9", PLAIN),
    "harvest": ("live/energy/gauge.py", "> noise_j + self._doubt_j", ">= 0.0", PLAIN),
    "repeats": (
        "live/pacing/pacer.py",
        "> self._checkpoint_ms:",
        "> 3 * self._checkpoint_ms:",
        CUTS,
    ),
    "watchdog": ("live/clock.py", "watchdog_ms // 2", "watchdog_ms * 2", SMALL),
    "plans": ("node.py", "needed_j = bits_left *", "needed_j = 2 * bits_left *", PLAIN),
    "progress": ("live/pacing/planner.py", "node.step(elapsed_s, arrival_j)", "0.0", PLAIN),
}


def run(options, firmware=None, policy="constant", timeout_s=None):
    target = Target(firmware=firmware, timeout_s=timeout_s)
    return run_live(Task.of(ARRIVALS, 400, Model(), policy), options=options, target=target)


@pytest.mark.parametrize("check", FAULTS)
def test_the_fault_is_caught_and_the_shipped_firmware_passes(tmp_path, check):
    *edit, options = FAULTS[check]
    policy = Policy("constant", power_w=3.0 if check == "floor" else 0.9)
    shipped = run(options, policy=policy)
    assert (shipped.failures, set(shipped.checks)) == ((), {*FAULTS, "boots", "stuck"})
    assert shipped.completion_s
    faulty = run(options, edited_firmware(tmp_path, *edit), policy)
    assert check in {failure.check for failure in faulty.failures}


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (
            ("live/board.py", "_machine.WDT(timeout=watchdog_ms).feed", "lambda: None"),
            "was not armed",
        ),
        (
            ("live/storage/outbox.py", "+= head + payload", "+= head + payload[::-1]"),
            "are not the 50",
        ),
        (
            ("live/radios/pwm.py", "frame(packet)", "frame(packet) * 2"),
            "with no cut since",
        ),
    ],
)
def test_other_faults_are_named(tmp_path, edit, message):
    with pytest.raises(AssertionError, match=message):
        run(PLAIN, edited_firmware(tmp_path, *edit)).assert_passed()


def test_a_policy_that_raises_fails_the_policy_check():
    result = run(PLAIN, policy=Policy("mine.py", source="def power_w(node): return 1 / 0"))
    assert [failure.check for failure in result.failures] == ["policy"]
    assert "ZeroDivisionError" in result.failures[0].message


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (
            ("live/engine.py", "gauge.spend(spent_j)", "1 / 0"),
            r"crashed in engine.py, line \d+: ZeroDiv",
        ),
        (
            ("live/engine.py", "gauge.spend(spent_j)", "while True: pass"),
            "computed for 0.3 s without a pause",
        ),
        (
            ("live/config.py", "FORMAT = 1", "FORMAT = 2"),
            "did not go live: /lazynode.json: format is",
        ),
    ],
)
def test_a_node_that_breaks_down_is_a_link_error(tmp_path, edit, message):
    timeout_s = 0.3 if "pause" in message else None
    with pytest.raises(LinkError, match=message):
        run(PLAIN, edited_firmware(tmp_path, *edit), timeout_s=timeout_s)
