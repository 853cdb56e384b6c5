"""The shipped firmware called in this process, with no link: for searches and large grids."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lazynode.link.description import build_node
from lazynode.node import PolicyError
from lazynode_hil.errors import InputError
from lazynode_hil.link.conversation import Status
from lazynode_host.checker.decisions import Decisions
from lazynode_host.jobs.task import Task


def decide(task: Task) -> Decisions:
    """The decisions that the `cpython` target would send back."""
    try:
        node = build_node(task.job.encode())
    except ValueError as error:
        raise InputError(f"the node refused: {error}") from error
    rows, then_rows, policy_error = [], [], None
    try:
        for step in task.past_steps():
            node.policy.recall(*step)
        for step in task.steps():
            power_w = node.step(*step)
            if node.done:
                break
            rows.append((power_w, node.duration_s, node.finishes, *node.curve.setting(power_w)))
            if node.is_guarded:
                setting = node.curve.setting(node.then_w)
                then_rows.append((node.then_w, node.then_s, node.finishes, *setting))
        node.run_out()
    except PolicyError as error:
        policy_error = str(error)
    return replace(
        _columns(rows),
        done_after_s=node.duration_s if node.done else None,
        status=None if policy_error else Status(node.stored_j(), node.bits_left(), None),
        policy_error=policy_error,
        then=_columns(then_rows) if node.is_guarded else None,
    )


def _columns(rows: Sequence[tuple[float, ...]]) -> Decisions:
    powers_w, durations_s, finishes, modes, shares, others = np.reshape(rows, (-1, 6)).T
    return Decisions(
        powers_w,
        durations_s,
        finishes > 0,
        modes.astype(np.uint8),
        shares,
        others.astype(np.uint8),
    )
