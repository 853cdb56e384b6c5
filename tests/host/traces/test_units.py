import pytest

from lazynode_host.traces.cells.units import header_unit
from tests.host.traces.checks import exactly

SPELLINGS = {
    ("power", 1): ["Power (W)", "power_w", "P [Watts]", "PowerW", "Power (A) [W]", "L1 max W"],
    ("power", 1e-3): [
        *("Power (mW)", "power_mw", "P/mW", "powerMw", "POWER_MW", "power in milliwatts"),
        *(
            "Power (mW, avg)",
            "power-mw",
            "P <mW>",
            "power_milli_watts",
            "pvMilliWatts",
            "Power (M W)",
        ),
    ],
    ("power", 1e-6): ["P (µW)", "P (μW)", "p_uW", "P (ＵＷ)", "power microW", "power_u_w"],
    ("power", 1e3): ["Power M2 (kW)", "P_m2_kW", "Leistung [kW]", "POWER (KW)"],
    ("power", 1e-9): ["P (nJ/s)", "P (nano-watts)", "nWpower"],
    ("power", 1e6): ["Power (MW)"],
    ("energy", 1e-3): ["energy_mJ", "E (millijoules)", "Energy (mWs)"],
    ("energy", 3.6): ["interval_energy_mWh", "E (mW·h)", "energy_mW_h"],
    ("energy", 3600): ["Active energy Wh (A)", "E (watt-hours)", "watt_hours"],
    ("energy", 3.6e6): ["Yield (kWh)", "kWh.first", "productionKwh", "yield_kwh_day", "E [kWhr]"],
    ("voltage", 1): ["V", "U/V", "Battery [VDC]", "busVoltage_V"],
    ("voltage", 1e-8): ["V1 [10nV]"],
    ("current", 1): ["I (A)", "current_a", "I/A", "Amps", "I [amperes]", "I_A"],
    ("current", 1e-3): ["5V current (mA)", "CURRENT_MA"],
    ("current", 1e-11): ["I1L [10pA]"],
    ("charge", 3.6): ["charge_mAh"],
    ("irradiance", 1): [
        *("GHI (W/m^2)", "G [W m-2]", "G (W·m⁻²)", "ghi_wm2", "irr_w_m2", "irr_w_per_m2"),
        *("Irradiance (GHI) W/m2", "G (W/sq.m)", "G W m-2", "G (watts per square metre)"),
        *("Irradiance..W.m.2.", "G..W.m..2.", "solar_w_sqm", "w_per_sq_m", "ghi_W_m2_avg"),
        *("solar_wpm2", "Radiation (J/m2/s)"),
    ],
    ("irradiance", 1000 / 24): [
        *("GHI (kWh/m²/day)", "H (kW-hr/m^2/day)", "H (kWh m-2 day-1)", "H [kWh/(m²·d)]"),
        *("H (kWh/day/m2)", "H (kWh/sq m per day)", "ghi_kwh_m2_day", "GHI..kWh.m.2.d.1."),
    ],
    ("irradiance", 0.01): ["irr,microW/cm^2", "irr_uw_cm2"],
    ("irradiance", 10): ["G (mW/cm²)", "power_mW_cm2", "Power (mW) per cm2", "Power mW/cm2"],
    ("irradiation", 3600): ["H (Wh/m2)"],
    ("irradiation", 1e6): ["H (MJ/m2)", "solar_mj_m2", "SOLAR_MJ_M2", "Exposure (MJ/m*m)"],
    ("lux", 1): ["lux", "Light (lx)"],
    ("time", 1): ["t/s", "Time [sec]", "elapsed_seconds"],
    ("time", 1e-3): ["Timestamp(ms)", "millis", "timeMs", "TIME_MS"],
    ("time", 3600): ["Time (h)", "elapsedHours"],
}


@pytest.mark.parametrize(
    ("name", "kind", "scale"),
    [(name, *unit) for unit, names in SPELLINGS.items() for name in names],
)
def test_usual_spellings(name, kind, scale):
    unit = header_unit(name)
    assert (unit.kind, unit.scale) == (kind, exactly(scale))


@pytest.mark.parametrize(
    "name",
    [
        *("Value", "Sensor A", "Pressure (Pa)", "EC (uS/cm)", "wind m/s", "power_factor", "PV"),
        *("Power (%)", "Power (hp)", "Current (?A)", "power_w_per_kg", "E (W/m2/nm)", "5V rail"),
        *("Voltage x10 (V)", "Power (W/10)", "I (mA/cm2)", "Apparent power (VA)", "Power (A)"),
        *("power_uW_cm3", "power_w_kg", "current_mA_cm2", "power_w_1e-3", "Power (W) [10^-3]"),
        *("yield_kwh_kwp", "Power..W.kg.", "Power (W)/kWp", "Power per kg (W)", "g_w_sqft"),
        *("Power density (mW)", "Irradiance (W)", "G (W/m2/day)", "H (kWh/m2/month)"),
    ],
)
def test_what_is_no_unit_of_ours(name):
    assert header_unit(name) is None


@pytest.mark.parametrize(
    ("name", "doubtful"),
    [("power", True), ("POWER (MW)", True), ("P (MW)", True), ("Power (mW)", False)],
)
def test_an_assumption_is_marked(name, doubtful):
    assert bool(header_unit(name).doubt) == doubtful
