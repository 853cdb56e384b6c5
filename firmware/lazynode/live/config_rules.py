"""What the settings of a configuration file must satisfy together."""

from lazynode.job import build_policy
from lazynode.live.assembly import build_pacer
from lazynode.live.energy.gauge import Gauge
from lazynode.live.radios.wifi import peer_address

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lazynode.live.assembly import Settings

_BANDWIDTHS_KHZ = ("7.8", "10.4", "15.6", "20.8", "31.25", "41.7", "62.5", "125", "250", "500")


def check_together(config: "Settings") -> None:
    store, sensor, radio = config["store"], config["sensor"], config["radio"]
    if store["floor_v"] >= store["full_v"]:
        raise ValueError("store.floor_v must be below store.full_v")
    if "cell" in store:
        _check_cell(store)
    if sensor["kind"] == "adc" and store["full_v"] > sensor["divider"] * sensor["reference_v"]:
        raise ValueError("store.full_v would overdrive the ADC; raise sensor.divider")
    if sensor["kind"] == "ina219" and store["full_v"] > 26.0:
        raise ValueError("store.full_v must be at most 26 for an INA219")
    pins = [pin for name, pin in config["pins"].items() if not name.endswith("_bus")]
    if len(set(pins)) < len(pins):
        raise ValueError("pins has one GPIO under two names")
    if config["app"] and not config["app"].endswith(".py"):
        raise ValueError("app must name a .py file")
    if not config["policy"].endswith(".py"):
        build_policy(config["policy"], config["constant_power_w"])
    _check_radio(radio)
    _check_timing(radio, config["timing"])
    _check_sleep(config["timing"], config["readings"])
    gauge = Gauge(**store)
    if not gauge.capacity_j > build_pacer(config, gauge).least_j:
        key = "capacity_ah" if "cell" in store else "capacitance_f"
        raise ValueError("the store cannot pay for its margins and one packet; raise store." + key)


def _check_sleep(timing: "Settings", readings: "Settings") -> None:
    if timing["sleep"] not in ("", "light", "deep", "gated", "awake"):
        raise ValueError("timing.sleep must be light, deep, gated or awake")
    if timing["sleep"] != "gated" and timing["timer_s"]:
        raise ValueError("timing.timer_s is for gated sleep")
    if timing["sleep"] == "gated" and not 1.0 <= timing["timer_s"] <= 86400.0:
        raise ValueError(
            "timing.timer_s, which is the period unless you set it, must be from 1 to 86400"
        )
    if 0.0 < readings["longest_period_s"] < readings["period_s"]:
        raise ValueError("readings.longest_period_s must be at least readings.period_s")
    if readings["when_full"] not in ("", "drop_oldest", "drop_newest"):
        raise ValueError("readings.when_full must be drop_oldest or drop_newest")
    if 0 < readings["backlog_bytes"] < 16384:
        raise ValueError("readings.backlog_bytes must be at least 16384")


def _check_cell(store: "Settings") -> None:
    rows = store["cell"]
    before = [-1, -1]
    for row in rows:
        if not (
            type(row) is list
            and len(row) == 2
            and all(type(value) in (int, float) for value in row)
            and before[0] < row[0] <= 36
            and before[1] < row[1] <= 1
            and min(row) >= 0
        ):
            raise ValueError(
                "store.cell must be rows of [volts, share of the charge from 0 to 1], both rising"
            )
        before = row
    if not rows or store["floor_v"] < rows[0][0] or store["full_v"] > rows[-1][0]:
        raise ValueError("store.cell must reach from store.floor_v to store.full_v")


def _check_radio(radio: "Settings") -> None:
    kind, modes = radio["kind"], radio["modes"]
    if len(modes) > 64:
        raise ValueError("radio.modes may hold at most 64 modes")
    if kind == "pwm":
        formula = [radio[key] for key in ("bandwidth_hz", "gain_per_w", "circuit_power_w")]
        if any(formula) if modes else not all(formula[:2]):
            raise ValueError("radio needs either modes, or bandwidth_hz and gain_per_w")
        if any(mode["power_w"] > radio["full_power_w"] for mode in modes):
            raise ValueError("a mode exceeds radio.full_power_w")
    elif not modes:
        raise ValueError("radio.modes needs at least one mode")
    elif kind == "espnow":
        if len(peer_address(radio["peer"])) != 6:
            raise ValueError("radio.peer must be like 24:6f:28:01:02:03")
    elif 0 < radio.get("tcxo_mv", 0) < 1600:
        raise ValueError("radio.tcxo_mv must be 0, or from 1600")
    else:
        for mode in modes:
            _check_lora(kind, mode["lora_cfg"], modes[0]["lora_cfg"])


def _check_lora(kind: str, settings: "Settings", first: "Settings") -> None:
    # The driver keeps what a mode leaves out, and cannot switch back from PA_BOOST.
    if sorted(settings) != sorted(first) or settings.get("tx_ant") != first.get("tx_ant"):
        raise ValueError("every lora_cfg must have the same keys, and the same tx_ant")
    if settings.get("sf") not in range(7, 13):
        raise ValueError("lora_cfg needs an sf from 7 to 12")
    # The driver would raise at each start.
    if settings.get("coding_rate", 5) not in range(4 if kind == "sx1262" else 5, 9):
        raise ValueError("lora_cfg needs a coding_rate from 5 to 8, for 4/5 to 4/8")
    if kind != "sx1262" and "rx_boost" in settings and "lna_boost_hf" not in settings:
        raise ValueError("lora_cfg can have rx_boost only on an SX1262")
    if str(settings.get("bw")) not in _BANDWIDTHS_KHZ:
        raise ValueError("lora_cfg needs a bw of " + ", ".join(_BANDWIDTHS_KHZ))
    # The driver clamps the power in silence, and the mode's power_w would then be wrong.
    least, most = (2, 17) if settings.get("tx_ant") == "PA_BOOST" else (-4, 15)
    least, most = (-9, 22) if kind == "sx1262" else (least, most)
    if settings.get("output_power") not in range(least, most + 1):
        raise ValueError(f"lora_cfg needs an output_power from {least} to {most}")


def _check_timing(radio: "Settings", timing: "Settings") -> None:
    if radio["kind"] == "pwm":
        # Ten bits a byte, and escapes can double a frame.
        packet_s = 20.0 * (radio["packet_bytes"] + 5) / radio["baud"]
    else:
        packet_s = max(mode["airtime_s"] for mode in radio["modes"])
        if 2.0 * packet_s > timing["checkpoint_s"]:
            raise ValueError("timing.checkpoint_s must be at least twice the longest airtime")
    if 2.0 * packet_s > timing["watchdog_s"]:
        raise ValueError(
            f"a packet can take {packet_s:g} s, and timing.watchdog_s must be twice that"
        )
