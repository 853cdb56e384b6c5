"""The harvester, the store, the supervisor and the loads. It shares nothing with the firmware.

While no load changes, the stored energy follows a linear equation, which is solved exactly.
A lump makes no heat, and the charger does not taper: it stops when the store itself is full.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import chain
from typing import NamedTuple

from lazynode_hil.boards.figures import Figures
from lazynode_hil.simulator.store import Store

# The heat in the store's resistance is held constant while the squared voltage moves by this much.
HEAT_STEP = 0.002
# Heat below this share of the power through the store needs no such steps.
NEGLIGIBLE_HEAT = 1e-4
# A charger limits its current, where constant power into an empty store would not.
_LEAST_V2 = 0.25


class Inflow(NamedTuple):
    """The harvester offers `power_w` until `until_s`, and then `lump_j` at once, if not None."""

    until_s: float
    power_w: float
    lump_j: float | None = None


class Circuit:
    """`books` has the joules harvested, and those that went to each use."""

    def __init__(
        self, store: Store, figures: Figures, harvest: Iterable[Inflow], initial_v: float
    ) -> None:
        self.store, self._figures = store, figures
        self.books: defaultdict[str, float] = defaultdict(float)
        self.time_s = 0.0
        self.powered = initial_v >= min(figures.on_v, store.floor_v)
        self.on_lump: Callable[[], None] = lambda: None
        # The extremes of the squared voltage, since whoever watches them last set them.
        self._volts2 = self.lowest_v2 = self.highest_v2 = initial_v**2
        self._span = store.span_at(self._volts2)
        self._siemens = figures.leakage_w / store.full_v**2
        self._draws: dict[str, float] = {}
        self._drawn_w = self._board_w = 0.0
        self._inflows = chain(harvest, [Inflow(math.inf, 0.0)])
        self.inflow = next(self._inflows)

    @property
    def volts(self) -> float:
        """With no load."""
        return math.sqrt(self._volts2)

    @property
    def charging_w(self) -> float:
        return self.inflow.power_w * self._figures.converter_efficiency

    @property
    def terminal_v(self) -> float:
        net_w = self.charging_w - self._drawn_w - self._board_w
        sagged_v2 = max(0.0, self._volts2 + 4 * self._figures.resistance_ohm * net_w)
        return min((self.volts + math.sqrt(sagged_v2)) / 2, self.store.full_v)

    @property
    def stored_j(self) -> float:
        span = self.store.spans[self._span]
        return span.low_j + span.half_f * (self._volts2 - span.low_v2)

    def set_draw(self, use: str, power_w: float) -> None:
        """A load beside the board's own, which lasts until it is changed or the power goes."""
        if power_w and self.powered:
            self._draws[use] = power_w
        else:
            self._draws.pop(use, None)
        self._drawn_w = sum(self._draws.values())

    def drop_draws(self) -> None:
        self._draws.clear()
        self._drawn_w = 0.0

    def switch_off(self) -> None:
        self.powered, self._board_w = False, 0.0
        self.drop_draws()

    def advance(self, until_s: float, use: str = "sleep", board_w: float = 0.0) -> bool:
        """Return False, and stop there, if the supervisor cuts the power on the way."""
        self._board_w = board_w * self.powered
        was_powered = self.powered
        while self.powered == was_powered:
            while self.inflow.until_s <= self.time_s:
                self._next_inflow()
            if self.time_s >= until_s:
                return True
            self._flow(min(until_s, self.inflow.until_s), use, False)
        return False

    def await_power(self, not_before_s: float, horizon_s: float) -> bool:
        """Let time pass until the supervisor starts the board. Return whether it does."""
        self.advance(min(not_before_s, horizon_s))
        while not self.powered and self.time_s < horizon_s:
            until_s = min(horizon_s, self.inflow.until_s)
            if until_s == math.inf:
                # The harvest is over, so it starts now or never.
                self._flow(self.time_s, "sleep", True)
                break
            self._flow(until_s, "sleep", True)
            self.advance(self.time_s)
        return self.powered

    def _next_inflow(self) -> None:
        lump_j, self.inflow = self.inflow.lump_j, next(self._inflows)
        if lump_j is None:
            return
        store, books = self.store, self.books
        taken_j = lump_j * self._figures.converter_efficiency
        offered_j, full_j = self.stored_j + taken_j, store.energy_j(store.full_v)
        books["harvested"] += lump_j
        books["converter"] += lump_j - taken_j
        books["spilled"] += max(0.0, offered_j - full_j)
        if taken_j:
            self._volts2 = store.full_v**2 if offered_j >= full_j else store.volts2(offered_j)
            self._span = store.span_at(self._volts2)
            self.highest_v2 = max(self.highest_v2, self._volts2)
        self.on_lump()

    def _flow(self, until_s: float, use: str, may_start: bool) -> None:
        """Go on to `until_s`, or to the first voltage at which something changes."""
        figures, books, volts2 = self._figures, self.books, self._volts2
        ohm, offered_w = figures.resistance_ohm, self.inflow.power_w
        charging_w = offered_w * figures.converter_efficiency
        net_w = charging_w - self._drawn_w - self._board_w
        spans = self.store.spans
        low_v2, high_v2, half_f, _ = spans[self._span]

        switch_v2 = -1.0
        if self.powered or may_start:
            # The supervisor sees the terminals. Past the peak of what the store can give, it sags
            # to nothing at once.
            switch_v = figures.off_v if self.powered else figures.on_v
            if -ohm * net_w > switch_v * switch_v:
                switch_v2 = -4 * ohm * net_w
            else:
                switch_v2 = max(0.0, switch_v - ohm * net_w / switch_v) ** 2
            if volts2 < switch_v2 if self.powered else volts2 >= switch_v2:
                self._switch()
                return

        heat_w = 0.0
        if ohm:
            held_v2 = volts2 if volts2 > _LEAST_V2 else _LEAST_V2
            amps = 2 * net_w / (held_v2**0.5 + max(0.0, held_v2 + 4 * ohm * net_w) ** 0.5)
            heat_w = amps * amps * ohm
        leak_w = self._siemens * volts2
        gain_w = net_w - heat_w - leak_w
        span_s, spill_w = until_s - self.time_s, 0.0
        if gain_w > 0 and volts2 >= high_v2:
            if self._span + 1 < len(spans):
                self._span += 1
                return
            gain_w, heat_w, spill_w = 0.0, 0.0, net_w - leak_w
        elif gain_w < 0 and volts2 <= low_v2 and self._span:
            self._span -= 1
            return

        decay_per_s = self._siemens / half_f
        effective_s = -math.expm1(-decay_per_s * span_s) / decay_per_s if decay_per_s else span_s
        end_v2 = volts2 + gain_w * effective_s / half_f
        if heat_w > NEGLIGIBLE_HEAT * abs(net_w):
            step_v2 = HEAT_STEP * held_v2
            low_v2, high_v2 = max(low_v2, volts2 - step_v2), min(high_v2, volts2 + step_v2)
        if self.powered and switch_v2 > low_v2:
            low_v2 = switch_v2
        elif may_start and switch_v2 < high_v2:
            high_v2 = switch_v2
        is_stopped = end_v2 < low_v2 or end_v2 > high_v2
        if is_stopped:
            end_v2 = low_v2 if gain_w < 0 else high_v2
            whole_s, effective_s = span_s, (end_v2 - volts2) * half_f / gain_w
            span_s, decayed = effective_s, decay_per_s * effective_s
            if decayed:
                span_s = -math.log1p(-decayed) / decay_per_s if decayed < 1 else whole_s
            until_s = min(until_s, self.time_s + span_s)

        self._volts2, self.time_s = end_v2, until_s
        # In this form, nothing cancels when the store leaks dry early in a long span.
        leaked_j = leak_w * effective_s + (net_w - heat_w - spill_w) * (span_s - effective_s)
        if leaked_j > 0.0:
            books["leakage"] += leaked_j
        books["resistance"] += heat_w * span_s
        books[use] += self._board_w * span_s
        for name, power_w in self._draws.items():
            books[name] += power_w * span_s
        if offered_w:
            books["harvested"] += offered_w * span_s
            books["converter"] += (offered_w - charging_w) * span_s
            books["spilled"] += spill_w * span_s
        if end_v2 < self.lowest_v2:
            self.lowest_v2 = end_v2
        elif end_v2 > self.highest_v2:
            self.highest_v2 = end_v2
        if is_stopped and end_v2 == switch_v2 and (gain_w < 0) == self.powered:
            self._switch()

    def _switch(self) -> None:
        self.powered, self._board_w = not self.powered, 0.0
        self.drop_draws()
