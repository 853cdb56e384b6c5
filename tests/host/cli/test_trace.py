import argparse
import json
import subprocess
import sys
from dataclasses import fields

import pytest

from lazynode_host.cli import main
from lazynode_host.cli.options.trace import add_trace_options, trace_options
from lazynode_host.traces import TraceOptions
from lazynode_host.traces.options import flag

LOG = "Time,Power (mW)\n" + "".join(f"2024-06-21 10:{minute:02},500\n" for minute in (0, 1, 2, 42))
PLAIN = "time_s,energy_j\n60.0,30.0\n120.0,30.0\n180.0,30.0\n2580.0,30.0\n"


@pytest.fixture
def log(tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    return str(tmp_path / "log.csv")


def test_the_summary_says_how_the_file_was_understood(log, capsys):
    assert main(["trace", log]) == 0
    output, errors = capsys.readouterr()
    lines = {" ".join(line.split()) for line in output.splitlines()}
    assert lines >= {
        "format table",
        "time Time, as date and time",
        "harvest Power (mW), in mW",
        "gaps 1, 39 min in all",
        "begins 2024-06-21 10:00:00",
        "span 43 min",
        "energy 120 J",
    }
    assert errors.startswith(f"warning: {log}: 1 gap")


def test_json_is_alone_on_standard_output(log, capsys):
    assert main(["trace", log, "--json", "--gaps", "hold", "--start", "1min", "--step", "1h"]) == 0
    document = json.loads(capsys.readouterr().out)
    keys = ("format", "arrivals", "duration_s", "energy_j", "columns", "started_at")
    expected = ["table", 1, 3600, 1260, ["Power (mW)"], "2024-06-21T10:01:00"]
    assert [document[key] for key in keys] == expected
    assert len(document["warnings"]) == 1


def test_out_writes_the_plain_csv(log, tmp_path, capsys):
    assert main(["trace", log, "--out", "-"]) == 0
    assert capsys.readouterr().out == PLAIN
    assert main(["trace", log, "--out", str(tmp_path / "plain.csv")]) == 0
    assert (tmp_path / "plain.csv").read_text() == PLAIN


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--out", "log.csv"], "overwrite"),
        (["--out", "absent/plain.csv"], "no directory"),
        (["--out", "-", "--json"], "cannot share"),
        (["--out", "plain.csv", "--column", "7"], "no column"),
        (["--efficiency", "15"], "15%"),
        (["--area", "big"], "25cm2"),
    ],
)
def test_a_refusal_is_one_line_and_writes_nothing(
    log, tmp_path, monkeypatch, capsys, words, cause
):
    monkeypatch.chdir(tmp_path)
    assert main(["trace", log, *words]) == 2
    output, errors = capsys.readouterr()
    assert (output, errors.count("\n")) == ("", 1)
    assert cause in errors
    assert [path.read_text() for path in tmp_path.iterdir()] == [LOG]


def test_every_field_has_its_flag_and_none_has_a_default():
    parser = argparse.ArgumentParser()
    add_trace_options(parser)
    assert trace_options(parser.parse_args([])) == TraceOptions()
    assert all(flag(field.name) in parser.format_help() for field in fields(TraceOptions))


def test_a_command_may_define_an_omitted_option_itself():
    parser = argparse.ArgumentParser()
    add_trace_options(parser, omit=["area"])
    parser.add_argument("--area", nargs="+")
    args = parser.parse_args(["--area", "1", "2", "--efficiency", "15%", "--no-cumulative"])
    assert trace_options(args) == TraceOptions(efficiency=0.15, cumulative=False)


def test_a_pipe_is_read_and_heavy_packages_load_only_when_needed():
    script = """
import sys
from lazynode_host.cli import main
from lazynode_host.cli.commands import trace
from lazynode_host.cli.options import trace as trace_options
assert not {"numpy", "polars"} & set(sys.modules)
assert main(["trace", "-", "--out", "-"]) == 0
assert not {"pandas", "pvlib", "h5py", "fastexcel", "scipy", "matplotlib"} & set(sys.modules)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], input=LOG, capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, done.stdout) == (0, PLAIN), done.stderr
