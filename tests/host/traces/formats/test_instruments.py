"""Small files laid out as each instrument's software writes them."""

import io
import struct

import h5py
import numpy as np
import pytest

from lazynode_hil import extras
from lazynode_host.traces.tables import source
from tests.host.traces.checks import energies, exactly, table, times, total, warned

JOULESCOPE = "current,voltage,power,charge,energy"
FILES = [
    (
        "Nordic PPK2",
        table("Timestamp(ms),Current(uA),D0-D7", "0,1000,X0000000", "500,2000,10000000"),
        {"voltage_v": 2},
    ),
    ("Otii", table('"Timestamp","Value"', "0.000000,0.002", "0.500000,0.004"), {"unit": "W"}),
    (
        "Otii",
        table(
            '"Timestamp (S)","Arc Main Current (A)","Arc Main Voltage (V)",'
            '"Arc Main Energy (J)","Arc ADC Voltage (V)","Arc UART (TXT)"',
            '0,0.001,2,0,9,"boot, ok"',
            "0.5,0.002,2,0.001,9,",
        ),
        {},
    ),
    ("Joulescope", table(f"#time,{JOULESCOPE}", "0.0,9,9,0.002,0,0", "0.5,9,9,0.004,1,1"), {}),
    (
        "Joulescope",
        table(
            f"#time,{JOULESCOPE}",
            "20240113T100000.0Z,9,9,0.002,0,0",
            "20240113T100000.5Z,9,9,0.004,1,1",
        ),
        {},
    ),
    (
        "Joulescope",
        table(f"#{JOULESCOPE}", "9,9,0.002,0,0", "9,9,0.004,1,1"),
        {"sample_period_s": 0.5},
    ),
    (
        "Joulescope",
        table("# time,JS220-000415.i,JS220-000415.v", "0.0e+00,1.0e-03,2", "5.0e-01,2.0e-03,2"),
        {},
    ),
    (
        "EnHANTs",
        table(
            "    sec\t irr,microW/cm^2\tyear\tmon\t day\t hh\t mm\t  ss\t ",
            "      0\t       2.00\t   2010\t 7\t 22\t 20\t 35\t  28\t ",
            "    0.5\t       4.00\t   2010\t 7\t 22\t 20\t 35\t  58\t ",
        ),
        {"area_m2": 1, "efficiency": 0.1},
    ),
    (
        "table",
        "103717744\t2\n103718244\t2.8284271247461903\n",
        {"time_unit": "ms", "unit": "V", "load_ohm": 2000},
    ),
    (
        "table",
        table(
            "\ufeffsep=,\nVersion CSV3|Tool WebUI|Delimiter comma\n",
            ",SOLAR POWER 8,SOLAR POWER 8,SOLAR POWER 8,SOLAR POWER 8",
            ",3001234567,3001234567,3001234567,3001234567",
            ",Metering.TotWhOut,Grid.TotW (Avg),Dc.Watt (Avg),Operation.Health",
            ",Analog,Analog,Analog,Status",
            "DD.MM.YYYY hh:mm:ss,[Wh],[W],[W],",
            "01.02.2025 00:00:00.0,419,0.002,NaN,NaNStt",
            "01.02.2025 00:00:00.5,419,0.004,NaN,Ok",
        ),
        {"column": "Grid.TotW (Avg)"},
    ),
    (
        "table",
        table(
            '"TOA5","Station","CR1000","1234","Std.32","CPU:a.CR1","5678","Table1"',
            '"TIMESTAMP","RECORD","Panel_Avg"\n"TS","RN","mW"\n"","","Avg"',
            '"2024-01-13 10:00:00",0,2',
            '"2024-01-13 10:00:00.5",1,4',
        ),
        {},
    ),
]


@pytest.mark.parametrize(("name", "content", "options"), FILES, ids=[file[0] for file in FILES])
def test_two_then_four_milliwatts(read, name, content, options):
    trace = read(content, **options)
    assert (trace.format, trace.warnings) == (name, ())
    assert (times(trace), energies(trace)) == ([0.5, 1], exactly([0.001, 0.002]))


def test_what_an_instrument_leaves_out_is_asked_for(refusal):
    assert "--voltage" in refusal(FILES[0][1])
    assert "--unit" in refusal(FILES[1][1])


def test_an_instruments_energy_is_known_to_be_a_counter(read):
    assert energies(read(FILES[2][1], column="Arc Main Energy")) == [0.001]


def test_home_assistant(read, refusal):
    content = table(
        "entity_id,state,last_changed",
        "sensor.pv,unavailable,2023-01-01T11:00:00.000Z",
        "sensor.pv,5051.25,2023-01-01T12:00:00.000Z",
        "sensor.pv,5051.75,2023-01-01T13:00:00.000Z",
    )
    options = {"unit": "kWh", "cumulative": True}
    assert "--unit" in refusal(content)
    assert energies(read(content, **options)) == [0, 1.8e6]
    content += "sensor.grid,7,2023-01-02T12:00:00.000Z\n"
    assert "--where" in refusal(content, **options)
    assert total(read(content, where="entity_id=sensor.pv", **options)) == 1.8e6


