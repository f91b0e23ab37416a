"""Following a run's flows by Taylor polynomials, with sparse products alone. A norm carries the error."""

from functools import cache, lru_cache
from typing import Any

from .arithmetic import Form, added, divided, scaled, times
from .enclosure import EnclosedReplay
from .meter import rounds
from .model import IntegerModel, IntegerTransition
from .norms import Norm
from .packed import PackedMatrix, summed, total
from .rational import (
    ZERO,
    Fraction,
    above_exponential,
    above_root,
    ceiling,
    greatest,
    plus,
    positive,
    product,
    quotient,
)
from .reading import fields, natural
from .refusals import require


class TaylorReplay:
    """Over the flow moves in a row that took `time`, the run's error arose from parts that add up to `defects`."""

    def __init__(self, model: IntegerModel, run: EnclosedReplay, evidence: Any) -> None:
        norm, length, degree = fields(evidence, "the enclosure's `taylor`", "norm", "length", "degree")
        self.run, self.norm, self.degree = run, Norm(model, norm), natural(degree, "degree")
        self.longest = positive(length, "a link's length")
        is_whole = len(self.norm.widths) == len(model.states) and not run.depth
        require(is_whole, "norm", "links need every state to be normed, and a depth of 0")
        entries = total([abs(value) for row in self.norm.P.rows.values() for value in row.values()])
        self.spread = product(
            greatest(self.norm.widths.values()), above_root(quotient(entries, self.norm.scale))
        )
        self.time, self.defects, self.moves = ZERO, 0, -1
        self._require_rate, self._times = cache(self.norm.require_rate), lru_cache(maxsize=1)(self._multiples)

    @staticmethod
    def _multiples(flow: IntegerTransition, factor: int) -> list[PackedMatrix]:
        parts = flow.linear, flow.forcing
        return [PackedMatrix((i, scaled(row, factor)) for i, row in part.rows.items()) for part in parts]

    def follow(self, flow: IntegerTransition, duration: Fraction, inputs: Form) -> None:
        run, count = self.run, ceiling(quotient(duration, self.longest))
        self._require_rate(flow)
        if self.moves != run.moves:  # a jump has been made since
            self.time, self.defects, self.moves = ZERO, run.error, run.moves
        length = quotient(duration, count)
        (linear, forcing), scale = self._times(flow, length.numerator), times(length.denominator, flow.scale)
        pushed = forcing.apply(run.with_inputs(inputs))
        for _ in rounds(count):
            first = divided(added(linear.apply(run.point), pushed), scale)
            *powers, beyond = linear.series(run.point, first, scale, self.degree)
            run.point = run.point | summed(powers, flow.states)
            self.defects += max(map(abs, beyond.values()), default=0) + self.degree + 1
        self.time = plus(self.time, duration)
        run.inexact = run.inexact | {state for state, row in flow.update.rows.items() if row}
        run.error = ceiling(product(self.spread, above_exponential(self.norm.rate, self.time), self.defects))
