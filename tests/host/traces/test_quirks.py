"""Small invented files, each with a trap. Their right values were worked out by hand."""

import json
import shutil
from pathlib import Path

import pytest

from lazynode_host.cli import main

FOLDER = Path(__file__).parents[2] / "data" / "quirks"
CASES = json.loads((FOLDER / "expected.json").read_text("utf-8"))


@pytest.mark.parametrize("name", CASES)
def test_quirk(name, tmp_path, capsys):
    case, nameless = CASES[name], shutil.copyfile(FOLDER / name, tmp_path / "input")

    exit_code = main(["trace", str(nameless), "--json", *case["options"]])

    output, errors = capsys.readouterr()
    if case["energy_j"] is None or (exit_code and "or_refusal_naming" in case):
        assert (exit_code, output) == (2, "")
        assert case.get("or_refusal_naming", "--") in errors
        return
    assert exit_code == 0, errors
    found = json.loads(output)
    assert found["energy_j"] == pytest.approx(case["energy_j"], rel=1e-9)
    if "duration_s" in case:
        assert found["duration_s"] == pytest.approx(case["duration_s"], rel=1e-9)
    assert found["duration_s"] <= case.get("longest_duration_s", found["duration_s"])
