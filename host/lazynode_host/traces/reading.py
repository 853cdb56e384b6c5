"""From a source to a `Trace`."""

import os
import warnings
from dataclasses import replace
from typing import cast

import numpy as np

from lazynode_hil.errors import InputError
from lazynode_hil.files import StrPath
from lazynode_host.basics.arrivals import Arrivals, ArrivalsLike, Frame, is_frame
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.traces.clocks.calendar import Calendar, start_seconds
from lazynode_host.traces.notes import LineError, Notes
from lazynode_host.traces.options import TraceOptions
from lazynode_host.traces.shaping.reshape import cut, regroup
from lazynode_host.traces.shaping.split import split_trace
from lazynode_host.traces.tables.source import STANDARD_INPUT, read_bytes
from lazynode_host.traces.trace import Trace


def read_trace(source: StrPath | Frame, options: TraceOptions | None = None) -> Trace:
    """Read a file, a frame, standard input (`-`), or a source such as `synthetic:solar,days=3`.

    Raises InputError, with the cause and the way out, rather than guess between two readings.
    """
    if not isinstance(options, TraceOptions | None):
        raise InputError(f"the options must be TraceOptions(...), not {options!r:.40}")
    if isinstance(source, str | os.PathLike):
        path = os.fspath(source)
        return _read(path, "standard input" if path == STANDARD_INPUT else path, options)
    if not is_frame(source):
        raise InputError(
            f"read_trace takes a path, or a pandas or polars frame, not {type(source).__name__}"
        )
    return _read(source, "the frame", options)


def as_trace(source: ArrivalsLike, name: str) -> Trace:
    """`name` is for a source that has none. A frame is read with no options."""
    if isinstance(source, Trace):
        return source
    if not is_frame(source):
        return Trace(name=name, format="", arrivals=Arrivals.of(source))
    try:
        trace = _read(cast("Frame", source), name, None)
    except InputError as error:
        if "--" not in str(error):
            raise
        raise InputError(
            f"{error}. To set options, pass read_trace(frame, TraceOptions(...))"
        ) from error
    # The caller never sees this trace, and so not its warnings.
    for warning in trace.warnings:
        warnings.warn(f"{name}: {warning}", stacklevel=2)
    return trace


def as_arrivals(source: ArrivalsLike) -> Arrivals:
    return as_trace(source, "the frame").arrivals


def _read(source: str | Frame, name: str, options: TraceOptions | None) -> Trace:
    notes = Notes(options or TraceOptions())
    try:
        # Overflow leaves values that are not finite, and those are reported by line.
        with np.errstate(over="ignore", invalid="ignore"):
            trace, calendar = _load(source, name, notes)
            if not np.isfinite(trace.arrivals.total_energy_j):
                raise InputError("the total energy overflows; check the unit")
        trace = _reshape(trace, calendar, notes)
        if split_s := notes.use("split_s"):
            trace = split_trace(trace, split_s)
    except InputError as error:
        raise InputError(
            f"{name}{',' if isinstance(error, LineError) else ':'} {error}"
        ) from error
    notes.warn_of_unused_options()
    return replace(trace, warnings=tuple(notes.warnings))


def _load(source: str | Frame, name: str, notes: Notes) -> tuple[Trace, Calendar | None]:
    # These import polars, which callers of `cut` and `regroup` alone should not wait for.
    from lazynode_host.traces import synthetic_spec
    from lazynode_host.traces.formats.frames import open_frame
    from lazynode_host.traces.interpretation import interpret
    from lazynode_host.traces.recognition import open_table

    if not isinstance(source, str):
        return interpret(name, *open_frame(source, notes), notes)
    if source.startswith(synthetic_spec.PREFIX):
        return synthetic_spec.generate(source, notes), None
    return interpret(name, *open_table(read_bytes(source), notes), notes)


def _reshape(trace: Trace, calendar: Calendar | None, notes: Notes) -> Trace:
    arrivals = whole = trace.arrivals
    start = notes.use("start")
    start_s = 0.0 if start is None else start_seconds(start, calendar)
    if start_s:
        arrivals = cut(whole, start_s, inclusive=not trace.sampled)
        if not len(arrivals):
            raise InputError(
                f"nothing arrives after --start, {format_quantity(start_s, 's')} into a trace "
                f"of {format_quantity(trace.duration_s, 's')}; start earlier"
            )
    history = whole[: len(whole) - len(arrivals)]
    if step_s := notes.use("step_s"):
        arrivals = regroup(arrivals, step_s)
    return replace(
        trace,
        arrivals=arrivals,
        history=history,
        start_s=start_s,
        started_at=calendar.moment(start_s) if calendar else None,
    )
