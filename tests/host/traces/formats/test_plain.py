import numpy as np
import pytest

from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.traces import read_trace, write_trace
from tests.host.traces.checks import energies, table, times, warned

HEADER = "time_s,energy_j"


def test_rows_are_kept_exactly_as_written(read):
    trace = read(table(HEADER, "5,1", "5,0", "6,9999", "7,2", "1000,3"))
    assert (trace.format, trace.warnings, trace.sampled) == ("plain", (), False)
    assert times(trace) == [5, 5, 6, 7, 1000]
    assert energies(trace) == [1, 0, 9999, 2, 3]
    assert (len(trace.history), trace.start_s, trace.area_m2) == (0, 0, None)


def test_one_row_is_enough(read):
    trace = read("time_s,energy_j\n0,2")
    assert (times(trace), energies(trace)) == ([0], [2])


def test_growing_arrivals_are_no_counter(read):
    trace = read(table(HEADER, *(f"{n},{2**n}" for n in range(20))))
    assert energies(trace) == [2**n for n in range(20)]


def test_doubles_survive_writing_and_reading(tmp_path, monkeypatch):
    monkeypatch.setattr("lazynode_host.traces.writing._ROWS_AT_ONCE", 300)
    random = np.random.default_rng(0)
    arrivals = Arrivals(
        np.sort(10 ** random.uniform(-300, 300, 1000)),
        np.r_[0, 5e-324, 10 ** random.uniform(-300, 300, 998)],
    )
    write_trace(tmp_path / "out.csv", arrivals)
    again = read_trace(tmp_path / "out.csv").arrivals
    assert (again.time_s == arrivals.time_s).all()
    assert (again.energy_j == arrivals.energy_j).all()
    assert [path.name for path in tmp_path.iterdir()] == ["out.csv"]


def test_unix_times_start_the_job_at_the_first_arrival(read):
    content = table(HEADER, "1700000000.000001,1", "1700000010.000002,2")
    trace = read(content)
    assert times(trace) == pytest.approx([0, 10.000001], abs=1e-12)
    assert warned(trace, "Unix time", "--time-unit s")
    assert times(read(content, time_unit="s")) == [1700000000.000001, 1700000010.000002]


@pytest.mark.parametrize(
    ("rows", "line", "cause"),
    [
        (["0,1", "5,1", "4,1"], 4, "backward"),
        (["0,1", "", "# note", "5,-1"], 5, "negative"),
        (["0,1", "5,-9999"], 3, "negative"),
        (["-1,1", "5,1"], 2, "negative"),
        (["0,abc", "5,1"], 2, "'abc'"),
        (["0,1", "5,nan"], 3, "'nan'"),
        (["0,1", "5,inf"], 3, "'inf'"),
        (["0,1", "5,1e999"], 3, "'1e999'"),
        (["0,1", "5,", "6,1"], 3, "not a usable number"),
        (["0,1", "5"], 3, "not a usable number"),
        (["abc,1", "5,1"], 2, "'abc'"),
        (["abc,def", "5,1"], 2, "'abc'"),
        (["0,1", "abc,def", "5,1"], 3, "'abc'"),
        (["0,1", "5,1", "inf,1"], 4, "'inf'"),
        (["0,1", "5,1,5", "6,1"], 3, "more than the 2 fields"),
        (["0,1", "5,1,,5", "6,1"], 3, "more than the 2 fields"),
        (["0,1,5", "5,2,5"], 2, "more than the 2 fields"),
    ],
)
def test_a_bad_row_is_refused_by_line(refusal, rows, line, cause):
    message = refusal(table(HEADER, *rows))
    assert message.startswith(f", line {line}: ")
    assert cause in message


@pytest.mark.parametrize("content", ["", "\n\n", HEADER, "hello\nworld\n"])
def test_a_file_without_rows_is_refused(refusal, content):
    assert "row" in refusal(content)


def test_an_overflowing_total_is_refused(refusal):
    assert "overflows" in refusal(table(HEADER, "0,1e308", "1,1e308"))


def test_a_loggers_table_with_these_names_is_not_plain(read):
    trace = read(table("time_s,power_w,energy_j", "0,2,0", "1,2,2", "2,2,4"))
    assert (trace.format, energies(trace)) == ("table", [2, 2, 2])
    assert warned(trace, "'energy_j'", "--column")


@pytest.mark.parametrize(
    ("option", "value", "flag"),
    [
        ("area_m2", 1, "--area"),
        ("efficiency", 0.5, "--efficiency"),
        ("voltage_v", 3, "--voltage"),
        ("load_ohm", 50, "--load"),
        ("gaps", "hold", "--gaps"),
        ("sheet", 1, "--sheet"),
        ("timezone", "UTC", "--timezone"),
        ("date_order", "dmy", "--date-order"),
        ("lumens_per_watt", 300, "--lumens-per-watt"),
    ],
)
def test_an_option_without_effect_is_reported(read, option, value, flag):
    trace = read(table(HEADER, "0,1", "1,2"), **{option: value})
    assert energies(trace) == [1, 2]
    assert warned(trace, flag, "no effect")
