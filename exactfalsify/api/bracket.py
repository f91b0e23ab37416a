"""Closing in on a threshold from both sides, with a certificate on each."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Any, ClassVar

from exactfalsify.api.certificates import Certificate
from exactfalsify.api.inquiry import Inquiry, Outcome
from exactfalsify.errors import InputError
from exactfalsify.exact.rational import ONE, simplest_decimal, to_decimal
from exactfalsify.model.core import Model
from exactfalsify.model.expressions import parse_number
from exactfalsify.model.signals import Selection
from exactfalsify.proof.kinds import Trace
from exactfalsify.search.portfolio.choice import portfolio_for
from exactfalsify.search.portfolio.plan import Entry, Plan, favouring, is_linear, plan_for
from exactfalsify.search.task import Finding, GaveUp, NotApplicable, Task
from exactfalsify.search.tuning import FEW_FLOW_PIECES, SECOND


def read_tolerance(given: object, default: Fraction) -> Fraction:
    tolerance = default if given is None else parse_number(given, "tolerance")
    if tolerance <= 0:
        raise InputError(f"tolerance: expected a positive number, not {to_decimal(tolerance)}")
    return tolerance


def _has_one_law(model: Model) -> bool:
    if not model.flows:
        return is_linear(model)
    is_piecewise = Selection(model).open_in(rate.terms for rate in model.flows[0].update)
    return len(model.modes) == 1 and not model.jumps and not is_piecewise


class Bracket(ABC):
    """The threshold lies in [low, high]. A value very near it may be too hard to settle, so each attempt has a
    budget; the values that exhaust it are stepped round, and tried again only with a larger one.
    """

    unsafe_side: ClassVar[int]
    """1 if the values above the threshold are the unsafe ones, else -1."""

    def __init__(self, inquiry: Inquiry, model: Model, tolerance: Fraction) -> None:
        self.inquiry, self.model, self.tolerance = inquiry, model, tolerance
        self.low: Fraction | None = None
        self.high: Fraction | None = None
        self.safe: Certificate | None = None
        self.unsafe: Certificate | None = None
        self.faults: list[str] = []
        self._kept: dict[str, Any] = {}
        self._winners: dict[str, str] = {}
        self._hard: list[Fraction] = []
        self._budget, self._budget_was_met = 2.0 * SECOND, False

    @abstractmethod
    def question(self, value: Fraction) -> Model:
        """The model whose verdict says on which side of the threshold this value is."""

    @abstractmethod
    def record(self, value: Fraction, finding: Finding) -> Certificate:
        """Have a finding about `question(value)` certified, and move the side that it supports."""

    @abstractmethod
    def estimate(self, task: Task) -> float | None:
        """The threshold in floats, from `question(1)` as a plain model with one mode, and one step or flow."""

    @abstractmethod
    def outwards(self, marks: list[Fraction], hard: int) -> Fraction | None:
        """The next value to try while a side is missing. `marks` are the sides and the `hard` values, in order."""

    @property
    def closed(self) -> bool:
        return self.low is not None and self.high is not None and self.high - self.low <= self.tolerance

    def is_open_at(self, value: Fraction) -> bool:
        return (self.low is None or self.low < value) and (self.high is None or value < self.high)

    def _plan(self, task: Task) -> Plan:
        plan = favouring(plan_for(task.model), set(self._winners.values()))
        has_path = "run" in task.kept and not is_linear(task.model) and not task.model.flows
        return (Entry("same path", 0, 8), *plan) if has_path else plan

    def attempt(self, value: Fraction, budget: float, plan: Plan = ()) -> None:
        model = self.question(value)
        self.inquiry.heading = f"at {to_decimal(value, 10)}: "
        task = replace(self.inquiry.task(model), kept=self._kept)
        portfolio, outcome = portfolio_for(task, lambda plain: plan or self._plan(plain)), Outcome()
        self.inquiry.settle(portfolio, outcome, budget, lambda finding: self.record(value, finding))
        self.faults += outcome.faults
        if outcome.settled is None:
            self._hard.append(value)
            self._budget_was_met |= portfolio.work >= budget
        else:
            self._winners[outcome.settled.certificate.kind] = outcome.settled.finding.engine
            if isinstance(outcome.settled.finding.proof, Trace) and model.is_plain:
                self._kept["run"] = outcome.settled.finding.proof

    def _linear_task(self) -> Task | None:
        """The question at the value 1 in plain form, if that has one mode, one affine step or flow, and no jumps."""
        task = self.inquiry.task(self.question(ONE))
        if not _has_one_law(task.model):
            return None
        if task.model.is_plain:
            return replace(task, kept=self._kept)
        from exactfalsify.search.cases.lowering import with_every_case

        more_cases = FEW_FLOW_PIECES if task.model.flows else 0
        plain = found.plain if (found := with_every_case(task, more_cases)) else None
        return replace(task, model=plain) if plain and plain.unsafe and _has_one_law(plain) else None

    def _guesses(self) -> Iterable[Fraction]:
        """Short numbers on either side of the estimate, less than the tolerance apart."""
        try:
            guess = None if (task := self._linear_task()) is None else self.estimate(task)
        except (GaveUp, NotApplicable):
            return ()
        if guess is None or not math.isfinite(guess):
            return ()
        # A run near the threshold is long and costly to replay, so it comes second and gets most of the room.
        centre, unit = Fraction(guess), self.tolerance * self.unsafe_side / 10
        spans = (centre - unit, centre - 2 * unit), (centre + 5 * unit, centre + 8 * unit)
        if self.model.flows:  # there it is the proof that needs more
            spans = (centre - 4 * unit, centre - 6 * unit), (centre + 2 * unit, centre + 4 * unit)
        return [simplest_decimal(min(span), max(span)) for span in spans]

    def _next(self) -> Fraction | None:
        hard = sorted(filter(self.is_open_at, self._hard))
        marks = [mark for mark in (self.low, *hard, self.high) if mark is not None]
        if (value := self.outwards(marks, len(hard))) is not None:
            return value
        if len(marks) < 2:
            return None
        beside = (self.low, (marks[0], marks[1])), (self.high, (marks[-2], marks[-1]))
        gaps = [gap for side, gap in beside if side is not None]
        low, high = max(gaps, key=lambda gap: gap[1] - gap[0], default=(marks[0], marks[0]))
        if hard and high - low <= max(self.tolerance / 2, (hard[-1] - hard[0]) / 2):
            return None
        return simplest_decimal(low + (high - low) * 2 / 5, low + (high - low) * 3 / 5)

    def close(self) -> None:
        """Narrow the bracket until it is within the tolerance, or nothing is left to try."""
        for guess in self._guesses():
            if self.is_open_at(guess):
                self.attempt(guess, 30 * SECOND, (Entry("polynomials"),) if self.model.flows else ())
        while not self.closed:
            if (value := self._next()) is not None:
                self.attempt(value, self._budget)
            elif self._budget_was_met and any(map(self.is_open_at, self._hard)):
                self._hard, self._budget, self._budget_was_met = [], 4 * self._budget, False
            else:
                return
