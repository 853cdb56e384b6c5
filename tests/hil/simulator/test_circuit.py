import math
import random
from itertools import accumulate, pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from lazynode_hil.boards.figures import Figures
from lazynode_hil.simulator.circuit import Circuit, Inflow
from lazynode_hil.simulator.store import Store

# 2 F hold 6.25 J at the floor, 4 J at the brown-out, 5.76 J at the restart and 25 J when full.
CAPACITOR = {"capacitance_f": 2.0, "floor_v": 2.5, "full_v": 5.0}
ROWS = [[1.5, 0.0], [2.2, 0.04], [3.0, 0.1], [3.6, 0.25], [3.7, 0.7], [4.3, 1.0]]
CELL = {"cell": ROWS, "capacity_ah": 0.002, "floor_v": 2.5, "full_v": 4.2}
both_stores = pytest.mark.parametrize("store", [CAPACITOR, CELL], ids=["capacitor", "cell"])

# The solver's own error, after 1e-11 a step. With no resistance, nothing more is allowed.
EXACT = 1e-7
# What the circuit says that it approximates. Repeated here, so that a coarser circuit fails.
HEAT_STEP, NEGLIGIBLE_HEAT, LEAST_V = 0.002, 1e-4, 0.5


class Physics:
    """Kirchhoff's laws, in charge. Leakage is a resistor across the store itself."""

    def __init__(self, store, figures):
        self.store, self.figures, self.full_v = store, figures, store["full_v"]
        if "cell" in store:
            self.table_v, shares = np.transpose(store["cell"])
            self.table_c = shares * 3600 * store["capacity_ah"]
        else:
            self.table_v = np.array([0.0, 10.0])
            self.table_c = self.table_v * store["capacitance_f"]

    def volts(self, coulombs):
        return float(np.interp(coulombs, self.table_c, self.table_v))

    def coulombs(self, volts):
        return float(np.interp(volts, self.table_v, self.table_c))

    def amps(self, volts, net_w):
        """Into the store: the root of (volts + ohm * amps) * amps = net_w that is nearer zero."""
        if ohm := self.figures.resistance_ohm:
            return (math.sqrt(max(0.0, volts**2 + 4 * ohm * net_w)) - volts) / (2 * ohm)
        return net_w / volts

    def terminal_v(self, volts, net_w):
        return volts + self.figures.resistance_ohm * self.amps(volts, net_w)

    def leak_a(self, volts):
        return volts * self.figures.leakage_w / self.full_v**2

    def flow(self, volts, net_w, span_s, stop=lambda volts: 1.0):
        """Until `stop` of the open-circuit voltage is zero, or the time is up."""

        def slopes(_, state):
            volts = self.volts(state[0])
            amps, leak_a = self.amps(volts, net_w), self.leak_a(volts)
            return amps - leak_a, leak_a * volts, amps**2 * self.figures.resistance_ohm

        def event(_, state):
            return stop(self.volts(state[0]))

        event.terminal = True
        start = [self.coulombs(volts), 0.0, 0.0]
        found = solve_ivp(
            slopes, (0, span_s), start, events=event, rtol=1e-11, atol=1e-13, max_step=span_s / 99
        )
        assert found.success
        coulombs, leaked_j, heat_j = found.y[:, -1]
        return SimpleNamespace(
            time_s=found.t[-1],
            volts=self.volts(coulombs),
            leaked_j=leaked_j,
            heat_j=heat_j,
            stopped=found.status == 1,
        )

    def after_lump(self, volts, lump_j):
        """The voltage, and the joules spilled. Each joule brings 1/volts coulombs."""
        leakless = Physics(self.store, Figures())
        end = leakless.flow(volts, 1.0, lump_j, lambda volts: self.full_v - volts)
        return end.volts, lump_j - end.time_s

    def live(self, volts, weather, load_w):
        """With no resistance: a load that the supervisor switches, and a charger that stops."""
        figures, now_s, is_on, switches_s = self.figures, 0.0, True, []
        books = dict.fromkeys(("harvested", "converter", "leakage", "spilled", "awake"), 0.0)
        for until_s, power_w, lump_j in weather:
            books["harvested"] += power_w * (until_s - now_s) + (lump_j or 0.0)
            while now_s < until_s:
                net_w = figures.converter_efficiency * power_w - load_w * is_on
                span_s, leak_w = until_s - now_s, volts * self.leak_a(volts)
                low_v, high_v = (figures.off_v, self.full_v) if is_on else (0.0, figures.on_v)
                if is_on and volts > self.full_v - 1e-9 and net_w > leak_w:
                    end = SimpleNamespace(time_s=span_s, volts=volts, stopped=False)
                    end.leaked_j = leak_w * span_s
                    books["spilled"] += (net_w - leak_w) * span_s
                else:
                    edge_v = high_v if net_w > leak_w else low_v
                    end = self.flow(volts, net_w, span_s, lambda v, edge_v=edge_v: v - edge_v)
                books["leakage"] += end.leaked_j
                books["awake"] += load_w * is_on * end.time_s
                volts, now_s = end.volts, now_s + end.time_s if end.stopped else until_s
                if end.stopped and edge_v != self.full_v:
                    is_on = not is_on
                    switches_s.append(now_s)
            if lump_j:
                volts, spilled_j = self.after_lump(volts, figures.converter_efficiency * lump_j)
                books["spilled"] += spilled_j
                if not is_on and volts >= figures.on_v:
                    is_on = True
                    switches_s.append(now_s)
        books["converter"] = books["harvested"] * (1 - figures.converter_efficiency)
        return volts, switches_s, books


