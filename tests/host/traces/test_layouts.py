"""Serial logs, JSON, Parquet and oscilloscopes, and the lines that are no samples."""

import io
import json

import polars as pl
import pytest

from lazynode_host.traces.tables import source
from tests.host.traces.checks import energies, exactly, table, times, warned

BOOT = ("ets Jun  8 2016 00:22:57", "load:0x3fff0030,len:1184", "load:0x40078000,len:13260", "Go!")
SKETCHES = {
    "CSV": ("voltage_V,current_mA", "5.00,{ma}"),
    "labels": ("", "V: 5.0 I: {ma} mA"),
    "glued units": ("Shunt: 0.1 ohm", "Voltage=5.0V Current={ma}mA Temp=21.5 C"),
    "plotter": ("", "voltage_V:5,current_mA:{ma}"),
    "blocks": ("", "Bus Voltage:   5.00 V\nCurrent:       {ma} mA\n"),
    "one label": ("", "Solar: 5 V\nSolar: {ma} mA"),
    "JSON": ("", '{{"voltage_V": 5, "current_mA": {ma}}}'),
}


@pytest.mark.parametrize("boot", [(), BOOT], ids=["quiet", "boot"])
@pytest.mark.parametrize("stamped", [False, True])
@pytest.mark.parametrize("sketch", SKETCHES)
def test_a_serial_log(read, sketch, stamped, boot):
    header, row = SKETCHES[sketch]
    printed = ["\n".join((*boot, header)), *(row.format(ma=ma) for ma in (10, 20, 30))]
    lines = [
        f"14:02:0{second}.120 -> " * stamped + line
        for second, text in enumerate(printed)
        for line in text.split("\n")
    ]
    trace = read(table(*lines), sample_period_s=None if stamped else 1)
    assert (times(trace), energies(trace)) == (exactly([1, 2, 3]), exactly([0.05, 0.1, 0.15]))


def test_the_devices_timer_steadies_the_monitors_stamps(read):
    rows = ("00.100 -> millis,power_W", "00.100 -> 500,1", "01.140 -> 1500,2", "02.070 -> 2500,3")
    assert energies(read(table(*(f"14:02:{row}" for row in rows)))) == exactly([1, 2, 3])


def test_labels_without_units(read):
    assumed = read("v=5,i=2\nv=5,i=3\n", sample_period_s=1)
    assert energies(assumed) == [10, 15]
    assert warned(assumed, "--unit")
    assert energies(read("v=5,i=10\nv=5,i=20\n", sample_period_s=1, unit="V*mA")) == exactly(
        [0.05, 0.1]
    )


@pytest.mark.parametrize(
    ("content", "where"),
    [
        ("Panel A\nPower: 1 W\nPanel B\nPower: 7 W\n", "source=Panel A"),
        ("node=a power_W=1\nnode=b power_W=7\n", "node=a"),
        ("Power,1 W\nVoltage,7 V\n", "1=Power"),
    ],
)
def test_series_that_take_turns_are_not_summed(read, refusal, content, where):
    assert where in refusal(content * 3, sample_period_s=1)
    assert energies(read(content * 3, sample_period_s=1, where=where)) == [1, 1, 1]


RECORDS = [{"time_s": 0, "power_W": 1}, {"time_s": 2, "power_W": 3}]


@pytest.mark.parametrize(
    "document",
    [
        {"site": {"where": [45.1, 8.2]}, "a": {"b": RECORDS}},
        [{"time_s": 2 * n, "data": {"power_W": 1 + 2 * n}} for n in (0, 1)],
        [{"time_s": 2 * n, "power": {"value": 1 + 2 * n, "unit": "W"}} for n in (0, 1)],
        {"log": {"time_s": [0, 2], "power": [1, 3]}, "log_units": {"power": "W"}},
        {"columns": ["time_s", "power_W"], "index": [0, 1], "data": [[0, 1], [2, 3]]},
        {"time_s": {"0": 0, "1": 2}, "power_W": {"0": 1, "1": 3}},
    ],
)
def test_the_series_in_a_json_document(read, document):
    assert energies(read(json.dumps(document))) == [2, 6]


def test_lists_that_compete(read, refusal):
    content = json.dumps({"east": RECORDS, "west": [row | {"power_W": 5} for row in RECORDS]})
    assert "'east', 'west'; choose one with --sheet" in refusal(content)
    assert energies(read(content, sheet="west")) == [10, 10]


def test_json_lines_that_were_cut_off(read):
    trace = read(table(*map(json.dumps, RECORDS)) + '{"time_s": 4, "pow')
    assert energies(trace) == [2, 6]
    assert warned(trace, "line 3")


