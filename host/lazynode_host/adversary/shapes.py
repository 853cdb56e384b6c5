"""The space that the adversary searches: short traces, in the job's own scales."""

import math
from dataclasses import dataclass

import numpy as np

from lazynode_hil.errors import InputError
from lazynode_host.adversary.smaller import rounded
from lazynode_host.basics.arrivals import Arrivals, Floats
from lazynode_host.basics.model import Model
from lazynode_host.jobs.job import Job
from lazynode_host.jobs.policy import Policy
from lazynode_host.jobs.task import Task
from lazynode_host.reference import curve_of

# The box, in powers of ten. The job is relative to an ordinary one, the surplus to the least
# energy that the job needs, an arrival to the largest one, and a gap to the time that the job
# would take if all the energy came at once. The lowest gap and weight stand for zero.
_JOB, _SURPLUS, _WEIGHT, _GAP = (-2.0, 2.0), (-5.0, 3.0), (-6.0, 0.0), (-4.0, 2.0)
_LOWEST = _GAP[0], _WEIGHT[0]
_STRIDE = (-3.0, 0.5)
# Faults like to hide at zero, so this share of the gaps and energies starts there.
_ZEROS = 0.15
_MOST_ARRIVALS = 1000


@dataclass(frozen=True, eq=False)
class Shape:
    """Row 0 is the job and the surplus. Each other row is an arrival's gap and weight."""

    genes: Floats

    def onward(self, before: "Shape") -> "Shape | None":
        """Twice as far again in the direction that led here, if there is one."""
        if before.genes.shape != self.genes.shape:
            return None
        return _boxed(self.genes + 2 * (self.genes - before.genes))


@dataclass(frozen=True)
class Space:
    model: Model
    policy: Policy
    # None lets the adversary choose the job too.
    bits: float | None
    most_arrivals: int

    def __post_init__(self) -> None:
        if not 1 <= self.most_arrivals <= _MOST_ARRIVALS:
            raise InputError(
                f"a trace may have 1 to {_MOST_ARRIVALS} arrivals, not {self.most_arrivals}"
            )
        model = self.model
        least_j = 0.0 if self.bits is None else curve_of(model).least_energy_j(self.bits)
        fills = (least_j - model.initial_energy_j) / model.capacity_j
        if fills >= self.most_arrivals:
            raise InputError(
                f"the job takes {fills:.4g} times what the store holds, so {self.most_arrivals} "
                "arrivals cannot finish it; allow more arrivals, or give fewer bits"
            )

    def random(self, rng: np.random.Generator) -> Shape:
        count = rng.integers(1, self.most_arrivals + 1)
        head = rng.uniform(*_JOB), rng.uniform(*_SURPLUS)
        # Some traces are even and some are lopsided.
        weights = rng.uniform(*_WEIGHT, count) * rng.random() ** 2
        rows = np.column_stack([rng.uniform(*_GAP, count), weights])
        return Shape(np.vstack([head, np.where(rng.random(rows.shape) < _ZEROS, _LOWEST, rows)]))

    def against_a_guard(self) -> list[Shape]:
        """A guard frees energy only at an arrival, so these go on with empty ones."""
        if self.policy.guard_slack is None:
            return []
        rows = np.log10([(0.3, 0.3), (0.3, 1), (0.4, 1), (0.3, 1), (0.3, 1)])
        rows[1:, 1] = _WEIGHT[0]
        trace = np.vstack([(_GAP[0], 0.0), rows])[: self.most_arrivals]
        return [Shape(np.vstack([(0.0, surplus), trace])) for surplus in (-1, -0.5, 0, 0.5, 1)]

    def near(self, shape: Shape, rng: np.random.Generator) -> Shape:
        """Add or drop an arrival, or move some numbers by a stride of any size."""
        genes, move = shape.genes, rng.random()
        row = int(rng.integers(1, len(genes)))
        if move < 0.06 and len(genes) <= self.most_arrivals:
            added = rng.uniform(*_GAP), rng.uniform(*_WEIGHT)
            return Shape(np.insert(genes, row + rng.integers(2), added, axis=0))
        if move < 0.12 and len(genes) > 2:
            return _without(genes, row)
        chosen = rng.random(genes.shape) < 1 / genes.size
        chosen.flat[rng.integers(genes.size)] = True
        strides = rng.normal(size=genes.shape) * 10 ** rng.uniform(*_STRIDE, genes.shape)
        if move > 0.8:
            # One stride for several numbers keeps their ratios, and so can follow a ridge.
            return _boxed(genes + (rng.random(genes.shape) < 0.4) * rng.normal(0, 0.3))
        return _boxed(genes + chosen * strides)

    def task(self, shape: Shape) -> Task:
        model, curve = self.model, curve_of(self.model)
        (job_size, surplus), (gaps, weights) = 10 ** shape.genes[0], 10 ** shape.genes[1:].T
        bits = self.bits or rounded([self._ordinary_bits * job_size], 2)[0]
        least_j = curve.least_energy_j(bits)
        natural_s = bits / float(curve.rate_bps(curve.lazy_follower()(surplus)))
        harvest_j = max(least_j - model.initial_energy_j, 0.0) + least_j * surplus
        no_gap, no_energy = (shape.genes[1:] <= _LOWEST).T
        gaps[no_gap] = 0.0
        weights[no_energy & (weights < weights.max())] = 0.0
        trace = Arrivals(natural_s * np.cumsum(gaps), harvest_j * weights / weights.sum())
        return Task(trace, Job(bits, model, self.policy))

    @property
    def _ordinary_bits(self) -> float:
        """A job that costs what the store holds, or else one of ten seconds at an SNR of 1."""
        model, curve = self.model, curve_of(self.model)
        held_j = model.initial_energy_j if math.isinf(model.capacity_j) else model.capacity_j
        ordinary_w = Job(1.0, model).constant_power_w
        return held_j / curve.min_j_per_bit or 10 * float(curve.rate_bps(ordinary_w))


def _boxed(genes: Floats) -> Shape:
    box = np.array([(_JOB, _SURPLUS)] + [(_GAP, _WEIGHT)] * (len(genes) - 1))
    return Shape(np.clip(genes, box[..., 0], box[..., 1]))


def _without(genes: Floats, row: int) -> Shape:
    """The arrival's energy joins the one before it, and the others keep their times."""
    amounts = 10**genes
    if row + 1 < len(genes):
        amounts[row + 1, 0] += amounts[row, 0]
    amounts[row - 1 if row > 1 else 2, 1] += amounts[row, 1]
    amounts = np.delete(amounts, row, axis=0)
    amounts[1:, 1] /= amounts[1:, 1].max()
    return _boxed(np.log10(amounts))