def circuit_of(store, initial_v, harvest=(), **figures):
    return Circuit(Store.of(store), Figures(**figures), harvest, initial_v)


def steady(store, initial_v, harvest_w=0.0, **figures):
    circuit = circuit_of(store, initial_v, [Inflow(1e9, harvest_w)], **figures)
    return circuit, Physics(store, Figures(**figures))


def test_lumps_spill_and_the_radio_drains():
    lumps = [Inflow(0, 0, 9.75), Inflow(2, 0, 20), Inflow(3, 0, 1)]
    circuit, seen = circuit_of(CAPACITOR, 2.5, lumps), []
    books = circuit.books
    circuit.on_lump = lambda: seen.append((circuit.stored_j, books["radio"], books["spilled"]))
    circuit.advance(0)
    assert circuit.volts == 4.0
    circuit.lowest_v2 = 16.0
    circuit.set_draw("radio", 1.5)
    assert circuit.advance(2.5)
    assert seen == [(16, 0, 0), (25, 3, 8)]
    assert (circuit.lowest_v2, circuit.highest_v2, circuit.stored_j) == (13, 25, 24.25)


def test_the_board_restarts_only_at_the_supervisors_upper_threshold():
    circuit = circuit_of(CAPACITOR, 2.5, [Inflow(10, 0, 1.7), Inflow(20, 0, 0.1)])
    assert not circuit.advance(5, "sleep", 1.0)
    assert circuit.time_s == 2.25
    assert not circuit.await_power(3, horizon_s=15)
    assert circuit.await_power(10, horizon_s=math.inf)
    assert circuit.time_s == 20


def test_a_full_store_still_waits_out_the_supervisors_delay():
    circuit = circuit_of(CAPACITOR, 5.0)
    circuit.set_draw("radio", 1.0)
    circuit.switch_off()
    assert circuit.await_power(0.2, math.inf)
    assert (circuit.time_s, circuit.volts) == (0.2, 5.0)


@both_stores
def test_leakage_and_two_loads_follow_their_equation_to_a_brown_out(store):
    circuit, physics = steady(store, 4.2, leakage_w=0.5)
    circuit.set_draw("radio", 0.2)
    assert circuit.advance(10, "sleep", 0.1)
    assert circuit.volts == pytest.approx(physics.flow(4.2, -0.3, 10).volts, rel=EXACT)
    assert not circuit.advance(1000, "sleep", 0.1)
    end = physics.flow(4.2, -0.3, 100, lambda volts: volts - 2.0)
    books = circuit.books
    assert (circuit.time_s, books["leakage"], books["radio"], books["sleep"]) == pytest.approx(
        (end.time_s, end.leaked_j, 0.2 * end.time_s, 0.1 * end.time_s), rel=EXACT
    )
    assert circuit.lowest_v2 == 4.0


@both_stores
def test_a_day_of_brown_outs_lumps_and_spill_follows_the_equations(store):
    weather = [
        *(Inflow(70, 0.1), Inflow(130, 0.3), Inflow(135, 0.0, 9.0), Inflow(190, 1.6)),
        *(Inflow(200, 0.0, 30.0), Inflow(300, 0.02, 5.0), Inflow(320, 0.25)),
    ]
    figures = {"converter_efficiency": 0.8, "leakage_w": 0.08}
    circuit, switches_s = circuit_of(store, 3.65, weather, **figures), []
    while circuit.time_s < 320:
        if not circuit.advance(320, "awake", 0.5):
            switches_s.append(circuit.time_s)
            if circuit.await_power(0, 320):
                switches_s.append(circuit.time_s)

    volts, exact_s, books = Physics(store, Figures(**figures)).live(3.65, weather, 0.5)
    assert len(exact_s) > 8
    assert min(books.values()) > 5
    assert switches_s == pytest.approx(exact_s, rel=EXACT)
    assert {use: circuit.books[use] for use in books} == pytest.approx(books, rel=EXACT)
    # A time that is out by EXACT moves this much energy, into at least 0.4 F at 2 V.
    assert circuit.volts == pytest.approx(volts, abs=EXACT * 320 * 0.5 / 0.8)


