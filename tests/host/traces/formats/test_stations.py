"""Station networks and services with clocks of their own. All the data is invented."""

from datetime import datetime

import pytest

from tests.host.traces.checks import exactly, table, times, total

PANEL = {"area_m2": 1, "efficiency": 1}
# Each file has three hours from 22:00 on 30 June 2024: 100 W/m2, a missing one, and 200 W/m2.
CAMS = table(
    "# Title: CAMS\n# noValue: nan\n#\n# Observation period;TOA;Clear sky GHI;GHI;BHI;Reliability",
    "2024-06-30T22:00:00.0/2024-06-30T23:00:00.0;900.0;800.0;100.0000;5.0;1.0",
    "2024-06-30T23:00:00.0/2024-07-01T00:00:00.0;900.0;800.0;nan;5.0;1.0",
    "2024-07-01T00:00:00.0/2024-07-01T01:00:00.0;900.0;800.0;200.0000;5.0;1.0",
)
MCCLEAR = CAMS.replace("Clear sky GHI;GHI;BHI", "Clear sky BNI;Clear sky GHI;Clear sky BHI")
CRN_ROWS = [
    ("20240630 2300 20240630 1600", "100 0"),
    ("20240701 0000 20240630 1700", "500 3"),
    ("20240701 0100 20240630 1800", "200 0"),
]
CRN = table(
    *(
        f"90001 {clocks}  3 -110.00  30.00  20.0  0.0  {ghi}  9.0 C 0" + "  -9999.0 0" * 4
        for clocks, ghi in CRN_ROWS
    )
)
CRN_HOURLY = table(
    *(
        f"90001 {clocks} 2.6 -110.00 30.00 1.0 1.0 1.0 1.0 0.0 {ghi} 900 0 0 0 C" + " -99.0" * 18
        for clocks, ghi in CRN_ROWS
    )
)
SOLRAD = table(
    " Nowhere\n   35.00000 -106.00000 1600 -7  version 1",
    *(
        f" 2024 {clock}  0  0.000  79.30  {ghi}" + "    60.5 0" * 4 + "     0.382" * 4
        for clock, ghi in (
            ("182  6 30 23", "100.0 0"),
            ("183  7  1  0", "-9999.9 1"),
            ("183  7  1  1", "200.0 0"),
        )
    ),
)
SRML = table(
    "90001 2024 2010 0 1000 0 9300 0",
    "182 2300 7 12 100 12 20.5 12",
    "182 2400 7 12 500 99 20.5 12",
    "183 100 7 12 200 12 20.5 12",
).replace(" ", "\t")
KNMI = table(
    "# Q = Globale straling (in J/cm2) per uurvak\n#\n# STN,YYYYMMDD,   HH,   DD,    T,    Q\n#",
    "  999,20240630,   23,  200,  150,   36",
    "  999,20240630,   24,   10,  150,     ",
    "  999,20240701,    1,   20,  150,   72",
)
DWD = table(
    "STATIONS_ID;MESS_DATUM;QN_592;ATMO_LBERG;FD_LBERG;FG_LBERG;SD_LBERG;MESS_DATUM_WOZ;eor",
    "   9999;2024063023:00;    1;  120.0;   1.0;   36.0;   0;2024070100:00;eor",
    "   9999;2024070100:00;    1;  120.0;  -999;   -999;   0;2024070101:00;eor",
    "   9999;2024070101:00;    1;  120.0;   1.0;   72.0;   0;2024070102:00;eor",
)
FILES = [
    ("CAMS", CAMS),
    ("CAMS", MCCLEAR),
    ("CRN", CRN_HOURLY),
    ("SOLRAD", SOLRAD),
    ("SRML", SRML),
    ("KNMI", KNMI),
    ("DWD", DWD),
]


@pytest.mark.parametrize(("name", "content"), FILES, ids=[name for name, _ in FILES])
def test_global_irradiance_arrives_when_its_hour_ends(read, name, content):
    trace = read(content, **PANEL)
    assert (trace.format, times(trace)) == (name, [3600, 7200, 10800])
    assert trace.arrivals.energy_j.tolist() == exactly([360e3, 0, 720e3])
    assert trace.started_at.replace(tzinfo=None) == datetime(2024, 6, 30, 22)
    assert all("missing" in warning for warning in trace.warnings)


@pytest.mark.parametrize(
    "content",
    [
        table("# STN,YYYYMMDD,    Q", "  999,20240630, 1000", "  999,20240701,  500"),
        table("STATIONS_ID;MESS_DATUM;FG_STRAHL", "9;20240630;1000.00", "9;20240701;500.00"),
    ],
)
def test_a_days_sum_arrives_when_the_day_ends(read, content):
    trace = read(content, **PANEL)
    assert (times(trace), total(trace)) == ([86400, 172800], exactly(15e6))
    assert trace.started_at == datetime(2024, 6, 30)


def test_two_stations_are_not_added(read, refusal):
    content = KNMI + "  998,20240630,   23,  200,  150,    1\n"
    assert "--where 'STN=999'" in refusal(content, **PANEL)
    assert total(read(content, where="STN=999", **PANEL)) == exactly(1080e3)


def test_srml_months_joined_across_a_new_year(read):
    rows = ("90001 2023 1000 0", "365 2400 100 12", "90001 2024 1000 0", "1 100 200 12")
    trace = read(table(*rows).replace(" ", "\t"), **PANEL)
    assert (times(trace), total(trace)) == ([3600, 7200], 1080e3)


def test_a_crn_row_covers_five_minutes_however_many_are_missing(read):
    trace = read(CRN, **PANEL)
    assert (trace.format, times(trace), total(trace)) == ("CRN", [300, 3900, 7500], 90e3)


def test_a_rising_morning_is_no_running_total(read):
    rows = (f"999,20240630,{hour},{hour}" for hour in range(1, 13))
    trace = read(table("# STN,YYYYMMDD,HH,Q", *rows), **PANEL)
    assert (total(trace), trace.warnings) == (exactly(78e4), ())


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("# STN,YYYYMMDD,Q", "999,2024{0:02}01,{0}"),
        ("STATIONS_ID;MESS_DATUM;FG_STRAHL", "9;2024{0:02}01;{0}"),
        ("# Observation period;GHI", "2024-{0:02}-01T00:00:00.0/2024-{0:02}-02T00:00:00.0;{0}"),
    ],
)
def test_rising_days_are_no_running_total(read, header, row):
    trace = read(table(header, *map(row.format, range(1, 13))), unit="J/m2", **PANEL)
    assert total(trace) == 78