def test_parquet(read, refusal, monkeypatch):
    pl.DataFrame(RECORDS).write_parquet(content := io.BytesIO())
    assert energies(read(content.getvalue())) == [2, 6]
    assert "broken Parquet" in refusal(content.getvalue()[:-20])
    monkeypatch.setattr(source, "MAX_ROWS", 1)
    assert "limit of 1 rows" in refusal(content.getvalue())


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("Rigol", "X,CH1,Start,Increment,\nSequence,Volt,-1,5e-01\n0,1,\n1,2,\n2,3,\n"),
        ("Rigol", "CH1V,t0 =-1.0e+00, tInc = 5.0e-01,\n1,,\n2,,\n3,,\n"),
        (
            "Siglent",
            "Record Length,Analog:3\nSample Interval,CH1:0.5\nVertical Units,CH1:V\n"
            "Source,CH1\nSecond,Value\n-0.5,1\n0,2\n0.5,3\n",
        ),
        ("Tektronix", "Record Length,3,,-0.5,1,\nSample Interval,0.5,,0,2,\n,,,0.5,3,\n"),
        (
            "Tektronix",
            "Model,MDO\nSample Interval,0.5\nRecord Length,3\nVertical Units,V\n"
            "TIME,CH1\n-0.5,1\n0,2\n0.5,3\n",
        ),
    ],
)
def test_an_oscilloscope(read, name, content):
    trace = read(content, load_ohm=1)
    assert (trace.format, times(trace), energies(trace)) == (name, [0.5, 1, 1.5], [0.5, 2, 4.5])


@pytest.mark.parametrize(
    ("cells", "rows", "is_doubted"),
    [
        *((["2.0e-06", "2.0e-06", cut], 2, True) for cut in ("2", "2.0e", "2.0e-", "2.0e-0")),
        (["120.50", "121.25", "1"], 2, True),
        (["120.50", "121.25", "121.2"], 3, True),
        (["2.0e-06", "2.0e-06", "2.0e-06"], 3, False),
        (["2.0e-06", "2.0e-06", "0"], 3, False),
        (["8e-05", "9e-05", "0.0001"], 3, False),
        (["1.5", "2.5", "3"], 3, False),
    ],
)
def test_a_last_line_with_no_end(read, cells, rows, is_doubted):
    trace = read(
        table("time_s,power_W", *(f"{n},{cell}" for n, cell in enumerate(cells))).rstrip()
    )
    assert (trace.rows, warned(trace, "line 4", "cut off")) == (rows, is_doubted)


@pytest.mark.parametrize("header", ["0,1", "4711,2024", "time,101"])
def test_a_header_of_numbers_is_no_sample(read, header):
    trace = read(table(header, "0,5", "1,6", "2,4"), column=2, unit="W", sample_period_s=1)
    assert energies(trace) == [5, 6, 4]


@pytest.mark.parametrize(
    "site",
    [
        "7231,Roof,-5.0,36.1,-79.9,273",
        "lat,lon,height,timezone\n45.1,8.2,250,1",
        "45.1,8.2",
        "1;45.1;8.2;9",
    ],
)
def test_a_short_table_under_a_site(read, site):
    assert energies(read(table(site, "time_s,power_W", "0,1", "2,3"))) == [2, 6]


@pytest.mark.parametrize("stamp", ["10:00:0{} -> ", "[2024-06-21 10:00:0{}] "])
def test_pauses_show_where_a_block_begins(read, stamp):
    lines = [stamp.format("0.002") + "Current: 9 A"]
    for second, value in enumerate((1, 5, 1, 5), 1):
        lines.append(stamp.format(f"{second}.000") + f"Voltage: {value} V")
        lines.append(stamp.format(f"{second}.002") + f"Current: {value} A")
    assert energies(read(table(*lines))) == exactly([0, 1, 25, 1, 25])


def test_blocks_with_nothing_between_them_may_be_out_of_step(read):
    lines = ["Current: 9 A", *["Voltage: 1 V", "Current: 1 A"] * 3]
    assert warned(read(table(*lines), sample_period_s=1), "begin with 'Current'")
    assert not read(table(*lines[1:]), sample_period_s=1).warnings


@pytest.mark.parametrize(
    "line", ["2.0 V 3.0 mA", "2.0,V,3.0,mA", "Battery 4.1 V Solar 2.0 V Current 3.0 mA"]
)
def test_words_name_the_numbers_of_a_log_with_no_header(read, line):
    assert energies(read(table(line, line), sample_period_s=1)) == exactly([0.006, 0.006])


@pytest.mark.parametrize("lines", [["7 V 2.0 A 3.0"] * 2, ["3.0 mW"] * 300 + ["1.0 W"]])
def test_a_symbol_that_may_not_be_a_columns_unit_is_not_taken(read, refusal, lines):
    assert "--unit" in refusal(table(*(f"1 {line}" for line in lines)), sample_period_s=1)


def test_an_esp_idf_log_is_timed_by_its_milliseconds(read):
    trace = read(table(*(f"I ({ms}) ina: power=5 W" for ms in (312, 812))))
    assert energies(trace) == exactly([2.5, 2.5])
