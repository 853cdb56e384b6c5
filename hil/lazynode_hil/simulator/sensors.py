"""The chips that measure the store: each port's ADC, and the INA219 and INA226."""

import errno
import math
from itertools import cycle

from lazynode_hil.simulator.processor import Processor, microseconds
from lazynode_hil.simulator.setup import Setup

ADC_STEPS = 4095
# With 11 dB of attenuation, and with less.
_ESP32_RANGES_V = {3: 3.1, 2: 2.2, 1: 1.5, 0: 1.1}
# A prime, so that no number of samples falls into step with it.
_NOISE_SAMPLES = 10_007
# The divider's capacitor holds the pin steady for much longer than this.
_STEADY_US = 2000
_HALF_SUPPLY_V = 1.65


class Converter:
    """From the store's voltage to a noisy 12-bit code, or to an ESP32's microvolts."""

    def __init__(self, setup: Setup) -> None:
        sensor, gauss = setup.config["sensor"], setup.random("adc").gauss
        self.divider = sensor.get("divider", 1.0)
        self._steps_per_v = ADC_STEPS / sensor.get("reference_v", 3.3)
        noise_v = setup.figures.adc_noise_v
        self._noise_v = cycle([gauss(0, noise_v) for _ in range(_NOISE_SAMPLES)]).__next__

    def code(self, pin_v: float) -> int:
        code = int((pin_v + self._noise_v()) * self._steps_per_v + 0.5)
        return 0 if code < 0 else code if code < ADC_STEPS else ADC_STEPS

    def microvolts(self, pin_v: float) -> int:
        return 1000 * int(1000 * (pin_v + self._noise_v()) + 0.5) if pin_v > 0.1 else 0


class Adc:
    """A pin other than the store's is held at half of the supply."""

    def __init__(self, processor: Processor, converter: Converter, *, is_on_store: bool) -> None:
        self._processor, self._converter, self._is_on_store = processor, converter, is_on_store
        self._sample_us = microseconds(processor.figures.sample_s)
        self._volts, self._most_v, self._steady_until_us = 0.0, 3.3, 0
        self._pulled_us: int | None = None

    def pull_down(self) -> None:
        """An RP2040's pad does, until now. The divider's capacitor then has to charge again."""
        self._pulled_us = self._processor.now_us

    def read_u16(self) -> int:
        self._processor.now_us = now_us = self._processor.now_us + self._sample_us
        if now_us >= self._steady_until_us:
            self._look()
        code = self._converter.code(self._volts)
        return code << 4 | code >> 8

    def _pin_v(self) -> float:
        self._processor.now_us += self._sample_us
        if self._processor.now_us >= self._steady_until_us:
            self._look()
        return self._volts

    def _look(self) -> None:
        processor, now_us, volts = self._processor, self._processor.now_us, _HALF_SUPPLY_V
        processor.step()
        processor.settle()
        self._steady_until_us = processor.now_us + _STEADY_US * bool(self._sample_us)
        if self._is_on_store:
            processor.measured()
            volts = processor.record.circuit.terminal_v / self._converter.divider
            if self._pulled_us is not None and (lag_s := processor.figures.divider_lag_s):
                volts *= -math.expm1(1e-6 * (self._pulled_us - now_us) / lag_s)
        self._volts = min(volts, self._most_v)


class Esp32Adc(Adc):
    def atten(self, attenuation: int) -> None:
        self._most_v = _ESP32_RANGES_V[attenuation]

    def read_uv(self) -> int:
        return self._converter.microvolts(self._pin_v())

    def read(self) -> int:
        return self.read_u16() >> 4


class ExactAdc(Adc):
    def read_uv(self) -> int:
        return round(1e6 * self._pin_v())


class Monitor:
    """An INA219 or INA226. It wakes converting without end, and a result takes its time."""

    def __init__(self, processor: Processor) -> None:
        self._processor = processor
        sensor = processor.record.setup.config["sensor"]
        self._is_219, self._shunt_ohm = sensor["kind"] == "ina219", sensor["shunt_ohm"]
        self.power_on()

    def power_on(self) -> None:
        self._registers = {0: 0x399F if self._is_219 else 0x4127}
        self._ready_us: int | None = None

    def draw(self) -> None:
        is_on = self._registers[0] & 3
        processor = self._processor
        processor.record.circuit.set_draw("sensing", processor.figures.monitor_on_w * bool(is_on))

    def write(self, register: int, value: int) -> None:
        self._processor.settle()
        self._registers[register] = value
        if register == 0:
            self._registers[2] = self._registers.get(2, 0) & ~(2 * self._is_219)
            self._registers[6] = 0
            self._ready_us = (
                self._processor.now_us + self._duration_us(value) if value & 3 else None
            )
            self.draw()

    def read(self, register: int) -> int:
        if register > (5 if self._is_219 else 7):
            raise OSError(errno.EIO, "no such register")
        processor = self._processor
        if self._ready_us is not None and processor.now_us >= self._ready_us:
            processor.settle()
            processor.measured()
            self._convert()
        return self._registers.get(register, 0) & 0xFFFF

    def _convert(self) -> None:
        circuit = self._processor.record.circuit
        volts = circuit.terminal_v
        shunt_v = self._shunt_ohm * circuit.charging_w / volts
        if self._is_219:
            most_v = 0.04 * 2 ** (self._registers[0] >> 11 & 3)
            shunt, bus = round(min(shunt_v, most_v) / 10e-6), round(volts / 4e-3) << 3 | 2
        else:
            shunt, bus = min(round(shunt_v / 2.5e-6), 0x7FFF), round(volts / 1.25e-3)
        self._registers |= {1: shunt, 2: bus, 6: 8}
        if not self._registers[0] & 4:
            self._ready_us = None

    def _duration_us(self, value: int) -> int:
        if self._is_219:
            codes = (value >> 7 & 15, value >> 3 & 15)
            return sum(532 << (c & 7) if c & 8 else (84, 148, 276, 532)[c & 3] for c in codes)
        times_us = (140, 204, 332, 588, 1100, 2116, 4156, 8244)
        samples = (1, 4, 16, 64, 128, 256, 512, 1024)[value >> 9 & 7]
        return samples * (times_us[value >> 6 & 7] + times_us[value >> 3 & 7])
