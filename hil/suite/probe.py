"""Reaches the parts of the firmware that no job selects, through a policy that runs there."""

from lazynode_host import Job, Policy

# Each decision hands back one value as its power, and the first says how many there are.
_POLICY = """
values.insert(0, len(values))
def power_w(node):
    return float(values.pop(0))
"""
REFUSES = """
def refuses(cause, action, *arguments):
    try:
        action(*arguments)
    except ValueError as error:
        return cause in str(error)
    return False
"""


def evaluate(bench, source):
    """Run `source` on the node, and return its list `values`. None of them may be negative."""
    remote = bench.remote
    remote.require("custom", "library")
    remote.start(Job(1, policy=Policy("probe.py", source=source + _POLICY)).encode())
    return [remote.step(0, 0).power_w for _ in range(int(remote.step(0, 1).power_w))]
