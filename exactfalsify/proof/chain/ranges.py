"""The envelope and the links that a `chain` proof stands for.

A certificate holds only the recipe. The export and the plot of a bound need the numbers.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import islice
from math import ceil, floor

from exactfalsify.model.core import Model
from exactfalsify.proof.box import Box
from exactfalsify.proof.chain.links import Link, denominator_of, links_of
from exactfalsify.proof.chain.powers import Leap, Sizes, rounded_down
from exactfalsify.proof.chain.step import LinearStep
from exactfalsify.proof.kinds import Chain, ChainRange
from exactfalsify.proof.rows import combine


def _larger(first: Sizes, second: Sizes) -> Sizes:
    return {state: max(value, second.get(state, 0)) for state, value in first.items()}


class Links:
    """One range of a chain: the times from `first` on, for one initial set and one unsafe set.

    `leaps[s]` stands for 2^s steps. `boxes[0]` bounds the moving states at time 0, and `boxes[i + 1]` adds
    what `leap_after(i)` reaches from `boxes[i]`. `held` bounds the clocks and parameters, and `reach` both.
    `is_closed` says that the last box is meant to be mapped into itself.
    """

    def __init__(
        self, model: Model, initial: int, unsafe: int, start: Box, first: int, span: ChainRange
    ) -> None:
        self.model, self.initial, self.unsafe = model, initial, unsafe
        self.start, self.first, self.span, self.one = start, first, span, 1 << span.precision
        rows, self._step = model.unsafe[unsafe].rows, LinearStep(model)
        self.goal, self.scale = combine(rows, span.unsafe), self.one * denominator_of(rows, span.unsafe)
        part = self._step.part(tuple(state for state, _ in self.goal.terms))
        self.states, self.moving = sorted(part.states), part.moving
        parameters = {state: Fraction(self._magnitude(state), self.one) for state in part.parameters}
        self._enclose({state: ceil(self._step.drive(state, parameters) * self.one) for state in self.moving})
        sizes = {state: Fraction(value, self.one) for state, value in self.boxes[-1].items()}
        self.held, self.reach = (self._step.reach_box(start, part, s, span.precision) for s in ({}, sizes))
        self._rounding = ceil(sum(sizes.values()) + sum(parameters.values()))

    def _magnitude(self, state: int) -> int:
        return ceil(self.start.magnitude(state) * self.one)

    def leap_after(self, box: int) -> int:
        return min(box, self.span.squarings)

    def _enclose(self, drive: Sizes) -> None:
        span, box = self.span, {state: self._magnitude(state) for state in self.moving}
        power = rounded_down(self._step.update, self.moving, span.precision)
        self.leaps, self.boxes = [Leap(power, len(box), drive, span.precision)], [box]
        for _ in range(span.squarings):
            self.boxes.append(_larger(self.boxes[-1], self.leaps[-1].image(self.boxes[-1])))
            self.leaps.append(self.leaps[-1].squared())
        self.boxes[-1] = _larger(self.boxes[-1], {i: floor(value * self.one) for i, value in span.envelope})
        self.is_closed = span.last is None
        for _ in range(0 if span.last is None else span.last >> span.squarings):
            grown = _larger(self.boxes[-1], self.leaps[-1].image(self.boxes[-1]))
            if grown == self.boxes[-1]:
                self.is_closed = True
                break
            self.boxes.append(grown)

    def __iter__(self) -> Iterator[Link]:
        """The links from 0 to the range's length."""
        return islice(links_of(self._step, self.goal, self.scale, self._rounding), self.span.length + 1)


def ranges_of(model: Model, proof: Chain, only: int | None = None) -> Iterator[Links]:
    """Every range of a chain, or those for one unsafe set. The model's inputs must be at the claimed gain."""
    for initial, (given, entry) in enumerate(zip(model.initial, proof.initial, strict=True)):
        start = Box.of_rows([*given.rows, *(combine(given.rows, m) for m in entry.implied)])
        for unsafe in range(len(model.unsafe)) if only is None else [only]:
            first = 0
            for span in entry.unsafe[unsafe]:
                yield Links(model, initial, unsafe, start, first, span)
                first = (span.last or 0) + 1
