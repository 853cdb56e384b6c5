"""How long each arrival of a sampled trace took to flow in."""

import numpy as np

from lazynode_host.basics.arrivals import Floats
from lazynode_host.traces.trace import Trace


def flow_times_s(trace: Trace) -> Floats:
    """For the history and then the arrivals: since the arrival before, or the end of a gap."""
    time_s = np.r_[trace.history.time_s, trace.start_s + trace.arrivals.time_s]
    since_s = np.r_[0.0, time_s[:-1]]
    after = time_s.searchsorted(trace.resumes_s, "right")
    inside = after < len(time_s)
    since_s[after[inside]] = trace.resumes_s[inside]
    flow_s: Floats = np.maximum(time_s - since_s, 0.0)
    return flow_s
