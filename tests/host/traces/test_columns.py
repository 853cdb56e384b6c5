"""A column is read only if its name and its unit are accounted for. Values are worked by hand."""

import re

import pytest

from tests.host.traces.checks import exactly, table, total, warned

WHOLE = {"area_m2": 1, "efficiency": 1}


def steady(names, cells, step_s=1):
    """Two equal rows, so that the energy is twice the power times the step."""
    return table(f"time_s,{names}", f"0,{cells}", f"{step_s},{cells}")


def daily(name, *values):
    return table(f"date,{name}", *(f"2024-06-2{n},{value}" for n, value in enumerate(values)))


@pytest.mark.parametrize(
    "name",
    [
        *("Load Power (W)", "consumption_w", "loadpower_w", "Pbat (W)", "Grid power (W)"),
        *("Max PV power (W)", "power_w_min", "PeakPower (W)", "Solar forecast (W)", "P (std) [W]"),
    ],
)
def test_another_power_loses_to_the_harvest(read, name):
    for names, cells in (("Solar Voltage (V),Solar Current (A)", "2,3"), ("Power (W)", "6")):
        trace = read(steady(f"{name},{names}", f"50,{cells}"))
        assert (total(trace), trace.warnings) == (12, ())


@pytest.mark.parametrize(
    "name",
    [
        *("Global UVA", "Global PAR", "Clear sky GHI", "GHI max", "Global reflected"),
        *("Global extraterrestrial", "Net radiation", "diffuse_radiation", "GHI forecast"),
    ],
)
def test_other_light_loses_to_the_harvest(read, name):
    trace = read(steady(f"{name} (W/m2),Pyranometer (W/m2)", "20,500"), **WHOLE)
    assert (total(trace), trace.warnings) == (1000, ())


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("Kettle power (W),Solar power (W)", "50,6"),
        ("Kettle power (W),Voltage (V),Current (A)", "50,2,3"),
        ("Kettle power (W),Barn PV power (W)", "50,6"),
    ],
)
def test_an_unknown_word_loses_with_a_warning(read, names, cells):
    trace = read(steady(names, cells))
    assert total(trace) == 12
    assert warned(trace, "Kettle", "--column")


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("Barn power (W)", "6"),
        ("power_w_barn,Temperature (C),Battery (V)", "6,20,4"),
        ("Barn power (W),Voltage (V)", "6,4"),
        ("Barn voltage (V),Barn current (A)", "2,3"),
        ("Barn voltage (V),Barn current (A),Barn power (W)", "2,3,6"),
    ],
)
def test_the_only_measurement_may_have_any_label(read, names, cells):
    trace = read(steady(names, cells))
    assert total(trace) == 12
    assert warned(trace, "'barn'", "--column")


@pytest.mark.parametrize(
    "name",
    [
        *("Pac(W)", "Ppv1(W)", "System Production (W)", "INA219 Power (W)", "sensor.pv_power_w"),
        *("Power 15 min avg (W)", "Maximum power point (W)", "DC input power [W]", "Power..W."),
    ],
)
def test_ordinary_names_raise_no_doubt(read, name):
    trace = read(steady(name, "6"))
    assert (total(trace), trace.warnings) == (12, ())


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("Load power (W)", "6"),
        ("Load voltage (V),Load current (A)", "2,3"),
        ("Battery voltage (V),Solar current (A)", "2,3"),
        ("Solar voltage (V),Kettle current (A)", "2,3"),
        ("Vin (V),Iout (A)", "2,3"),
        ("Barn power (W),Power (W)", "6,50"),
        ("Barn power (W),GHI (W/m2)", "6,50"),
        ("Output power (W),Solar voltage (V),Solar current (A)", "6,5,5"),
        ("Node power (W),Solar voltage (V),Current (A)", "6,5,5"),
    ],
)
def test_a_doubt_is_refused_with_advice_that_works(read, refusal, names, cells):
    content = steady(names, cells)
    advised = re.search(r"--column ([\d*]+)", refusal(content))[1]
    assert total(read(content, column=advised)) == 12


@pytest.mark.parametrize("names", ["pv,Pump power (W)", "power_w_kwp,Voltage (V)"])
def test_a_weak_choice_does_not_beat_a_harvest_without_a_unit(read, refusal, names):
    assert "--column, and for the first set --unit" in refusal(steady(names, "6,50"))
    assert total(read(steady(names, "6,50"), column=2, unit="W")) == 12


def test_the_load_is_the_harvest_when_its_resistance_is_given(read):
    assert total(read(steady("Load voltage (V),Battery (V)", "4,9"), load_ohm=2)) == 16


@pytest.mark.parametrize("name", ["power_uW_g2", "power_w_kwp", "power_mw_g", "power_w_day"])
def test_a_strange_denominator_needs_a_unit(read, refusal, name):
    assert "set --unit" in refusal(steady(name, "6"))
    assert total(read(steady(name, "6"), unit="W")) == 12


def test_a_daily_rate_is_a_mean_power(read):
    for name, options in (("GHI (kWh/m²/day)", {}), ("GHI", {"unit": "kWh/m2/day"})):
        trace = read(daily(name, 5, 3, 4), **WHOLE, **options)
        assert total(trace) == exactly(12 * 3.6e6)
        assert not warned(trace, "--unit")


def test_a_daily_rate_in_hourly_rows_may_be_a_counter(read):
    content = table("time_s,Yield (Wh/day)", "0,0", "3600,1", "7200,3")
    assert warned(read(content), "several rows a day", "--cumulative")
    assert total(read(content, unit="Wh", cumulative=True)) == 10800


def test_a_lower_case_m_is_doubted_where_it_may_be_mega(read):
    trace = read(daily("solar_mj_m2", 20, 12, 18), **WHOLE)
    assert total(trace) == exactly(50e6)
    assert warned(trace, "mega, not milli", "--unit")
    hourly = steady("solar_mw", "2", 3600)
    assert warned(read(hourly), "milli, not mega", "--unit")
    assert total(read(hourly, unit="MW")) == exactly(1.44e10)
    assert read(steady("solar_mw", "2")).warnings == ()
    assert read(steady("solar_mw,solar_ma", "2,1", 3600)).warnings == ()
    assert read(steady("solar_mW", "2", 3600)).warnings == ()


@pytest.mark.parametrize("panel", [WHOLE, {"area_m2": 1e-4, "efficiency": 0.01}])
@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (steady("GHI (kW/m2)", 800), "800,000 W/m2, far above"),
        (daily("GHI (kWh/m2)", 4800, 2400, 3000), "200,000 W/m2, far above"),
        (steady("GHI (W/m2)", 0.3, 43200), "0.3 W/m2, far below"),
        (daily("H (Wh/m2)", 6, 3, 5.4), "0.2 W/m2, far below"),
        (steady("GHI (W/m2)", 1500), None),
        (steady("GHI (W/m2)", 0.3), None),
        (daily("GHI (Wh/m2)", 200, 100, 150), None),
        (steady("Indoor solar (W/m2)", 0.3, 43200), None),
        (steady("Irradiance (uW/cm2)", 30, 43200), None),
        (steady("Sunlight (lux)", 3, 43200), None),
    ],
)
def test_implausible_sunlight_is_pointed_out(read, panel, content, warning):
    trace = read(content, **panel)
    assert warned(trace, warning, "--unit") if warning else not warned(trace, "far ")
