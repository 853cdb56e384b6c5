import re
from datetime import UTC, datetime, timedelta

import pytest

from tests.host.traces.checks import energies, exactly, table, times, total, warned

NIGHT = [datetime(2024, 1, 13, 23, 0) + timedelta(minutes=30 * n) for n in range(4)]
HALF_HOURS_S = [1800, 3600, 5400, 7200]


def written(moment, layout):
    """One code at a time, since on Windows strftime takes only the locale's characters."""
    return re.sub("%.", lambda code: moment.strftime(code[0]), layout)


def stamped(header, *stamps):
    """One watt throughout."""
    return table(f"{header},power_w", *(f"{stamp},1" for stamp in stamps))


@pytest.mark.parametrize(
    ("header", "layout"),
    [
        ("time", "%Y-%m-%dT%H:%M:%S"),
        ("time", "%Y-%m-%d %H:%M:%S.%f"),
        ("time", '"%Y-%m-%d %H:%M:%S,000"'),
        ("time", "%Y/%m/%d %H:%M"),
        ("when", "%d/%m/%Y %H:%M"),
        ("time", "%m/%d/%y %I:%M %p"),
        ("time", "%m/%d/%Y %I:%M:%S\u202f%p"),
        ("time", "%d.%m.%y %H:%M"),
        ("time", "%d-%b-%Y %H:%M:%S"),
        ("time", '"%B %d, %Y %I:%M %p"'),
        ("time", '"%a, %d %b %Y %H:%M:%S GMT"'),
        ("time", "%a %b %d %H:%M:%S %Y"),
        ("time", '"%B %d, %Y at %I:%M%p"'),
        ("time", "%H:%M:%S %d/%m/%Y"),
        ("time", "%a %b %d %Y %H:%M:%S GMT+0000 (Coordinated Universal Time)"),
        ("time", "%Y%m%dT%H%M%SZ"),
        ("time", "%Y%m%d%H%M"),
        ("time", "%Y%m%d_%H%M%S"),
        ("time", "%Y年%m月%d日 %H:%M"),
        ("time", "%Y-%m-%dT%H:%M:%S+05:30"),
        ("time", "%Y-%m-%d %H:%M -0800"),
        ("time", "%Y-%m-%d %H:%M:%S +0100 CET"),
        ("time", "%Y-%m-%d %H:%M:%S UTC+2"),
        ("time", "%Y-%m-%d %H:%M-08"),
        ("time", "[%Y-%m-%d %H:%M:%S]"),
        ("time", "%Y-%m-%d_%H-%M-%S"),
        ("time", "%d.%m.%Y %H.%M.%S"),
        ("date,time,half", "%Y-%m-%d,%I:%M,%p"),
        ("date,time", "%Y-%m-%d,%H:%M:%S:000"),
        ("Date,Time", "%Y-%m-%d,%H:%M:%S"),
        ("TIME,DATE", "%I:%M %p,%d/%m/%Y"),
        ("date,time", "%Y-%m-%d 00:00:00,%H:%M"),
        ("date,time", "%Y%m%d,%H%M"),
        ("date,time", "%Y%m%d,%H%M%S"),
        ("date,hour,minute", "%Y-%m-%d,%H,%M"),
        ("Year,Month,Day,Hour,Minute", "%Y,%m,%d,%H,%M"),
        ("year,doy,hhmm", "%Y,%j,%H%M"),
        ("year,month,day,time", "%y,%m,%d,%H:%M"),
    ],
)
def test_layouts_of_dates_and_times(read, header, layout):
    trace = read(stamped(header, *(written(moment, layout) for moment in NIGHT)))
    assert times(trace) == HALF_HOURS_S
    assert trace.started_at.replace(tzinfo=None) == NIGHT[0]
    assert trace.warnings == ()


def test_layouts_may_be_mixed(read):
    stamps = ("1/13/2024 11:00 p.m.", "1/13/2024 23:30:00.0", "1/14/2024", "2024-01-14T00:30")
    assert times(read(stamped("time", *stamps))) == HALF_HOURS_S


@pytest.mark.parametrize("between", [" ", ","])
def test_the_hour_24(read, between):
    stamps = ("2024-01-13 23:00", "2024-01-13 24:00", "2024-01-14 01:00")
    content = stamped(f"date{between}time", *(stamp.replace(" ", between) for stamp in stamps))
    assert times(read(content)) == [3600, 7200, 10800]


