"""A job: how many bits, under which model, by which policy."""

import ast
import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from importlib.util import decode_source
from os import PathLike
from pathlib import Path
from struct import pack
from typing import Any

from lazynode.link import protocol
from lazynode_hil.errors import InputError
from lazynode_hil.files import StrPath
from lazynode_host.basics.model import Model, check_model, check_positive

POLICIES = ("glo", "eager", "forecast", "greedy", "constant")
# The rule that `forecast` had in release 0.1.0.
_FIRST_FORECAST = "forecast1"
_MOST_SLACK = 100.0
MAX_MODES = 64
_MAX_POLICY_BYTES = 8192
_FUNCTION_SOURCE = "from lazynode_host.jobs.policy_function import"


@dataclass(frozen=True)
class Policy:
    """One of POLICIES, or a user's own, which `load` reads from a file."""

    name: str = "glo"
    # For `constant`. The default is the most efficient power, or else the one for an SNR of 1.
    power_w: float | None = None
    source: str | None = None
    # With a number, the guard holds the job to twice the optimum for 1 + slack times its bits.
    guard_slack: float | None = field(default=None, kw_only=True)
    # Whether the node is one on which `forecast` still means the first rule.
    is_first_rule: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        if any(map(callable, (self.name, self.power_w, self.source))):
            raise InputError(
                "for a function, use Policy.of(function); to name it, give compare "
                "policies={name: function}"
            )
        if self.source is None and self.name not in (*POLICIES, _FIRST_FORECAST):
            raise InputError(
                f"there is no policy {self.name!r}; choose {', '.join(POLICIES)}, or a .py file"
            )
        if self.power_w is not None:
            check_positive("the constant power", self.power_w)
        if self.guard_slack is not None:
            if not 0 <= self.guard_slack <= _MOST_SLACK:
                raise InputError(
                    f"the guard's slack is a share of the job from 0 to {_MOST_SLACK:g}, "
                    f"such as 25%, not {self.guard_slack:g}"
                )
            object.__setattr__(self, "guard_slack", float(self.guard_slack))

    @classmethod
    def of(cls, policy: "PolicyLike") -> "Policy":
        if isinstance(policy, Policy):
            return policy
        if isinstance(policy, str | PathLike):
            return cls.load(policy)
        if not (callable(policy) or callable(getattr(policy, "power_w", None))):
            raise InputError(
                f"a policy is a name, a .py file or a function of the node, not {policy!r:.40}"
            )
        from lazynode_host.jobs.policy_function import name_of, source_of

        name = name_of(policy)
        # A built-in policy's name would bring its checks and its guarantee along.
        return cls(name + "()" * (name in POLICIES), source=source_of(policy, name))

    @classmethod
    def load(cls, name_or_file: StrPath, *, power_w: float | None = None) -> "Policy":
        if not isinstance(name_or_file, str | PathLike):
            return cls.of(name_or_file)
        path = Path(name_or_file)
        if path.suffix != ".py":
            return cls(str(name_or_file), power_w)
        try:
            source = decode_source(path.read_bytes())
            ast.parse(source)
        except OSError as error:
            raise InputError(f"cannot read the policy {path}: {error.strerror}") from error
        except SyntaxError as error:
            raise InputError(f"{path}, line {error.lineno or 1}: {error.msg}") from error
        except ValueError as error:
            raise InputError(f"{path} is not Python source in UTF-8") from error
        if len(source.encode()) > _MAX_POLICY_BYTES:
            raise InputError(f"{path} is over {_MAX_POLICY_BYTES} bytes; shorten it")
        return cls(path.name, source=source)

    def guarded(self, slack: float = 0.0) -> "Policy":
        return replace(self, guard_slack=slack)

    def on_node_with(self, features: Collection[str]) -> "Policy":
        """The policy that a node with these features follows, when it is given this one."""
        is_older = self.rule == "forecast" and "forecast2" not in features
        return replace(self, is_first_rule=True) if is_older else self

    @property
    def is_function(self) -> bool:
        return (self.source or "").startswith(_FUNCTION_SOURCE)

    def require_portable(self) -> None:
        """Refuse a policy that exists in this process alone."""
        if self.is_function:
            raise InputError(
                f"{self.name} is a Python function, and a node compiles its policy from source; "
                "define power_w(node) in a .py file and pass its path, or score it with compare"
            )

    @property
    def label(self) -> str:
        """The name, with any guard."""
        if self.guard_slack is None:
            return self.name
        return f"{self.name}+guard" + f"({100 * self.guard_slack:g}%)" * bool(self.guard_slack)

    @property
    def rule(self) -> str:
        """Which of the reference's rules it follows, or `custom`."""
        if self.source is not None:
            return "custom"
        return _FIRST_FORECAST if self.is_first_rule else self.name

    @property
    def wire_name(self) -> str:
        return "forecast" if self.rule == _FIRST_FORECAST else self.rule

    @property
    def learns(self) -> bool:
        """Whether the harvest before the job can matter to it."""
        return self.wire_name == "forecast" if self.source is None else "recall" in self.source


PolicyLike = Policy | StrPath | Callable[[Any], float]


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
        from lazynode_host.reference import curve_of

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
