"""What a rehearsal may change about a node, and about the world around it."""

from collections.abc import Sequence
from dataclasses import dataclass

from lazynode_hil.errors import InputError
from lazynode_hil.files import StrPath
from lazynode_host.basics.model import MAX_POWER_CUTS, check_ranges

MOST_PAYLOAD_BYTES = 1_000_000
_CENTURY_S = 100 * 366 * 86400


@dataclass(frozen=True, kw_only=True)
class RehearsalOptions:
    """None leaves a thing to the configuration, the board's file or the trace."""

    # A trace that is shorter is repeated.
    duration_s: float | None = None
    initial_v: float | None = None
    # Readings in place of the app's own: periodic, or at random with this mean gap.
    every_s: float | None = None
    payload_bytes: int | None = None
    poisson: bool = False
    # The mean time between the random rises of the pin on which an app wakes from deep sleep.
    trigger_every_s: float | None = None
    capacitance_f: float | None = None
    # The share by which the store is smaller than its label.
    capacitor_error: float = 0.0
    sleep_power_w: float | None = None
    awake_power_w: float | None = None
    leakage_w: float | None = None
    converter_efficiency: float | None = None
    packet_loss: float = 0.0
    # Spans of time, from and until, in which nobody listens.
    peer_away_s: Sequence[tuple[float, float]] = ()
    power_cuts: int = 0
    seed: int = 0
    # `float32` computes as a board does, and takes several times as long.
    target: str = "cpython"
    firmware: StrPath | None = None
    # How long the node may compute, in the host's time, before it counts as hung.
    timeout_s: float | None = None

    def __post_init__(self) -> None:
        check_ranges(
            ("the duration in seconds", self.duration_s, 1, _CENTURY_S),
            ("the initial voltage", self.initial_v, 0, 36),
            ("the seconds between readings", self.every_s, 1, 7 * 86400),
            ("the seconds between triggers", self.trigger_every_s, 1, 1e8),
            ("the payload in bytes", self.payload_bytes, 1, MOST_PAYLOAD_BYTES),
            ("the capacitance", self.capacitance_f, 1e-9, 1e6),
            ("the capacitor error", self.capacitor_error, 0, 0.9),
            ("the sleep power", self.sleep_power_w, 0, 100),
            ("the awake power", self.awake_power_w, 0, 100),
            ("the leakage", self.leakage_w, 0, 100),
            ("the converter's efficiency", self.converter_efficiency, 1e-3, 1),
            ("the share of packets lost", self.packet_loss, 0, 1),
            ("the number of power cuts", self.power_cuts, 0, MAX_POWER_CUTS),
            ("the timeout", self.timeout_s, 1e-3, 1e6),
        )
        if (self.every_s is None) != (self.payload_bytes is None):
            raise InputError(
                "--every and --payload go together, as in --every 10min --payload 32B"
            )
        if self.payload_bytes is not None and self.payload_bytes % 1:
            raise InputError(
                f"a payload is whole bytes, not {self.payload_bytes:g}; write, say, 32B"
            )
        if self.poisson and self.every_s is None:
            raise InputError("--poisson needs --every, the mean time between readings")
        if self.trigger_every_s and self.every_s:
            raise InputError("--trigger-every is for the app's own readings; leave out --every")
        if not all(0 <= start_s < end_s for start_s, end_s in self.peer_away_s):
            raise InputError("the peer must leave before it returns, as in --peer-away 10d..12d")
        if self.target not in ("cpython", "float32"):
            raise InputError(f"a rehearsal runs on cpython or float32, not on {self.target}")
