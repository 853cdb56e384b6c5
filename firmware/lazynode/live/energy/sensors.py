"""Measure the store. Each `read` gives (volts, the harvester's power in W or 0)."""

from struct import pack, unpack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from lazynode.live.clock import Clock

_CONFIGURATION, _SHUNT, _BUS = 0, 1, 2
_MODE_BITS = 7
_POLL_US, _POLLS = 20000, 5
# One conversion of both channels, each the mean of 16. Then the register and the bit that say it
# is done, the bus register's shift, and the volts in a step of the bus and of the shunt.
_MONITORS = {
    "ina219": (0x3E63, _BUS, 0x02, 3, 4e-3, 10e-6),
    "ina226": (0x4523, 6, 0x08, 0, 1.25e-3, 2.5e-6),
}


class AdcSensor:
    """A step of `sample` is `step_v` at the store. The divider first needs `settle_s` to recover
    from the pad, which pulled it down until the ADC was made."""

    def __init__(
        self,
        sample: "Callable[[], int]",
        step_v: float,
        count: int,
        settle_s: float,
        clock: "Clock",
    ) -> None:
        self._clock, self._made_us, self._settle_us = clock, clock.ticks_us(), int(1e6 * settle_s)
        self._sample, self._count, self._scale_v = sample, count, step_v / count

    def read(self) -> "tuple[float, float]":
        if self._settle_us:
            # After so long that the ticks have wrapped, this waits once more than it need.
            self._clock.hold(self._settle_us - abs(self._clock.since_us(self._made_us)))
            self._settle_us = 0
        sample, total = self._sample, 0
        for _ in range(self._count):
            total += sample()
        return total * self._scale_v, 0.0


class InaSensor:
    """An INA219 or INA226: its bus input on the store, and any shunt in the harvester's lead."""

    def __init__(
        self, i2c: "Any", clock: "Clock", kind: str, address: int, shunt_ohm: float
    ) -> None:
        self._i2c, self._clock = i2c, clock
        self._address, self._shunt_ohm = address, shunt_ohm
        self._monitor = _MONITORS[kind]

    def read(self) -> "tuple[float, float]":
        trigger, status, ready, shift, bus_step_v, shunt_step_v = self._monitor
        self._configure(trigger)
        for _ in range(_POLLS):
            self._clock.hold(_POLL_US)  # not light sleep, since Wi-Fi may be on
            if self._register(status, ">H") & ready:
                break
        else:
            raise OSError("the current monitor does not finish its conversion")
        volts = (self._register(_BUS, ">H") >> shift) * bus_step_v
        # The raw shunt voltage needs no calibration register, which a reset would clear.
        shunt_v = self._register(_SHUNT, ">h") * shunt_step_v
        self._configure(trigger & ~_MODE_BITS)  # powers it down
        return volts, max(0.0, volts * shunt_v / self._shunt_ohm) if self._shunt_ohm else 0.0

    def _configure(self, value: int) -> None:
        self._i2c.writeto_mem(self._address, _CONFIGURATION, pack(">H", value))

    def _register(self, number: int, layout: str) -> int:
        return unpack(layout, self._i2c.readfrom_mem(self._address, number, 2))[0]
