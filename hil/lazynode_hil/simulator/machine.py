"""The module `machine`. What the node is not wired to gets a plain stand-in, for apps' sensors."""

import math
from types import SimpleNamespace
from typing import Any, NoReturn

from lazynode_hil.simulator.processor import Processor, microseconds
from lazynode_hil.simulator.sensors import Adc, Converter, Esp32Adc, ExactAdc, Monitor

_RP2_FIRST_ADC_PIN = 26
_RTC_MEMORY_BYTES = 2048
_FULL_DUTY = 65535
_DAY_S = 86400
_RESET_CAUSES = {"PWRON_RESET": 1, "WDT_RESET": 3}
_ESP32_CONSTANTS = {"HARD_RESET": 2, "DEEPSLEEP_RESET": 4, "SOFT_RESET": 5}
_ESP32_CONSTANTS |= {"PIN_WAKE": 2, "EXT0_WAKE": 2, "EXT1_WAKE": 3, "TIMER_WAKE": 4}


class _Bus:
    """Every byte takes its time, and every answer is zeros."""

    def __init__(self, processor: Processor, bits_per_s: float, bits_per_byte: int) -> None:
        self._processor, self._byte_us = processor, 1e6 * bits_per_byte / bits_per_s

    def init(self, *_: object, **__: object) -> None:
        pass

    deinit = init

    def _move(self, size: int) -> bytes:
        self._processor.step()
        self._processor.wait(int(size * self._byte_us))
        return bytes(size)


class _Spi(_Bus):
    def read(self, size: int, _: int = 0) -> bytes:
        return self._move(size)

    def write(self, data: bytes) -> None:
        self._move(len(data))

    def readinto(self, buffer: bytearray, _: int = 0) -> None:
        buffer[:] = self._move(len(buffer))

    def write_readinto(self, _: bytes, buffer: bytearray) -> None:
        self.readinto(buffer)


class _I2c(_Bus):
    def __init__(self, processor: Processor, hertz: int, devices: dict[int, Monitor]) -> None:
        super().__init__(processor, hertz, 9)
        self._devices = devices

    def scan(self) -> list[int]:
        return list(self._devices)

    def readfrom(self, address: int, size: int, _: bool = True) -> bytes:
        return self._move(size + 1)[1:]

    def readfrom_into(self, address: int, buffer: bytearray, _: bool = True) -> None:
        buffer[:] = self.readfrom(address, len(buffer))

    def writeto(self, address: int, data: bytes, _: bool = True) -> int:
        return len(self.readfrom(address, len(data)))

    def readfrom_mem(self, address: int, register: int, size: int, **_: int) -> bytes:
        zeros = self._move(size + 3)[3:]
        device = self._devices.get(address)
        return device.read(register).to_bytes(2, "big")[:size] if device else zeros

    def readfrom_mem_into(self, address: int, register: int, buffer: bytearray, **_: int) -> None:
        buffer[:] = self.readfrom_mem(address, register, len(buffer))

    def writeto_mem(self, address: int, register: int, data: bytes, **_: int) -> None:
        self._move(len(data) + 2)
        if device := self._devices.get(address):
            device.write(register, int.from_bytes(data, "big"))


class _Uart(_Bus):
    """The PWM radio's goes to the receiver. Nothing ever comes in."""

    def __init__(self, processor: Processor, baud: int, *, is_radio: bool) -> None:
        # Ideal parts take no time.
        super().__init__(processor, baud if processor.step_us else math.inf, 10)
        self._is_radio = is_radio
        self.init()

    def init(self, *_: object, **__: object) -> None:
        self._set_after_sleep = self._processor.has_slept

    def write(self, data: bytes) -> int:
        is_rp2 = self._processor.record.setup.platform == "rp2"
        if is_rp2 and self._set_after_sleep != self._processor.has_slept:
            # The first light sleep leaves the UARTs on a faster clock, so no byte can be read.
            data = bytes(len(data))
        if self._byte_us:
            self._move(len(data))
        self._processor.settle()
        if self._is_radio and not self._processor.record.send_frame(data):
            self._processor.cut("packet")
        return len(data)

    def flush(self) -> None:
        pass

    def any(self) -> int:
        return len(self._move(0))

    def read(self, _: int = 0) -> None:
        self._move(0)

    readline = read


