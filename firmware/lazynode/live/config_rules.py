"""What the settings of a configuration file must satisfy together."""

from lazynode.job import build_policy
from lazynode.live.gauge import Gauge
from lazynode.live.pacing import build_pacer
from lazynode.live.wifi import peer_address

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lazynode.live.config import Settings

_BANDWIDTHS_KHZ = ("7.8", "10.4", "15.6", "20.8", "31.25", "41.7", "62.5", "125", "250", "500")


def _require(holds: object, message: str) -> None:
    if not holds:
        raise ValueError(message)


def check_together(config: "Settings") -> None:
    store, sensor, radio = config["store"], config["sensor"], config["radio"]
    _require(store["floor_v"] < store["full_v"], "store.floor_v must be below store.full_v")
    if "cell" in store:
        _check_cell(store)
    if sensor["kind"] == "adc":
        _require(
            store["full_v"] <= sensor["divider"] * sensor["reference_v"],
            "store.full_v would overdrive the ADC; raise sensor.divider",
        )
    elif sensor["kind"] == "ina219":
        _require(store["full_v"] <= 26.0, "store.full_v must be at most 26 for an INA219")
    pins = [pin for name, pin in config["pins"].items() if not name.endswith("_bus")]
    _require(len(set(pins)) == len(pins), "pins has one GPIO under two names")
    _require(not config["app"] or config["app"].endswith(".py"), "app must name a .py file")
    if not config["policy"].endswith(".py"):
        build_policy(config["policy"], config["constant_power_w"])
    _check_radio(radio)
    _check_timing(radio, config["timing"])
    _check_sleep(config["timing"], config["readings"])
    gauge = Gauge(store)
    pacer = build_pacer(config, gauge)
    _require(
        gauge.capacity_j > pacer.least_j,
        "the store cannot pay for its margins and one packet; raise store."
        + ("capacity_ah" if "cell" in store else "capacitance_f"),
    )


def _check_sleep(timing: "Settings", readings: "Settings") -> None:
    _require(
        timing["sleep"] in ("", "light", "deep", "gated", "awake"),
        "timing.sleep must be light, deep, gated or awake",
    )
    _require(
        timing["sleep"] == "gated" or not timing["timer_s"], "timing.timer_s is for gated sleep"
    )
    _require(
        timing["sleep"] != "gated" or 1.0 <= timing["timer_s"] <= 86400.0,
        "timing.timer_s, which is the period unless you set it, must be from 1 to 86400",
    )
    _require(
        not 0.0 < readings["longest_period_s"] < readings["period_s"],
        "readings.longest_period_s must be at least readings.period_s",
    )
    _require(
        readings["when_full"] in ("", "drop_oldest", "drop_newest"),
        "readings.when_full must be drop_oldest or drop_newest",
    )
    _require(
        not 0 < readings["backlog_bytes"] < 16384, "readings.backlog_bytes must be at least 16384"
    )


def _check_cell(store: "Settings") -> None:
    rows = store["cell"]
    before = [-1, -1]
    for row in rows:
        _require(
            type(row) is list
            and len(row) == 2
            and all(type(value) in (int, float) for value in row)
            and before[0] < row[0] <= 36
            and before[1] < row[1] <= 1
            and min(row) >= 0,
            "store.cell must be rows of [volts, share of the charge from 0 to 1], both rising",
        )
        before = row
    _require(
        rows and rows[0][0] <= store["floor_v"] and store["full_v"] <= rows[-1][0],
        "store.cell must reach from store.floor_v to store.full_v",
    )


def _check_radio(radio: "Settings") -> None:
    kind, modes = radio["kind"], radio["modes"]
    _require(len(modes) <= 64, "radio.modes may hold at most 64 modes")
    if kind == "pwm":
        formula = [radio[key] for key in ("bandwidth_hz", "gain_per_w", "circuit_power_w")]
        _require(
            not any(formula) if modes else formula[0] and formula[1],
            "radio needs either modes, or bandwidth_hz and gain_per_w",
        )
        for mode in modes:
            _require(mode["power_w"] <= radio["full_power_w"], "a mode exceeds radio.full_power_w")
        return
    _require(modes, "radio.modes needs at least one mode")
    if kind == "espnow":
        _require(len(peer_address(radio)) == 6, "radio.peer must be like 24:6f:28:01:02:03")
        return
    _require(not 0 < radio.get("tcxo_mv", 0) < 1600, "radio.tcxo_mv must be 0, or from 1600")
    for mode in modes:
        _check_lora(kind, mode["lora_cfg"], modes[0]["lora_cfg"])


def _check_lora(kind: str, settings: "Settings", first: "Settings") -> None:
    # The driver keeps what a mode leaves out, and cannot switch back from PA_BOOST.
    _require(
        sorted(settings) == sorted(first) and settings.get("tx_ant") == first.get("tx_ant"),
        "every lora_cfg must have the same keys, and the same tx_ant",
    )
    _require(settings.get("sf") in range(7, 13), "lora_cfg needs an sf from 7 to 12")
    # The driver would raise at each start.
    _require(
        settings.get("coding_rate", 5) in range(4 if kind == "sx1262" else 5, 9),
        "lora_cfg needs a coding_rate from 5 to 8, for 4/5 to 4/8",
    )
    _require(
        kind == "sx1262" or "rx_boost" not in settings or "lna_boost_hf" in settings,
        "lora_cfg can have rx_boost only on an SX1262",
    )
    _require(
        str(settings.get("bw")) in _BANDWIDTHS_KHZ,
        "lora_cfg needs a bw of " + ", ".join(_BANDWIDTHS_KHZ),
    )
    # The driver clamps the power in silence, and the mode's power_w would then be wrong.
    least, most = (2, 17) if settings.get("tx_ant") == "PA_BOOST" else (-4, 15)
    least, most = (-9, 22) if kind == "sx1262" else (least, most)
    _require(
        settings.get("output_power") in range(least, most + 1),
        f"lora_cfg needs an output_power from {least} to {most}",
    )


def _check_timing(radio: "Settings", timing: "Settings") -> None:
    if radio["kind"] == "pwm":
        # Ten bits a byte, and escapes can double a frame.
        packet_s = 20.0 * (radio["packet_bytes"] + 5) / radio["baud"]
    else:
        packet_s = max(mode["airtime_s"] for mode in radio["modes"])
        _require(
            2.0 * packet_s <= timing["checkpoint_s"],
            "timing.checkpoint_s must be at least twice the longest airtime",
        )
    _require(
        2.0 * packet_s <= timing["watchdog_s"],
        f"a packet can take {packet_s:g} s, and timing.watchdog_s must be twice that",
    )
