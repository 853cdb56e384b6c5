"""Small files with the quirks of each weather format. pvlib is the second opinion."""

import json
from datetime import datetime
from pathlib import Path

import pvlib
import pytest

from lazynode_host.traces import TraceOptions, read_trace
from tests.host.traces.checks import energies, exactly, table, times, total, warned

UNIT_PANEL = {"area_m2": 1, "efficiency": 1}
PVLIB_DATA = Path(pvlib.__file__).parent / "data"

TMY3 = table(
    '999999,"SOME FIELD",XX,-5.0,36.1,-79.9,273',
    "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),ETRN (W/m^2),GHI (W/m^2),GHI source,"
    "DNI (W/m^2),GH illum (lx)",
    "02/28/1996,23:00,9,9,1,1,7,7",
    "02/28/1996,24:00,9,9,2,1,7,7",
    "03/01/1990,01:00,9,9,-9900,?,7,7",
    "03/01/1990,02:00,9,9,4,1,7,7",
)


def epw(*rows):
    return table(
        "LOCATION,Somewhere,-,XXX,Test,000000,52.3,4.7,1.0,-2.0",
        "DESIGN CONDITIONS,0",
        'COMMENTS 1,"Time, power and energy"',
        "DATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31",
        *(
            f"{stamp},A7A7*0?9,5.1,1.8,79,100100,8,1415,288,{ghi}" + ",7" * 21
            for stamp, ghi in rows
        ),
    )


EPW = epw(
    ("1995,1,31,23,60", 1), ("1995,1,31,24,60", 2), ("1999,2,1,1,60", 9999), ("1999,2,1,2,60", 4)
)
PVGIS_STAMPS = ("20180131:2200", "20180131:2300", "20070201:0000", "20070201:0100")
PVGIS_ROWS = list(zip(PVGIS_STAMPS, (1.0, 2.0, -0.0, 4.0), strict=True))
PVGIS_LEGEND = "\nT2m: 2-m air temperature (degree Celsius)\n\nPVGIS (c) European Union, 2001-2025"
PVGIS_TMY = table(
    "Latitude (decimal degrees): 45.000",
    "month,year",
    *(f"{month},2018" for month in range(1, 13)),
    "time(UTC),T2m,RH,G(h),Gb(n),Gd(h),IR(h)",
    *(f"{stamp},2.04,94.4,{ghi},7,7,283.5" for stamp, ghi in PVGIS_ROWS),
    PVGIS_LEGEND,
)
PVGIS_JSON = json.dumps(
    {
        "outputs": {
            "tmy_hourly": [{"time(UTC)": at, "G(h)": g, "Gd(h)": 7} for at, g in PVGIS_ROWS]
        }
    },
    indent=1,
)
PVGIS_COMPONENTS = table(
    "Latitude (decimal degrees):\t45.000\n\nSlope: 30 deg. ",
    "time,Gb(i),Gd(i),Gr(i),H_sun,Int",
    *(f"20160101:0{n}10,{g / 2},{g / 4},{g / 4},8.06,0.0" for n, g in enumerate((1, 2, 0, 4))),
    PVGIS_LEGEND,
)
NSRDB = table(
    "Source,Location ID,City,Latitude,Time Zone,GHI Units,DNI Units,Cloud Type 0,Version",
    "NSRDB,1,-,40.5,-7,w/m2,w/m2,Clear,4.0.1",
    "Year,Month,Day,Hour,Minute,Clearsky GHI,GHI,,",
    *(f"2023,3,12,{hour},30,9,{ghi},," for hour, ghi in enumerate((1, 2, 0, 4))),
)
MIDC = table(
    "DATE (MM/DD/YYYY),MST,Direct [W/m^2],Global PSP [W/m^2],Global (Accumulated) [kWhr/m^2]",
    *(f"1/2/2023,0{hour}:00,9,{ghi},5" for hour, ghi in enumerate((1, 2, -0.4, 4))),
)
MIDC_RAW = table(
    ",Year,DOY,CST,Battery [VDC],Global Horizontal [W/m^2],Global (stdev) [W/m^2]",
    *(f"0,2019,319,{hour}00,13.5,{ghi},0.1,-7999" for hour, ghi in enumerate((1, 2, -7999, 4))),
)
SURFRAD = table(
    " Table Mountain\n   40.12  105.24 1689 m version 1",
    *(
        f" 2016   1  1  1  {hour}  0  {hour}.000  91.65  {ghi}" + "  -9999.9 1" * 19
        for hour, ghi in enumerate(("1.0 0", "2.0 0", "3.0 1", "4.0 0"), 1)
    ),
)
FILES = [
    ("TMY3", TMY3, datetime(2001, 2, 28, 22)),
    ("EPW", EPW, datetime(2001, 1, 31, 22)),
    ("PVGIS typical year", PVGIS_TMY, datetime(2001, 1, 31, 22)),
    ("PVGIS typical year", PVGIS_JSON, datetime(2001, 1, 31, 22)),
    ("PVGIS hourly", PVGIS_COMPONENTS, datetime(2016, 1, 1, 0, 10)),
    ("NSRDB", NSRDB, datetime(2023, 3, 12, 0, 30)),
    ("MIDC", MIDC, datetime(2023, 1, 2)),
    ("MIDC", MIDC_RAW, datetime(2019, 11, 15)),
    ("SURFRAD", SURFRAD, datetime(2016, 1, 1)),
]


