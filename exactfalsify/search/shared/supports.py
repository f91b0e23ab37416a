"""An initial set as a chain uses it: by its box, and where that is too coarse, by its own support function."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import StateSet
from exactfalsify.proof.box import Box
from exactfalsify.proof.kinds import Multipliers
from exactfalsify.search.shared.boxes import BoxImage
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.multipliers import rounded
from exactfalsify.search.shared.polytope import Polytope
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import FLOAT_DIGITS, PRODUCT_ROUNDING


@dataclass(frozen=True)
class Furthest:
    """A direction's furthest point, and multipliers on the rows that keep it below `bound`."""

    bound: float
    point: Array
    multipliers: Multipliers


class Start(Polytope):
    """Bounds are implied for the sides that have none, and for states that keep their value, whose bounds last."""

    def __init__(self, task: Task, initial: StateSet) -> None:
        model, stated = task.model, Box.of_rows(initial.rows)
        if model.flows:
            size, rates = len(model.states), enumerate(model.flows[0].update)
            kept = {i for i, rate in rates if all(v >= size for v, _ in rate.terms)}
        else:
            kept = {i for i, new in enumerate(model.steps[0].update) if (i, ONE) in new.terms}
        sides = product(range(len(model.states)), (False, True))
        super().__init__(
            task.spend, initial.rows, (s for s in sides if stated.end(*s) is None or s[0] in kept)
        )
        self.floats = BoxImage(self.box, range(len(model.states)))

    def support(self, weights: Array, errors: Array) -> Furthest | None:
        """The set's own furthest point. What the rounded multipliers leave over is bounded on the box."""
        coupled = self.coupled
        proposal = coupled.propose(weights[coupled.states]) if coupled else None
        if coupled is None or proposal is None or not np.isfinite(proposal[1]).all():
            return None
        point, left, errors, rows = self.floats.corner(weights), weights.copy(), errors.copy(), coupled.floats
        point[coupled.states], duals = proposal
        left[coupled.states] -= duals @ rows.matrix
        errors[coupled.states] += PRODUCT_ROUNDING * duals @ np.abs(rows.matrix)
        bound = self.floats.bound(left[None], errors[None])[0] + duals @ (
            rows.bounds + PRODUCT_ROUNDING * abs(rows.bounds)
        )
        return Furthest(float(bound), point, rounded(duals, FLOAT_DIGITS + 2, coupled.numbers))
