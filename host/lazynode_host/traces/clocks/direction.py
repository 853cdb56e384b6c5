"""Which way a count runs. One that falls may be a countdown, or a log with the newest first."""

import re
from dataclasses import replace

import numpy as np

from lazynode_hil.errors import InputError
from lazynode_host.traces.clocks.clock import RowTimes
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table

_BACKWARD_NAME = re.compile(
    r"(?i)remain|count.?down|(?<![a-z])(time)?(left|age|ago|before|to.go|to.(empty|full)|eta)(?![a-z])"
)


def falls(clock: RowTimes) -> bool:
    steps_s = np.diff(clock.seconds)
    return bool((steps_s < 0).sum() > 4 * (steps_s > 0).sum())


def counts_down(table: Table, clock: RowTimes) -> bool:
    """Whether its name says that less is later."""
    names = (re.sub(r"(?<=[a-z])(?=[A-Z])", " ", table.names[i]) for i in clock.columns)
    return clock.kind != "calendar" and any(map(_BACKWARD_NAME.search, names))


def orient(clock: RowTimes, table: Table, notes: Notes) -> RowTimes:
    """The clock in which more is later."""
    if clock.kind == "calendar":
        return clock
    label = " + ".join(map(table.label, clock.columns))
    if first_row := notes.use("first_row"):
        backward = falls(clock) == (first_row == "oldest")
    elif backward := counts_down(table, clock):
        notes.warn(f"{label} was read as counting down to a later moment; else set --first-row")
    elif clock.kind == "elapsed" and falls(clock):
        raise InputError(
            f"{label} runs backward; set --first-row oldest if it is a countdown or an age, "
            "or --first-row newest if the rows are in reverse"
        )
    elif falls(clock):
        notes.warn(f"if {label} is a countdown, set --first-row oldest")
    if not backward:
        return clock
    seconds = np.fmax.reduce(clock.seconds) - clock.seconds
    return replace(clock, kind="elapsed", seconds=seconds, base_s=0.0)
