"""Sends packets within the store, the duty limit and the plan, one short step at a time."""

from math import ceil

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lazynode.live.checkpoint import Checkpoint
    from lazynode.live.clock import Clock
    from lazynode.live.config import Settings
    from lazynode.live.gauge import Gauge
    from lazynode.live.outbox import Outbox

_HOUR_S = 3600.0
# A node that powers down may send this share of an hour's airtime at once. Its clock is poorer.
_BURST_SHARE, _MOST_BURST_SHARE, _CLOCK_SHARE = 0.1, 0.6, 0.95
# A radio that is dear to start waits for packets worth so many starts.
STARTS_PER_BATCH = 4.0
# So many packets in a row go unanswered before each try waits twice as long as the last.
_QUICK_TRIES, _LONGEST_RETRY_MS = 2, 3600000


class Pacer:
    """`step` comes between two readings. It spends at most `safe_j`, and returns what it spent.

    The node should then wait for `wait_ms`, if any. That is at most a measuring period: `pause_ms`
    has the whole wait, if the radio may not be used, and `is_starved` says that energy is lacking.
    """

    # What the store must hold for anything to be sent, for the last step to be safe, and for the
    # radio to be started.
    least_j = headroom_j = entry_j = 0.0
    wait_ms = pause_ms = 0
    has_one_mode = is_starved = False

    def __init__(self, config: "Settings", gauge: "Gauge") -> None:
        self._gauge = gauge
        self.period_ms = round(1000.0 * config["timing"]["measure_s"])
        self._checkpoint_ms = round(1000.0 * config["timing"]["checkpoint_s"])
        self._saved_ms = self._awake_until_ms = 0
        self._modes = config["radio"]["modes"]
        self._idle_w = config["store"]["idle_w"]
        # What the latest step left of its `safe_j`.
        self._left_j = 0.0

    def attach(
        self, radio: "Any", clock: "Clock", outbox: "Outbox", state: "Checkpoint", is_paced: bool
    ) -> None:
        """Without `is_paced`, no time is spent on waiting between packets that are paid for."""
        self.radio, self._clock, self.outbox, self._state = radio, clock, outbox, state
        self.is_paced, self._saved_ms = is_paced, state.clock_ms

    def step(self, safe_j: float) -> float:
        raise NotImplementedError

    def owed_until_ms(self, now_ms: int, is_last: bool) -> int:
        """For the checkpoint: when the airtime so far, or any that may follow, is paid for."""
        return 0

    def rest(self, duration_ms: int) -> None:
        self.radio.rest()
        self._save_if_low(1e-3 * duration_ms * self._idle_w)
        self._save_before(duration_ms)
        awake_ms = min(duration_ms, self._awake_until_ms - self._clock.now_ms())
        if awake_ms > 0:
            self._clock.hold(1000 * awake_ms)
            duration_ms -= awake_ms
        self._clock.sleep(duration_ms)

    def _save_before(self, duration_ms: int) -> None:
        """Write a checkpoint if unsaved work would be over an interval old after this long."""
        now_ms = self._clock.now_ms()
        if now_ms + duration_ms - self._saved_ms > self._checkpoint_ms:
            self.outbox.save()
        if self.outbox.is_saved():
            self._saved_ms = now_ms

    def _save_if_low(self, more_j: float) -> None:
        """If the store cannot pay for this much more, save while it is known to be safe."""
        if self._left_j < more_j + self._gauge.reserve_j:
            self.outbox.save()


