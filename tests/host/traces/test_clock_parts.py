"""Clocks that come in parts: compact digits, fields, fractions, and both ends of an interval."""

from datetime import datetime

import pytest

from tests.host.traces.checks import energies, exactly, table, times, total, warned


def stamped(header, stamps):
    """One watt throughout. The rows are between bars."""
    return table(f"{header},power_w", *(f"{stamp},1" for stamp in stamps.split("|")))


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("time", "2024063023|2024070100|2024070101"),
        ("time", "2024063023|2024063024|2024070101"),
        ("time", "202406302300|202406302400|202407010100"),
        ("time", "20240630230000|20240701000000|20240701010000"),
        ("time", "20240630230000000|20240701000000000|20240701010000000"),
        ("time", "2024063023:00|2024070100:00|2024070101:00"),
        ("time", "2024-06-30T23|2024-07-01T00|2024-07-01T01"),
        ("x", "2024063023|2024070100|2024070101"),
        ("id,YYYYMMDDHH", "7,2024063023|7,2024070100|7,2024070101"),
        ("YYYYMMDD,HH,DD", "20240630,23,200|20240630,24,10|20240701,1,30"),
        ("YYYYMMDD,HHMM", "20240630,2300|20240701,0|20240701,100"),
        ("YYYYMMDD,HHMMSS", "20240630,230000|20240701,0|20240701,10000"),
        ("date,hour", "2024-06-30,2300|2024-06-30,2400|2024-07-01,100"),
        ("date,time", "2024-06-30,2300|2024-07-01,0|2024-07-01,100"),
        ("date,time (s)", "2024-06-30,82800|2024-07-01,0|2024-07-01,3600"),
        ("date,hour,mm", "2024-06-30,23,0.2|2024-07-01,0,1.5|2024-07-01,1,0"),
        ("date,hour,min,max", "2024-06-30,23,12,20|2024-07-01,0,14,21|2024-07-01,1,11,20"),
        ("YY,MM,DD,hh,mm", "2024,06,30,23,00|2024,07,01,00,00|2024,07,01,01,00"),
        ("year,month,DD,day,hour", "2024,6,200,30,23|2024,7,90,1,0|2024,7,270,1,1"),
        ("ddmmyy,hhmmss", "300624,230000|010724,000000|010724,010000"),
        ("date,hour", "30062024,23|01072024,0|01072024,1"),
    ],
)
def test_three_hours_through_the_end_of_june(read, header, stamps):
    trace = read(stamped(header, stamps))
    assert times(trace) == [3600, 7200, 10800]
    assert (trace.started_at, trace.warnings) == (datetime(2024, 6, 30, 23), ())


def test_ten_digits_may_be_declared_unix_time(read):
    assert total(read(stamped("time", "2024060110|2024060111"), time_unit="s")) == 2


def test_a_wind_direction_is_no_day(read, refusal):
    assert times(read(stamped("HH,DD", "10,20|11,10|12,30"), time_unit="h")) == [3600, 7200, 10800]
    assert "no column of times" in refusal(stamped("DD,MM", "200,0|210,0|230,0"))


def test_a_day_that_does_not_exist_is_dropped(read):
    trace = read(stamped("year,month,day", "2023,2,27|2023,2,28|2023,2,30|2023,3,1"))
    assert total(trace) == 3 * 86400
    assert warned(trace, "dropped 1", "line 4")


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("period", "2024-06-21T23:00/2024-06-21T23:30|2024-06-21T23:30/2024-06-22T00:00"),
        ("period", "2024-06-21T23:00Z/PT30M|2024-06-21T23:30Z/PT30M"),
        ("period", "2024/06/21 23:00/2024/06/21 23:30|2024/06/21 23:30/2024/06/22 00:00"),
        ("MTU", "21.06.2024 23:00 - 21.06.2024 23:30|21.06.2024 23:30 - 22.06.2024 00:00"),
        ("time", "2024-06-21 23:00 - 23:30|2024-06-21 23:30 - 00:00"),
        ("time", "2024-06-21 23:00-23:30|2024-06-21 23:30-00:00"),
        ("date,time", "2024-06-21,23:00-23:30|2024-06-21,23:30-00:00"),
        ("start,end", "2024-06-21 23:00,2024-06-21 23:30|2024-06-21 23:30,2024-06-22 00:00"),
        ("to,from", "2024-06-21 23:30,2024-06-21 23:00|2024-06-22 00:00,2024-06-21 23:30"),
        ("DATE,START TIME,END TIME", "2024-06-21,23:00,23:29|2024-06-21,23:30,23:59"),
        ("date,startTime,endTime", "2024-06-21,23:00,23:30|2024-06-21,23:30,00:00"),
        (
            "start date,start time,end date,end time",
            "2024-06-21,23:00,2024-06-21,23:30|2024-06-21,23:30,2024-06-22,00:00",
        ),
        ("start_time,end_time", "1719010800,1719012600|1719012600,1719014400"),
    ],
)
def test_energy_arrives_at_the_end_of_its_interval(read, header, stamps):
    trace = read(stamped(header, stamps).replace("power_w", "energy_j"))
    assert (times(trace), energies(trace)) == ([1800, 3600], [1, 1])
    assert trace.started_at.replace(tzinfo=None) == datetime(2024, 6, 21, 23)


