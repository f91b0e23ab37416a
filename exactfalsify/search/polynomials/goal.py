"""One combination of an unsafe set's rows: the greatest slack that runs can give it, at each sample."""

import numpy as np

from exactfalsify.caching import cached_property
from exactfalsify.proof.kinds import Multipliers
from exactfalsify.proof.rows import combine
from exactfalsify.search.polynomials.reach import Reach, Tail
from exactfalsify.search.polynomials.survey import Seen, Survey
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.flows import polynomial_degrees
from exactfalsify.search.tuning import CHAIN_NOISE, MOST_EXACT_LINK_STATES, SAMPLING_COST, TINY


class Goal:
    """`values` are for all inputs, and `held` for those that are constant between samples. Both are within `noise`.

    `forced` is the part of the values that the forcing has added, and `spread` the part that its variation has.
    """

    def __init__(self, survey: Survey, multipliers: Multipliers) -> None:
        self.survey, self.multipliers, self.row = survey, multipliers, combine(survey.rows, multipliers)
        self.y = np.zeros(len(survey.rows))
        for position, weight in multipliers:
            self.y[position] = weight
        self.values, self.held, self.noise, self.forced, self.spread = (np.zeros(0) for _ in range(5))
        self.bounds = np.zeros(0)
        """Negative at the samples at which a proof may rule the goal out."""
        self._sums, self._links, self._best = np.zeros(4), 0, -np.inf
        self._closed_at = np.inf

    @cached_property
    def is_exact(self) -> bool:
        """Whether its chain is a polynomial that a certificate can hold exactly, so that a tie can be decided."""
        states = self.survey.flow.states
        if len(states) > MOST_EXACT_LINK_STATES or self.survey.flow.radius:
            return False
        return set(states) <= polynomial_degrees(self.survey.task.model.flows[0].update).keys()

    @cached_property
    def starts_clear(self) -> bool:
        """Whether the initial box is outside the goal, if only just."""
        return self.survey.setting.start.box.implies(self.row.negated())

    def _over_start(self, weights: Array, forced: Array) -> Array:
        """The initial set is taken as its box, except where that would matter."""
        survey = self.survey
        values = survey.starts.supremum(weights)
        for at in np.argsort(-values - forced).tolist() if survey.setting.start.coupled else ():
            if values[at] + forced[at] > min(self._best, 0):
                values[at] = survey.furthest(weights[at])[0]
                self._best = max(self._best, values[at] + forced[at])
        return values

    def _sampled(self, seen: Seen, integrals: Array) -> Array:
        survey, inputs = self.survey, self.survey.inputs
        matrix = survey.matrices(seen)[0]
        survey.task.spend(
            SAMPLING_COST(entries=len(matrix) * seen.first[0].size, products=matrix.size * seen.first[0].size)
        )
        weights, pushes = matrix @ (seen.first @ self.y), matrix @ (seen.pushes @ self.y)
        # Where a push changes its sign within a cell, the best input changes there too.
        before, after = np.abs(pushes[:-1]), np.abs(pushes[1:])
        turns = (pushes[:-1] * pushes[1:] < 0) * np.minimum(before, after) ** 2 / (before + after + TINY)
        gained = turns @ inputs.radius * float(seen.link.length) / survey.cells
        sizes = np.abs(integrals)
        steps = [
            inputs.supremum(integrals),
            gained,
            sizes @ inputs.magnitudes,
            sizes @ inputs.radius + gained,
        ]
        sums = np.cumsum(np.column_stack([self._sums, steps]), axis=1)
        self._sums, forced = sums[:, -1], sums[0] + sums[1]
        first = self._over_start(weights, forced)
        noise = CHAIN_NOISE * (
            np.abs(weights) @ survey.starts.magnitudes + sums[2] + abs(survey.constants) @ self.y
        )
        return np.array([first + forced, first + sums[0], noise * np.sqrt(1 + self._links), forced, sums[3]])

    def update(self) -> "Goal":
        """Catch up with the survey."""
        survey = self.survey
        parts = [np.array([self.values, self.held, self.noise, self.forced, self.spread])]
        for seen in survey.links[self._links :]:
            own = survey.integrals[self._links * survey.cells : (self._links + 1) * survey.cells]
            parts.append(self._sampled(seen, own @ self.y)[:, min(self._links, 1) :])
            self._links += 1
        self.values, self.held, self.noise, self.forced, self.spread = np.concatenate(parts, axis=1)
        self.bounds = self._bounds()
        return self

    def _bounds(self) -> Array:
        bounds = self.values + (-self.noise - TINY if self.is_exact and self.row.strict else self.noise)
        if self.starts_clear:
            bounds[0] = min(bounds[0], bounds[1] if bounds[1] < 0 else -TINY)
        return bounds

    @cached_property
    def reach(self) -> Reach | None:
        return self.survey.setting.reach(self.row.negated().terms, self.survey.last)

    def tail(self) -> Tail | None:
        """The bound on `w·x` after the last link, by the crude bound."""
        survey = self.survey
        own = survey.setting.flow(state for state, _ in self.row.terms).states
        w = (survey.adjoint.w @ self.y)[np.isin(survey.flow.states, own)]
        return self.reach.tail(w) if self.reach else None

    def beyond(self) -> float:
        """A bound on the goal at all times after the last link."""
        if (tail := self.tail()) is None:
            return np.inf
        return float(tail.value + self.survey.constants @ self.y + self.forced[-1] + self.noise[-1])

    def is_closed(self) -> bool:
        """Whether the tail rules the goal out with about as much room as the links, or has stopped gaining any."""
        bounds, beyond, count = self.bounds, self.beyond(), len(self.survey.links)
        if not beyond < 0:
            return False
        self._closed_at = min(self._closed_at, count)
        return beyond <= bounds[bounds < 0].max(initial=beyond) / 2 or count >= 2 * self._closed_at
