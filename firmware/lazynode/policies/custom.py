"""A user's policy, compiled on the node from its source."""

from lazynode.floats import INFINITY
from lazynode.node import Node, Policy, PolicyError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _describe(error: BaseException) -> str:
    return type(error).__name__ + ": " + str(error)


class Custom(Policy):
    """The source defines `power_w(node)`, and may define `recall(elapsed_s, energy_j)`."""

    def __init__(self, source: bytes) -> None:
        self._names: dict[str, Any] = {"__name__": "policy"}
        try:
            exec(source.decode(), self._names)
        except (Exception, SystemExit) as error:
            raise ValueError("the policy does not load: " + _describe(error))
        if not callable(self._names.get("power_w")):
            raise ValueError("the policy does not define power_w(node)")

    def _call(self, name: str, *arguments: object) -> object:
        try:
            return self._names[name](*arguments)
        except (Exception, SystemExit) as error:
            raise PolicyError(name + " raised " + _describe(error))

    def power_w(self, node: Node) -> float:
        power_w = self._call("power_w", node)
        # An integer can be finite, and yet too large for a float.
        most_w = 1e30 if isinstance(power_w, int) else INFINITY
        if not (isinstance(power_w, (int, float)) and 0.0 <= power_w < most_w):
            raise PolicyError("power_w returned " + repr(power_w)[:40] + ", which is not a power")
        return float(power_w)

    def recall(self, elapsed_s: float, energy_j: float) -> None:
        if "recall" in self._names:
            self._call("recall", elapsed_s, energy_j)