def test_power_holds_for_its_own_interval(read):
    trace = read(stamped("start_s,end_s", "0,2|5,6|6,10"))
    assert (times(trace), energies(trace)) == ([2, 6, 10], [2, 1, 4])


def test_an_interval_that_ends_before_it_starts(read, refusal):
    content = stamped("start_s,end_s", "0,2|5,4|10,12")
    assert refusal(content).startswith(", line 3: the interval ends before")
    assert total(read(content, time_column="start_s")) == 15


def test_the_start_of_a_whole_run_is_no_interval(read):
    rows = "|".join(f"2024-06-21 10:00,2024-06-21 10:0{n}" for n in (1, 2, 3))
    assert total(read(stamped("start,end", rows))) == 180


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("time,Fractional Seconds", "12:00:00,0.5|12:00:00,0.75|12:00:01,0"),
        ("time,ms", "2024-06-21 12:00:00,500|2024-06-21 12:00:00,750|2024-06-21 12:00:01,0"),
        ("time,ms", "12:00:00.5,500|12:00:00.75,750|12:00:01.0,0"),
        ("tv_sec,tv_usec", "1719010800,500000|1719010800,750000|1719010801,0"),
        ("secs,nsecs", "7,500000000|7,750000000|8,0"),
        ("hour,minute,second,millisecond", "1,2,3,500|1,2,3,750|1,2,4,0"),
        ("time,seconds", "2024-06-21 12:00,59.5|2024-06-21 12:00,59.75|2024-06-21 12:01,0"),
    ],
)
def test_a_column_of_fractions(read, header, stamps):
    trace = read(stamped(header, stamps))
    assert (times(trace), trace.warnings) == (exactly([0.25, 0.5, 0.75]), ())


def test_a_countdown_is_not_silently_reversed(read, refusal):
    content = table("t_s,p_w", "3,1", "2,2", "0,3")
    assert "--first-row oldest" in refusal(content)
    assert energies(read(content, first_row="oldest")) == [1, 4, 4.5]
    assert energies(read(content, first_row="newest")) == [6, 2, 1.5]


@pytest.mark.parametrize("name", ["time_remaining_s", "age (s)", "TimeLeft [s]", "seconds ago"])
def test_a_count_whose_name_says_that_less_is_later(read, name):
    trace = read(table(f"{name},p_w", "2,1", "1,2", "0,3"))
    assert energies(trace) == [1, 2, 3]
    assert warned(trace, "counting down")
    assert energies(read(table(f"{name},p_w", "0,3", "1,2", "2,1"))) == [1, 2, 3]


def test_a_countdown_beside_a_calendar_is_passed_over(read):
    rows = (f"{9 - n},2024-06-21 10:0{n},{n}" for n in (1, 2, 3))
    assert energies(read(table("timer_s,time,p_w", *rows))) == [60, 120, 180]


def test_rows_with_no_clock_may_be_newest_first(read):
    trace = read(table("p_w", "3", "2", "1"), sample_period_s=1, first_row="newest")
    assert energies(trace) == [1, 2, 3]


@pytest.mark.parametrize("header", ["time_s,energy_j", "time (s),energy (J)"])
def test_unix_milliseconds_are_not_taken_for_seconds(read, refusal, header):
    content = table(header, "1735689600000,1", "1735689602000,1")
    assert "55,001 years; for Unix time set --time-unit ms" in refusal(content)
    assert "--time-unit ms" in refusal(content, time_unit="s")
    assert times(read(content, time_unit="ms")) == [0, 2]


