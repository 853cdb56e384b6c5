"""What a radio really draws and carries, worked out apart from the firmware."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

from lazynode_host.basics.model import Model
from lazynode_host.radios import airtime_s
from lazynode_host.reference import curve_of


def true_rate(model: Model) -> Callable[[float], float]:
    curve = curve_of(model)
    rate_bps = curve.rate_bps if model.modes else curve.on_rate_bps
    return lambda power_w: float(rate_bps(power_w)) if power_w else 0.0


def true_lora(
    modes: Sequence[Mapping[str, Any]],
) -> Callable[[Mapping[str, Any], int], tuple[float, float]]:
    """The draw and the airtime of a packet of some size, with the modem's settings."""
    draws_w = {mode["lora_cfg"]["output_power"]: mode["power_w"] for mode in modes}
    known_airtime_s = cache(airtime_s)

    def packet(cfg: Mapping[str, Any], size: int) -> tuple[float, float]:
        framing = {key: cfg[key] for key in ("coding_rate", "preamble_len")}
        time_s = known_airtime_s(size, cfg["sf"], 1e3 * float(cfg["bw"]), **framing)
        return draws_w[cfg["output_power"]], time_s

    return packet