@pytest.mark.parametrize("layout", ["%Y-%m-%d %H:%M", "%Y-%m-%d %I:%M %p"])
def test_one_name_over_a_spaced_stamp(read, layout):
    content = table("timestamp power_w", *(f"{moment:{layout}} 1" for moment in NIGHT))
    assert times(read(content)) == HALF_HOURS_S


@pytest.mark.parametrize("digits", ["", ".0", "000", "000000", "000000000"])
def test_unix_time_in_any_unit(read, digits):
    trace = read(stamped("timestamp", *(f"{1705186800 + 1800 * n}{digits}" for n in range(4))))
    assert (times(trace), trace.warnings) == (HALF_HOURS_S, ())
    assert trace.started_at == NIGHT[0].replace(tzinfo=UTC)


@pytest.mark.parametrize("point", ["", "."])
def test_unix_time_keeps_its_nanoseconds(read, point):
    trace = read(stamped("time", *(f"1705186800{point}00000000{n}" for n in (1, 3, 5))))
    assert times(trace) == exactly([2e-9, 4e-9, 6e-9])


def test_spreadsheet_dates(read, refusal):
    serials = [f"{45304 + (46 + n) / 48:.10f}" for n in range(4)]
    trace = read(stamped("Date", *serials))
    assert (times(trace), trace.started_at) == (HALF_HOURS_S, NIGHT[0])
    assert "--time-unit" in refusal(stamped("Time", *serials))
    assert times(read(stamped("Time", *serials), time_unit="d")) == HALF_HOURS_S


@pytest.mark.parametrize(
    ("header", "step_s"),
    [("t (ms)", 0.002), ("millis", 0.002), ("Time [min]", 120), ("hour", 7200)],
)
def test_counts_in_the_headers_unit(read, header, step_s):
    assert times(read(stamped(header, 10, 12))) == exactly([step_s, 2 * step_s])


def test_a_count_without_a_unit(read, refusal):
    assert warned(read(stamped("time", 0, 2)), "as seconds", "--time-unit")
    assert "--time-unit" in refusal(stamped("time (ticks)", 0, 2))
    assert "--time-unit" in refusal("0,1\n2,1\n", unit="W")
    assert "unknown" in refusal(stamped("time", 0, 2), time_unit="W")
    assert times(read("0,1\n2,1\n", unit="W", time_unit="min")) == [120, 240]


def test_a_table_without_a_clock(read, refusal):
    message = refusal("1\n2\n3\n")
    assert "--sample-period" in message
    assert "--unit" in message
    trace = read("1\nNaN\n3\nend\n", unit="W", sample_period_s=0.5)
    assert (times(trace), energies(trace)) == ([0.5, 1, 1.5], [0.5, 0, 1.5])


@pytest.mark.parametrize(
    ("stamps", "step_s"),
    [
        (["23:59:58", "23:59:59", "00:00:00", "00:00:01"], 1),
        (["11:30 PM", "12:00 AM", "12:30 AM", "1:00 AM"], 1800),
        (["11:30 am", "12:00 pm", "12:30 pm", "1:00 pm"], 1800),
        (["12:00:00", "12:30:00", "1:00:00", "1:30:00"], 1800),
        (["23:00:00", "24:00:00", "25:00:00", "26:00:00"], 3600),
        (["00:59.5", "01:00.0", "01:00.5", "01:01.0"], 0.5),
        (["59:59.0", "59:59.5", "00:00.0", "00:00.5"], 0.5),
        (["00:00:01", "00:00:00", "23:59:59", "23:59:58"], 1),
    ],
)
def test_times_without_dates(read, stamps, step_s):
    assert times(read(stamped("time", *stamps))) == [step_s * n for n in (1, 2, 3, 4)]


def test_two_fields_are_hours_and_minutes_unless_told(read):
    content = stamped("time", "00:01", "00:02")
    assert total(read(content)) == 120
    assert warned(read(content), "hh:mm", "--time-unit s")
    assert total(read(content, time_unit="s")) == 2
    assert total(read(content.replace("time", "time (mm:ss)"))) == 2


def test_day_and_month_that_are_equally_likely(read, refusal):
    content = stamped("date", "01/02/2024", "01/03/2024", "01/04/2024")
    assert "--date-order dmy or mdy" in refusal(content)
    assert times(read(content, date_order="mdy"))[0] == 86400
    assert times(read(content, date_order="dmy"))[0] == 29 * 86400
    assert times(read(content.replace("date", "date (MM/DD/YYYY)")))[0] == 86400