class PacketPacer(Pacer):
    """For a radio with fixed modes, whose packets cannot be interrupted.

    With no `plan`, it sends whenever it can pay.
    """

    def __init__(self, config: "Settings", gauge: "Gauge") -> None:
        Pacer.__init__(self, config, gauge)
        radio, modes = config["radio"], self._modes
        self.has_one_mode = len(modes) == 1
        self.cheapest = cheapest = min(modes, key=packet_j)
        self.least_j = self._worst_j(cheapest) / (1.0 - config["store"]["tolerance"])
        self.headroom_j = self.least_j - packet_j(cheapest)
        self._start_j, self._unanswered_j = (
            radio.get("start_j", 0.0),
            radio.get("unanswered_j", 0.0),
        )
        # No store that can pay for a packet is kept from trying.
        self._room_j = max(0.0, 0.5 * (gauge.most_safe_j - self._worst_j(cheapest)))
        self.entry_j = self._worst_j(cheapest) + self._start_cost_j(1 << 24)
        # A gated node can send only at its ticks, so rarer ones take larger bursts.
        tick_s = config["timing"]["timer_s"]
        self._burst_share = max(_BURST_SHARE, min(tick_s / (tick_s + _HOUR_S), _MOST_BURST_SHARE))
        self._duty = radio.get("duty_limit", 1.0)
        self._longest_s = max(mode["airtime_s"] for mode in modes)
        self.plan: Any = None

    def attach(
        self, radio: "Any", clock: "Clock", outbox: "Outbox", state: "Checkpoint", is_paced: bool
    ) -> None:
        Pacer.attach(self, radio, clock, outbox, state, is_paced)
        self._quiet_until_ms, self._owed_ms_per_s, self._burst_ms = 0, 0.0, 0
        if self._duty < 1.0:
            self._quiet_until_ms = state.quiet_ms
            # Any hour holds its steady share, one burst, and the packet that ends the burst.
            hour_s = self._duty * _HOUR_S
            burst_s = 0.0 if is_paced else self._burst_share * hour_s
            steady_s = (hour_s - burst_s - self._longest_s) * (1.0 if is_paced else _CLOCK_SHARE)
            self._owed_ms_per_s = 1000.0 * _HOUR_S / max(steady_s, 0.25 * hour_s)
            self._burst_ms = int(burst_s * self._owed_ms_per_s)

    def owed_until_ms(self, now_ms: int, is_last: bool) -> int:
        if is_last:
            return self._quiet_until_ms
        return now_ms + self._burst_ms + ceil(self._longest_s * self._owed_ms_per_s)

    def step(self, safe_j: float) -> float:
        """One reading pays for a run of packets, since a reading can cost more than a packet."""
        clock, outbox = self._clock, self.outbox
        spent_j, until_ms = 0.0, clock.now_ms() + self.period_ms
        self._left_j, self.wait_ms, self.pause_ms, self.is_starved = safe_j, 0, 0, False
        while outbox.sent < outbox.count and (now_ms := clock.now_ms()) < until_ms:
            mode, wait_ms = self.cheapest, 0
            if not self.affords(mode):
                if spent_j:
                    break
                self.is_starved, wait_ms = True, self.period_ms
            elif self.plan:
                mode, wait_ms = self.plan.choose()
            free_ms = max(self._quiet_until_ms - self._burst_ms, self._state.retry_ms)
            if max(wait_ms, free_ms - now_ms) > 0:
                self.wait_ms = min(max(wait_ms, free_ms - now_ms), self.period_ms)
                self.pause_ms = max(0, free_ms - now_ms)
                break
            used_j = self._send(mode)
            spent_j += used_j
            # Retries and the processor's own work make a packet outlast its airtime.
            overrun = min(1e-3 * (clock.now_ms() - now_ms) / mode["airtime_s"], 10.0)
            self._left_j -= self._worst_j(mode) * max(1.0, overrun) + used_j - packet_j(mode)
        if spent_j and outbox.next_bytes():
            self._save_if_low(self._worst_j(self.cheapest))
        return spent_j

    def _send(self, mode: "Settings") -> float:
        clock, state, airtime_s = self._clock, self._state, mode["airtime_s"]
        self._save_before(ceil(1000.0 * airtime_s))
        clock.feed()
        extra_j = 0.0 if self.radio.is_on else self._start_j
        if self.radio.send(self.outbox.next_packet(), mode):
            self.outbox.advance()
            state.failures = 0
        else:
            # Nobody is listening, and trying on and on would empty the store.
            extra_j += self._unanswered_j
            state.failures = min(state.failures + 1, 24)
            if (doublings := state.failures - _QUICK_TRIES) >= 0:
                pause_ms = min(self.period_ms << doublings, max(_LONGEST_RETRY_MS, self.period_ms))
                state.retry_ms = clock.now_ms() + pause_ms
        if self._owed_ms_per_s:
            began_ms = max(self._quiet_until_ms, clock.now_ms() - int(1000.0 * airtime_s))
            self._quiet_until_ms = began_ms + ceil(airtime_s * self._owed_ms_per_s)
        if self.plan:
            self.plan.book(mode, extra_j)
        return packet_j(mode) + extra_j

    def _worst_j(self, mode: "Settings") -> float:
        return (mode["power_w"] + self._idle_w) * mode["airtime_s"]

    def _start_cost_j(self, packets: int) -> float:
        """A start, a batch that makes it worth while, and finding that nobody answers."""
        batch_j = min((packets - 1) * packet_j(self.cheapest), STARTS_PER_BATCH * self._start_j)
        return min(self._start_j + batch_j + self._unanswered_j, self._room_j)

    def affords(self, mode: "Settings") -> bool:
        if self.plan and not self.plan.allows(mode):
            return False
        more_j = min(self._unanswered_j, self._room_j)
        if self._start_j and not self.radio.is_on:
            more_j = self._start_cost_j(self.outbox.count - self.outbox.sent)
        return self._worst_j(mode) + more_j <= self._left_j


def packet_j(mode: "Settings") -> float:
    return mode["power_w"] * mode["airtime_s"]


def build_pacer(config: "Settings", gauge: "Gauge") -> Pacer:
    if config["radio"]["kind"] != "pwm":
        return PacketPacer(config, gauge)
    from lazynode.live.levels import LevelPacer

    return LevelPacer(config, gauge)
