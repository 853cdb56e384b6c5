import csv
import json
import math
from datetime import UTC

import pytest

from lazynode_host import (
    InputError,
    Model,
    Policy,
    RadioMode,
    TraceOptions,
    compare,
    load_radio,
    optimum,
    read_trace,
    rehearse,
    run,
    save_plot,
    sweep,
)
from lazynode_host.cli import main
from lazynode_host.studies.choice import RadioChoice

PAIRS = [(0, 2), (1, 4)]
SUN = "synthetic:solar,days=4,step=1h"


def test_out_has_a_row_for_each_start_and_keeps_names_as_text(tmp_path):
    policies, out = {"=1+1": "glo", "b": "eager"}, tmp_path / "starts.csv"

    result = compare(
        read_trace(SUN), 5e4, model=Model(gain_per_w=400), policies=policies, starts=30, out=out
    )

    rows = list(csv.DictReader(out.read_text().splitlines()))
    kinds = [row["kind"] for row in rows]
    assert [float(row["start_s"]) for row in rows] == result.start_s.tolist()
    assert (kinds.count("late"), kinds.count("impossible")) == (result.late, result.impossible)
    ratios = [float(row["'=1+1_ratio"]) for row in rows if row["'=1+1_ratio"]]
    assert ratios == result.scores[0].ratios.tolist()
    assert [float(row["b_completion_s"]) for row in rows] == result.scores[1].completion_s.tolist()


def test_out_is_checked_before_the_run(tmp_path):
    with pytest.raises(InputError, match="there is no directory"):
        compare(PAIRS, 2, policies=lambda node: 1 / 0, out=tmp_path / "no" / "starts.csv")


def test_the_command_says_when_there_is_nothing_to_choose(tmp_path, capsys):
    line = ["compare", SUN, "--bits", "1MB", "--starts", "3", "--radio", "sx1262"]
    line += ["--path-loss", "100dB", "--out", str(tmp_path / "starts.csv")]

    assert main(line) == 0
    assert "leaves nothing to choose" in capsys.readouterr().out
    assert len((tmp_path / "starts.csv").read_text().splitlines()) == 4
    assert main([*line, "--json"]) == 0
    choice = json.loads(capsys.readouterr().out)["radio_choice"]
    assert choice == {"extent": "none", "rate_ratio": 1, "cost_ratio": 1}


@pytest.mark.parametrize(
    ("model", "extent", "ratios", "words"),
    [
        (Model(), "wide", (math.inf, math.inf), None),
        (Model(max_power_w=1), "wide", (math.inf, 1 / math.log(2)), None),
        (Model(circuit_power_w=1, max_power_w=1.5), "none", (1, 1), "nothing"),
        (Model(modes=[RadioMode(1, 100), RadioMode(2, 200)]), "none", (1, 1), "nothing"),
        (Model(modes=[RadioMode(1, 100), RadioMode(2.1, 105)]), "little", (1.05, 2), "5% faster"),
        (Model(modes=[RadioMode(1, 100), RadioMode(2.1, 200)]), "little", (2, 1.05), "5% more"),
        (Model(modes=[RadioMode(1, 100), RadioMode(3, 200)]), "wide", (2, 1.5), None),
    ],
)
def test_the_choice_comes_from_the_rate_curve(model, extent, ratios, words):
    choice = RadioChoice.of(model)

    assert (choice.extent, (choice.rate_ratio, choice.cost_ratio)) == (
        extent,
        pytest.approx(ratios),
    )
    assert words in choice.note if words else choice.note is None


def test_a_comparison_can_be_plotted(tmp_path):
    result = compare(PAIRS, 2, model=Model(capacity_j=5), policies={"$mine$": "eager"})

    save_plot(result, tmp_path / "all.svg")
    save_plot(result, tmp_path / "main.svg", main_only=True)

    whole, first = ((tmp_path / name).read_text() for name in ("all.svg", "main.svg"))
    assert ("$mine$" in first, "spilled" in whole, "spilled" in first) == (True, True, False)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: compare(PAIRS, "4kB"), "bits must be a number"),
        (lambda: compare(PAIRS, [1, 2]), "bits must be a number"),
        (lambda: compare(None, 2), "pairs, or a pandas or polars frame"),
        (lambda: compare(PAIRS, 2, model="sx1262"), "must be a Model"),
        (lambda: compare(PAIRS, 2, policies=None), "a policy is a name"),
        (lambda: compare(PAIRS, 2, starts=2.5), "and whole"),
        (lambda: compare(PAIRS, 2, workers="all"), "and whole"),
        (lambda: compare(PAIRS, 2, progress=True), "progress must be a function"),
        (lambda: compare(PAIRS, 2, out=True), "needs a file's path"),
        (lambda: sweep([PAIRS], [2], capacities_j=["5J"]), "capacity must be a number"),
        (lambda: sweep([PAIRS], [2], deadline_s="1d"), "deadline must be a number"),
        (lambda: Policy("mine", source=abs), r"use Policy\.of"),
        (lambda: rehearse(PAIRS, "node.json"), "takes a configuration first"),
        (lambda: rehearse("node.json", PAIRS, {}), "must be RehearsalOptions"),
        (lambda: TraceOptions(timezone=UTC), "timezone must be text"),
        (lambda: run(PAIRS, 2, target=None), "a target is a name"),
        (lambda: run(PAIRS, None), "bits must be a number"),
        (lambda: optimum(PAIRS, 2, load_radio("sx1262", path_loss_db=120)), "must be a Model"),
        (lambda: Model(modes="sx1262"), "list of RadioMode"),
        (lambda: read_trace(PAIRS), "takes a path, or a pandas or polars frame"),
        (lambda: read_trace(SUN, {"unit": "W"}), "must be TraceOptions"),
        (lambda: TraceOptions(area_m2="4cm2"), "area_m2 must be a number"),
        (lambda: save_plot(sweep([PAIRS], [2]), "x.png"), "pass one at a time"),
        (lambda: save_plot("x.png", compare(PAIRS, 2)), "needs a file's path"),
        (lambda: save_plot(compare(PAIRS, 1e3), "x.png"), "nothing to plot"),
    ],
)
def test_a_wrong_argument_is_an_input_error(attempt, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        attempt()
