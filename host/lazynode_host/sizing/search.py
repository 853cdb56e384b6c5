"""Chooses what to rehearse next. It depends on the findings alone, so a search can be replayed.

Each capacitance is searched by itself, since more of it may hurt. More area is taken not to.
"""

from collections.abc import Sequence

from lazynode_host.rehearsal.result import WINDOW_S
from lazynode_host.sizing.probes import Finding, Probe, Question
from lazynode_host.sizing.stretches import OPENING, STRETCH_S, Stretch, around, darkest

Axis = Sequence[float | None]

# After so many whole runs have belied the stretches, a capacitance is bisected with whole runs.
_SURPRISES = 2
# The larger capacitances wait their turn, since what the smaller ones show spares them most runs.
_AT_ONCE = 4


class Search:
    """Both axes rise. Whoever runs a round puts its results into `findings`, in its order."""

    def __init__(self, question: Question, areas_m2: Axis, capacitances_f: Axis) -> None:
        self.question, self.areas_m2, self.capacitances_f = question, areas_m2, capacitances_f
        self.findings: dict[Probe, Finding] = {}
        self.darkest = darkest(question.trace, question.duration_s)
        self._is_long = question.duration_s > 2 * STRETCH_S

    def next_round(self) -> list[Probe]:
        """Narrow every capacitance down to its least area, and only then confirm the front."""
        if self._link_is_hopeless():
            return []
        stretches = self._stretches()
        narrowing, confirming = [], []
        # No area from `ceiling` up can be on the front: a store no larger seems to do with it.
        ceiling, is_firm = len(self.areas_m2), True
        for capacitance_f in self.capacitances_f:
            wholes = [Probe(area_m2, capacitance_f) for area_m2 in self.areas_m2]
            surprises = sum(self._will_do(whole) is False for whole in wholes)
            stages: list[Stretch | None] = [*stretches]
            stages += [None] * (surprises >= _SURPRISES or not self._is_long)
            trials = [[Probe(w.area_m2, capacitance_f, s) for s in stages] for w in wholes]
            answers = [list(map(self._will_do, probes)) for probes in trials]
            failed = [
                at for at, w in enumerate(wholes) if False in (*answers[at], self._will_do(w))
            ]
            floor = max(failed, default=-1) + 1
            good = [
                at
                for at in range(ceiling)
                if self._will_do(wholes[at]) or (at >= floor and all(answers[at]))
            ]
            if good:
                ceiling = good[0]
                confirming.append(wholes[ceiling])
            if floor < ceiling:
                begun = [at for at in range(floor, ceiling) if any(answers[at])]
                # If the largest area that is left fails, one probe has settled the capacitance.
                tries_top = not good and (is_firm or ceiling == len(wholes))
                at = begun[0] if begun else ceiling - 1 if tries_top else (floor + ceiling) // 2
                narrowing.append(trials[at][answers[at].index(None)])
                is_firm = False
        return narrowing[:_AT_ONCE] or [one for one in confirming if one not in self.findings]

    def _will_do(self, probe: Probe) -> bool | None:
        return self.findings[probe].will_do if probe in self.findings else None

    def _wholes(self) -> list[Finding]:
        return [finding for probe, finding in self.findings.items() if not probe.stretch]

    def _stretches(self) -> list[Stretch]:
        """The cheapest first. Where one size failed the whole run, others are likely to."""
        duration_s = self.question.duration_s
        stretches = [OPENING] * (duration_s > WINDOW_S) + [self.darkest] * self._is_long
        for finding in self._wholes() * self._is_long:
            is_known = any(stretch.covers(finding.worst_start_s) for stretch in stretches)
            if finding.worst_share < self.question.share and not (is_known or finding.will_do):
                stretches.append(around(finding.worst_start_s, duration_s))
        return stretches

    def _link_is_hopeless(self) -> bool:
        """Energy does not bring back what is lost on the air."""
        wholes, spare = self._wholes(), 1 - self.question.share
        is_lossy = any(finding.lost_on_air_share > spare for finding in wholes)
        return is_lossy and not any(finding.will_do for finding in wholes)
