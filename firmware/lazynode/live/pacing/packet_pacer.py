"""Paces a radio with fixed modes, whose packets cannot be interrupted, within its duty limit."""

from math import ceil

from lazynode.live.pacing.pacer import Pacer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lazynode.live.clock import Clock
    from lazynode.live.energy.gauge import Gauge
    from lazynode.live.pacing.mixer import ModeMixer
    from lazynode.live.radios import Mode, Radio
    from lazynode.live.storage.outbox import Outbox

_HOUR_S = 3600.0
# A node that powers down may send this share of an hour's airtime at once. Its clock is poorer.
_BURST_SHARE, _MOST_BURST_SHARE, _CLOCK_SHARE = 0.1, 0.6, 0.95
# A radio that is dear to start waits for packets worth so many starts.
_STARTS_PER_BATCH = 4.0
# So many packets in a row go unanswered before each try waits twice as long as the last.
_QUICK_TRIES, _LONGEST_RETRY_MS = 2, 3600000


class PacketPacer(Pacer):
    """Until a planner asks for its `course`, it sends whenever it can pay."""

    def __init__(
        self,
        gauge: "Gauge",
        measure_s: float,
        checkpoint_s: float,
        modes: "list[Mode]",
        duty_limit: float,
        tick_s: float,
        start_j: float,
        unanswered_j: float,
    ) -> None:
        Pacer.__init__(self, gauge, measure_s, checkpoint_s)
        self._modes, self._duty = modes, duty_limit
        self._start_j, self._unanswered_j = start_j, unanswered_j
        self._batch_j = _STARTS_PER_BATCH * start_j
        self._cheapest = cheapest = min(modes, key=lambda mode: mode.packet_j)
        self.least_j = self._worst_j(cheapest) / gauge.least_share
        self.headroom_j = self.least_j - cheapest.packet_j
        # No store that can pay for a packet is kept from trying.
        self._room_j = max(0.0, 0.5 * (gauge.most_safe_j - self._worst_j(cheapest)))
        self.entry_j = self._worst_j(cheapest) + self._start_cost_j(1 << 24)
        # A gated node can send only at its ticks, so rarer ones take larger bursts.
        self._burst_share = max(_BURST_SHARE, min(tick_s / (tick_s + _HOUR_S), _MOST_BURST_SHARE))
        self._longest_s = max(mode.airtime_s for mode in modes)
        self._mixer: ModeMixer | None = None

    def attach(self, radio: "Radio", clock: "Clock", outbox: "Outbox", is_paced: bool) -> None:
        Pacer.attach(self, radio, clock, outbox, is_paced)
        self._quiet_until_ms, self._owed_ms_per_s, self._burst_ms = 0, 0.0, 0
        if self._duty < 1.0:
            self._quiet_until_ms = outbox.checkpoint.quiet_ms
            # Any hour holds its steady share, one burst, and the packet that ends the burst.
            hour_s = self._duty * _HOUR_S
            burst_s = 0.0 if is_paced else self._burst_share * hour_s
            steady_s = (hour_s - burst_s - self._longest_s) * (1.0 if is_paced else _CLOCK_SHARE)
            self._owed_ms_per_s = 1000.0 * _HOUR_S / max(steady_s, 0.25 * hour_s)
            self._burst_ms = int(burst_s * self._owed_ms_per_s)

    def course(self) -> "ModeMixer":
        from lazynode.live.pacing.mixer import ModeMixer

        self._mixer = ModeMixer(self, self._modes, self._start_j, self._batch_j)
        self._cheapest = self._mixer.cheapest
        return self._mixer

    def owed_until_ms(self, now_ms: int, is_last: bool) -> int:
        if is_last:
            return self._quiet_until_ms
        return now_ms + self._burst_ms + ceil(self._longest_s * self._owed_ms_per_s)

    def step(self, safe_j: float) -> float:
        """One measurement pays for a run of packets, since it can cost more than a packet."""
        clock, outbox = self._clock, self.outbox
        spent_j, until_ms = 0.0, clock.now_ms() + self.measure_ms
        self._left_j, self.wait_ms, self.pause_ms, self.is_starved = safe_j, 0, 0, False
        while outbox.sent < outbox.count and (now_ms := clock.now_ms()) < until_ms:
            mode, wait_ms = self._cheapest, 0
            if not self._affords(mode):
                if spent_j:
                    break
                self.is_starved, wait_ms = True, self.measure_ms
            elif self._mixer:
                mode, wait_ms = self._mixer.choose(self._affords)
            free_ms = max(self._quiet_until_ms - self._burst_ms, outbox.checkpoint.retry_ms)
            if max(wait_ms, free_ms - now_ms) > 0:
                self.wait_ms = min(max(wait_ms, free_ms - now_ms), self.measure_ms)
                self.pause_ms = max(0, free_ms - now_ms)
                break
            used_j = self._send(mode)
            spent_j += used_j
            # Retries and the processor's own work make a packet outlast its airtime.
            overrun = min(1e-3 * (clock.now_ms() - now_ms) / mode.airtime_s, 10.0)
            self._left_j -= self._worst_j(mode) * max(1.0, overrun) + used_j - mode.packet_j
        if spent_j and outbox.next_bytes():
            self._save_if_low(self._worst_j(self._cheapest))
        return spent_j

    def _send(self, mode: "Mode") -> float:
        clock, checkpoint, airtime_s = self._clock, self.outbox.checkpoint, mode.airtime_s
        self._save_before(ceil(1000.0 * airtime_s))
        clock.feed()
        extra_j = 0.0 if self.radio.is_on else self._start_j
        if self.radio.send(self.outbox.next_packet(), mode):
            self.outbox.advance()
            checkpoint.failures = 0
        else:
            # Nobody is listening, and trying on and on would empty the store.
            extra_j += self._unanswered_j
            checkpoint.failures = min(checkpoint.failures + 1, 24)
            if (doubled := checkpoint.failures - _QUICK_TRIES) >= 0:
                longest_ms = max(_LONGEST_RETRY_MS, self.measure_ms)
                checkpoint.retry_ms = clock.now_ms() + min(self.measure_ms << doubled, longest_ms)
        if self._owed_ms_per_s:
            began_ms = max(self._quiet_until_ms, clock.now_ms() - int(1000.0 * airtime_s))
            self._quiet_until_ms = began_ms + ceil(airtime_s * self._owed_ms_per_s)
        if self._mixer:
            self._mixer.book(mode, extra_j)
        return mode.packet_j + extra_j

    def _worst_j(self, mode: "Mode") -> float:
        return (mode.power_w + self._gauge.idle_w) * mode.airtime_s

    def _start_cost_j(self, packets: int) -> float:
        """A start, a batch that makes it worth while, and finding that nobody answers."""
        batch_j = min((packets - 1) * self._cheapest.packet_j, self._batch_j)
        return min(self._start_j + batch_j + self._unanswered_j, self._room_j)

    def _affords(self, mode: "Mode") -> bool:
        if self._mixer and not self._mixer.allows(mode):
            return False
        more_j = min(self._unanswered_j, self._room_j)
        if self._start_j and not self.radio.is_on:
            more_j = self._start_cost_j(self.outbox.count - self.outbox.sent)
        return self._worst_j(mode) + more_j <= self._left_j
