"""The plain trace: a CSV of arrivals under the header `time_s,energy_j`."""

import sys

from lazynode_hil.files import StrPath, atomic_output
from lazynode_host.basics.arrivals import ArrivalsLike
from lazynode_host.traces.reading import as_arrivals

_ROWS_AT_ONCE = 2**18


def write_trace(path: StrPath, arrivals: ArrivalsLike) -> None:
    """Write the plain CSV atomically, or to standard output (`-`). It reads back exactly."""
    import polars as pl

    arrivals = as_arrivals(arrivals)
    frame = pl.DataFrame({"time_s": arrivals.time_s, "energy_j": arrivals.energy_j})
    # Python does the writing, so that a full disk or a closed pipe is an ordinary OSError.
    chunks = (
        frame.slice(first, _ROWS_AT_ONCE).write_csv(include_header=not first)
        for first in range(0, max(len(frame), 1), _ROWS_AT_ONCE)
    )
    if path == "-":
        sys.stdout.writelines(chunks)
        return
    with atomic_output(path) as stream:
        stream.writelines(map(str.encode, chunks))
