"""Streams a trace to a node, and has its decisions checked."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from lazynode_hil.errors import InputError, LinkError
from lazynode_hil.firmware import Firmware
from lazynode_hil.link.handshake import NodeInfo
from lazynode_hil.link.remote import RemoteNode
from lazynode_hil.link.transcript import Transcript
from lazynode_hil.targets import Target, is_started_here, open_target
from lazynode_host.basics.arrivals import ArrivalsLike
from lazynode_host.basics.model import Model
from lazynode_host.basics.showing import Progress
from lazynode_host.checker import Precision, check
from lazynode_host.checker.decisions import Decisions
from lazynode_host.checker.precision import check_tolerance
from lazynode_host.checker.verdict import NodeRun, Run, provenance
from lazynode_host.jobs.policy import PolicyLike
from lazynode_host.jobs.task import Task


class Bench:
    """An open node that runs one job after another. `remote` talks to it directly."""

    def __init__(
        self,
        remote: RemoteNode,
        target: str,
        *,
        restart: Callable[[], RemoteNode] | None = None,
        tolerance: float = 0.0,
    ) -> None:
        self.remote = remote
        self.target = target
        self.tolerance = tolerance
        self._restart = restart

    @property
    def precision(self) -> Precision:
        return Precision(self.remote.info.float_bits, self.tolerance)

    @property
    def provenance(self) -> dict[str, str]:
        return provenance(self.target, self.remote.info, self.precision)

    def reset(self) -> None:
        """Drop any job. An emulated node that no longer answers is replaced by a new one."""
        try:
            self.remote.reset()
        except LinkError:
            if not self._restart:
                raise
            self.remote = self._restart()

    def run(
        self,
        arrivals: ArrivalsLike,
        bits: float,
        *,
        model: Model = Model(),
        policy: PolicyLike = "glo",
    ) -> NodeRun:
        return self.run_task(Task.of(arrivals, bits, model, policy))

    def run_task(self, task: Task, *, progress: Progress | None = None) -> NodeRun:
        """`progress` counts the arrivals sent."""
        task.job.policy.require_portable()
        remote, total = self.remote, len(task.arrivals)
        task = task.on_node_with(remote.info.features)
        remote.require(*task.job.features)
        self.precision.require_in_range(task.job, task.arrivals)
        started_s = time.perf_counter()
        try:
            outcome = remote.run_job(
                task.job.encode(),
                task.past_steps,
                task.steps,
                progress=(lambda done: progress(done, total)) if progress else None,
                phases=task.job.phases,
            )
        except LinkError as error:
            raise LinkError(f"{error}{self._how_far_it_got(task)}") from error
        except InputError as error:
            if task.job.policy.source is None:
                raise
            raise InputError(f"{task.job.policy.name}: {error}") from error
        wall_s = time.perf_counter() - started_s
        evidence, failures = check(task, Decisions.from_outcome(outcome), self.precision)
        transcript = remote.transcript and Transcript(bytes(remote.transcript.text))
        stats = replace(remote.stats)
        return NodeRun(
            evidence, failures, remote.info, self.target, task.name, stats, wall_s, transcript
        )

    def _how_far_it_got(self, task: Task) -> str:
        decisions = Decisions.from_outcome(self.remote.last_outcome)
        text = f"; it had made {len(decisions):,} decisions"
        if task.job.policy.source is not None:
            text += f" by {task.job.policy.name}, which may be the cause"
        _, failures = check(task, decisions, self.precision, whole=False)
        return text + (f", and was already wrong: {failures[0].message}" if failures else "")


@contextmanager
def connect(target: Target | str = "cpython", *, record: bool = False) -> Iterator[Bench]:
    """With `record`, runs keep the wire's transcript and can be saved. So does a LinkError."""
    chosen, transcript = Target.of(target), Transcript() if record else None
    check_tolerance(chosen.tolerance)
    with ExitStack() as stack:

        def start() -> RemoteNode:
            stack.close()
            return stack.enter_context(open_target(chosen, transcript=transcript))

        try:
            restart = start if chosen.is_emulated else None
            yield Bench(start(), chosen.name, restart=restart, tolerance=chosen.tolerance)
        except LinkError as error:
            error.transcript = bytes(transcript.text) if transcript else b""
            raise


def run(
    arrivals: ArrivalsLike,
    bits: float,
    *,
    model: Model = Model(),
    policy: PolicyLike = "glo",
    target: Target | str = "cpython",
    record: bool = False,
) -> NodeRun:
    """Send `bits` on these arrivals, on a node that is started for the purpose."""
    return run_nodes([(Task.of(arrivals, bits, model, policy), target)], record=record).nodes[0]


def run_nodes(
    work: Iterable[tuple[Task, Target | str]],
    *,
    progress: Progress | None = None,
    record: bool = False,
) -> Run:
    """Run each task on its own target. Nodes exchange nothing, so they can take turns."""
    nodes = []
    for task, target in [(task, Target.of(target)) for task, target in work]:
        task.job.policy.require_portable()
        with connect(target, record=record) as bench:
            nodes.append(bench.run_task(task, progress=progress))
    return Run.of(nodes)


def foreign_firmware_warning(target: str, info: NodeInfo) -> str | None:
    """A board runs what was last flashed, so a pass may be about other code than the user's."""
    if is_started_here(target) or "library" not in info.features or info.firmware_hash == "frozen":
        return None
    from lazynode_hil.flash.compiling.bytecode import is_build_of

    if is_build_of(Firmware.locate(), info.firmware_hash):
        return None
    return (
        f"{target} runs the firmware {info.firmware_hash}, which is not this lazynode's; "
        "unless you flashed your own on purpose, run `lazynode flash`"
    )