# valid, high range in nA, low range in 10 pA, and 2 V in 10 nV: 1 mA, then 3 mA out of range.
ROCKET_SAMPLES = [(1, 5, 10**8, 2 * 10**8), (0, 3 * 10**6, 5, 2 * 10**8)]
ROCKET_BLOCKS_S = (1589995430, 1589995431, 1589995492)
ROCKET_CSV = table(
    "RocketLogger CSV File\nFile Version,3\nBlock Size,2\nBlock Count,3   \nSample Count,6   ",
    "Sample Rate,2\nMAC Address,00:00:00:00:00:00\nStart Time,Wed May 20 17:23:50 2020",
    "Comment,\n\n,I1L_valid,I1H [nA],I1L [10pA],V1 [10nV]",
    *(
        ",".join(map(str, ("" if row else f"{stamp}.250000000", *sample)))
        for stamp in ROCKET_BLOCKS_S
        for row, sample in enumerate(ROCKET_SAMPLES)
    ),
)
ROCKET_CHANNELS = [
    (4, 0, 0, b"I1L_valid"),
    (2, -9, 4, b"I1H"),
    (2, -11, 4, b"I1L"),
    (1, -8, 4, b"V1"),
]
ROCKET_BINARY = b"".join(
    [
        struct.pack("<4sHHIIQH6x16xIHH4s", b"%RLD", 4, 60 + 4 * 28, 2, 3, 6, 2, 4, 1, 3, b"note"),
        *(struct.pack("<IiH2x16s", *channel) for channel in ROCKET_CHANNELS),
        *(
            struct.pack("<4q8i", stamp, 250_000_000, 0, 0, *ROCKET_SAMPLES[0], *ROCKET_SAMPLES[1])
            for stamp in ROCKET_BLOCKS_S
        ),
    ]
)


@pytest.mark.parametrize("content", [ROCKET_CSV, ROCKET_BINARY], ids=["csv", "binary"])
def test_rocketlogger_blocks_and_ranges(read, content):
    trace = read(content)
    assert trace.format == "RocketLogger"
    assert times(trace) == [0.5, 1, 1.5, 2, 62.5, 63]
    assert energies(trace) == exactly([0.001, 0.003] * 3)
    assert warned(trace, "1 gap")


def test_rocketlogger_with_two_voltages(read, refusal):
    content = ROCKET_CSV.replace("[10nV]", "[10nV],V2 [10nV]").replace(
        ",200000000", ",1,100000000"
    )
    assert "--column" in refusal(content)
    assert total(read(content, column="V2*I1")) == exactly(0.006)


def test_damaged_rocketlogger_files(read, refusal):
    assert warned(read(ROCKET_BINARY[:-5]), "1 block missing")
    assert "no whole block" in refusal(ROCKET_BINARY[:180])
    assert "cannot read" in refusal(ROCKET_BINARY[:30])
    assert "sample rate" in refusal(ROCKET_CSV.replace("Sample Rate,2", "Sample Rate,0"))


def shepherd(mode="harvester", **attributes):
    """3 V at 1 mA and then 2 mA, in raw values whose product overflows 32 bits."""
    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        file.attrs["mode"] = mode
        data = file.create_group("data")
        data.attrs.update(attributes)
        data["time"] = np.array([0, 10_000], np.uint64) + np.uint64(1_700_000_000 * 10**9)
        data["voltage"] = np.array([10**9, 10**9], np.uint32)
        data["current"] = np.array([8 * 10**6, 12 * 10**6], np.uint32)
        data["time"].attrs.update(gain=1e-9, offset=0)
        data["voltage"].attrs.update(gain=3e-9, offset=0)
        data["current"].attrs.update(gain=250e-12, offset=-1e-3)
    return content.getvalue()


@pytest.mark.parametrize("attributes", [{"datatype": "ivtrace"}, {"datatype": b"ivsample"}, {}])
def test_shepherd(read, attributes):
    trace = read(shepherd(**attributes))
    assert (trace.format, trace.warnings) == ("Shepherd", ())
    assert (times(trace), energies(trace)) == ([1e-5, 2e-5], exactly([3e-8, 6e-8]))


@pytest.mark.parametrize(
    ("attributes", "reason"),
    [
        ({"datatype": "ivsurface"}, "I-V sweeps"),
        ({"datatype": "ivcurve"}, "I-V sweeps"),
        ({"window_samples": 250}, "I-V sweeps"),
        ({"datatype": "isc_voc"}, "never occur together"),
        ({"datatype": "other"}, "unknown"),
    ],
)
def test_shepherd_files_that_hold_no_power_are_refused(refusal, attributes, reason):
    assert reason in refusal(shepherd(**attributes))


def test_a_shepherd_emulation_is_pointed_out(read):
    assert warned(read(shepherd("emulator")), "not a harvest")


def test_other_hdf5_files_are_refused(refusal, monkeypatch):
    content = io.BytesIO()
    h5py.File(content, "w").close()
    assert "not a Shepherd recording" in refusal(content.getvalue())
    assert "damaged" in refusal(shepherd()[:500])
    monkeypatch.setattr(source, "MAX_ROWS", 1)
    assert "limit" in refusal(shepherd())


def test_a_missing_extra_is_named(refusal, monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda module: None)
    assert ".[formats]" in refusal(shepherd())


def test_a_stray_line_is_no_rocketlogger_sample(read):
    assert times(read(ROCKET_CSV.replace("\n,0,", "\n  \n,0,") + "end\n"))[-2:] == [62.5, 63]
