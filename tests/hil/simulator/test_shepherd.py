"""The circuit against the virtual source of Shepherd, a testbed by the NES Lab.

Both are given a boost charger, a leaking capacitor, a switch with hysteresis, and a load behind a
buck converter. Shepherd steps through it in fixed point, 10 us at a time.
"""

import json
import subprocess
import sys
from itertools import pairwise

import pytest

from lazynode_hil.boards.figures import Figures
from lazynode_hil.simulator.circuit import Circuit, Inflow
from lazynode_hil.simulator.store import Store

# Shepherd knows the voltage in 128 steps, here of 40 mV. The thresholds lie between two steps.
FARADS, FULL_V, START_V, ON_V, OFF_V, LEAK_OHM = 100e-6, 5.12, 2.0, 3.2, 2.4, 10e3
CHARGER, BUCK, PANEL_V, LOAD_V, LOAD_A = 0.75, 0.8, 2.0, 1.8, 0.008
# Until when, and the panel's amps: dim, bright enough to spill, dark, and dimmer.
WEATHER = [(0.2, 0.004), (0.3, 0.03), (0.42, 0.0), (0.6, 0.003)]
STEP_S = 1e-5


def run_shepherd():
    from shepherd_core.data_models.base.calibration import CalibrationEmulator
    from shepherd_core.data_models.content.virtual_source_config import VirtualSourceConfig
    from shepherd_core.data_models.content.virtual_storage_config import VirtualStorageConfig
    from shepherd_core.vsource import VirtualSourceModel

    storage = VirtualStorageConfig.capacitor(
        C_uF=1e6 * FARADS, V_rated=FULL_V, SoC_init=START_V / FULL_V, R_leak_Ohm=LEAK_OHM
    )
    config = VirtualSourceConfig(
        name="lazynode",
        inherit_from="neutral",
        storage=storage,
        enable_boost=True,
        LUT_input_efficiency=[[CHARGER] * 12] * 12,
        enable_buck=True,
        LUT_output_efficiency=[BUCK] * 12,
        V_output_mV=1e3 * LOAD_V,
        C_output_uF=0,
        V_intermediate_enable_output_threshold_mV=1e3 * ON_V,
        V_intermediate_disable_output_threshold_mV=1e3 * OFF_V,
    )
    source = VirtualSourceModel(config, CalibrationEmulator())
    switches_s, volts, is_on, steps = [], [], False, 0
    for until_s, amps in WEATHER:
        while steps < round(until_s / STEP_S):
            output_uv = source.iterate_sampling(1e6 * PANEL_V, 1e9 * amps, 1e9 * LOAD_A * is_on)
            steps += 1
            if is_on != (is_on := output_uv > 0.5e6 * LOAD_V):
                switches_s.append(steps * STEP_S)
        volts.append(FULL_V * source.cnv.storage.SoC_1_n62 / 2**62)
    charged_j, load_j = (1e-15 * STEP_S * fw for fw in (source.W_inp_fWs, source.W_out_fWs))
    return {"switches_s": switches_s, "volts": volts, "energies_j": [charged_j, load_j]}


def run_circuit(**changes):
    figures = {"converter_efficiency": CHARGER, "leakage_w": FULL_V**2 / LEAK_OHM}
    figures |= {"on_v": ON_V, "off_v": OFF_V, "load_w": LOAD_V * LOAD_A / BUCK} | changes
    load_w = figures.pop("load_w")
    store = Store.of({"capacitance_f": FARADS, "floor_v": ON_V, "full_v": FULL_V})
    harvest = [Inflow(until_s, PANEL_V * amps) for until_s, amps in WEATHER]
    circuit = Circuit(store, Figures(**figures), harvest, START_V)
    switches_s, volts, books = [], [], circuit.books
    for until_s, _ in WEATHER:
        while circuit.time_s < until_s:
            was_on = circuit.powered
            if was_on:
                circuit.advance(until_s, "awake", load_w)
            else:
                circuit.await_power(0, until_s)
            switches_s += [circuit.time_s] * (circuit.powered != was_on)
        volts.append(circuit.volts)
    energies_j = [books["harvested"] - books["converter"], books["awake"]]
    return {"switches_s": switches_s, "volts": volts, "energies_j": energies_j}


def measures(run):
    """Each stretch on or off counts by itself, which is stricter than their sums."""
    stretches_s = [end - start for start, end in pairwise([0.0, *run["switches_s"]])]
    return stretches_s + run["volts"] + run["energies_j"]


@pytest.fixture(scope="module")
def shepherd():
    # In a process of its own, since importing it reconfigures logging.
    output = subprocess.run([sys.executable, __file__], check=True, stdout=subprocess.PIPE).stdout
    return json.loads(output)


def test_the_circuit_agrees_with_shepherd_within_two_percent(shepherd):
    assert len(shepherd["switches_s"]) >= 10
    assert max(shepherd["volts"]) == pytest.approx(FULL_V, rel=1e-3)
    assert measures(run_circuit()) == pytest.approx(measures(shepherd), rel=0.02)


@pytest.mark.parametrize(
    "mistake",
    [
        {"converter_efficiency": 1.03 * CHARGER},
        {"leakage_w": 0.8 * FULL_V**2 / LEAK_OHM},
        {"load_w": 1.03 * LOAD_V * LOAD_A / BUCK},
        {"on_v": ON_V + 0.03},
        {"off_v": OFF_V + 0.03},
    ],
    ids=lambda mistake: next(iter(mistake)),
)
def test_every_part_matters_to_that_agreement(shepherd, mistake):
    assert measures(run_circuit(**mistake)) != pytest.approx(measures(shepherd), rel=0.02)


if __name__ == "__main__":
    print(json.dumps(run_shepherd()))