def test_a_midnight_shows_which_field_is_the_day(read):
    trace = read(stamped("time", "01/02/2024 22:00", "01/02/2024 23:00", "02/02/2024 00:00"))
    assert (total(trace), trace.started_at) == (3 * 3600, datetime(2024, 2, 1, 22))
    assert warned(trace, "dmy")


def test_within_one_day_the_order_matters_only_to_start(read, refusal):
    content = stamped("time", "01/02/2024 10:00", "01/02/2024 11:00")
    trace = read(content)
    assert (total(trace), trace.started_at) == (7200, None)
    assert warned(trace, "--date-order")
    assert "calendar" in refusal(content, start="2024-02-01T11:00")


def test_contradicting_orders_are_refused(refusal):
    assert "--date-order" in refusal(stamped("date", "13/01/2024", "01/14/2024"))


AUTUMN = [f"2024-10-27 {time}" for time in ("01:30", "02:00", "02:30", "02:00", "02:30", "03:00")]
SPRING = [f"2024-03-31 {time}" for time in ("00:30", "01:00", "01:30", "03:00", "03:30", "04:00")]
HOURLY = [f"2024-10-27 0{hour}:00" for hour in (0, 1, 2, 2, 3, 4)]


@pytest.mark.parametrize(("stamps", "step_s"), [(AUTUMN, 1800), (SPRING, 1800), (HOURLY, 3600)])
def test_clock_changes(read, stamps, step_s):
    guessed = read(stamped("time", *stamps))
    told = read(stamped("time", *stamps), timezone="Europe/Berlin")
    assert times(guessed) == times(told) == [step_s * n for n in range(1, 7)]
    assert warned(guessed, "clock change", "--timezone")
    assert told.warnings == ()
    for zone in (None, "Europe/Berlin"):
        trace = read(stamped("time", *stamps), start=stamps[-1], timezone=zone)
        assert (trace.start_s, f"{trace.started_at:%Y-%m-%d %H:%M}") == (5 * step_s, stamps[-1])


def test_a_missing_hour_on_another_day_is_no_clock_change(read):
    stamps = [stamp.replace("03-31", "03-28") for stamp in SPRING]
    assert total(read(stamped("time", *stamps))) == 4 * 3600
    assert total(read(stamped("time", *SPRING), timezone="UTC")) == 4 * 3600


@pytest.mark.parametrize(("summer", "winter"), [("+02:00", "+01:00"), (" CEST", " CET")])
def test_stamps_that_state_their_zone(read, summer, winter):
    stamps = [stamp + (summer if n < 3 else winter) for n, stamp in enumerate(AUTUMN)]
    trace = read(stamped("time", *stamps))
    assert (times(trace), trace.warnings) == ([1800 * n for n in range(1, 7)], ())
    assert trace.started_at == datetime(2024, 10, 26, 23, 30, tzinfo=UTC)


def test_a_wrong_zone_is_refused(refusal):
    content = stamped("time", "2024-03-31 01:30", "2024-03-31 02:30")
    assert refusal(content, timezone="Europe/Berlin").startswith(", line 3:")
    assert "unknown" in refusal(content, timezone="Mars/Olympus")


def test_rows_out_of_order_are_sorted(read):
    trace = read(table("t_s,p_w", "0,1", "2,3", "1,2", "3,4"))
    assert energies(trace) == [1, 2, 3, 4]
    assert warned(trace, "1 backward stamp", "line 4")


def test_newest_first(read):
    trace = read(table("time,p_w", *(f"2024-01-13 10:00:0{n},{n + 1}" for n in (2, 1, 0))))
    assert energies(trace) == [1, 2, 3]
    assert warned(trace, "reversed")


def test_a_timer_that_restarts(read):
    trace = read(table("t_s,p_w", "5,1", "6,2", "7,3", "0,4", "1,5"))
    assert (times(trace), energies(trace)) == ([1, 2, 3, 4, 5], [1, 2, 3, 4, 5])
    assert warned(trace, "1 backward stamp", "restart")


def test_overlapping_exports_count_once(read):
    trace = read(stamped("time", *NIGHT[:3], *NIGHT[1:]))
    assert total(trace) == 7200
    assert warned(trace, "2 repeated stamps")


def test_an_unreadable_stamp_is_dropped_but_many_are_refused(read, refusal):
    assert warned(read(stamped("time", *NIGHT[:2], "2024-01-3x", NIGHT[3])), "dropped 1", "line 4")
    assert refusal(stamped("time", *NIGHT, "a", "b", "c")).startswith(", line 6:")


