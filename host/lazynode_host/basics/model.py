"""The description of a node's channel, radio and store. It holds no mathematics."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any

from lazynode_hil.errors import InputError

_MOST_USERS = 1_000_000

# As many as a node takes, and as a simulated run may have.
MAX_MODES = 64
MAX_POWER_CUTS = 10_000


@dataclass(frozen=True)
class RadioMode:
    """One setting of a radio: what it draws from the supply, and what it delivers."""

    power_w: float
    rate_bps: float
    name: str = ""

    def __post_init__(self) -> None:
        check_positive("a radio mode's power", self.power_w)
        check_positive("a radio mode's rate", self.rate_bps)
        object.__setattr__(self, "power_w", float(self.power_w))
        object.__setattr__(self, "rate_bps", float(self.rate_bps))


@dataclass(frozen=True)
class Model:
    """The defaults are the paper's model: log2(1 + P) bit/s, and a store without limit.

    With `modes`, the table gives the rate, in place of the bandwidth and the gain.
    """

    bandwidth_hz: float = 1.0
    gain_per_w: float = 1.0
    users: int = 1
    circuit_power_w: float = 0.0
    max_power_w: float = math.inf
    capacity_j: float = math.inf
    initial_energy_j: float = 0.0
    modes: tuple[RadioMode, ...] = ()

    def __post_init__(self) -> None:
        modes = tuple(self.modes) if isinstance(self.modes, Iterable) else (self.modes,)
        if not all(isinstance(mode, RadioMode) for mode in modes):
            raise InputError("modes must be a list of RadioMode, such as load_radio gives")
        object.__setattr__(self, "modes", modes)
        check_positive("the bandwidth", self.bandwidth_hz)
        check_positive("the gain", self.gain_per_w)
        if not (isinstance(self.users, Integral) and 1 <= self.users <= _MOST_USERS):
            raise InputError(
                f"the number of users must be a whole number from 1 to {_MOST_USERS:,}, "
                f"not {self.users}"
            )
        # NumPy's numbers would not survive being saved as JSON.
        for item in fields(self):
            if item.type in (int, float):
                number = as_number(item.name, getattr(self, item.name))
                object.__setattr__(self, item.name, item.type(number))
        for name, value in (
            ("the circuit power", self.circuit_power_w),
            ("the initial energy", self.initial_energy_j),
        ):
            if not 0 <= value < math.inf:
                raise InputError(f"{name} must be finite and not negative, not {value:g}")
        if not self.capacity_j > 0:
            raise InputError(f"the capacity must be above zero, not {self.capacity_j:g}")
        if self.initial_energy_j > self.capacity_j:
            raise InputError(
                f"the initial energy ({self.initial_energy_j:g} J) is more than the capacity "
                f"({self.capacity_j:g} J)"
            )
        if not self.max_power_w > self.circuit_power_w:
            raise InputError(
                f"the maximum power ({self.max_power_w:g} W) caps the total draw, so it must be "
                f"above the circuit power ({self.circuit_power_w:g} W)"
            )
        if self.modes and self.users > 1:
            raise InputError("a radio table describes one link; it cannot share a GMAC channel")
        if self.modes and not self.usable_modes:
            raise InputError(
                f"every radio mode draws more than the maximum power ({self.max_power_w:g} W)"
            )

    @property
    def usable_modes(self) -> tuple[RadioMode, ...]:
        """The modes as the node runs them: circuit power added, and none above the cap."""
        return tuple(
            RadioMode(mode.power_w + self.circuit_power_w, mode.rate_bps, mode.name)
            for mode in self.modes
            if mode.power_w + self.circuit_power_w <= self.max_power_w
        )

    @property
    def is_ideal(self) -> bool:
        """Whether this is the model in which the paper proves the factor of 2."""
        unlimited = math.isinf(self.max_power_w) and math.isinf(self.capacity_j)
        return unlimited and not self.circuit_power_w and not self.modes


def check_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(
            f"the model must be a Model, not {model!r:.40}; for a radio, pass "
            "Model(modes=load_radio(...))"
        )


def as_number(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number, with no unit, not {value!r:.40}") from None


def check_positive(name: str, value: float) -> None:
    """Refuse a value that is not a finite number above zero."""
    if isinstance(value, str):
        raise InputError(f"{name} must be a number, not the text {value!r:.40}")
    if not 0 < (value := as_number(name, value)) < math.inf:
        raise InputError(f"{name} must be finite and above zero, not {value:g}")


def check_ranges(*rows: tuple[str, float | None, float, float]) -> None:
    """Each row is a name, a value or None, and its least and most."""
    for name, value, least, most in rows:
        if value is not None and not least <= value <= most:
            raise InputError(f"{name} must be from {least:g} to {most:g}, not {value:g}")
