"""Reads the store through a divider. `read` gives (volts, the harvester's power in W or 0)."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lazynode.live.clock import Clock
    from lazynode.live.config import Settings


class AdcSensor:
    """The pad pulled the divider down until `adc` was made, and it takes `settle_s` to recover."""

    def __init__(self, adc: "Any", settings: "Settings", clock: "Clock", settle_s: float) -> None:
        self._clock, self._made_us, self._settle_us = clock, clock.ticks_us(), int(1e6 * settle_s)
        # The ESP32 has a calibrated reading. The RP2040 has only the raw one.
        calibrated = hasattr(adc, "read_uv")
        self._sample = adc.read_uv if calibrated else adc.read_u16
        self._samples = settings["samples"]
        step_v = 1e-6 if calibrated else settings["reference_v"] / 65535.0
        self._scale_v = step_v * settings["divider"] / self._samples

    def read(self) -> "tuple[float, float]":
        if self._settle_us:
            # After so long that the ticks have wrapped, this waits once more than it need.
            left_us = self._settle_us - abs(self._clock.since_us(self._made_us))
            self._clock.hold(left_us)
            self._settle_us = 0
        sample, total = self._sample, 0
        for _ in range(self._samples):
            total += sample()
        return total * self._scale_v, 0.0
