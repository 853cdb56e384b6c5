"""The edge: builds the live node from its configuration, `machine` and the drivers."""

import time

import machine

from lazynode.live.assembly import build_pacer
from lazynode.live.clock import Clock
from lazynode.live.energy.gauge import Gauge
from lazynode.live.energy.reserve import Reserve
from lazynode.live.energy.sensors import AdcSensor
from lazynode.live.engine import Engine
from lazynode.live.radios import Radio
from lazynode.live.radios.lora import LoraRadio
from lazynode.live.sleep import DeepSleep, GatedSleep, Sleep
from lazynode.live.storage.folder import Folder
from lazynode.live.storage.outbox import Outbox

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lazynode.live.assembly import Settings
    from lazynode.live.energy.sensors import InaSensor
    from lazynode.live.pacing.planner import Planner

OUTBOX = "/outbox"
_SPI_BAUD = 2000000
# As in RadioLib. The driver's 1 ms is less than many a TCXO takes.
_TCXO_START_US = 5000

# The two ports differ in these classes' arguments.
_machine: "Any" = machine
Pin = _machine.Pin


def is_timed_wake(config: "Settings") -> bool:
    if config["timing"]["sleep"] == "deep":
        return _machine.reset_cause() == _machine.DEEPSLEEP_RESET
    return config["timing"]["sleep"] == "gated"


def open_engine(config: "Settings") -> Engine:
    """This arms the watchdog first, so that a driver that hangs at the start is reset too."""
    timing = config["timing"]
    watchdog_ms = round(1000.0 * timing["watchdog_s"])
    dozes = timing["light_sleep"] and timing["sleep"] != "awake"
    doze = _machine.lightsleep if dozes else time.sleep_ms
    clock = Clock(time, doze, _machine.WDT(timeout=watchdog_ms).feed, watchdog_ms)
    sensor, radio = _open_sensor(config, clock), _open_radio(config, clock)
    sleep, gauge = _open_sleep(config), Gauge(**config["store"])
    readings, packet_bytes = dict(config["readings"]), config["radio"]["packet_bytes"]
    when_full, backlog_bytes = readings.pop("when_full"), readings.pop("backlog_bytes")
    outbox = Outbox(Folder(OUTBOX), clock, packet_bytes, when_full, backlog_bytes)
    reserve, pacer = Reserve(outbox.checkpoint, **readings), build_pacer(config, gauge)
    replan_ms = round(1000.0 * timing["replan_s"])
    policy = config["policy"], config["constant_power_w"], config.get("guard_slack")

    def new_planner() -> "Planner":
        from lazynode.live.pacing.planner import Planner

        return Planner(*policy, gauge, pacer, replan_ms)

    engine = Engine(
        clock, sleep, sensor, gauge, reserve, outbox, pacer, radio, new_planner, replan_ms
    )
    # With one mode, `eager` sends whenever it can pay, and that takes no mathematics.
    has_one_mode = config["radio"]["kind"] != "pwm" and len(config["radio"]["modes"]) == 1
    if config["policy"] != "eager" or not has_one_mode:
        engine.open_planner()
    # A node that powers down does this last, so that a broken radio cannot keep it awake.
    if not sleep.powers_down:
        radio.rest()
    return engine


