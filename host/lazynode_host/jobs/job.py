"""A job: how many bits, under which model, by which policy."""

import math
from dataclasses import dataclass
from struct import pack

from lazynode.link import protocol
from lazynode_hil.errors import InputError
from lazynode_host.basics.model import MAX_MODES, Model, check_model, check_positive
from lazynode_host.jobs.policy import Policy
from lazynode_host.reference import curve_of


@dataclass(frozen=True)
class Job:
    bits: float
    model: Model = Model()
    policy: Policy = Policy()

    def __post_init__(self) -> None:
        check_positive("the number of bits", self.bits)
        check_model(self.model)
        object.__setattr__(self, "bits", float(self.bits))
        object.__setattr__(self, "policy", Policy.of(self.policy))

    @property
    def is_guaranteed(self) -> bool:
        """Whether the factor of 2 is proved."""
        return self.promised_bits == self.bits

    @property
    def promised_bits(self) -> float | None:
        """The job is proved to end within twice the optimum for this many bits, if for any."""
        slack = 0.0 if self.policy.rule in ("glo", "eager") else self.policy.guard_slack
        if slack is None or self.model.capacity_j < math.inf:
            return None
        return self.bits * (1 + slack)

    @property
    def phases(self) -> int:
        """How many phases each plan has."""
        return 1 if self.policy.guard_slack is None else 2

    @property
    def features(self) -> tuple[str, ...]:
        """What a node has to support for this job, by the names in its hello."""
        model, is_table = self.model, bool(self.model.modes)
        # A table is sent with the circuit power and the cap already applied.
        limits = {
            "users": model.users > 1,
            "circuit": model.circuit_power_w and not is_table,
            "cap": model.max_power_w < math.inf and not is_table,
            "capacity": model.capacity_j < math.inf,
            "modes": is_table,
            "guard": self.policy.guard_slack is not None,
        }
        return (self.policy.wire_name, *(name for name, is_used in limits.items() if is_used))

    @property
    def constant_power_w(self) -> float:
        unit_snr_w = 1 / (self.model.gain_per_w * self.model.users)
        return self.policy.power_w or curve_of(self.model).efficient_power_w or unit_snr_w

    def _parameter(self) -> float:
        if self.policy.rule == "constant":
            return self.constant_power_w
        return protocol.SECOND_FORECAST if self.policy.rule == "forecast" else 0.0

    def encode(self) -> bytes:
        """The description from which the firmware builds its node."""
        model, policy = self.model, self.policy
        modes = model.usable_modes
        if len(modes) > MAX_MODES:
            raise InputError(f"the radio has {len(modes)} modes, and a node takes {MAX_MODES}")
        head = pack(
            protocol.JOB_FIELDS,
            self.bits,
            model.bandwidth_hz,
            model.gain_per_w,
            model.users,
            model.circuit_power_w,
            model.max_power_w,
            model.capacity_j,
            self._parameter(),
            len(modes),
        )
        table = b"".join(pack(protocol.MODE_FIELDS, mode.power_w, mode.rate_bps) for mode in modes)
        guard = b""
        if policy.guard_slack is not None:
            guard = protocol.GUARD_PREFIX + pack(protocol.NUMBER_FIELD, policy.guard_slack)
        return head + table + guard + f"{policy.wire_name}\n{policy.source or ''}".encode()
