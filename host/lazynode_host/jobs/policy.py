"""Which rule a node follows: one of ours, or a user's own."""

import ast
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from importlib.util import decode_source
from os import PathLike
from pathlib import Path
from typing import Any

from lazynode_hil.errors import InputError
from lazynode_hil.files import StrPath, read_input
from lazynode_host.basics.model import check_positive

POLICIES = ("glo", "eager", "forecast", "greedy", "constant")
# The rule that `forecast` had in release 0.1.0.
_FIRST_FORECAST = "forecast1"
_MOST_SLACK = 100.0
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
            source = decode_source(read_input(path, "policy"))
            ast.parse(source)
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
