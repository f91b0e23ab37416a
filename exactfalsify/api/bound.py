"""How large can an expression become?"""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from exactfalsify.api.bracket import Bracket, read_tolerance
from exactfalsify.api.certificates import Certificate
from exactfalsify.api.inquiry import Inquiry, Progress, require_model
from exactfalsify.api.results import Bound
from exactfalsify.api.vacuity import vacuity_warnings
from exactfalsify.errors import CertificateError
from exactfalsify.exact.rational import ONE, ZERO, simplest_decimal, to_decimal, to_float
from exactfalsify.model.core import Affine, Model, Row, StateSet
from exactfalsify.model.expressions import parse_expression
from exactfalsify.model.signals import with_unsafe
from exactfalsify.proof.kinds import Trace
from exactfalsify.proof.replay import finer
from exactfalsify.proof.rows import combine
from exactfalsify.proof.signal_runs import last_point
from exactfalsify.search.task import Finding, GaveUp, NotApplicable, Task

_MOST_STRIDES = 14
_TRUSTED_DIGITS = 10


class _Values(Bracket):
    """The safe side's unsafe set is `expression > high`, and the run's is `expression >= low`."""

    unsafe_side = -1

    def __init__(self, inquiry: Inquiry, model: Model, tolerance: Fraction, expression: Affine) -> None:
        super().__init__(inquiry, model, tolerance)
        self.expression, self.strides, self.seems_endless = expression, 0, False

    def _beyond(self, value: Fraction, strict: bool) -> Model:
        at_most = Row(self.expression.terms, value - self.expression.constant, not strict)
        return with_unsafe(self.model, [StateSet(None, (at_most.negated(),))])

    def question(self, value: Fraction) -> Model:
        return self._beyond(value, strict=True)

    def _furthest(self, run: Trace) -> tuple[Fraction, Trace]:
        """The value at the run's end, rounded down to a hundredth of the tolerance or so; and the run to certify it."""
        weight = sum((abs(a) for _, a in self.expression.terms), ONE)
        run = finer(run, math.ceil(weight / self.tolerance).bit_length())
        end = last_point(self.question(ZERO), run, self.inquiry.poll)
        total = sum((weight * end.numerators[state] for state, weight in self.expression.terms), ZERO)
        value = total / end.scale + self.expression.constant
        # A rounded state needs room for its error.
        room = ZERO if end.inexact.isdisjoint(dict(self.expression.terms)) else self.tolerance / 200
        return simplest_decimal(value - self.tolerance / 100, value - room), run

    def _further_in_time(self, value: Fraction, run: Trace) -> tuple[Fraction, Certificate] | None:
        """The same for a continuous run, whose end floats must guess. None if the checker does not bear them out."""
        from exactfalsify.search.shared.flow_runs import enclosed
        from exactfalsify.search.shared.simulation import simulated_end, value_at

        task = self.inquiry.task(self.question(value))
        guess = value_at(self.expression.terms, simulated_end(task.model, run, task.spend).values)
        if not math.isfinite(guess):
            return None
        end = Fraction(guess) + self.expression.constant
        room = max(self.tolerance / 200, abs(Fraction(guess)) / 10**_TRUSTED_DIGITS)
        if (reached := simplest_decimal(end - 2 * room, end - room)) > value:
            with suppress(CertificateError, GaveUp):
                task = replace(task, model=self._beyond(reached, False))
                return reached, self.inquiry.certify(task.model, enclosed(task, run), ONE)
        return None

    def record(self, value: Fraction, finding: Finding) -> Certificate:
        if isinstance(run := finding.proof, Trace):
            reached, is_wide = value, self.high is None or self.high - value > self.tolerance
            if is_wide and self.model.flows and (further := self._further_in_time(value, run)):
                self.low, self.unsafe = further
                return self.unsafe
            if is_wide and not self.model.flows:
                furthest, run = self._furthest(run)
                reached = max(value, furthest)
            self.unsafe = self.inquiry.certify(self._beyond(reached, False), run, ONE)
            self.low = reached
            return self.unsafe
        certificate = self.inquiry.certify(self.question(value), finding.proof, finding.gain)
        if finding.settles:
            self.safe, self.high = certificate, value
        return certificate

    def _convex_parts(self) -> list[Affine]:
        """Affine functions of the plain model's states, whose maximum is the most that the expression can be there."""
        from exactfalsify.proof.cases import CaseModel
        from exactfalsify.search.cases.convex import relaxed

        cases = CaseModel(self.question(ONE))
        found = relaxed(cases.root, (cases.normal.unsafe[0].rows[0].negated(),), [0], ())
        if found.divided:
            raise NotApplicable("the expression is not convex")
        parts, inputs = [], cases.inputs
        for row in (cases.root.row(combine(found.scope, y)) for y in found.combinations):
            most = inputs.supremum(term for term in row.terms if term[0] in inputs.low) or ZERO
            parts.append(
                Affine(tuple(term for term in row.terms if term[0] not in inputs.low), 1 - row.bound + most)
            )
        return parts

    def estimate(self, task: Task) -> float | None:
        if task.model.flows:
            from exactfalsify.search.polynomials import estimate

            parts = self._convex_parts()
            guesses = [estimate.supremum(task, x) if x.terms else to_float(x.constant) for x in parts]
            guess = None if None in guesses else max(found or 0.0 for found in guesses)
        else:
            from exactfalsify.search.chain.estimate import supremum

            at_most_one = task.model.unsafe[0].rows[0].negated()
            guess = supremum(task, Affine(at_most_one.terms, 1 - at_most_one.bound))
        self.seems_endless = guess == math.inf
        return guess

    @property
    def exhausted(self) -> bool:
        return self.strides >= (4 if self.seems_endless and self.low is not None else _MOST_STRIDES)

    def outwards(self, marks: list[Fraction], hard: int) -> Fraction | None:
        if not marks:
            return ZERO
        if None not in (self.low, self.high) or self.exhausted or hard > 3:
            return None
        # The factor grows too, so that a few strides cross any scale that a model is likely to have.
        factor = 2 ** max(self.strides - 2, 0)
        self.strides += 1
        if self.high is None and (self.low is not None or self.strides % 2):
            return Fraction(math.ceil(marks[-1] + max(abs(marks[-1]), ONE) * factor))
        return Fraction(math.floor(marks[0] - max(abs(marks[0]), ONE) * factor))


