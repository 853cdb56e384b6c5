"""Which end of its interval a stamp marks. No energy may arrive before it was harvested."""

from datetime import datetime

import pytest

from lazynode_host.cli import main
from lazynode_host.rehearsal.inflow import Harvest
from tests.host.traces.checks import energies, table, times, total, warned

HOUR, DAY = 3600, 86400
PANEL = {"area_m2": 1, "efficiency": 1}
SITE = "latitude,longitude,elevation,utc_offset_seconds,timezone\n10.0,20.0,30.0,0,GMT\n"


def hourly(header, *values, hours=(10, 11, 12)):
    return table(header, *(f"2024-06-21T{h}:00,{v}" for h, v in zip(hours, values, strict=True)))


def begins(trace):
    return trace.started_at.replace(tzinfo=None).isoformat(" ", "minutes")


@pytest.mark.parametrize(
    ("name", "hour"),
    [
        *((name, 10) for name in ("interval_start", "Hour Beginning", "From", "startTime")),
        *((name, 9) for name in ("Interval End (UTC)", "Hour ending", "To", "PeriodEnd")),
    ],
)
@pytest.mark.parametrize(("column", "joules"), [("e_j", 1), ("p_w", HOUR)])
def test_the_header_names_the_end(read, name, hour, column, joules):
    trace = read(hourly(f"{name},{column}", 3, 1, 2))

    assert times(trace) == [HOUR, 2 * HOUR, 3 * HOUR]
    assert energies(trace) == [3 * joules, joules, 2 * joules]
    assert (begins(trace), trace.warnings) == (f"2024-06-21 {hour:02}:00", ())


@pytest.mark.parametrize("name", ["Time since start (s)", "time_from_start_s", "send_time_s"])
def test_other_uses_of_those_words_name_no_end(read, name):
    assert times(read(table(f"{name},e_j", "5,3", "6,1", "9,2"))) == [5, 6, 9]


def test_a_remark_above_the_table_names_the_end(read):
    content = "# Timestamps mark the end of each interval\n" + hourly("time,p_w", 3, 1, 2)
    assert begins(read(content)) == "2024-06-21 09:00"


def test_the_option_settles_a_file_that_does_not_say(read, refusal):
    content = hourly("time,e_j", 6, 2, 4)

    assert times(read(content)) == [0, HOUR, 2 * HOUR]
    assert warned(read(content), "--stamp")
    assert "--stamp" in refusal(content, split_s=1800)
    assert energies(read(content, stamp="start", split_s=1800)) == [3, 3, 1, 1, 2, 2]
    assert energies(read(content, stamp="start", start="11:00")) == [2, 4]
    assert energies(read(content, stamp="end", start="11:00")) == [4]
    assert warned(read(hourly("end,e_j", 6, 2, 4), stamp="start"), "overrides")


def test_the_plain_trace_has_no_intervals(read, refusal):
    content = table("time_s,energy_j", "0,2", "5,1")

    assert times(read(content, stamp="start")) == [0, 5]
    assert warned(read(content, stamp="start"), "--stamp", "no effect")
    assert "--stamp" not in refusal(content, split_s=1)


def test_uneven_intervals_reach_to_the_neighbour(read):
    content = table("t_s,p_w", "10,1", "20,2", "30,3", "60,4")

    assert energies(read(content, stamp="end")) == [10, 20, 30, 120]
    assert energies(read(content, stamp="start")) == [10, 20, 90, 40]


def test_a_column_gives_each_length(read):
    content = hourly("start,Duration (min),p_w", "30,1", "60,2", "15,4")
    assert times(read(content)) == [1800, 7200, 8100]
    assert energies(read(content)) == [1800, 7200, 3600]


@pytest.mark.parametrize("stamp", ["start", "end"])
@pytest.mark.parametrize("column", ["p_w", "e_j"])
def test_nothing_flows_in_a_gap(read, stamp, column):
    content = table(f"t_s,{column}", "0,2", "1,1", "2,1", "50,8", "51,1")

    split = read(content, stamp=stamp, split_s=0.5, start=3)

    assert (times(split), energies(split)) == ([47.5, 48, 48.5, 49], [4, 4, 0.5, 0.5])
    assert (split.gaps, split.gap_time_s) == (1, 47)


def test_a_gap_may_be_held_back_from_an_end(read):
    content = table("t_s,p_w", "0,2", "1,1", "2,1", "50,8")
    assert energies(read(content, stamp="end", gaps="hold")) == [2, 1, 1, 384]


@pytest.mark.parametrize(
    ("dates", "first", "days"),
    [
        (("2024-06-21", "2024-06-22", "2024-06-25"), "2024-06-21", [1, 2, 5]),
        (("2024-06-03", "2024-06-10", "2024-06-17"), "2024-06-03", [7, 14, 21]),
        (("2023-12-01", "2024-01-01", "2024-02-01"), "2023-12-01", [31, 62, 91]),
        (("2023-12-31", "2024-01-31", "2024-02-29"), "2023-12-01", [31, 62, 91]),
        (("2024-06-21",), "2024-06-21", [1]),
    ],
)
def test_a_date_begins_its_day_week_or_month(read, dates, first, days):
    trace = read(table("date,e_j", *(f"{date},5" for date in dates)))

    assert times(trace) == [day * DAY for day in days]
    assert begins(trace) == f"{first} 00:00"


