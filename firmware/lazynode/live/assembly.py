"""Takes the configuration apart, for the parts that touch no hardware."""

from lazynode.live.pacing.packet_pacer import PacketPacer
from lazynode.live.radios import Mode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lazynode.live.energy.gauge import Gauge
    from lazynode.live.pacing.pacer import Pacer

    # The configuration file's JSON, or a section of it.
    Settings = dict[str, Any]


def build_pacer(config: "Settings", gauge: "Gauge") -> "Pacer":
    radio, timing = config["radio"], config["timing"]
    common = gauge, timing["measure_s"], timing["checkpoint_s"]
    if radio["kind"] != "pwm":
        modes, duty_limit = [Mode(**mode) for mode in radio["modes"]], radio.get("duty_limit", 1.0)
        start_j, unanswered_j = radio.get("start_j", 0.0), radio.get("unanswered_j", 0.0)
        return PacketPacer(*common, modes, duty_limit, timing["timer_s"], start_j, unanswered_j)
    from lazynode.job import build_curve
    from lazynode.live.pacing.level_pacer import LevelPacer

    table = [(mode["power_w"], mode["rate_bps"]) for mode in radio["modes"]]
    formula = radio["bandwidth_hz"], radio["gain_per_w"], radio["users"], radio["circuit_power_w"]
    curve = build_curve(*formula, radio["full_power_w"], table)
    return LevelPacer(*common, curve, table, radio["freq_hz"], radio["full_power_w"])
