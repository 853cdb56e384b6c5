"""What `demo`, `run`, `recheck` and `adversary` write, and the commands that they print."""

import io
import json
import shlex
from pathlib import Path

import pytest

from lazynode_host.cli import main
from lazynode_host.cli.printing import replay_line
from tests.mutants import mutant

TRACE = "time_s,energy_j\n" + "".join(f"{second},0.37\n" for second in range(40))


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_trace(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    Path("a.csv").write_text(TRACE)


@pytest.fixture
def faulty(tmp_path):
    return ["--firmware", str(mutant(tmp_path / "it's $HOME", "power 0.1% low"))]


@pytest.fixture
def as_json(capsys):
    def call(*words):
        return main([*words, "--json"]), json.loads(capsys.readouterr().out)

    return call


@pytest.fixture
def replay(as_json, monkeypatch):
    """Runs a line for a POSIX shell in this process, on any system."""
    monkeypatch.setattr(replay_line, "_ON_WINDOWS", False)

    def words_of(command):
        words = shlex.split(command)
        # So nothing is left bare for a shell to expand.
        assert shlex.join(words) == command
        return words

    def call(line):
        feed, _, command = line.strip().rpartition(" | ")
        if feed:
            printf, layout, *rows = words_of(feed)
            assert (printf, layout) == ("printf", r"%s\n")
            piped = "".join(f"{row}\n" for row in rows).encode()
            monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(piped), "utf-8"))
        program, *words = words_of(command)
        assert program == "lazynode"
        code, result = as_json(*words)
        return code, result["nodes"][0]

    return call


def written():
    return {path.name for path in Path().iterdir()} - {"a.csv"}


def test_the_demo_writes_its_report_and_says_where(capsys):
    assert main(["demo"]) == 0
    assert capsys.readouterr().out.endswith("Report: lazynode-demo.html\n")
    assert "TMY3" in Path("lazynode-demo.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "files"),
    [([], {"lazynode-demo.html"}), (["--no-report"], set()), (["--report", "r.html"], {"r.html"})],
)
def test_the_demos_json_is_alone_on_standard_output(as_json, words, files):
    code, result = as_json("demo", *words)
    assert (code, result["nodes"][0]["reproducer"], written()) == (0, None, files)


def test_a_default_report_that_cannot_be_written_only_warns(capsys):
    Path("lazynode-demo.html").mkdir()
    assert main(["demo"]) == 0
    assert capsys.readouterr().err.startswith("warning: cannot write lazynode-demo.html")


def test_a_saved_run_gives_the_same_report_and_a_plot():
    assert main(["run", "a.csv", "--bits", "9", "--save", "r.zip", "--report", "run.html"]) == 0
    assert main(["recheck", "r.zip", "--report", "again.html", "--plot", "plot.pdf"]) == 0
    assert Path("run.html").read_bytes() == Path("again.html").read_bytes()
    assert Path("plot.pdf").read_bytes().startswith(b"%PDF")


def test_a_live_runs_facts_are_in_the_terminal_and_the_report(capsys):
    assert main(["run", "a.csv", "--bits", "9", "--live", "--report", "r.html"]) == 0
    page = Path("r.html").read_text("utf-8")
    assert "received byte for byte" in capsys.readouterr().out
    assert "received byte for byte" in page
    assert "No reference power exists" in page


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--plot p.jpg", "end its name in .png"),
        ("--report missing/r.html", "no directory"),
        ("--reproducer ./a.csv", "which is an input"),
        ("--report x --junit x", "which is --junit"),
        ("--reproducer -", "needs a file's name"),
        ("--reproducer r.csv --no-shrink", "not allowed with"),
    ],
)
def test_bad_outputs_are_refused_before_the_run(capsys, options, cause):
    assert main(["run", "a.csv", "--bits", "9", *options.split()]) == 2
    out, err = capsys.readouterr()
    assert cause in err
    assert (out, written(), Path("a.csv").read_text()) == ("", set(), TRACE)