def _reason(values: _Values) -> str:
    if values.closed:
        return ""
    why = values.inquiry.stopped or "no engine could settle the values that are left"
    if values.low is not None and values.high is None:
        grows = f"the expression may be unbounded: a run takes it to {to_decimal(values.low)}"
        return grows if values.exhausted else f"{why}; no upper bound was proved"
    if values.high is not None and values.low is None and values.exhausted:
        return (
            f"no run takes the expression above {to_decimal(values.high)}; the model may have no run at all"
        )
    return why


def bound(
    model: Model,
    expression: str,
    *,
    tolerance: Fraction | float | str | None = None,
    timeout: float | None = 60.0,
    limits: Mapping[str, int] | None = None,
    progress: Progress | None = None,
) -> Bound:
    """Bracket the supremum of an expression over all runs and instants, to within `tolerance` (default 1e-6).

    The model's unsafe sets are ignored. After `timeout` seconds or on Ctrl-C, the bracket so far is returned.
    """
    require_model(model)
    inquiry, model = Inquiry(timeout, limits, progress), replace(model, unsafe=())
    width = read_tolerance(tolerance, Fraction(1, 1_000_000))
    model, parsed = parse_expression(model, expression)
    values = _Values(inquiry, model, width, parsed)
    with inquiry.until_stopped():
        values.close()
    reason = _reason(values)
    warnings = vacuity_warnings(inquiry, model, follow_runs=values.high is not None)
    return Bound(
        expression=expression,
        reached=values.low,
        never_exceeded=values.high,
        safe=values.safe,
        unsafe=values.unsafe,
        closed=values.closed,
        horizon=model.horizon,
        duration=model.duration,
        time=None if values.unsafe is None else values.unsafe.time,
        reason=reason,
        warnings=(*warnings, *values.faults[:3]),
        search_seconds=inquiry.search_seconds,
        check_seconds=inquiry.check_seconds,
    )