@pytest.mark.parametrize(("name", "content", "begins"), FILES, ids=[file[0] for file in FILES])
def test_global_irradiance_in_file_order(read, refusal, name, content, begins):
    trace = read(content, area_m2=0.5, efficiency=0.25)
    assert (trace.format, trace.area_m2) == (name, 0.5)
    assert trace.started_at.replace(tzinfo=None) == begins
    assert times(trace) == [3600, 7200, 10800, 14400]
    assert energies(trace) == [450, 900, 0, 1800]
    assert all("sample" in warning for warning in trace.warnings)
    assert "--area and --efficiency" in refusal(content)


@pytest.mark.parametrize("content", [TMY3, EPW, PVGIS_TMY, NSRDB], ids=range(4))
def test_saved_again_by_a_spreadsheet(read, content):
    lines = content.splitlines()
    width = max(line.count(",") for line in lines)
    padded = "\r\n".join(line + "," * (width - line.count(",")) for line in lines)
    for saved in (padded, padded.replace(",", ";").replace(".", ",")):
        assert energies(read(saved.encode("utf-8-sig"), **UNIT_PANEL)) == [3600, 7200, 0, 14400]


def test_another_component_can_be_chosen(read):
    assert total(read(TMY3, column="DNI", **UNIT_PANEL)) == 4 * 7 * 3600


def test_a_typical_year_has_no_leap_day(read):
    days = ["02/28/1996", *(f"03/{day:02}/1996" for day in range(1, 32)), "04/01/1980"]
    rows = [f"{day},{hour:02}:00,9,9,1,1,7,7" for day in days for hour in range(1, 25)]
    trace = read(table(*TMY3.splitlines()[:2], *rows), **UNIT_PANEL)
    assert (times(trace), trace.warnings) == ([3600 * n for n in range(1, 33 * 24 + 1)], ())


def test_a_typical_year_in_a_bare_table(read):
    trace = read(table("time,GHI (W/m2)", *(f"{at},{g}" for at, g in PVGIS_ROWS)), **UNIT_PANEL)
    assert energies(trace) == [3600, 7200, 0, 14400]
    assert warned(trace, "typical year")


def test_epw_with_several_rows_in_an_hour(read):
    stamps = ("2020,6,1,1,30", "2020,6,1,1,60", "2020,6,1,2,30", "2020,6,1,2,60")
    trace = read(epw(*((stamp, 2) for stamp in stamps)), **UNIT_PANEL)
    assert (energies(trace), trace.started_at) == ([3600] * 4, datetime(2020, 6, 1))


def test_pvgis_system_power_is_read_unless_a_panel_is_given(read):
    content = table("time,P,G(i)", "20160101:0010,5,2", "20160101:0110,5,2")
    assert total(read(content)) == 36000
    assert total(read(content, **UNIT_PANEL)) == 14400


@pytest.mark.parametrize("name", ["723170TYA.CSV", "703165TY.csv"])
def test_whole_tmy3_years_agree_with_pvlib(name):
    weather, _ = pvlib.iotools.read_tmy3(PVLIB_DATA / name)
    trace = read_trace(PVLIB_DATA / name, TraceOptions(**UNIT_PANEL))
    assert times(trace) == [3600 * hour for hour in range(1, 8761)]
    assert energies(trace) == exactly((weather["ghi"] * 3600).tolist())


def test_tmy2(read, refusal):
    lines = (PVLIB_DATA / "12839.tm2").read_text().splitlines()[:25]
    trace = read(table(*lines), **UNIT_PANEL)
    assert trace.format == "TMY2"
    assert energies(trace) == [int(line[17:21]) * 3600 for line in lines[1:]]
    assert "damaged" in refusal(table(*lines)[:-100], **UNIT_PANEL)
