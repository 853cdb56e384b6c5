"""Paces the PWM radio, whose power may change in mid-packet."""

from math import ceil

from lazynode.ledger import Sum
from lazynode.live.pacing.pacer import Pacer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lazynode.curves import Curve
    from lazynode.live.energy.gauge import Gauge
    from lazynode.live.radios.pwm import PwmRadio

# A shorter burst is not worth the measurement that follows it, unless it ends the job.
_SHORTEST_BURST_S = 1e-4
# A step has up to two bursts, each rounded up to a microsecond.
_ROUNDING_S = 2e-6


class LevelPacer(Pacer):
    """A packet is handed over once the channel has had the time to carry its bits."""

    radio: "PwmRadio"

    def __init__(
        self,
        gauge: "Gauge",
        measure_s: float,
        checkpoint_s: float,
        curve: "Curve",
        modes: "list[tuple[float, float]]",
        freq_hz: int,
        full_w: float,
    ) -> None:
        Pacer.__init__(self, gauge, measure_s, checkpoint_s)
        # The curve's mode 0 is sleep. With no other, the radio has every level.
        self.curve, self._levels_w = curve, [0.0] + [power_w for power_w, _ in modes]
        self.least_j = self.headroom_j = 2.0 * _ROUNDING_S * full_w / gauge.least_share
        self._longest_s = 1e-3 * min(self.measure_ms, self._checkpoint_ms // 2)
        self._cycle_ms = ceil(1000.0 / freq_hz) + 1
        self._carried = Sum(0.0)
        self._mean_w = self._mean_bps = self.budget_j = self.wastable_j = 0.0
        self._phases: list[tuple[float, float, float]] = []

    def course(self) -> "LevelPacer":
        return self

    def follow(self, power_w: float, budget_j: float) -> None:
        self.budget_j = budget_j
        self._phases = []
        self._mean_w = self._mean_bps = 0.0
        upper_w, upper_share, lower_w = self._levels(power_w)
        for wanted_w, share in ((upper_w, upper_share), (lower_w, 1.0 - upper_share)):
            if share > 0.0:
                level_w = self.radio.nearest_w(wanted_w)
                rate_bps = self.curve.rate_bps(level_w)
                self._phases.append((share, level_w, rate_bps))
                self._mean_w += share * level_w
                self._mean_bps += share * rate_bps

    def least_budget_j(self) -> float:
        """With this much a step is sure to send, whatever the rounding."""
        return 2.0 * _SHORTEST_BURST_S * self._mean_w

    def _levels(self, power_w: float) -> "tuple[float, float, float]":
        """(a level, its share of the time, the level for the rest)."""
        if len(self._levels_w) > 1:
            upper, share, lower = self.curve.setting(power_w)
            return self._levels_w[upper], share, self._levels_w[lower]
        # Below the efficient power, the curve counts on bursts. So that level is rounded up.
        radio = self.radio
        on_w = max(power_w, radio.nearest_w(self.curve.efficient_power_w + 0.5 * radio.step_w))
        return on_w, power_w / on_w, 0.0

    def bits_left(self) -> float:
        outbox = self.outbox
        return 8.0 * (outbox.size - outbox.sent * outbox.data_bytes) - self._carried.value

    def step(self, safe_j: float) -> float:
        span_s = self._span_s(safe_j) if self._mean_bps else 0.0
        self._left_j, self.is_starved = safe_j, not span_s
        self.wait_ms = 0 if span_s else self.measure_ms
        if not span_s:
            return 0.0
        spent_j = 0.0
        for share, level_w, rate_bps in self._phases:
            if not self.outbox.next_bytes():
                break
            if not level_w:
                self.rest(int(1000.0 * share * span_s))
                continue
            burst_us = ceil(1e6 * share * span_s)
            self._save_before(burst_us // 1000 + 1)
            self.radio.drive(level_w)
            self._clock.hold(burst_us)
            self.radio.rest()
            # A new duty starts with the next cycle. Light sleep before that could freeze it high.
            self._awake_until_ms = self._clock.now_ms() + self._cycle_ms
            spent_j += level_w * 1e-6 * burst_us
            self._left_j = safe_j - spent_j
            self._hand_over(rate_bps * 1e-6 * burst_us)
        self.budget_j -= spent_j
        if self.outbox.next_bytes():
            self._save_if_low(spent_j)
        return spent_j

    def _span_s(self, safe_j: float) -> float:
        wanted_s = min(self._longest_s, self.bits_left() / self._mean_bps)
        safe_j -= _ROUNDING_S * self._phases[0][1]
        afforded_s = min(
            self.budget_j / self._mean_w, safe_j / (self._mean_w + self._gauge.idle_w)
        )
        if afforded_s >= wanted_s:
            return wanted_s
        return afforded_s if afforded_s >= min(_SHORTEST_BURST_S, 0.1 * wanted_s) else 0.0

    def _hand_over(self, bits: float) -> None:
        outbox = self.outbox
        self._carried.add(bits)
        while 0 < (packet_bits := 8 * outbox.next_bytes()) <= self._carried.value:
            self._clock.feed()
            self.radio.send(outbox.next_packet())
            outbox.advance()
            self._carried.add(-packet_bits)
        if not packet_bits:
            self._carried = Sum(0.0)