def test_two_clocks_that_disagree_are_refused(read, refusal):
    content = stamped("uptime_ms,system_time", *(f"{n}000,{at}" for n, at in enumerate(NIGHT)))
    assert "--time-column" in refusal(content)
    assert total(read(content, time_column="system_time")) == 7200
    assert total(read(content, time_column=1)) == 4


def test_of_two_clocks_that_agree_the_finer_is_read(read):
    rows = [f"2024-01-13 10:00:0{n // 2},{7000 + 500 * n}" for n in range(8)]
    trace = read(stamped("time,millis", *rows))
    assert times(trace) == [0.5 * n for n in range(1, 9)]
    assert (trace.time_column, trace.started_at) == ("millis", datetime(2024, 1, 13, 10))


def test_the_length_of_an_interval_is_no_clock(read):
    rows = [f"{at},{length}" for at, length in zip(NIGHT, (1800, 1800, 1800, 1801), strict=True)]
    assert times(read(stamped("captured_at,elapsed_seconds", *rows))) == HALF_HOURS_S


def test_split_columns_can_be_named(read, refusal):
    content = stamped("a,b,c", *(f"{at:%Y-%m-%d,%H:%M},00:00:0{n}" for n, at in enumerate(NIGHT)))
    assert "--time-column" in refusal(content)
    assert times(read(content, time_column="a+b")) == HALF_HOURS_S
    assert "one date and time" in refusal(content, time_column="b+c")


def test_dates_alone_cannot_time_several_samples_a_day(refusal):
    content = stamped("date", *["2024-01-13"] * 3, *["2024-01-14"] * 3)
    assert "--time-column DATE+TIME" in refusal(content)


@pytest.mark.parametrize("wild", ["2000-01-01 00:00:00", "2165-01-01 00:00:00"])
def test_a_lone_wild_stamp_is_put_back(read, wild):
    stamps = [wild if n == 3 else f"2024-01-13 10:00:0{n}" for n in range(8)]
    trace = read(stamped("time", *stamps))
    assert times(trace) == list(range(1, 9))
    assert warned(trace, "1 backward stamp", "line 5")


def test_shuffled_rows_are_no_restarts(read):
    rows = (f"{n},{n}" for n in (4, 6, 1, 3, 0, 7, 5, 2))
    assert energies(read(table("t_s,p_w", *rows))) == list(range(8))


@pytest.mark.parametrize(
    ("header", "stamps", "cause"),
    [
        ("time", ["2024-01-13 10:00+01:00", "2024-01-13 10:01"], "time zone"),
        ("time", [f"2024-01-13 {hour}:00" for hour in (11, 12, 1, 2)], "line 4: a 12-hour clock"),
        ("time", ["13. Mär 2024 10:00", "13. Mär 2024 11:00"], "line 2: cannot read '13. Mär"),
        ("duration_s", [10, 10, 20], "no column of times"),
    ],
)
def test_clocks_that_would_mislead_are_refused(refusal, header, stamps, cause):
    assert cause in refusal(stamped(header, *stamps))


def test_samples_under_a_coarse_clock_all_count(read):
    rows = [f"2024-06-21 10:0{minute},{power_w}" for minute in (0, 1) for power_w in (9, -3, 0)]
    trace = read(table("time,power_w", *rows))
    assert [pair for pair in zip(times(trace), energies(trace), strict=True) if pair[1]] == [
        (60, 180),
        (120, 180),
    ]
    assert warned(trace, "4 repeated stamps", "mean")


@pytest.mark.parametrize(
    "stamps",
    [
        ("235940", "235950", "000000"),
        ("95940", "95950", "100000"),
        ("100000", "100010", "100020"),
        ("[23:59:40]", "[23:59:50]", "[00:00:00]"),
        ("0 days 23:59:50", "1 days 00:00:00", "1 days 00:00:10"),
    ],
)
def test_ten_second_steps(read, stamps):
    assert times(read(stamped("time", *stamps))) == [10, 20, 30]


def test_an_even_count_is_no_time_of_day(read):
    assert times(read(stamped("time", 100000, 100100, 100200))) == [100, 200, 300]


@pytest.mark.parametrize("name", ["time_ticks", "time_100ms", "time_m"])
def test_a_count_that_is_plainly_not_seconds_is_refused(refusal, name):
    assert "--time-unit" in refusal(stamped(name, 0, 1, 2))


def test_numbered_clocks_are_compared(refusal):
    assert "--time-column" in refusal(stamped("t1 (s),t2 (s)", "0,0", "10,20", "20,40"))
