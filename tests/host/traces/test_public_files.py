"""Other people's real files, which are not part of this project. See docs/traces.md."""

import json
import os
import shutil
from pathlib import Path

import pytest

from lazynode_host.cli import main

FOLDER = os.environ.get("LAZYNODE_PUBLIC_TRACES")
CASES = json.loads(Path(FOLDER, "expected.json").read_text("utf-8")) if FOLDER else []


@pytest.mark.skipif(not CASES, reason="set LAZYNODE_PUBLIC_TRACES to a folder of public traces")
@pytest.mark.parametrize("case", CASES, ids=[case["file"] for case in CASES])
def test_public_file(case, tmp_path, capsys):
    nameless = shutil.copyfile(Path(FOLDER, case["file"]), tmp_path / "input")
    exit_code = main(["trace", str(nameless), "--json", *case["options"]])
    output, errors = capsys.readouterr()
    if case["energy_j"] is None:
        assert (exit_code, output) == (2, "")
        assert "--unit" in errors
    else:
        assert exit_code == 0
        assert json.loads(output)["energy_j"] == pytest.approx(case["energy_j"], rel=1e-3)
