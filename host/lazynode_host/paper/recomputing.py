"""Runs the paper's examples on a node, and computes its lower bounds."""

from dataclasses import dataclass, replace

from lazynode_hil.targets import Target
from lazynode_host.basics.model import Model
from lazynode_host.checker.verdict import NodeRun
from lazynode_host.harness.bench import connect
from lazynode_host.reference import Bound, lower_bound

ONE_USER, TWO_USERS = Model(), Model(users=2)
# e0, e1 and the bits: in the text, in the captions of figures 2 and 6, and two that do far better.
TEXT_GAME, CAPTION_GAME = (2.0, 4.0, 2.8), (3.0, 3.0, 4.2)
TIGHT_GAMES = (0.0304985, 0.00047, 0.044), (0.00277258873, 0.00000385, 0.004)

_DOUBLING_J = [2.0 ** (n + 1) for n in range(7)]
_EXAMPLES = {
    "Example 1, as computed": ([2.0 ** (n + 1) - 2 for n in range(7)], _DOUBLING_J, 100.0),
    "Example 1, as worded": ([0.0, *(2.0**n for n in range(1, 7))], _DOUBLING_J, 100.0),
    "Example 2": ([float(n) for n in range(9)], [2.0] + [1.0] * 8, 10.0),
}


@dataclass(frozen=True, eq=False)
class Recomputed:
    example_1: NodeRun
    example_1_as_worded: NodeRun
    example_2: NodeRun
    theorem_1: Bound
    theorem_5: Bound

    @property
    def examples(self) -> tuple[NodeRun, ...]:
        return self.example_1, self.example_1_as_worded, self.example_2

    @property
    def passed(self) -> bool:
        return all(run.passed for run in self.examples)


def recompute_paper(target: Target | str = "cpython") -> Recomputed:
    with connect(target) as bench:
        computed, worded, second = (
            replace(bench.run(zip(times_s, energies_j, strict=True), bits), trace_name=name)
            for name, (times_s, energies_j, bits) in _EXAMPLES.items()
        )
    bounds = lower_bound(*TEXT_GAME, ONE_USER), lower_bound(*TEXT_GAME, TWO_USERS)
    return Recomputed(computed, worded, second, *bounds)