def assert_within_the_heats_steps(circuit, physics, start_v, end, net_w):
    """Heat goes as V^-2 times V/sqrt(V^2 + 4RP), so that is how it errs in one step of V^2."""
    low_v, ohm = min(start_v, end.volts), physics.figures.resistance_ohm
    heat_error = HEAT_STEP * max(1.0, low_v / math.sqrt(low_v**2 + 4 * ohm * net_w))
    most_heat_w = ohm * physics.amps(low_v, net_w) ** 2
    lost_w = most_heat_w + physics.figures.leakage_w
    time_error = heat_error * most_heat_w / (net_w - lost_w if net_w > 0 else -net_w)
    assert end.heat_j / abs(net_w * end.time_s) > 20 * time_error, "the heat would go unseen"
    assert circuit.time_s == pytest.approx(end.time_s, rel=time_error)
    assert circuit.books["resistance"] == pytest.approx(end.heat_j, rel=heat_error + time_error)
    assert circuit.books["leakage"] == pytest.approx(end.leaked_j, rel=time_error)
    assert circuit.volts == pytest.approx(end.volts, rel=EXACT)


@both_stores
@pytest.mark.parametrize("ohm", [0.1, 3.0])
def test_the_sag_across_the_resistance_brings_the_brown_out_forward(store, ohm):
    circuit, physics = steady(store, 4.2, 0.1, resistance_ohm=ohm, leakage_w=0.02)
    circuit.set_draw("radio", 0.5)
    circuit.advance(0, "awake", 0.1)
    assert circuit.terminal_v == pytest.approx(physics.terminal_v(4.2, -0.5), rel=1e-12)
    assert not circuit.advance(1000, "awake", 0.1)
    end = physics.flow(4.2, -0.5, 100, lambda volts: physics.terminal_v(volts, -0.5) - 2.0)
    assert end.volts == pytest.approx(2.0 + ohm * 0.25)
    assert_within_the_heats_steps(circuit, physics, 4.2, end, -0.5)


@both_stores
def test_the_charging_current_lifts_the_terminals_and_brings_the_start_forward(store):
    figures = {"resistance_ohm": 3.0, "leakage_w": 0.02, "converter_efficiency": 0.5}
    circuit, physics = steady(store, 1.6, 0.4, **figures)
    assert circuit.await_power(0, 1000)
    end = physics.flow(1.6, 0.2, 100, lambda volts: physics.terminal_v(volts, 0.2) - 2.4)
    assert circuit.terminal_v == pytest.approx(2.4)
    assert_within_the_heats_steps(circuit, physics, 1.6, end, 0.2)


@both_stores
def test_a_store_with_resistance_fills_and_then_spills_all_but_its_leakage(store):
    circuit, physics = steady(store, 2.5, 1.0, resistance_ohm=1.0, leakage_w=0.02)
    assert circuit.advance(100)
    full_v = store["full_v"]
    assert circuit.terminal_v == circuit.volts == full_v
    end = physics.flow(2.5, 1.0, 100, lambda volts: volts - full_v)
    # While it charges, the heat errs by one step at most. What is not heat is spilled.
    spilled_j = 0.98 * (100 - end.time_s)
    assert circuit.books["spilled"] == pytest.approx(spilled_j, abs=HEAT_STEP * end.heat_j)


def test_heat_too_small_for_steps_stays_small():
    # 0.99e-4 of the load at 5 V, and 6.25 times that at 2 V.
    circuit, physics = steady(CAPACITOR, 5.0, resistance_ohm=0.0245)
    assert not circuit.advance(1000, "awake", 0.1)
    end = physics.flow(5.0, -0.1, 300, lambda volts: physics.terminal_v(volts, -0.1) - 2.0)
    assert circuit.time_s == pytest.approx(end.time_s, rel=NEGLIGIBLE_HEAT * (6.25 - 1))


