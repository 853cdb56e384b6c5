"""An RP2040 in this process: rp2040py's chip, the host's end of its USB port, and a run loop."""

import secrets
from pathlib import Path

from rp2040py import RP2040, USBCDC, BasePeripheral, Simulator
from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.execute_batch import execute_batch

from lazynode_hil.boards import uf2
from lazynode_hil.errors import InputError

FLASH_ADDRESS = 0x1000_0000
_ROSC_ADDRESS = 0x4006_0000
_ROSC_RANDOMBIT = 0x1C

# How much emulated time may pass before `run` notices that the core has gone to sleep.
_SLEEP_CHECK_NS = 50_000
_INSTRUCTIONS_PER_CLOCK_UPDATE = 64
_CTRL_C = b"\x03"
_USB_FRAME_US = 1000
_BUS_METHODS = [f"{verb}_uint{bits}" for verb in ("read", "write") for bits in (8, 16, 32)]


class _Silent:
    """rp2040py logs every access to a register that it does not model."""

    def debug(self, component_name: str, message: str) -> None: ...

    info = warning = error = debug


class _RingOscillator(BasePeripheral):
    """The source of `os.urandom`. Without it, every boot would draw the same identifier."""

    def read_uint32(self, offset: int) -> int:
        if offset == _ROSC_RANDOMBIT:
            return secrets.randbits(1)
        return super().read_uint32(offset)


class Chip:
    """A Pico just powered up with a UF2 image. Hook ADC, PWM and pins through `mcu`.

    Append to `to_guest` and take from `from_guest` between calls of `run`.
    """

    def __init__(self, image: Path) -> None:
        self.mcu = RP2040()
        self.mcu.logger = _Silent()
        # The compiled core looks these up at every access, in case they are overridden. Binding
        # them anew each time took 40% of the emulator's time.
        for name in _BUS_METHODS:
            setattr(self.mcu, name, getattr(self.mcu, name))
        self.mcu.peripherals[_ROSC_ADDRESS >> 12] = _RingOscillator(self.mcu, "ROSC")
        self.mcu.load_bootrom(BOOTROM_B1)
        pages = uf2.read_pages(image.read_bytes(), family=uf2.RP2040_FAMILY, name=str(image))
        flash = self.mcu.flash
        for address, page in pages.items():
            offset = address - FLASH_ADDRESS
            if not 0 <= offset < len(flash):
                raise InputError(f"{image} is not a flash image: it has data at {address:#x}")
            flash[offset : offset + len(page)] = page

        self.to_guest = bytearray()
        self.from_guest = bytearray()
        self._simulator = Simulator(rp2040=self.mcu)
        self._clock = self._simulator.clock
        self._sleep_check = self._clock.create_alarm(self._stop_if_asleep)
        # The USB endpoint on which the guest waits for a packet, and the packet's size.
        self.open_read: tuple[int, int] | None = None
        self._reset_due = self._after_ctrl_c = False
        self.cdc = self._connect_usb()
        self.mcu.watchdog.on_watchdog_trigger = self._request_reset
        self.mcu.leave_reset()

    def run(self) -> float | None:
        """Execute for a few milliseconds of the host's time, or until the core sleeps.

        Returns how long the core will sleep if no input comes: 0 if it is busy, None for ever.
        """
        self._deliver()
        self._simulator.stopped = False
        self._sleep_check.schedule(_SLEEP_CHECK_NS)
        execute_batch(self._simulator, _INSTRUCTIONS_PER_CLOCK_UPDATE)
        self._sleep_check.cancel()
        if self._reset_due:
            self._reset()
        if not self.mcu.core.waiting or (self.to_guest and self.open_read):
            return 0.0
        if not self._clock.has_scheduled_alarm:
            return None
        return max(0.0, float(self._clock.nanos_to_next_alarm) / 1e9)

    def pass_time(self, duration_s: float) -> None:
        """Move the clock on while the core sleeps, but not beyond the alarm that wakes it."""
        duration_ns = duration_s * 1e9
        if self._clock.has_scheduled_alarm:
            duration_ns = min(duration_ns, self._clock.nanos_to_next_alarm)
        self._clock.tick(duration_ns)

    def power_cycle(self) -> None:
        """Only the flash and the clock go on."""
        self.open_read = None
        self.from_guest.clear()
        self.mcu.enter_reset()
        self.mcu.watchdog.timer.enable = self.mcu.watchdog.alarm.enable = False
        self.mcu.leave_reset()

    def dump(self) -> bytes:
        """The flash, filesystem included, as a UF2 image."""
        pages = uf2.split_pages(self.mcu.flash, FLASH_ADDRESS)
        used = {address: page for address, page in pages.items() if page != uf2.ERASED_PAGE}
        return uf2.write_pages(used, family=uf2.RP2040_FAMILY)

    def _connect_usb(self) -> USBCDC:
        usb = self.mcu.usb_ctrl
        cdc = USBCDC(usb)
        cdc.on_serial_data = self.from_guest.extend
        control_read = usb.on_endpoint_read

        # rp2040py answers a read at once, with an empty packet if need be, so the guest spends
        # its time in USB interrupts and never sleeps. A real host stays silent until it has data.
        def on_read(endpoint: int, size: int) -> None:
            if endpoint:
                self.open_read = endpoint, size
                self._deliver()
            elif control_read:
                control_read(endpoint, size)

        usb.on_endpoint_read = on_read
        return cdc

    def _deliver(self) -> None:
        if self.open_read and self.to_guest:
            endpoint, size = self.open_read
            self.open_read = None
            # A real chip reacts to Ctrl-C before the host's next write. Were the two to arrive
            # together, the program being stopped would swallow what was meant for the REPL.
            packet = b"".join(self.to_guest[:size].partition(_CTRL_C)[:2])
            delay_us = _USB_FRAME_US if self._after_ctrl_c else None
            self._after_ctrl_c = packet.endswith(_CTRL_C)
            self.mcu.usb_ctrl.endpoint_read_done(endpoint, packet, delay_us)
            del self.to_guest[: len(packet)]

    def _stop_if_asleep(self) -> None:
        if self.mcu.core.waiting:
            self._simulator.stopped = True
        else:
            self._sleep_check.schedule(_SLEEP_CHECK_NS)

    def _request_reset(self) -> None:
        self._reset_due = self._simulator.stopped = True

    def _reset(self) -> None:
        self._reset_due = False
        self.open_read = None
        self.to_guest.clear()
        self.mcu.enter_reset(from_watchdog=True)
        self.mcu.leave_reset()
