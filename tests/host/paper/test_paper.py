import json

import pytest

from hil.suite.cases import IDEAL
from lazynode_host import claims_of, recompute_paper
from lazynode_host.cli import main
from lazynode_host.paper.claims import SLIPS
from tests.mutants import mutant

CASES = {case["name"]: case for case in IDEAL if case["users"] == 1}


@pytest.mark.parametrize(("target", "error"), [("cpython", 1e-10), ("float32", 1e-5)])
def test_the_examples_run_on_the_target_and_every_slip_is_explained(target, error):
    paper = recompute_paper(target)
    names = "1, as computed there", "1, as worded there", "2"
    for node, name in zip(paper.examples, names, strict=True):
        case = CASES[f"paper example {name}"]
        assert (node.target, node.passed) == (target, True)
        assert node.completion_s == pytest.approx(case["glo_s"], rel=error)
        assert node.optimum_s == pytest.approx(case["optimum_s"])
    assert paper.theorem_1[:2] == pytest.approx((1.38441, 0.11990), abs=1e-5)
    assert paper.theorem_5[:2] == pytest.approx((1.35170, 0.08013), abs=1e-5)
    claims = claims_of(paper)
    assert [claim.agrees for claim in claims] == [claim.slip is None for claim in claims]
    assert {claim.slip for claim in claims} == {None, *SLIPS}


def test_the_table_sets_the_figures_side_by_side(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["paper"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    for row in "78.7 78.7404 ok", "17.4 16.4383 slip 5", "1.356 1.35170 slip", "1.38 1.99617 slip":
        assert row in text
    assert f"5. {SLIPS['last_arrival']}" in text
    assert not list(tmp_path.iterdir())


def test_the_four_figures_are_drawn(capsys, tmp_path):
    folder = tmp_path / "new" / "figures"
    assert main(["paper", "--json", "--out", str(folder), "--format", "svg"]) == 0
    result = json.loads(capsys.readouterr().out)
    captions = {2: "1.38441 at", 4: "125.2 s", 5: "16.44 s", 6: "1.35170 at"}
    assert result["figures"] == [str(folder / f"figure{number}.svg") for number in captions]
    for number, caption in captions.items():
        assert caption in (folder / f"figure{number}.svg").read_text("utf-8")
    assert result["claims"][0] == {
        "section": "Example 1, as computed",
        "quantity": "optimum (s)",
        "printed": "78.7",
        "recomputed": pytest.approx(78.7404145),
        "slip": None,
        "agrees": True,
    }


def test_faulty_firmware_is_not_blamed_on_the_paper(capsys, tmp_path):
    assert main(["paper", "--firmware", str(mutant(tmp_path, "ln for log2"))]) == 1
    text = capsys.readouterr().out
    assert "DIFFERS" in text
    assert "Verdict: FAIL" in text


@pytest.mark.parametrize("words", [["--format", "pdf"], ["--out", __file__]])
def test_bad_output_options_are_refused(capsys, words):
    assert main(["paper", *words]) == 2
    assert capsys.readouterr().out == ""
