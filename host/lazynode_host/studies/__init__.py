"""Many runs of the firmware at once: `compare` and `sweep`. See docs/studies.md."""

from lazynode_host.studies.grid import compare, sweep
from lazynode_host.studies.radio_sizes import Size, Sizing, smallest_sizes
from lazynode_host.studies.scores import Comparison, Score

__all__ = ["Comparison", "Score", "Size", "Sizing", "compare", "smallest_sizes", "sweep"]
