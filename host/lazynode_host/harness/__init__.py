"""Has a node do a task: over the link, in this process, or as the whole suite."""

from lazynode_hil.errors import InputError, LazynodeError, LinkError, UnsupportedError
from lazynode_hil.link.faults import Faults
from lazynode_hil.targets import Target

# The API takes these from here, since its list of names cannot reach another package.
__all__ = ["Faults", "InputError", "LazynodeError", "LinkError", "Target", "UnsupportedError"]
