"""Mixes a packet radio's modes and pauses, so that it draws the policy's mean power."""

from lazynode.floats import INFINITY
from lazynode.rates.table import ModeTable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lazynode.curves import Curve
    from lazynode.live.pacing.pacer import Pacer
    from lazynode.live.radios import Mode


class ModeMixer:
    """The course of a PacketPacer. Packets worth `batch_j` make a start worth its `start_j`."""

    def __init__(
        self, pacer: "Pacer", modes: "list[Mode]", start_j: float, batch_j: float
    ) -> None:
        self._pacer, self._modes, self._start_j, self._batch_j = pacer, modes, start_j, batch_j
        self._packet_bits = 8.0 * pacer.outbox.room_bytes(False)
        table = [(mode.power_w, self._packet_bits / mode.airtime_s) for mode in modes]
        self.curve: Curve = ModeTable(table)
        self.cheapest = self._faster_mode(self.curve.efficient_power_w)
        # The credit is what the plan has granted so far, and the radio has not drawn.
        self._power_w = self.budget_j = self._credit_j = 0.0
        # What faster modes may cost beyond the cheapest. Only the guard sets a limit.
        self.wastable_j = INFINITY

    def follow(self, power_w: float, budget_j: float) -> None:
        self._power_w, self.budget_j = power_w, budget_j

    def least_budget_j(self) -> float:
        """With less, the plan's faster mode cannot be used."""
        return self._faster_mode(self._power_w).packet_j

    def bits_left(self) -> float:
        return self._packets_left() * self._packet_bits

    def allows(self, mode: "Mode") -> bool:
        if mode.packet_j - self.cheapest.packet_j > self.wastable_j:
            return False
        return self._power_w > 0.0 and mode.packet_j <= self.budget_j

    def choose(self, affords: "Callable[[Mode], bool]") -> "tuple[Mode, int]":
        """The next packet's mode, and how long to sleep first."""
        pacer, (upper, _, lower) = self._pacer, self.curve.setting(self._power_w)
        mode = self._modes[upper - 1]
        short_j = self._excess_j(mode) - self._credit_j
        if not (lower or pacer.radio.is_on) and self._is_sparing(mode):
            rest_j = (self._packets_left() - 1) * self._excess_j(mode)
            short_j += self._start_j + min(rest_j, self._batch_j)
        # The slower of the two goes first, so the node is never ahead of its plan.
        if short_j > 1e-3 * self._power_w:
            if lower:
                mode = self._modes[lower - 1]
            elif pacer.is_paced:
                wait_ms = min(pacer.measure_ms, int(1000.0 * short_j / self._power_w) + 1)
                self._credit_j += 1e-3 * wait_ms * self._power_w
                return mode, wait_ms
        return (mode if affords(mode) else self.cheapest), 0

    def book(self, mode: "Mode", extra_j: float) -> None:
        """A packet has been sent, and starting the radio or its retries cost `extra_j` more."""
        spent_j = mode.packet_j + extra_j
        credit_j = self._credit_j - self._excess_j(mode) - extra_j * self._is_sparing(mode)
        most_j = self._pacer.least_j + spent_j + self._batch_j
        self._credit_j = min(credit_j, most_j)
        self.budget_j -= spent_j
        self.wastable_j -= mode.packet_j - self.cheapest.packet_j

    def _faster_mode(self, power_w: float) -> "Mode":
        return self._modes[self.curve.setting(power_w)[0] - 1]

    def _packets_left(self) -> int:
        return self._pacer.outbox.count - self._pacer.outbox.sent

    def _is_sparing(self, mode: "Mode") -> bool:
        """Whether the plan leaves the radio off for much of the time."""
        return self._power_w < 0.9 * mode.power_w

    def _excess_j(self, mode: "Mode") -> float:
        return (mode.power_w - self._power_w) * mode.airtime_s
