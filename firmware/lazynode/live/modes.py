"""Mixes a packet radio's modes and pauses, so that it draws the policy's mean power."""

from lazynode.floats import INFINITY
from lazynode.job import build_curve
from lazynode.live.pacing import STARTS_PER_BATCH, packet_j
from lazynode.live.packets import HEADER_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lazynode.live.config import Settings


class ModePlan:
    """It becomes the `plan` of a PacketPacer."""

    def __init__(self, radio: "Settings", pacer: "Any") -> None:
        self._pacer, self._modes, self._start_j = pacer, radio["modes"], radio.get("start_j", 0.0)
        self._packet_bits = 8.0 * (radio["packet_bytes"] - HEADER_BYTES)
        table = [(mode["power_w"], self._packet_bits / mode["airtime_s"]) for mode in self._modes]
        self.curve = curve = build_curve(1.0, 1.0, 1, 0.0, INFINITY, table)
        pacer.plan, pacer.cheapest = (
            self,
            self._modes[curve.setting(curve.efficient_power_w)[0] - 1],
        )
        # The credit is what the plan has granted so far, and the radio has not drawn.
        self._power_w = self.budget_j = self._credit_j = 0.0
        # What faster modes may cost beyond the cheapest. Only the guard sets a limit.
        self.wastable_j = INFINITY

    def follow(self, power_w: float, budget_j: float) -> None:
        self._power_w, self.budget_j = power_w, budget_j

    def least_budget_j(self) -> float:
        """With less, the plan's faster mode cannot be used."""
        return packet_j(self._modes[self.curve.setting(self._power_w)[0] - 1])

    def bits_left(self) -> float:
        return self._packets_left() * self._packet_bits

    def allows(self, mode: "Settings") -> bool:
        if packet_j(mode) - packet_j(self._pacer.cheapest) > self.wastable_j:
            return False
        return self._power_w > 0.0 and packet_j(mode) <= self.budget_j

    def choose(self) -> "tuple[Settings, int]":
        """The next packet's mode, and how long to sleep first."""
        pacer, (upper, _, lower) = self._pacer, self.curve.setting(self._power_w)
        mode = self._modes[upper - 1]
        short_j = self._excess_j(mode) - self._credit_j
        if not (lower or pacer.radio.is_on) and self._is_sparing(mode):
            rest_j = (self._packets_left() - 1) * self._excess_j(mode)
            short_j += self._start_j + min(rest_j, STARTS_PER_BATCH * self._start_j)
        # The slower of the two goes first, so the node is never ahead of its plan.
        if short_j > 1e-3 * self._power_w:
            if lower:
                mode = self._modes[lower - 1]
            elif pacer.is_paced:
                wait_ms = min(pacer.period_ms, int(1000.0 * short_j / self._power_w) + 1)
                self._credit_j += 1e-3 * wait_ms * self._power_w
                return mode, wait_ms
        return (mode if pacer.affords(mode) else pacer.cheapest), 0

    def book(self, mode: "Settings", extra_j: float) -> None:
        """A packet has been sent, and starting the radio or its retries cost `extra_j` more."""
        spent_j = packet_j(mode) + extra_j
        credit_j = self._credit_j - self._excess_j(mode) - extra_j * self._is_sparing(mode)
        most_j = self._pacer.least_j + spent_j + STARTS_PER_BATCH * self._start_j
        self._credit_j = min(credit_j, most_j)
        self.budget_j -= spent_j
        self.wastable_j -= packet_j(mode) - packet_j(self._pacer.cheapest)

    def _packets_left(self) -> int:
        return self._pacer.outbox.count - self._pacer.outbox.sent

    def _is_sparing(self, mode: "Settings") -> bool:
        """Whether the plan leaves the radio off for much of the time."""
        return self._power_w < 0.9 * mode["power_w"]

    def _excess_j(self, mode: "Settings") -> float:
        return (mode["power_w"] - self._power_w) * mode["airtime_s"]