def test_a_week_ending_on_a_date_includes_it(read):
    trace = read(table("Week ending,e_j", "2024-06-09,2", "2024-06-16,1"))
    assert (begins(trace), times(trace)) == ("2024-06-03 00:00", [7 * DAY, 14 * DAY])


def test_an_hour_that_is_missing_is_not_filled(read):
    rows = (f"2024-06-21,{hour},{joules}" for hour, joules in ((1, 2), (2, 1), (3, 1), (6, 4)))

    trace = read(table("Date,Hour Ending,e_j", *rows), split_s=1800, start="03:00")

    assert (times(trace), energies(trace)) == ([2.5 * HOUR, 3 * HOUR], [2, 2])


def test_both_ends_give_uneven_intervals(read):
    day = "2024-06-21T"
    rows = (f"{day}10:00,{day}10:30,2", f"{day}10:30,{day}11:30,4", f"{day}13:00,{day}13:30,1")

    trace = read(table("from,to,e_j", *rows), split_s=1800)

    assert (times(trace), energies(trace)) == ([1800, 3600, 5400, 12600], [2, 2, 2, 1])


def test_a_day_follows_a_clock_change(read):
    content = table("date,e_j", "2024-03-30,3", "2024-03-31,1", "2024-04-01,2")
    assert times(read(content, timezone="Europe/Berlin")) == [24 * HOUR, 47 * HOUR, 71 * HOUR]


def test_a_total_under_a_date_includes_that_day(read):
    content = table("date,Lifetime (J)", "2024-06-21,500", "2024-06-22,503", "2024-06-23,504")
    trace = read(content, start="2024-06-23")
    assert (times(trace), energies(trace)) == ([DAY], [1])


def test_a_rehearsal_spreads_a_day_and_not_the_one_that_is_missing(read):
    trace = read(table("date,e_wh", "2024-06-21,48", "2024-06-23,24"))

    flows = [tuple(flow)[:2] for _, flow in zip(range(4), Harvest(trace)(), strict=False)]

    assert flows == [(0, 0), (DAY, 2), (2 * DAY, 0), (3 * DAY, 1)]


def test_open_meteo(read):
    header = "time,shortwave_radiation (W/m²),shortwave_radiation_instant (W/m²)"
    content = SITE + "\n" + hourly(header, "100,150", "200,250", "300,350")
    daily = table("time,shortwave_radiation_sum (MJ/m²)", "2024-06-21,10", "2024-06-22,20")

    mean, instant = read(content, **PANEL), read(content, column=3, **PANEL)
    days = read(f"{SITE}\n{daily}", **PANEL)

    assert (mean.format, begins(mean), total(mean)) == ("Open-Meteo", "2024-06-21 09:00", 2.16e6)
    assert (begins(instant), total(instant)) == ("2024-06-21 10:00", 2.7e6)
    assert (begins(days), times(days), total(days)) == ("2024-06-21 00:00", [DAY, 2 * DAY], 3e7)


@pytest.mark.parametrize(
    ("unit", "fields", "stamp", "step_s", "joules"),
    [
        ("Wh/m^2", "YEAR,MO,DY,HR", "2024,1,1,", HOUR, 3600),
        ("MJ/hr", "YEAR,MO,DY,HR", "2024,1,1,", HOUR, 1e6),
        ("kW-hr/m^2/day", "YEAR,MO,DY", "2024,1,", DAY, 3.6e6),
        ("MJ/m^2/day", "YEAR,DOY", "2024,", DAY, 1e6),
        ("W/m^2", "YEAR,MO,DY", "2024,1,", DAY, DAY),
    ],
)
def test_nasa_power(read, unit, fields, stamp, step_s, joules):
    content = table(
        f"-BEGIN HEADER-\nALLSKY_SFC_SW_DWN     Shortwave Irradiance ({unit}) \n-END HEADER-",
        f"{fields},CLRSKY_SFC_SW_DWN,ALLSKY_SFC_SW_DWN",
        *(f"{stamp}{n},9,{value}" for n, value in enumerate((1, -999.0, 2, 3), 1)),
    )

    trace = read(content, **PANEL)

    assert times(trace) == [step_s, 2 * step_s, 3 * step_s, 4 * step_s]
    assert energies(trace) == pytest.approx([joules, 0, 2 * joules, 3 * joules])
    assert trace.started_at == datetime(2024, 1, 1, int(step_s == HOUR))


def test_solcast(read):
    rows = ("100,70,2024-06-21T10:30:00Z,PT30M", "200,90,2024-06-21T11:00:00Z,PT30M")

    trace = read(table("ghi,dni,period_end,period", *rows), **PANEL)

    assert (trace.format, begins(trace)) == ("Solcast", "2024-06-21 10:00")
    assert energies(trace) == [180_000, 360_000]


def test_the_summary_says_how_stamps_were_taken(tmp_path, capsys):
    (path := tmp_path / "t.csv").write_text(hourly("time,e_j", 6, 2, 4))

    assert main(["trace", str(path), "--stamp", "end"]) == 0
    assert "the end of each interval, as --stamp says" in capsys.readouterr().out
