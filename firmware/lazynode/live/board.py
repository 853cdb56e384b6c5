"""The edge: builds the live node's parts from `machine` and the drivers."""

import time

import machine

from lazynode.live.adc import AdcSensor
from lazynode.live.clock import Clock
from lazynode.live.engine import Engine
from lazynode.live.folder import Folder
from lazynode.live.power import DeepSleep, GatedSleep, StayingOn
from lazynode.live.radios import LoraRadio, Radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lazynode.live.config import Settings
    from lazynode.live.loop import LiveNode

OUTBOX = "/outbox"
_SPI_BAUD = 2000000
# As in RadioLib. The driver's 1 ms is less than many a TCXO takes.
_TCXO_START_US = 5000

# The two ports differ in these classes' arguments.
_machine: "Any" = machine
Pin = _machine.Pin


def is_timed_wake(config: "Settings") -> bool:
    kind = config["timing"]["sleep"]
    return kind == "gated" or (kind == "deep" and _woke_from_deep_sleep())


def _woke_from_deep_sleep() -> bool:
    return _machine.reset_cause() == _machine.DEEPSLEEP_RESET


def open_node(config: "Settings") -> "LiveNode":
    from lazynode.live.loop import LiveNode

    return LiveNode(open_engine(config))


def open_engine(config: "Settings") -> Engine:
    """This arms the watchdog first, so that a driver that hangs at the start is reset too."""
    timing = config["timing"]
    watchdog_ms = round(1000.0 * timing["watchdog_s"])
    dozes = timing["light_sleep"] and timing["sleep"] != "awake"
    doze = _machine.lightsleep if dozes else time.sleep_ms
    clock = Clock(time, doze, _machine.WDT(timeout=watchdog_ms).feed, watchdog_ms)
    sensor, radio = _open_sensor(config, clock), _open_radio(config, clock)
    return Engine(config, sensor, radio, clock, Folder(OUTBOX), _open_power(config))


def open_modem(config: "Settings") -> "Any":
    """The LoRa modem, set to the first mode. A receiver can use it too."""
    radio, pins = config["radio"], config["pins"]
    sck, mosi, miso = (Pin(pins["spi_" + name]) for name in ("sck", "mosi", "miso"))
    spi = _machine.SPI(pins["spi_bus"], baudrate=_SPI_BAUD, sck=sck, mosi=mosi, miso=miso)
    cs, busy, dio1, reset = (Pin(pins["lora_" + name]) for name in ("cs", "busy", "dio1", "reset"))
    wires = {"reset": reset}
    if "lora_rxen" in pins or "lora_txen" in pins:
        from lazynode.live.antenna import Antenna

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
        from lazynode.live.lora_faults import explain

        raise explain(error, config)
    return modem


def _open_wifi() -> "tuple[Any, Any]":
    import espnow
    import network

    return network.WLAN(network.STA_IF), espnow.ESPNow()


def _open_radio(config: "Settings", clock: Clock) -> Radio:
    radio, pins = config["radio"], config["pins"]
    if radio["kind"] == "pwm":
        from lazynode.live.levels import PwmRadio

        pwm = _machine.PWM(Pin(pins["pwm"]), freq=radio["freq_hz"], duty_u16=0)
        uart = _machine.UART(radio["uart"], baudrate=radio["baud"], tx=Pin(pins["uart_tx"]))
        return PwmRadio(pwm, uart, radio, clock)
    if radio["kind"] == "espnow":
        from lazynode.live.wifi import EspNowRadio, peer_address

        return EspNowRadio(_open_wifi, peer_address(radio), radio["channel"])
    # After a timed wake the chip sleeps, or is about to lose power. Else it has to be told.
    return LoraRadio(lambda: open_modem(config), not is_timed_wake(config))


def _open_sensor(config: "Settings", clock: Clock) -> "Any":
    sensor, pins = config["sensor"], config["pins"]
    if sensor["kind"] != "adc":
        from lazynode.live.ina import InaSensor

        i2c = _machine.I2C(pins["i2c_bus"], sda=Pin(pins["i2c_sda"]), scl=Pin(pins["i2c_scl"]))
        return InaSensor(i2c, sensor, clock)
    adc = _machine.ADC
    # Given a number in place of a Pin, the RP2040 leaves a pull-down on the divider.
    pin = Pin(pins["store_adc"])
    if hasattr(adc, "ATTN_11DB"):
        return AdcSensor(adc(pin, atten=adc.ATTN_11DB), sensor, clock, 0.0)
    return AdcSensor(adc(pin), sensor, clock, sensor["settle_s"])


def _open_power(config: "Settings") -> StayingOn:
    timing = config["timing"]
    if timing["sleep"] == "deep":
        return DeepSleep(_machine, time, _woke_from_deep_sleep())
    if timing["sleep"] != "gated":
        return StayingOn()
    done = Pin(config["pins"]["done"], Pin.OUT, value=0)

    def cut_power(left_ms: int) -> None:
        done(1)
        # Whatever runs on from here is powered by a host's USB port, so this is the way in.
        time.sleep_ms(100)
        from lazynode.live.access import await_tick

        await_tick(left_ms)

    return GatedSleep(cut_power, round(1000.0 * timing["timer_s"]))
