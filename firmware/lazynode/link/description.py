"""Builds a node from the description of a job that the host uploads."""

from struct import calcsize, unpack_from

from lazynode.job import build_curve, build_policy
from lazynode.link import protocol
from lazynode.node import Node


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
    policy = build_policy(name.decode(), parameter, source)
    if slack is None:
        return Node(bits, curve, policy, capacity_j)
    from lazynode.guard import GuardedNode

    return GuardedNode(bits, curve, policy, capacity_j, slack)


def _guard_in(text: bytes) -> "tuple[float | None, bytes]":
    """The guard's slack, if there is a guard, and what follows it."""
    if not text.startswith(protocol.GUARD_PREFIX):
        return None, text
    slack_at = len(protocol.GUARD_PREFIX)
    name_at = slack_at + calcsize(protocol.NUMBER_FIELD)
    if len(text) < name_at:
        raise ValueError("the job is cut short")
    return unpack_from(protocol.NUMBER_FIELD, text, slack_at)[0], text[name_at:]