@pytest.mark.parametrize("unit", [None, "ms"])
def test_a_row_from_before_unix_time_was_set(read, unit):
    trace = read(stamped("timestamp", "0|1700000001000|1700000002000"), time_unit=unit)
    assert times(trace) == [1, 2]
    assert warned(trace, "dropped 1", "line 2")


def test_a_calendar_that_leaps_when_it_is_set(read, refusal):
    content = stamped("time", "2000-01-01 00:00:01|2024-06-21 10:00:00|2024-06-21 10:00:01")
    assert refusal(content).startswith(", line 3: the clock leaps by 24.47 years")
    assert total(read(content, sample_period_s=1)) == 3


def test_an_absurd_span_is_refused(refusal):
    assert "span 547.57 years" in refusal(stamped("n", "0|100000|200000"), time_unit="d")


def test_julian_days_count_from_the_first(read):
    assert times(read(table("time (d),e (J)", "2460000.5,1", "2460001,1"))) == [0, 43200]


def test_the_advice_on_a_count_from_midnight(read, refusal):
    content = stamped("date,time", "2024-06-30,23|2024-07-01,0|2024-07-01,1")
    assert "--time-unit" in refusal(content)
    assert times(read(content, time_unit="h")) == [3600, 7200, 10800]


def test_the_advice_on_six_digits(read, refusal):
    content = stamped("date", "240601|240602|240603")
    assert "--date-order" in refusal(content)
    assert total(read(content, date_order="ymd")) == 3 * 86400


@pytest.mark.parametrize(
    ("header", "stamps", "step_s"),
    [
        ("date", "2023365|2024001|2024002", 86400),
        ("date", "202312|202401", 31 * 86400),
        ("date,time", "20240601,235950|20240602,0|20240602,10", 10),
        ("DD,HH,MM", "1,12,0|2,12,0|3,12,0", 86400),
        ("hour", "0|100|200", 360000),
    ],
)
def test_the_first_step(read, header, stamps, step_s):
    assert times(read(stamped(header, stamps)))[0] == step_s


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("year,month,day", "2024,13,1|2024,13,2"),
        ("date,hour,minute", "20240601,1,70|20240601,1,80"),
        ("time", "10:00-05:00|10:01-05:00"),
    ],
)
def test_a_clock_with_a_part_that_makes_no_sense(refusal, header, stamps):
    assert "line 2: cannot read" in refusal(stamped(header, stamps))


def test_both_ends_have_one_order_of_day_and_month(read, refusal):
    rows = "03/02/2024 22:00,03/02/2024 23:00|03/02/2024 23:00,03/03/2024 00:00"
    assert "--date-order" in refusal(stamped("start,end", rows))
    assert total(read(stamped("start,end", rows), date_order="mdy")) == 7200


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("time", "202312|202401|202402"),
        ("Month", "2023-12|2024-01|2024-02"),
        ("Month", "12/2023|1/2024|2/2024"),
        ("Month", "Dec 2023|Jan 2024|Feb 2024"),
        ("Year,Month", "2023,12|2024,1|2024,2"),
    ],
)
def test_months(read, header, stamps):
    assert times(read(stamped(header, stamps))) == [days * 86400 for days in (31, 62, 91)]


def test_a_count_that_looks_like_months(read):
    assert warned(read(stamped("time", "202401|202402")), "YYYYMM", "--time-unit")
    assert times(read(stamped("time", "202401|202402"), time_unit="s")) == [1, 2]
    assert times(read(stamped("time", "200001|201001"))) == [1000, 2000]


def test_he_is_the_hour_ending(read):
    trace = read(table("Date,HE,e_j", "2024-06-21,1,1", "2024-06-21,2,1"))
    assert (trace.started_at, times(trace)) == (datetime(2024, 6, 21), [3600, 7200])


def test_a_month_beside_a_date_is_no_clock(read):
    stamps = "Jun 2024,2024-06-21,12:00|Jun 2024,2024-06-22,12:00"
    assert times(read(stamped("Month,Date,Time", stamps))) == [86400, 2 * 86400]


@pytest.mark.parametrize("mark", [",", ".", " "])
def test_dates_whose_digits_a_spreadsheet_grouped_are_no_count_of_seconds(read, refusal, mark):
    text = "time;power_w\n" + "".join(f"2 024 060 {end};1\n" for end in (110, 111, 112))
    text = text.replace(" ", mark)

    assert "digits were grouped" in refusal(text)
    assert total(read(text.replace(mark, ""))) == 3 * 3600