@both_stores
def test_the_terminals_collapse_past_the_most_power_that_the_store_can_give(store):
    # V^2/4R falls to 1 W at 3.46 V, with the terminals still at 1.73 V.
    circuit, physics = steady(store, 4.2, resistance_ohm=3.0, off_v=1.6)
    assert not circuit.advance(1000, "awake", 1.0)
    end = physics.flow(4.2, -1.0, 30, lambda volts: volts**2 - 12.0)
    assert circuit.volts == pytest.approx(end.volts, rel=EXACT)
    # The time is a one-sided sum over energy of 1/(load + heat), which falls from 1 to 1/2 at
    # most. It errs by the largest step times that fall.
    farads = max(np.diff(physics.table_c) / np.diff(physics.table_v))
    error_s = HEAT_STEP * farads * 4.2**2 / 2 * (1 - 1 / 2)
    assert 0 < circuit.time_s - end.time_s < error_s < 0.03 * end.time_s


def test_a_load_that_the_store_cannot_carry_cuts_the_power_at_once():
    circuit = circuit_of(CAPACITOR, 5.0, resistance_ohm=30.0)
    circuit.set_draw("radio", 25 / 120 + 1e-6)
    assert not circuit.advance(1.0)
    assert (circuit.time_s, circuit.terminal_v) == (0.0, 5.0)


@pytest.mark.parametrize("ohm", [0.0, 2.0])
def test_an_empty_store_starts_the_board(ohm):
    circuit, physics = steady(CAPACITOR, 0.0, 0.1, resistance_ohm=ohm, leakage_w=0.05)
    assert not circuit.powered
    assert circuit.await_power(0, 1000)
    # A microvolt holds 1e-12 J, and spares the solver a division by zero.
    end = physics.flow(1e-6, 0.1, 200, lambda volts: physics.terminal_v(volts, 0.1) - 2.4)
    # Below LEAST_V the circuit limits the current, and so saves at most the heat made there.
    low = physics.flow(1e-6, 0.1, 10, lambda volts: volts - LEAST_V)
    least_gain_w = 0.1 - ohm * physics.amps(LEAST_V, 0.1) ** 2 - 0.05 * (2.4 / 5) ** 2
    steps_s = HEAT_STEP * end.heat_j / least_gain_w + EXACT * end.time_s
    assert -low.heat_j / 0.099 - steps_s < circuit.time_s - end.time_s < steps_s


def test_a_cell_holds_next_to_nothing_below_its_table():
    cell = {"cell": [[3.0, 0.0], [4.2, 1.0]], "capacity_ah": 1.0, "floor_v": 3.0, "full_v": 4.2}
    circuit = circuit_of(cell, 4.2, off_v=2.5, on_v=2.9)
    assert not circuit.advance(1e6, "awake", 1.0)
    assert circuit.time_s == pytest.approx(3600 * 3.6, rel=1e-3)


def test_a_worn_store_holds_its_share():
    for store in (CAPACITOR, CELL):
        worn, new = Store.of(store, 0.8), Store.of(store)
        assert worn.energy_j(3.9) == pytest.approx(0.8 * new.energy_j(3.9))


@pytest.mark.parametrize("leakage_w", [0.0, 0.1])
def test_waiting_for_ever_ends_with_the_harvest(leakage_w):
    circuit = circuit_of(CAPACITOR, 1.0, [Inflow(10, 0.1)], leakage_w=leakage_w)
    assert not circuit.await_power(0, math.inf)
    assert circuit.time_s == 10
    assert circuit.books["harvested"] == 1.0


def test_nothing_draws_while_the_power_is_off():
    circuit = circuit_of(CAPACITOR, 1.0)
    circuit.set_draw("radio", 1.0)
    assert circuit.advance(0.5, "awake", 1.0)
    assert circuit.volts == 1.0


def test_a_store_that_leaks_dry_at_once_leaks_just_what_it_held():
    circuit = circuit_of(CAPACITOR, 1.9, leakage_w=7.0)
    circuit.advance(1e10)
    assert circuit.books["leakage"] == pytest.approx(1.9**2, rel=1e-12)


def test_rounding_never_makes_the_leakage_negative():
    for span_s in np.geomspace(1e-9, 1e-6, 200):
        circuit, _ = steady(CAPACITOR, 0.0, 0.1, leakage_w=1e-12)
        circuit.advance(span_s)
        assert circuit.books["leakage"] >= 0


