"""Sampling each step of a model. A step whose flow is piecewise becomes a step for each piece."""

from dataclasses import replace
from fractions import Fraction

from exactfalsify.exact.rational import ZERO
from exactfalsify.model.core import Affine, DividedStep, Model, Sampling, Transition
from exactfalsify.model.expressions.scope import Scope
from exactfalsify.model.messages import listed
from exactfalsify.model.sampling.block import Progress
from exactfalsify.model.sampling.coarseness import coarseness_caution
from exactfalsify.model.sampling.discretisation import sample
from exactfalsify.model.sampling.stability import Growth
from exactfalsify.model.signals import Selection

Update = tuple[Affine, ...]


def piecewise_caution(place: str) -> str:
    return (
        f"{place}: the piece of the flow is chosen at the start of each tick and followed for the whole tick, "
        "which is neither a held value nor the continuous plant. Write the plant as [[flows]]. To hold a value "
        "there, keep it in a state, and reset that in a jump with `every`"
    )


def sampled_model(model: Model, sample_time: Fraction, scope: Scope, progress: Progress | None) -> Model:
    """`model`, whose steps hold derivatives, with each step sampled."""
    sampler = _Sampler(model, sample_time, scope, progress)
    for step in model.steps:
        sampler.add(step)
    piecewise = [piecewise_caution(listed(sampler.piecewise))] if sampler.piecewise else []
    coarse = [sampler.coarseness] if sampler.coarseness else []
    return replace(
        model,
        steps=tuple(sampler.steps),
        sampling=Sampling(sample_time, sampler.rounding),
        divided=tuple(sampler.divided),
        cautions=(*model.cautions, *coarse, *piecewise, *sampler.cautions, *sampler.growth.cautions),
    )


class _Sampler:
    def __init__(self, model: Model, tick: Fraction, scope: Scope, progress: Progress | None) -> None:
        self.model, self.tick, self.scope, self.progress = model, tick, scope, progress
        self.root, self.growth, self.rounding = Selection(model), Growth(model.states), ZERO
        self.steps: list[Transition] = []
        self.divided: list[DividedStep] = []
        self.piecewise: list[str] = []
        self.cautions: list[str] = []
        self.coarseness = ""

    def add(self, step: Transition) -> None:
        place = f"steps[{step.index}]"
        flow = (
            tuple(self.scope.expanded(new, place) for new in step.update)
            if self.model.signals
            else step.update
        )
        if any(new.terms and new.terms[-1][0] >= self.root.first for new in flow):
            self._add_pieces(step, place)
        else:
            self.steps.append(replace(step, index=len(self.steps), update=self._sampled(flow, place)))

    def _add_pieces(self, step: Transition, place: str) -> None:
        from exactfalsify.model.sampling.division import MOST_PIECES, divide

        self._show(place, "finding its pieces")
        context = step.rows + self.model.modes[step.source].invariant
        division = divide(self.root, step.update, context, self.scope, f"{place}.flow")
        first, updates = len(self.steps), dict[Update, Update]()
        for number, piece in enumerate(division.pieces):
            if (update := updates.get(piece.flow)) is None:
                update = updates[piece.flow] = self._sampled(piece.flow, f"{place} (piece {number})")
            rows = step.rows + piece.rows
            self.scope.reserve(sum(len(e.terms) for e in update) + sum(len(row.terms) for row in rows), place)
            self.steps.append(replace(step, index=len(self.steps), rows=rows, update=update))
        self.divided.append(DividedStep(range(first, len(self.steps)), step.update))
        if len(updates) > 1:
            self.piecewise.append(place)
        if not division.has_all_ties:
            self.cautions.append(
                f"{place}: the functions' pieces combine in more than {MOST_PIECES} ways where their boundaries "
                "meet, so a point there may follow only the flows of the regions that it touches"
            )

    def _show(self, place: str, stage: str) -> None:
        if self.progress is not None:
            self.progress(f"sampling {place}: {stage}")

    def _sampled(self, flow: Update, place: str) -> Update:
        update, error = sample(flow, self.tick, place, self.scope.limits, lambda s: self._show(place, s))
        self.rounding = max(self.rounding, error)
        self.coarseness = self.coarseness or coarseness_caution(flow, self.tick, place)
        if error and self.model.horizon is None:
            self.growth.compare(flow, update, place)
        return update
