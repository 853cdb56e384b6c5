"""What a simulated node is made of, whichever board it runs on."""

import math
import random
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from lazynode_hil.boards.figures import Figures
from lazynode_hil.simulator.circuit import Inflow
from lazynode_hil.simulator.store import Store

# The folder, beside a configuration, with modules to rehearse in place of an app's drivers.
STAND_INS = "stand_ins"


class Cut(NamedTuple):
    """A power cut that is due once `after` packets or readings are through, `share` of the way
    into the next packet, wait or write."""

    after: int
    during: Literal["packet", "wait", "write"]
    share: float


@dataclass(frozen=True, kw_only=True)
class Setup:
    config: Mapping[str, Any]
    # What `flash` would put into the board's root, and modules in place of the app's drivers.
    files: Mapping[str, bytes]
    stand_ins: Mapping[str, bytes] = field(default_factory=dict)
    platform: Literal["rp2", "esp32"] = "rp2"
    store: Store
    figures: Figures
    harvest: Callable[[], Iterable[Inflow]]
    initial_v: float
    # The truth about the radio: the rate at a PWM draw, or a LoRa packet's (draw, airtime).
    rate_bps: Callable[[float], float] = lambda power_w: 0.0
    lora_packet: Callable[[Mapping[str, Any], int], tuple[float, float]] | None = None
    # The ADC reads to the microvolt, and there is an exact meter in the harvester's lead.
    is_exact: bool = False
    packet_loss: float = 0.0
    peer_away_s: Sequence[tuple[float, float]] = ()
    cuts: Sequence[Cut] = ()
    seed: int = 0
    horizon_s: float = math.inf

    def random(self, purpose: str) -> random.Random:
        """A stream of its own for each purpose, so that a change in one leaves the others."""
        return random.Random(f"{self.seed} {purpose}")