def test_a_lump_that_all_but_fills_the_store_does_not_overfill_it():
    # Rounding would carry a few of these past the top.
    rng = random.Random(0)
    for _ in range(10_000):
        store, _ = random_store(rng)
        lump_j = math.nextafter(store.energy_j(store.full_v), 0)
        circuit = Circuit(store, Figures(), [Inflow(0, 0, lump_j), Inflow(1, 1.0)], 0.0)
        circuit.advance(1)
        assert circuit.highest_v2 <= store.full_v**2


def decades(rng, least, most):
    return 10 ** rng.uniform(least, most)


def random_store(rng):
    """With the voltages at which its spans meet."""
    edges_v = list(accumulate(decades(rng, -2, 0.3) for _ in range(rng.randint(3, 7))))
    edges_v = [volts + 0.2 for volts in edges_v]
    settings = {"floor_v": edges_v[0], "full_v": rng.choice(edges_v[-2:])}
    if rng.random() < 0.5:
        settings["capacitance_f"] = decades(rng, -5, 3)
    else:
        shares = sorted(rng.random() for _ in edges_v)
        settings["cell"] = list(zip(edges_v, [0.0, *shares[1:]], strict=True))
        settings["capacity_ah"] = decades(rng, -6, 1)
    return Store.of(settings), [volts for volts in edges_v if volts <= settings["full_v"]]


class Watched(Circuit):
    """An endless loop fails, rather than hangs."""

    steps = 0

    def _flow(self, *arguments):
        self.steps += 1
        assert self.steps < 1e6
        super()._flow(*arguments)


@pytest.mark.parametrize("seed", range(4))
def test_the_books_close_whatever_happens(seed):
    rng = random.Random(seed)
    for _ in range(200):
        check_a_random_life(rng)


def check_a_random_life(rng):
    """Thresholds often sit on the spans' edges, and powers often cancel exactly."""
    store, edges_v = random_store(rng)
    full_j, scale_s = store.energy_j(store.full_v), decades(rng, -2, 6)
    powers_w = [0.0, *(decades(rng, -4, 1.5) * full_j / scale_s for _ in range(3))]
    off_v, on_v = sorted(rng.sample([*edges_v, rng.uniform(0.1, store.full_v)], 2))
    figures = Figures(
        off_v=off_v,
        on_v=on_v,
        converter_efficiency=rng.choice([1.0, rng.uniform(0.1, 1)]),
        leakage_w=rng.choice([*powers_w, powers_w[1] * 1e-12, powers_w[1] * 1e6]),
        resistance_ohm=rng.choice([0, 0, decades(rng, -7, 1) * off_v**2 / max(powers_w)]),
    )

    def pause_s():
        return scale_s * rng.choice([0.0, decades(rng, -17, -3), decades(rng, -3, 1)])

    lumps_j = [None, None, None, 0.0, full_j, *map(store.energy_j, edges_v)]
    times_s = accumulate(pause_s() for _ in range(20))
    harvest = [Inflow(time_s, rng.choice(powers_w), rng.choice(lumps_j)) for time_s in times_s]
    initial_v = rng.choice([0.0, *edges_v])
    circuit = Watched(store, figures, harvest, initial_v)
    for _ in range(30):
        before_s = circuit.time_s
        until_s = before_s + pause_s()
        circuit.set_draw("radio", rng.choice(powers_w))
        if not circuit.powered:
            circuit.await_power(rng.uniform(before_s, until_s), until_s)
        elif rng.random() < 0.05:
            circuit.switch_off()
        elif circuit.advance(until_s, "awake", rng.choice(powers_w)):
            assert circuit.time_s == until_s
        assert before_s <= circuit.time_s <= until_s
        assert 0 <= circuit.lowest_v2 <= circuit.highest_v2 <= store.full_v**2
        assert 0 <= circuit.terminal_v <= store.full_v
        assert all(energy_j >= 0 for energy_j in circuit.books.values())
        income_j = store.energy_j(initial_v) + circuit.books["harvested"]
        used_j = sum(energy_j for use, energy_j in circuit.books.items() if use != "harvested")
        assert used_j + store.energy_j(circuit.volts) == pytest.approx(income_j, rel=1e-9, abs=0)

    offered_j = 0.0
    for before, (until_s, power_w, lump_j) in pairwise([Inflow(0.0, 0.0), *harvest]):
        offered_j += power_w * max(0.0, min(until_s, circuit.time_s) - before.until_s)
        # A brown-out may come between the flow and its lump.
        is_past = until_s < circuit.inflow.until_s
        offered_j += (lump_j or 0.0) * is_past
    if circuit.inflow.until_s > circuit.time_s:
        assert circuit.books["harvested"] == pytest.approx(offered_j, abs=1e-9 * full_j, rel=1e-9)
