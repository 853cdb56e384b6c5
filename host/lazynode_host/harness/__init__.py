"""The part of the API that lives in `lazynode_hil`."""

from lazynode_hil.errors import InputError, LazynodeError, LinkError, UnsupportedError
from lazynode_hil.link.faults import Faults
from lazynode_hil.targets import Target

__all__ = ["Faults", "InputError", "LazynodeError", "LinkError", "Target", "UnsupportedError"]
