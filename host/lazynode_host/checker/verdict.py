"""What a run produced, and the verdict on it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from lazynode_hil.errors import EXIT_FAILED, EXIT_PASSED, EXIT_UNFINISHED
from lazynode_hil.link.handshake import NodeInfo
from lazynode_hil.link.transcript import Transcript
from lazynode_hil.link.wire import LinkStats
from lazynode_host.basics.quantities import format_quantity
from lazynode_host.checker import Evidence, Failure, Precision, check_capacity_region
from lazynode_host.checker.decisions import Decisions
from lazynode_host.jobs.job import Job
from lazynode_host.reference import curve_of


@dataclass(frozen=True, eq=False)
class NodeRun:
    """One node's job. `evidence` holds the arrays behind the verdict."""

    evidence: Evidence
    failures: tuple[Failure, ...]
    info: NodeInfo
    target: str
    trace_name: str = ""
    link: LinkStats = field(default_factory=LinkStats)
    wall_s: float = 0.0
    transcript: Transcript | None = None
    # More to show with the result, as pairs of label and text.
    facts: tuple[tuple[str, str], ...] = ()

    @property
    def case(self) -> Evidence:
        """Its name in release 0.1.0."""
        return self.evidence

    @property
    def job(self) -> Job:
        return self.evidence.job

    @property
    def decisions(self) -> Decisions:
        return self.evidence.decisions

    @property
    def tolerance(self) -> float:
        """The relative error that was granted to the node, beyond that of its floats."""
        return self.evidence.precision.tolerance

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def checks(self) -> tuple[str, ...]:
        """The names of the checks that apply to this job."""
        first = "power" if self.job.policy.source is None else "policy"
        names = (first, "neutrality", "duration", "radio", "done", "bits", "optimum", "drift")
        guard, ratio = self.job.phases > 1, self.job.promised_bits is not None
        return (*names, *["guard"] * guard, *["ratio"] * ratio)

    def assert_passed(self) -> None:
        """For tests: raise AssertionError, with every failure's message, unless all passed."""
        __tracebackhide__ = True
        if self.failures:
            raise AssertionError("\n".join(f"{f.check}: {f.message}" for f in self.failures))

    @property
    def completion_s(self) -> float | None:
        return self.evidence.completion_s

    @property
    def optimum_s(self) -> float | None:
        return self.evidence.optimum.completion_s

    @property
    def ratio(self) -> float | None:
        if self.completion_s is None or not self.optimum_s:
            return None
        return self.completion_s / self.optimum_s

    @property
    def spilled_j(self) -> float:
        return float(self.evidence.replay.spilled_j[-1])

    @property
    def missing_energy_j(self) -> float:
        """The least that the store would still have to take in for the node to finish."""
        if self.completion_s is not None:
            return 0.0
        state = self.evidence.replay
        needed_j = curve_of(self.job.model).min_j_per_bit * state.bits_left[-1]
        return max(0.0, float(needed_j - state.stored_j[-1]))

    @property
    def why_unfinished(self) -> str | None:
        if self.completion_s is not None or self.failures:
            return None
        job, best = self.job, self.evidence.optimum
        if best.completion_s is None:
            return no_schedule_message(best.missing_energy_j)
        needed_j = job.bits * curve_of(job.model).min_j_per_bit
        if job.policy.label == "glo" and job.model.capacity_j <= needed_j:
            return (
                f"GLO waits for {format_quantity(needed_j, 'J')}, and the store holds only "
                f"{format_quantity(job.model.capacity_j, 'J')} "
                f"({format_quantity(self.missing_energy_j, 'J')} is missing), so it can never "
                "start; use --policy eager"
            )
        bits_left = format_quantity(self.evidence.replay.bits_left[-1], "bit")
        return (
            f"the trace ended with {bits_left} unsent, and {job.policy.name} is missing at least "
            f"{format_quantity(self.missing_energy_j, 'J')}; the optimum does finish"
        )


@dataclass(frozen=True, eq=False)
class Run:
    nodes: tuple[NodeRun, ...]

    @classmethod
    def of(cls, nodes: "Sequence[NodeRun] | NodeRun | Run") -> "Run":
        """Gather nodes that ran together, and check the channel that they share, if they do."""
        if isinstance(nodes, Run):
            return nodes
        nodes = [nodes] if isinstance(nodes, NodeRun) else list(nodes)
        if cls(tuple(nodes)).shares_a_channel:
            for index, failure in check_capacity_region([node.evidence for node in nodes]):
                nodes[index] = replace(nodes[index], failures=(*nodes[index].failures, failure))
        return cls(tuple(nodes))

    @property
    def shares_a_channel(self) -> bool:
        return len(self.nodes) > 1 and self.nodes[0].job.model.users > 1

    @property
    def tolerance(self) -> float:
        return max(node.tolerance for node in self.nodes)

    @property
    def verdict(self) -> Literal["pass", "fail"]:
        return "pass" if all(node.passed for node in self.nodes) else "fail"

    @property
    def exit_code(self) -> int:
        if self.verdict == "fail":
            return EXIT_FAILED
        unfinished = any(node.completion_s is None for node in self.nodes)
        return EXIT_UNFINISHED if unfinished else EXIT_PASSED


def no_schedule_message(missing_energy_j: float) -> str:
    missing = format_quantity(missing_energy_j, "J")
    return f"no schedule can finish the job on this trace: at least {missing} is missing"


def provenance(target: str, info: NodeInfo, precision: Precision) -> dict[str, str]:
    """What ran where, and to which tolerance."""
    return {
        "target": target,
        "firmware_hash": info.firmware_hash,
        "firmware_version": info.firmware_version,
        "interpreter": f"{info.implementation} {info.version} on {info.platform}",
        "float_bits": str(info.float_bits),
        "tolerance": f"{precision.step:.3g} of the power, plus the step's conditioning",
        "granted_tolerance": f"{precision.tolerance:g}",
    }
