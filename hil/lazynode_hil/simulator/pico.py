"""The closed loop on the emulated RP2040, through its ADC, PWM and UART peripherals."""

import tempfile
import time
from pathlib import Path

from lazynode.live.packets import END
from lazynode_hil.errors import LinkError
from lazynode_hil.files import StrPath
from lazynode_hil.firmware import Firmware
from lazynode_hil.flash import Bundle, write_uf2
from lazynode_hil.rp2040 import choose_image
from lazynode_hil.rp2040.chip import Chip
from lazynode_hil.simulator.observers.job import ADC_PIN, PWM_PIN, UART, JobRecord
from lazynode_hil.simulator.observers.record import Fault
from lazynode_hil.simulator.sensors import Converter

_TIMEOUT_S = 160.0
_FIRST_ADC_PIN = 26
_FUNCTION_PWM = 4
_CLK_PERI_CTRL = 0x4000_8048
# By its source: the system clock, and the two PLLs.
_UART_CLOCKS_HZ = (125e6, 125e6, 48e6)
_BAUD_TOLERANCE = 0.02
_PROMPT = b">>> "
_POLICY_ERROR = "PolicyError: "


class WiredPico:
    """The trace starts with the first ADC sample, since a boot takes a second or two."""

    def __init__(self, chip: Chip, record: JobRecord) -> None:
        self.chip, self._record, self._circuit = chip, record, record.circuit
        self._converter = Converter(record.setup)
        self._offset_s: float | None = None
        self._serial = bytearray()
        mcu = chip.mcu
        self._start_sample, mcu.adc.on_adc_read = mcu.adc.on_adc_read, self._on_sample
        mcu.uart[UART].on_byte = self._on_byte
        # rp2040py never clears the transmit interrupt. Its FIFO never fills, so none is needed.
        mcu.uart[UART].check_interrupts = lambda: None  # type: ignore[method-assign]
        self._slice = mcu.pwm.channels[PWM_PIN // 2 % 8]
        self._write_register = self._slice.write_register
        self._slice.write_register = self._on_pwm_write  # type: ignore[method-assign]
        mcu.watchdog.on_watchdog_trigger = lambda: self._lose_power("watchdog")

    def step(self) -> None:
        """Run a little, or skip to the end of the core's sleep."""
        record, chip = self._record, self.chip
        sleep_s = chip.run()
        *lines, rest = chip.from_guest.split(b"\n")
        chip.from_guest[:] = rest
        for line in lines:
            record.read_line(line.decode(errors="replace").strip())
        watchdog = chip.mcu.watchdog.timer
        if watchdog.enable:
            # Its counter falls by two each microsecond.
            record.watchdog_s = max(record.watchdog_s or 0.0, round(watchdog.counter / 2e6, 1))
        if sleep_s is None or _PROMPT in rest:
            self._report_stop()
        elif sleep_s:
            share = record.take_cut("wait")
            chip.pass_time(sleep_s if share is None else share * sleep_s)
            if share is not None:
                self._lose_power("wait")
        self._catch_up()

    def power_on(self) -> None:
        self._offset_s = self._circuit.time_s - self.chip.mcu.clock.nanos / 1e9
        self.chip.power_cycle()

    def _report_stop(self) -> None:
        record = self._record
        for line in record.output:
            if line.startswith(_POLICY_ERROR):
                record.fault = Fault("policy", line.removeprefix(_POLICY_ERROR))
                return
        raise LinkError(f"the live node stopped: {' '.join(record.output) or 'it is not live'}")

    def _catch_up(self) -> None:
        if self._offset_s is None or not self._circuit.powered:
            return
        now_s = self.chip.mcu.clock.nanos / 1e9 + self._offset_s
        if not self._circuit.advance(now_s, "sleep", self._record.setup.figures.light_sleep_w):
            self._record.power_lost("brown-out")

    def _lose_power(self, cause: str) -> None:
        self._catch_up()
        if self._circuit.powered:
            self._record.power_lost(cause)

    def _on_sample(self, channel: int) -> None:
        if self._offset_s is None:
            self._offset_s = -self.chip.mcu.clock.nanos / 1e9
        self._catch_up()
        self._record.measured()
        code = self._converter.code(self._circuit.terminal_v / self._converter.divider)
        self.chip.mcu.adc.channel_values[ADC_PIN - _FIRST_ADC_PIN] = code
        self._start_sample(channel)

    def _on_pwm_write(self, offset: int, value: int) -> None:
        self._write_register(offset, value)
        self._catch_up()
        pwm, setup = self._slice, self._record.setup
        drives = pwm.csr & 1 and self.chip.mcu.gpio[PWM_PIN].function_select == _FUNCTION_PWM
        compare = pwm.cc >> 16 if PWM_PIN % 2 else pwm.cc & 0xFFFF
        duty = min(1.0, compare / (pwm.top + 1)) if drives and self._circuit.powered else 0.0
        power_w = duty * setup.config["radio"]["full_power_w"]
        self._record.set_radio(power_w, setup.rate_bps(power_w))

    def _keeps_its_speed(self) -> bool:
        """rp2040py takes the UART's clock for fixed, so this asks where it really comes from."""
        mcu = self.chip.mcu
        clock_hz = _UART_CLOCKS_HZ[mcu.read_uint32(_CLK_PERI_CTRL) >> 5 & 7]
        baud = clock_hz / (16 * mcu.uart[UART].baud_divider)
        return bool(abs(baud / self._record.setup.config["radio"]["baud"] - 1) < _BAUD_TOLERANCE)

    def _on_byte(self, byte: int) -> None:
        self._catch_up()
        if not self._circuit.powered:
            return
        self._serial.append(byte if self._keeps_its_speed() else 0)
        if byte == END[0] and len(self._serial) > 1:
            data, self._serial = bytes(self._serial), bytearray()
            if not self._record.send_frame(data):
                self._lose_power("packet")


def run_on_pico(
    record: JobRecord,
    firmware: Firmware,
    *,
    image: StrPath | None = None,
    timeout_s: float | None = None,
) -> Bundle:
    """The firmware is on the chip's flash as `flash --uf2` puts it on a board's."""
    with tempfile.TemporaryDirectory(prefix="lazynode-") as folder:
        path, source = Path(folder) / "live.uf2", choose_image(image)
        bundle = write_uf2(path, image=source, firmware=firmware, extra_files=record.setup.files)
        chip = Chip(path)
    pico, timeout_s = WiredPico(chip, record), timeout_s or _TIMEOUT_S
    reading_s, deadline_s = None, 0.0
    while not (record.is_over or record.policy_error):
        if record.reading_s != reading_s:
            reading_s, deadline_s = record.reading_s, time.monotonic() + timeout_s
        elif time.monotonic() > deadline_s:
            raise LinkError(f"the live node took no measurement in {timeout_s:g} s")
        pico.step()
        record.look()
        if not record.circuit.powered:
            if record.was_starved or not record.await_power():
                break
            pico.power_on()
    return bundle