def test_a_failure_prints_a_line_that_fails_again_and_writes_nothing(capsys, faulty, replay):
    model = shlex.split("--gain 3 --users 2 --capacity 30 --circuit-power 1mW --target float32")
    assert main(["run", "a.csv", "--bits", "9", *model, *faulty]) == 1
    title, line = capsys.readouterr().out.partition("Reproducer: ")[2].splitlines()[:2]
    assert title.startswith("1 arrival and")
    code, node = replay(line)
    assert (code, node["failures"][0]["check"], node["target"]["name"]) == (1, "power", "float32")
    assert written() == set()


def test_the_reproducer_is_saved_and_in_the_json_and_the_report(as_json, faulty, replay):
    name = "-my $(small) trace.csv"
    options = [f"--reproducer={name}", "--report", "r.html", "--initial-energy", "1", *faulty]
    code, result = as_json("run", "a.csv", "a.csv", "--bits", "9", "--channel", "gmac", *options)
    first, second = (node["reproducer"] for node in result["nodes"])
    assert (code, first["file"], second["file"], written()) == (1, name, None, {name, "r.html"})
    for reproducer in first, second:
        assert replay(reproducer["command"])[1]["failures"][0]["message"] == reproducer["message"]
    assert Path("r.html").read_text("utf-8").count("still fail the power check") == 2


def test_on_windows_the_line_has_double_quotes_and_no_pipe(as_json, faulty, monkeypatch):
    monkeypatch.setattr(replay_line, "_ON_WINDOWS", True)
    _, result = as_json("run", "a.csv", "--bits", "9", *faulty)
    line = result["nodes"][0]["reproducer"]["command"]
    assert line.startswith("lazynode run reproducer.csv --bits ")
    assert line.endswith(f' --firmware "{faulty[1]}"')


def test_shrinking_can_be_skipped_and_a_pass_saves_nothing(as_json, faulty):
    code, result = as_json("run", "a.csv", "--bits", "9", "--no-shrink", *faulty)
    assert (code, result["nodes"][0]["reproducer"]) == (1, None)
    assert as_json("run", "a.csv", "--bits", "9", "--reproducer", "r.csv")[0] == 0
    assert written() == set()


def test_an_interrupt_while_shrinking_keeps_the_verdict(as_json, faulty, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("lazynode_host.adversary.shrinking.connect", interrupt)
    code, result = as_json("demo", "--no-report", *faulty)
    assert (code, result["verdict"]) == (1, "fail")


def test_the_adversarys_trace_replays_with_the_same_ratio(as_json, replay):
    code, found = as_json("adversary", "--out", "worst.csv", "--attempts", "30")
    assert (code, found["outcome"], written()) == (0, "ratio", {"worst.csv"})
    assert 1.99 < found["ratio"] < 2
    assert replay(found["command"])[1]["ratio"] == found["ratio"]


def test_the_adversary_reports_a_policy_that_never_finishes(capsys, replay):
    Path("idle.py").write_text("def power_w(node):\n    return 0.0\n")
    radio = ["--radio", "sx1262", "--path-loss", "135dB"]
    assert main(["adversary", "--policy", "idle.py", "--attempts", "5", *radio]) == 0
    *_, outcome, _, line = capsys.readouterr().out.splitlines()
    assert outcome == "idle.py never finishes, and the optimum does."
    code, node = replay(line)
    assert (code, node["completion_s"]) == (4, None)
    assert node["optimum_s"] > 0


def test_the_adversary_exits_1_for_a_failed_check(as_json, replay):
    Path("bad.py").write_text("def power_w(node):\n    return -1.0\n")
    code, found = as_json("adversary", "--policy", "bad.py")
    assert (code, found["outcome"]) == (1, "failed_check")
    assert replay(found["command"])[1]["failures"] == found["failures"]
