"""Builds a node from a job's description. Each part is imported only if the job needs it."""

from struct import calcsize, unpack_from

from lazynode.curves import Curve, Shannon
from lazynode.link import protocol
from lazynode.node import Node, Policy


def build_node(job: bytes) -> Node:
    """Raise ValueError if the description makes no sense."""
    modes_at, mode_bytes = calcsize(protocol.JOB_FIELDS), calcsize(protocol.MODE_FIELDS)
    if len(job) < modes_at or len(job) < modes_at + job[modes_at - 1] * mode_bytes:
        raise ValueError("the job is cut short")
    bits, bandwidth_hz, gain_per_w, users, circuit_w, max_w, capacity_j, parameter, mode_count = (
        unpack_from(protocol.JOB_FIELDS, job)
    )
    policy_at = modes_at + mode_count * mode_bytes
    offsets = range(modes_at, policy_at, mode_bytes)
    modes = [unpack_from(protocol.MODE_FIELDS, job, offset) for offset in offsets]
    slack, text = _guard_in(job[policy_at:])
    name, source = text.split(b"\n", 1)
    if name == b"forecast" and parameter != protocol.SECOND_FORECAST:
        # A host of the first release checks it by that rule.
        name = b"forecast1"
    curve = build_curve(bandwidth_hz, gain_per_w, users, circuit_w, max_w, modes)
    return node_for(bits, curve, build_policy(name.decode(), parameter, source), capacity_j, slack)


def _guard_in(text: bytes) -> "tuple[float | None, bytes]":
    """The guard's slack, if there is a guard, and what follows it."""
    if not text.startswith(protocol.GUARD_PREFIX):
        return None, text
    slack_at = len(protocol.GUARD_PREFIX)
    name_at = slack_at + calcsize(protocol.NUMBER_FIELD)
    if len(text) < name_at:
        raise ValueError("the job is cut short")
    return unpack_from(protocol.NUMBER_FIELD, text, slack_at)[0], text[name_at:]


def node_for(
    bits: float, curve: Curve, policy: Policy, capacity_j: float, guard_slack: "float | None"
) -> Node:
    if guard_slack is None:
        return Node(bits, curve, policy, capacity_j)
    from lazynode.guard import GuardedNode

    return GuardedNode(bits, curve, policy, capacity_j, guard_slack)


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
