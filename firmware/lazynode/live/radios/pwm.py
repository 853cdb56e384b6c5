"""A radio whose power may change in mid-packet."""

from lazynode.live.packets import frame
from lazynode.live.radios import Mode, Radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lazynode.live.clock import Clock

_FULL_DUTY = 65535


class PwmRadio(Radio):
    """The duty sets what an amplifier or a dummy load draws. The bytes leave on a UART."""

    def __init__(self, pwm: "Any", uart: "Any", clock: "Clock", baud: int, full_w: float) -> None:
        self._pwm, self._uart, self._baud = pwm, uart, baud
        self._clock, self._sleeps = clock, clock.sleeps
        self.step_w = full_w / _FULL_DUTY

    def nearest_w(self, power_w: float) -> float:
        return self._duty(power_w) * self.step_w

    def drive(self, power_w: float) -> None:
        self._pwm.duty_u16(self._duty(power_w))

    def send(self, packet: bytes, mode: "Mode | None" = None) -> bool:
        if self._sleeps != self._clock.sleeps:
            # An RP2040 wakes from light sleep with another clock for its UARTs.
            self._uart.init(baudrate=self._baud)
            self._sleeps = self._clock.sleeps
        rest = frame(packet)
        # A write takes only what fits the UART's buffer.
        while rest:
            rest = rest[self._uart.write(rest) or 0 :]
            self._uart.flush()
        return True

    def rest(self) -> None:
        self._pwm.duty_u16(0)

    def _duty(self, power_w: float) -> int:
        return min(_FULL_DUTY, int(power_w / self.step_w + 0.5))
