"""What to try when no schedule can finish a job, although the trace may look ample."""

import lazynode_host as api
from lazynode_host.basics.model import Model
from lazynode_host.basics.quantities import format_quantity


def way_out(arrivals: "api.Arrivals", model: Model) -> str:
    """Clauses to follow the missing energy, or nothing."""
    text, paper = "", Model()
    if overflow_j := float((arrivals.energy_j - model.capacity_j).clip(min=0).sum()):
        text += f"; {format_quantity(overflow_j, 'J')} overflows --capacity on arrival"
    channel = (model.bandwidth_hz, model.gain_per_w, model.modes)
    if channel == (paper.bandwidth_hz, paper.gain_per_w, paper.modes):
        text += (
            "; the default radio needs over 0.69 J a bit, so describe yours with --bandwidth and "
            "--gain, or --radio"
        )
    return text