class _Pwm:
    def __init__(self, processor: Processor, *, is_radio: bool) -> None:
        self._processor, self._is_radio = processor, is_radio
        self._levels: dict[int, tuple[float, float]] = {}

    def duty_u16(self, duty: int) -> None:
        if not self._is_radio:
            return
        record = self._processor.record
        self._processor.settle()
        if duty not in self._levels:
            power_w = record.setup.config["radio"]["full_power_w"] * duty / _FULL_DUTY
            self._levels[duty] = power_w, record.setup.rate_bps(power_w)
        record.set_radio(*self._levels[duty])

    def freq(self, _: int) -> None:
        pass

    def deinit(self) -> None:
        self.duty_u16(0)


class Machine:
    """`module` is what the board's code imports."""

    def __init__(self, processor: Processor) -> None:
        self._processor, self._setup = processor, processor.record.setup
        config = self._setup.config
        self._pins, self._is_esp32 = config["pins"], self._setup.platform == "esp32"
        self._converter, self._monitors = Converter(self._setup), {}
        if config["sensor"]["kind"] != "adc":
            self._monitors[config["sensor"]["address"]] = Monitor(processor)
        self._rtc_memory, self._wake_reason = b"", 0
        self.wakes_on_pin = False
        self.module = SimpleNamespace(
            Pin=self._pin_class(),
            ADC=self._adc_class(),
            PWM=self._pwm,
            UART=self._uart,
            I2C=self._i2c,
            SoftI2C=self._i2c,
            SPI=self._spi,
            SoftSPI=self._spi,
            WDT=self._watchdog,
            lightsleep=processor.light_sleep,
            deepsleep=self._deep_sleep,
            reset=lambda: processor.power_down(0.0, 0, "reset"),
            reset_cause=self._reset_cause,
            idle=lambda: processor.wait(1000),
            freq=lambda: 160_000_000 if self._is_esp32 else 125_000_000,
            unique_id=lambda: b"rehearse",
            time_pulse_us=self._time_pulse_us,
            **_RESET_CAUSES,
        )
        if self._is_esp32:
            rtc = SimpleNamespace(memory=self._memory)
            extras = {"RTC": lambda: rtc, "wake_reason": lambda: self._wake_reason}
            vars(self.module).update(_ESP32_CONSTANTS | extras)

    def boot(self) -> None:
        self.wakes_on_pin = False
        if timer_s := self._setup.config["timing"].get("timer_s"):
            processor = self._processor
            if processor.cause != "reset":
                tick_s = processor.record.circuit.time_s + timer_s * self._stretch(timer_s)
                processor.tick_us = microseconds(tick_s)
        if self._processor.cause != "deep sleep":
            self._wake_reason = 0
        if self._processor.cause in ("power", "timer"):
            self._rtc_memory = b""
            for monitor in self._monitors.values():
                monitor.power_on()
                monitor.draw()

    def _reset_cause(self) -> int:
        by_cause = {"reset": 2, "deep sleep": 4} if self._is_esp32 else {"reset": 3}
        return by_cause.get(self._processor.cause, 1)

    def _memory(self, content: bytes | None = None) -> bytes | None:
        if content is None:
            return self._rtc_memory
        if len(content) > _RTC_MEMORY_BYTES:
            raise ValueError("buffer too long")
        self._processor.settle()
        self._rtc_memory = bytes(content)
        return None

    def _deep_sleep(self, duration_ms: int = 1 << 40) -> NoReturn:
        processor, figures = self._processor, self._setup.figures
        if not self._is_esp32:
            processor.power_down(figures.light_sleep_w, 1000 * duration_ms, "reset")
        processor.settle()
        stretch = self._stretch(1e-3 * duration_ms)
        duration_us = int(1000 * duration_ms * stretch)
        self._wake_reason = _ESP32_CONSTANTS["TIMER_WAKE"]
        if self.wakes_on_pin:
            trigger_us = 1e6 * processor.record.next_trigger_s() - processor.now_us
            if trigger_us < duration_us:
                duration_us, self._wake_reason = max(0, int(trigger_us) + 1), 2
        processor.clock_lag_us += int(duration_us - duration_us / stretch)
        processor.power_down(figures.deep_sleep_w, duration_us, "deep sleep")

    def _set_pin(self, number: object, level: object) -> None:
        """The timer's DONE input cuts the power until its next tick."""
        if level and number == self._pins.get("done"):
            processor, figures = self._processor, self._setup.figures
            processor.settle()
            processor.record.set_radio(0.0, 0.0)
            processor.record.circuit.drop_draws()
            processor.power_down(
                figures.gated_sleep_w, processor.tick_us - processor.now_us, "timer"
            )

    def _stretch(self, duration_s: float) -> float:
        """How much longer than it should a sleep lasts. The error swings with the day's warmth."""
        error, now_s = self._setup.figures.sleep_clock_error, self._processor.record.circuit.time_s
        start, end = (math.tau * time_s / _DAY_S for time_s in (now_s, now_s + duration_s))
        return 1 + error * (math.cos(start) - math.cos(end)) / max(end - start, 1e-9)

    def _pin_class(self) -> type:
        machine = self

        class Pin:
            IN, OUT, OPEN_DRAIN, PULL_UP, PULL_DOWN, IRQ_FALLING, IRQ_RISING = 0, 1, 2, 1, 2, 4, 8

            def __init__(self, number: int | str, *settings: object, **named: Any) -> None:
                self.number, self._level = number, 0
                self.init(*settings, **named)

            def init(self, *_: object, value: object = None, **__: object) -> None:
                if value is not None:
                    self.value(value)

            def value(self, level: object = None) -> int | None:
                if level is None:
                    machine._processor.step()
                    return self._level
                self._level = int(bool(level))
                machine._set_pin(self.number, level)
                return None

            __call__ = value

            def on(self) -> None:
                self.value(1)

            def off(self) -> None:
                self.value(0)

            high, low = on, off

            def toggle(self) -> None:
                self.value(not self._level)

            def irq(self, *_: object, **__: object) -> None:
                pass

        return Pin

    def _adc_class(self) -> Any:
        def adc(_: type, pin: Any, *, atten: int = 0) -> Adc:
            number = getattr(pin, "number", pin)
            number += _RP2_FIRST_ADC_PIN * (not self._is_esp32 and number == pin and pin < 5)
            kind = ExactAdc if self._setup.is_exact else Esp32Adc if self._is_esp32 else Adc
            is_on_store = number == self._pins.get("store_adc")
            made = kind(self._processor, self._converter, is_on_store=is_on_store)
            if isinstance(made, Esp32Adc):
                made.atten(atten)
            else:
                made.pull_down()
            return made

        ranges = {"ATTN_0DB": 0, "ATTN_2_5DB": 1, "ATTN_6DB": 2, "ATTN_11DB": 3}
        constants = ranges if self._is_esp32 else {"CORE_TEMP": 4}
        return type("ADC", (), {"__new__": adc, **constants})

    def _is(self, pin: object, name: str) -> bool:
        return name in self._pins and getattr(pin, "number", pin) == self._pins[name]

    def _pwm(self, pin: object, *, freq: int = 1000, duty_u16: int = 0) -> _Pwm:
        pwm = _Pwm(self._processor, is_radio=self._is(pin, "pwm"))
        pwm.duty_u16(duty_u16)
        return pwm

    def _uart(self, _: int, baudrate: int = 115200, *, tx: object = None, **__: object) -> _Uart:
        return _Uart(self._processor, baudrate, is_radio=self._is(tx, "uart_tx"))

    def _i2c(self, *_: object, sda: object = None, freq: int = 400_000, **__: object) -> _I2c:
        return _I2c(self._processor, freq, self._monitors if self._is(sda, "i2c_sda") else {})

    def _spi(self, _: int = 0, baudrate: int = 1_000_000, **__: object) -> _Spi:
        return _Spi(self._processor, baudrate, 8)

    def _watchdog(self, id: int = 0, timeout: int = 5000) -> SimpleNamespace:
        self._processor.arm_watchdog(timeout)
        return SimpleNamespace(feed=self._processor.feed)

    def _time_pulse_us(self, pin: object, level: int, timeout_us: int = 1_000_000) -> int:
        self._processor.wait(timeout_us)
        return -2
