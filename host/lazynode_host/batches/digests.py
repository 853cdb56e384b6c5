"""Short names for the code and the traces that results depend on."""

from dataclasses import dataclass, fields
from functools import cache
from hashlib import sha256
from pathlib import Path

import lazynode_hil
from lazynode import __version__
from lazynode_hil.firmware import Firmware, firmware_hash
from lazynode_host.jobs.policy import Policy
from lazynode_host.traces import Trace


def digest(*inputs: object) -> str:
    """Of values whose `repr` shows all that they hold."""
    return sha256(ascii(inputs).encode()).hexdigest()


@dataclass(frozen=True, repr=False)
class PolicyKey:
    """Shows a policy as stored journals have it: with later fields only where they are set."""

    policy: Policy

    def __repr__(self) -> str:
        values = ((one, getattr(self.policy, one.name)) for one in fields(self.policy))
        shown = (f"{one.name}={v!r}" for one, v in values if not one.kw_only or v != one.default)
        return f"Policy({', '.join(shown)})"


@cache
def release_digest() -> str:
    return f"{__version__} {firmware_hash(Firmware.locate().sources())}"


@cache
def code_digest() -> str:
    """With the simulator and the host, which change between releases too."""
    folders = Path(lazynode_hil.__file__).parent, Path(__file__).parents[1]
    files = (file for folder in folders for file in folder.rglob("[!.]*.py"))
    return digest(release_digest(), sorted(file.read_text("utf-8") for file in files))


def trace_digest(trace: Trace) -> str:
    hashed = sha256(
        repr((trace.start_s, trace.sampled, trace.area_m2, len(trace.history))).encode()
    )
    for part in (trace.history, trace.arrivals):
        hashed.update(part.time_s.data)
        hashed.update(part.energy_j.data)
    return hashed.hexdigest()
