"""The guard on the live node, and the part of `plans` that holds the node to it."""

import json
from dataclasses import replace

import pytest

from lazynode.live.config import validate
from lazynode_hil.firmware import Firmware
from lazynode_host import (
    InputError,
    LiveOptions,
    Model,
    Policy,
    RadioMode,
    Target,
    Task,
    load_config,
    load_radio,
    rehearse,
    run_live,
)
from lazynode_host.report.summary import describe_guard
from tests.mutants import edited_firmware
from tests.nodes import node_file

PERIOD_S = 2
EXACT = LiveOptions(ideal_sensing=True, measure_s=PERIOD_S)
ARRIVALS = [(0, 150), (41, 200), (71, 20)]
SPENDTHRIFT = Policy("constant", 40)
MODES = Model(modes=(RadioMode(0.8, 1), RadioMode(4, 2), RadioMode(40, 3)))
LET_GO = "lets go once"


def run(policy, model=None, arrivals=ARRIVALS, options=EXACT, **target):
    task = Task.of(arrivals, 160, model or Model(), policy)
    return run_live(task, options=options, target=Target(**target))


@pytest.mark.parametrize("name", ["cpython", "float32"])
@pytest.mark.parametrize("model", [Model(), Model(circuit_power_w=0.1), MODES])
def test_a_spendthrift_ends_within_twice_the_optimum_only_when_guarded(model, name):
    model = replace(model, capacity_j=1000)
    assert run(SPENDTHRIFT, model, name=name).completion_s is None
    result = run(SPENDTHRIFT.guarded(), model, name=name)
    result.assert_passed()
    # To the node, each arrival comes up to a period late, and that delays the optimum no more.
    assert result.completion_s <= 2 * (result.optimum_s + PERIOD_S)
    assert (result.decisions.then.power_w > 0).any()
    assert LET_GO in describe_guard(result.job)


@pytest.mark.parametrize("model", [Model(), MODES])
def test_the_radio_neither_idles_nor_plans_anew_between_the_phases(model):
    result = run(SPENDTHRIFT.guarded(1), model, [(0, 400)], replace(EXACT, measure_s=60))
    first, *later = result.evidence.record.plans
    assert 0 < first.duration_s < 60
    assert first.then_w > 0
    assert all(plan.time_s > 60 for plan in later)
    assert result.completion_s == pytest.approx(result.evidence.record.on_s)


def test_a_packet_radio_follows_both_phases_and_strands_no_packet():
    model = Model(modes=load_radio("sx1276", path_loss_db=135))
    task = Task.of([(0, 1.21466), (1.586, 0.32861)], 52_400, model, Policy("greedy").guarded())
    result = run_live(task, options=replace(EXACT, measure_s=0.1, lora_table="sx1276"))
    result.assert_passed()
    assert any(plan.power_w > plan.then_w > 0 for plan in result.evidence.record.plans)
    assert result.completion_s == pytest.approx(result.evidence.record.on_s)


def test_the_guard_lets_go_once_the_store_has_been_full():
    """No store of 60 J pays for the job, so a guard that held on would never send."""
    arrivals = [(100 * step, 70) for step in range(12)]
    result = run(Policy("constant", 1).guarded(), Model(capacity_j=60), arrivals)
    result.assert_passed()
    assert result.completion_s


SLACK = 'config.get("guard_slack")'
FAULTS = {
    "no guard": ("live/board.py", SLACK, "None", 0, 40, "sends"),
    "no guard, and a miser": ("live/board.py", SLACK, "None", 0, 0.5, "below the safe"),
    "too much slack": ("live/board.py", SLACK, "3.0", 0.5, 40, "may waste"),
    "no second phase": ("live/pacing/guarding.py", "(self.then_w", "(self.power_w", 0, 40, "drew"),
    "a clock that stands": (
        "live/pacing/guarding.py",
        "1e-3 * passed_ms",
        "0.0",
        0,
        40,
        "may take",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_plans_catches_a_node_that_breaks_the_guard(tmp_path, fault):
    *edit, slack, power_w, words = FAULTS[fault]
    policy = Policy("constant", power_w).guarded(slack)
    run(policy).assert_passed()
    failures = run(policy, firmware=edited_firmware(tmp_path, *edit)).failures
    assert [found.check for found in failures if words in found.message] == ["plans"]


def test_noise_losses_and_cuts_raise_no_false_alarm():
    options = LiveOptions(measure_s=PERIOD_S, power_cuts=3)
    arrivals = [(41 * step, 150) for step in range(12)]
    result = run(SPENDTHRIFT.guarded(0.25), arrivals=arrivals, options=options)
    assert (result.failures, len(result.evidence.record.outages)) == ((), 3)


@pytest.mark.parametrize(
    ("given", "slack"),
    [({}, None), ({"guard": False}, None), ({"guard": True}, 0), ({"guard_slack": 0.25}, 0.25)],
)
def test_only_a_guarded_node_holds_a_setting_for_it(tmp_path, given, slack):
    node = load_config(node_file(tmp_path, **given))
    installed = json.loads(node.files["lazynode.json"])
    for settings in (installed, validate(installed)):
        kept = {key: value for key, value in settings.items() if "guard" in key}
        assert kept == ({} if slack is None else {"guard_slack": slack})
    assert any(LET_GO in note for note in node.notes) == (slack is not None)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"guard": 1}, "guard must be true or false"),
        ({"guard_slack": "25%"}, "guard_slack must be a number from 0 to 100"),
        ({"guard": False, "guard_slack": 0}, "leave one out"),
    ],
)
def test_a_wrong_guard_is_refused(tmp_path, given, message):
    with pytest.raises(InputError, match=message):
        load_config(node_file(tmp_path, **given))


@pytest.mark.parametrize("sleep", ["light", "gated"])
def test_a_guarded_rehearsal_delivers_and_says_what_is_promised(tmp_path, sleep):
    path = node_file(tmp_path, sleep, policy="greedy", guard=True)
    result = rehearse(path, [(600 * step, 30) for step in range(12)])
    assert (result.failures, result.delivered_share) == ((), 1)
    assert "promises nothing" in dict(result.facts)["guard"]


def test_a_firmware_with_no_guard_says_so(tmp_path):
    older = edited_firmware(tmp_path, "live/config.py", '"guard_slack": (', '"unrelated": (')
    with pytest.raises(InputError, match="has no guard"):
        run(SPENDTHRIFT.guarded(), firmware=older)
    with pytest.raises(InputError, match="has no guard"):
        load_config(node_file(tmp_path, guard=True)).files_for(Firmware.locate(older))


def test_a_firmware_with_one_rule_of_forecast_is_compared_with_that_rule(tmp_path):
    Firmware.locate().copy_to(tmp_path)
    (tmp_path / "lazynode" / "policies" / "forecast1.py").unlink()
    for name in ("forecast", "forecast1"):
        result = run(Policy(name), firmware=tmp_path)
        assert (result.job.policy.rule, result.failures) == ("forecast1", ())
