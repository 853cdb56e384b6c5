"""Read harvester traces as people have them, and turn them into arrivals. See docs/traces.md."""

from lazynode_host.traces import synthetic
from lazynode_host.traces.options import TraceOptions
from lazynode_host.traces.reading import read_trace
from lazynode_host.traces.shaping.reshape import cut, regroup
from lazynode_host.traces.trace import Trace
from lazynode_host.traces.writing import write_trace

__all__ = ["Trace", "TraceOptions", "cut", "read_trace", "regroup", "synthetic", "write_trace"]
