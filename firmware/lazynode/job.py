"""Builds a job's curve and policy. Each part is imported only if the job needs it."""

from lazynode.curves import Curve, Shannon
from lazynode.node import Policy


def build_curve(
    bandwidth_hz: float,
    gain_per_w: float,
    users: int,
    circuit_power_w: float,
    max_power_w: float,
    modes: "list[tuple[float, float]]",
) -> Curve:
    if modes:
        from lazynode.rates.table import ModeTable

        return ModeTable(modes)
    if circuit_power_w:
        from lazynode.rates.circuit import CircuitShannon

        return CircuitShannon(circuit_power_w, bandwidth_hz, gain_per_w, users, max_power_w)
    return Shannon(bandwidth_hz, gain_per_w, users, max_power_w)


def build_policy(name: str, parameter: float = 0.0, source: bytes = b"") -> Policy:
    if name == "glo":
        return Policy()
    if name == "custom":
        from lazynode.policies.custom import Custom

        return Custom(source)
    if name == "forecast":
        from lazynode.policies.forecast import Forecast

        return Forecast()
    if name == "forecast1":
        from lazynode.policies.forecast1 import Forecast1

        return Forecast1()
    from lazynode.policies import Constant, Eager, Greedy

    if name == "eager":
        return Eager()
    if name == "greedy":
        return Greedy()
    if name == "constant":
        return Constant(parameter)
    raise ValueError("there is no policy named " + name)
