from datetime import timedelta, timezone
from importlib.resources import files
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from lazynode_host import (
    InputError,
    TraceOptions,
    compare,
    optimum,
    read_trace,
    rehearsal_json,
    rehearse,
    run,
    sweep,
)

pd = pytest.importorskip("pandas")

POWER_MW = [1.0, 2.125, np.nan, 4.0, 1 / 3, 6.0]
PANEL = TraceOptions(area_m2=1e-3, efficiency=0.15)


def assert_same(trace, other):
    assert trace.arrivals.time_s.tolist() == other.arrivals.time_s.tolist()
    assert trace.arrivals.energy_j.tolist() == other.arrivals.energy_j.tolist()


@pytest.mark.parametrize("zone", [None, "Europe/Berlin", timezone(-timedelta(hours=3.5))])
def test_a_dated_frame_or_series_is_read_as_its_file_is(tmp_path, zone):
    # Berlin's clocks change in this night.
    index = pd.date_range("2024-03-31", periods=6, freq="h", tz=zone)
    frame = pd.DataFrame({"note": list("abcdef"), "Power (mW)": POWER_MW}, index=index)
    frame.to_csv(tmp_path / "t.csv")
    options = TraceOptions(start="2024-03-31 01:00")
    file = read_trace(tmp_path / "t.csv", options)

    for source in (frame, frame["Power (mW)"], frame.reset_index(), frame.convert_dtypes()):
        trace = read_trace(source, options)
        assert_same(trace, file)
        assert trace.started_at == file.started_at
        assert "1 missing" in trace.warnings[0]


def test_every_kind_of_clock_gives_the_same_arrivals():
    seconds = np.arange(6) * 60
    stamps = np.datetime64("2024-06-01T00:00:00", "ms") + seconds * 1000
    clocks = [seconds, stamps, pl.Series(stamps).dt.replace_time_zone("Asia/Tokyo")]
    clocks += [pl.Series(stamps).dt.time(), stamps - stamps[0]]
    names = ["time_s", "when", "when", "when", "elapsed"]
    frames = [pl.DataFrame({n: c, "p_mw": POWER_MW}) for n, c in zip(names, clocks, strict=True)]
    frames += [frames[0].lazy()]
    for index in (
        pd.to_timedelta(seconds, unit="s"),
        pd.period_range("2024-06-01", periods=6, freq="min"),
        pd.Index(seconds, name="time_s"),
    ):
        frames.append(pd.Series(POWER_MW, index, name="p_mw"))
    bare = read_trace(pl.Series(POWER_MW), TraceOptions(unit="mW", sample_period_s=60))

    assert bare.arrivals.total_energy_j == pytest.approx(np.nansum(POWER_MW) * 0.06)
    assert_same(
        read_trace(pd.Series(POWER_MW, seconds), TraceOptions(unit="mW", time_unit="s")), bare
    )
    for frame in frames:
        assert_same(read_trace(frame), bare)


def test_pvlibs_typical_year_is_its_file():
    pvlib = pytest.importorskip("pvlib")
    path = files("pvlib") / "data" / "723170TYA.CSV"

    trace, file = read_trace(pvlib.iotools.read_tmy3(path)[0], PANEL), read_trace(path, PANEL)

    assert_same(trace, file)
    assert (trace.started_at.replace(tzinfo=None), trace.warnings) == (file.started_at, ())
    assert (
        read_trace(pvlib.iotools.read_tmy3(path)[0]["ghi"], PANEL).started_at == trace.started_at
    )


@pytest.mark.parametrize("library", [pd, pl])
def test_a_frame_serves_wherever_arrivals_do(library):
    frame = library.DataFrame({"time_s": [0, 1], "energy_j": [2, 4]})
    found_s = [
        optimum(frame, 2.8).completion_s,
        run(frame, 2.8).optimum_s,
        compare(frame, 2.8).optimum_s[0],
        sweep(frame, 2.8)[0].optimum_s[0],
    ]

    assert found_s == pytest.approx([1.3255945672461273] * 4)


def test_a_frame_that_is_passed_directly_still_warns():
    with pytest.warns(UserWarning, match="the frame: dropped 1 missing"):
        optimum(pd.DataFrame({"time_s": range(6), "p_mw": POWER_MW}), 1e-3)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (pd.DataFrame(), "it is empty"),
        (pd.Series([1.0, 2.0]), r"no column of times.*read_trace\(frame, TraceOptions"),
        (pd.DataFrame({"time_s": [0, 1], "x": [1, 2]}), "'x' .* states no unit"),
        (pl.DataFrame({"time_s": [0, 1], "x": [[1], [2]]}), "found no column of power"),
        (pd.DataFrame({"time_s": [0, 1], "energy_j": [1, -2]}), "line 2: the energy '-2'"),
    ],
)
def test_a_frame_that_is_not_understood_is_refused(frame, message):
    with pytest.raises(InputError, match=message):
        optimum(frame, 1)


def test_a_rehearsal_keeps_a_frames_calendar_and_samples():
    config = Path(__file__).parents[3] / "examples" / "live" / "pico-lora.json"
    harvest = pd.Series(20.0, pd.date_range("2024-06-01", periods=3, freq="h"), name="power_mw")

    direct, read = (
        rehearsal_json(rehearse(config, one)) for one in (harvest, read_trace(harvest))
    )

    keys = direct.keys() - {"trace", "wall_s"}
    assert {key: direct[key] for key in keys} == {key: read[key] for key in keys}