def open_modem(config: "Settings") -> "Any":
    """The LoRa modem, set to the first mode. A receiver can use it too."""
    radio, pins = config["radio"], config["pins"]
    sck, mosi, miso = (Pin(pins["spi_" + name]) for name in ("sck", "mosi", "miso"))
    spi = _machine.SPI(pins["spi_bus"], baudrate=_SPI_BAUD, sck=sck, mosi=mosi, miso=miso)
    cs, busy, dio1, reset = (Pin(pins["lora_" + name]) for name in ("cs", "busy", "dio1", "reset"))
    wires = {"reset": reset}
    if "lora_rxen" in pins or "lora_txen" in pins:
        from lazynode.live.radios.antenna import Antenna

        wires["ant_sw"] = Antenna(Pin, pins)
    try:
        import lora

        if radio["kind"] == "sx1276":
            modem = lora.SX1276(spi, cs, busy, dio1, **wires)
        else:
            # True has DIO2 drive the antenna switch, which most modules count on.
            tcxo_mv = radio["tcxo_mv"] or None
            modem = lora.SX1262(spi, cs, busy, dio1, True, tcxo_mv, _TCXO_START_US, **wires)
            if tcxo_mv:
                # The chip tried at its reset, when the TCXO had no supply yet.
                modem.calibrate()
            # This starts its clock, which would otherwise fail only at the first packet.
            modem.standby()
        # Last, since this is where the driver looks at the chip's errors.
        modem.configure(dict(radio["modes"][0]["lora_cfg"], freq_khz=radio["freq_khz"]))
    except Exception as error:
        from lazynode.live.radios.lora_faults import explain

        raise explain(error, radio["kind"], radio.get("tcxo_mv", 0), pins)
    return modem


def _open_radio(config: "Settings", clock: Clock) -> Radio:
    radio, pins = config["radio"], config["pins"]
    if radio["kind"] == "pwm":
        from lazynode.live.radios.pwm import PwmRadio

        pwm = _machine.PWM(Pin(pins["pwm"]), freq=radio["freq_hz"], duty_u16=0)
        uart = _machine.UART(radio["uart"], baudrate=radio["baud"], tx=Pin(pins["uart_tx"]))
        return PwmRadio(pwm, uart, clock, radio["baud"], radio["full_power_w"])
    if radio["kind"] == "espnow":
        from lazynode.live.radios.wifi import EspNowRadio

        return EspNowRadio(radio["peer"], radio["channel"])
    # After a timed wake the chip sleeps, or is about to lose power. Else it has to be told.
    return LoraRadio(lambda: open_modem({"radio": radio, "pins": pins}), not is_timed_wake(config))


def _open_sensor(config: "Settings", clock: Clock) -> "AdcSensor | InaSensor":
    sensor, pins = config["sensor"], config["pins"]
    if sensor["kind"] != "adc":
        from lazynode.live.energy.sensors import InaSensor

        i2c = _machine.I2C(pins["i2c_bus"], sda=Pin(pins["i2c_sda"]), scl=Pin(pins["i2c_scl"]))
        return InaSensor(i2c, clock, **sensor)
    # Given a number in place of a Pin, the RP2040 leaves a pull-down on the divider.
    pin, divider, count = Pin(pins["store_adc"]), sensor["divider"], sensor["samples"]
    if hasattr(_machine.ADC, "ATTN_11DB"):
        adc, settle_s = _machine.ADC(pin, atten=_machine.ADC.ATTN_11DB), 0.0
    else:
        adc, settle_s = _machine.ADC(pin), sensor["settle_s"]
    # The ESP32 has a calibrated sample. The RP2040 has only the raw one.
    if hasattr(adc, "read_uv"):
        return AdcSensor(adc.read_uv, 1e-6 * divider, count, settle_s, clock)
    step_v = sensor["reference_v"] / 65535.0 * divider
    return AdcSensor(adc.read_u16, step_v, count, settle_s, clock)


def _open_sleep(config: "Settings") -> Sleep:
    timing = config["timing"]
    if timing["sleep"] == "deep":
        return DeepSleep(_machine, time, is_timed_wake(config))
    if timing["sleep"] != "gated":
        return Sleep()
    done = Pin(config["pins"]["done"], Pin.OUT, value=0)

    def cut_power(left_ms: int) -> None:
        done(1)
        # Whatever runs on from here is powered by a host's USB port, so this is the way in.
        time.sleep_ms(100)
        from lazynode.live.access import await_tick

        await_tick(left_ms)

    return GatedSleep(cut_power, round(1000.0 * timing["timer_s"]))
