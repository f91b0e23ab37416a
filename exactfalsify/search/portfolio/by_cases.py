"""Settling a model with signals: divide it into a plain one, run the engines on that, and divide again if need be.

The first division leaves out the pieces that simulation never came to, and asks the engines to show that no run does.
That may be false, or hard to show, so a second search has every piece from the start, if there are not too many.
In continuous time a piece that is left out must be avoided between the jumps too, so with few pieces that search leads.
"""

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from exactfalsify.model.messages import counted
from exactfalsify.model.signals import pieces_of
from exactfalsify.proof.cases import CaseModel
from exactfalsify.proof.kinds import Cases, PlainProof, Trace
from exactfalsify.search.cases.lowering import Lowering, as_written, with_every_case
from exactfalsify.search.cases.trees import EVERY_CASE, TooManyCases
from exactfalsify.search.portfolio.choice import portfolio_for
from exactfalsify.search.portfolio.plan import Plan
from exactfalsify.search.task import Finding, GaveUp, NotApplicable, Task
from exactfalsify.search.ticks.shape import require_periodic
from exactfalsify.search.tuning import FEW_CASES, FEW_FLOW_PIECES, MOST_CASES, MOST_SIGHTING_VARIABLES

if TYPE_CHECKING:  # it imports numpy, which a model without piecewise signals can do without
    from exactfalsify.search.cases.sightings import Sightings


class CaseSearch:
    """The two searches, as engines. What they learn stays in the task's `kept`."""

    def __init__(self, task: Task, planner: Callable[[Task], Plan], both_cores: bool) -> None:
        self.planner, self.both_cores, self.cases = planner, both_cores, CaseModel(task.model)
        is_piecewise = any(signal.function != "affine" for signal in task.model.signals)
        self.simulates = is_piecewise and len(task.model.names) <= MOST_SIGHTING_VARIABLES
        self.is_exact = False
        pieces = math.prod(len(pieces_of(signal)) for signal in task.model.signals)
        is_few = self.simulates and bool(task.model.flows) and pieces <= FEW_FLOW_PIECES
        self.names = ("all cases", "cases") if is_few else ("cases", "all cases")
        """Those of the search that leads, and of the one that starts later."""

    def _require_shape(self) -> None:
        if flows := self.cases.normal.flows:
            require_periodic(self.cases.normal)
            if self.cases.root.open_in(rate.terms for flow in flows for rate in flow.update):
                raise NotApplicable("in continuous time, piecewise functions are not supported in a flow")

    def _sightings(self, task: Task) -> "Sightings":
        from exactfalsify.search.cases.sightings import Sightings

        normal = self.cases.normal
        if (known := task.kept.get("sightings")) is None or known.model.inputs != normal.inputs:
            task.kept["sightings"] = known = Sightings(normal)
            bare = CaseModel(replace(task.model, steps=(), jumps=(), unsafe=()))
            known.simulate(task, Lowering(task, bare, EVERY_CASE).plain)
        found: Sightings = known
        return found

    def _divided(self, task: Task, sightings: "Sightings") -> Lowering:
        with suppress(TooManyCases):
            return Lowering(task, self.cases, sightings.expectation(by_combination=False), FEW_CASES)
        return Lowering(task, self.cases, sightings.expectation(by_combination=True), MOST_CASES)

    def _findings(
        self, task: Task, lowering: Lowering, name: str, both_cores: bool
    ) -> Generator[Finding, None, None]:
        """Those of the engines on the plain model. A proof comes with its case trees, and a run as it was found."""
        plain = lowering.plain
        kept = task.kept_for(name, plain.modes, plain.transitions, plain.flows, plain.initial)
        inner = replace(task, model=plain, kept=kept)
        portfolio = portfolio_for(inner, self.planner, both_cores=both_cores)
        with closing(portfolio.findings()) as findings:
            for finding in findings:
                if isinstance(finding.proof, PlainProof):
                    finding = replace(finding, proof=Cases(lowering.built.trees, finding.proof))
                elif isinstance(finding.proof, Trace):
                    inner.kept["run"] = finding.proof
                yield finding
        has_pieces = plain.transitions or not plain.flows
        raise portfolio.ending(f"with {counted(len(plain.transitions), 'piece')}, " if has_pieces else "")

    def _as_expected(
        self, task: Task, lowering: Lowering, name: str, sightings: "Sightings | None"
    ) -> Iterator[Finding]:
        """Ends without giving up when a run comes to a case that was left out."""
        both_cores = self.both_cores and name == self.names[0]
        with closing(self._findings(task, lowering, name, both_cores)) as findings:
            for finding in findings:
                if not isinstance(finding.proof, Trace):
                    yield finding
                elif completed := lowering.completed(finding.proof):
                    (run, end), usual = completed, lowering.expected.usual
                    if sightings and sightings.learn_from(task, lowering.plain, run, usual, end):
                        return
                    yield replace(finding, proof=lowering.lifted(run))

    def _sighted(self, task: Task, run: Trace) -> Trace:
        normal, model = self.cases.normal, task.model
        origins = zip(normal.transitions + normal.flows, model.transitions + model.flows, strict=True)
        run = as_written(model, run, dict(origins))
        if not model.flows:
            return run
        from exactfalsify.search.shared.flow_runs import enclosed

        return enclosed(task, run)

    def seen_cases(self, task: Task) -> Iterator[Finding]:
        self._require_shape()
        sightings = None
        try:
            sightings = self._sightings(task) if self.simulates else None
            while True:
                lowering = (
                    self._divided(task, sightings) if sightings else Lowering(task, self.cases, EVERY_CASE)
                )
                self.is_exact = lowering.built.is_exact
                if self.is_exact and self.names[0] == "all cases":
                    return
                yield from self._as_expected(task, lowering, "cases", None if self.is_exact else sightings)
        except TooManyCases:
            if sightings and sightings.unsafe_run and sightings.model == self.cases.normal:
                yield Finding(self._sighted(task, sightings.unsafe_run), engine="simulation")
            raise GaveUp(
                f"its signals have more than {MOST_CASES} combinations of pieces that occur"
            ) from None

    def all_cases(self, task: Task) -> Iterator[Finding]:
        self._require_shape()
        leads = self.names[0] == "all cases"
        if (leads or not self.is_exact) and self.simulates and (lowering := with_every_case(task)):
            yield from self._as_expected(task, lowering, "all cases", None)
