"""Choosing each link's degree and pieces, and the grid, so that the checker does little more work than it must."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import groupby

import numpy as np

from exactfalsify.caching import cached_property
from exactfalsify.exact.rational import ZERO, shorten
from exactfalsify.model.core import Terms, terms_of
from exactfalsify.proof.flow_kinds import FlowRange, GivenLink, Links, Multipliers, TaylorLinks
from exactfalsify.search.polynomials.bases import legendre_powers, to_bernstein
from exactfalsify.search.polynomials.goal import Goal
from exactfalsify.search.polynomials.reach import Reach
from exactfalsify.search.polynomials.survey import Seen, Unclear
from exactfalsify.search.shared.bernstein import halved
from exactfalsify.search.shared.definite import terms_at
from exactfalsify.search.shared.floats import Array, scattered
from exactfalsify.search.tuning import (
    DECIMAL_COST,
    FLOAT_DEGREE,
    LINK_SPAN,
    MOST_HALVINGS,
    MOST_SIGN_HALVINGS,
    NEGLIGIBLE,
    SAMPLING_COST,
    TINY,
)


def _merged(links: list[TaylorLinks | GivenLink]) -> Iterator[TaylorLinks | GivenLink]:
    for link, equal in groupby(links):
        count = len(list(equal))
        yield from [replace(link, count=count)] if isinstance(link, TaylorLinks) else [link] * count


class Sizing:
    """The checker's sums, in floats, for a survey of the goal alone. Raises `Unclear` if they leave no room.

    A link may spend an equal share of the least room that any later instant has.
    """

    def __init__(self, goal: Goal, reach: Reach) -> None:
        self.goal, self.survey, self.reach = goal, goal.survey, reach
        survey, count = self.survey, len(goal.survey.links)
        self.beyond = -np.inf if survey.is_whole else goal.beyond()
        self.tested = [seen.link.start + seen.link.length > survey.first for seen in survey.links]
        peaks = np.where(self.tested, goal.bounds[1:].reshape(count, -1).max(axis=1), -np.inf)
        self.shares = -np.maximum.accumulate(np.append(peaks, self.beyond)[::-1])[:0:-1] / count
        if not (self.shares > 0).all():
            raise Unclear("runs come too close to the limit")
        is_carried = not survey.is_whole or any(seen.link.is_given for seen in survey.links)
        self.caution = 32 * (reach.spread if is_carried else 1) * 1000**survey.attempt
        longest = max((float(seen.link.length) for seen in survey.links if seen.link.is_given), default=0)
        sizes = reach.box.magnitudes + longest * abs(survey.flow.A) @ reach.box.magnitudes
        lost = sizes.sum() * 2 * FLOAT_DEGREE * math.exp(LINK_SPAN)  # to one unit of the grid
        places = math.log10(lost + TINY) + math.log10(self.caution) - math.log10(self.shares.min())
        self.unit = math.lcm(10 ** max(math.ceil(places), 0), *(a.denominator for _, a in goal.row.terms))
        self.forced, self.charged, self.tests = 0.0, 0.0, 0
        self.initial: list[tuple[int, Multipliers]] = []

    @cached_property
    def _rough_terms(self) -> Array:
        """The logarithms of Taylor's terms 1, 2, ... on a link of length 1, from a direction that has every motion."""
        sizes, transposed, logs = self.reach.box.magnitudes, self.survey.adjoint.transposed, [0.0]
        w = scattered(len(sizes)) / np.maximum(sizes, NEGLIGIBLE) / max(len(sizes), 1)
        for k in range(1, FLOAT_DEGREE + 1):
            w = transposed @ w
            size = float(sizes @ np.abs(w)) + TINY
            w, logs = w / size, [*logs, logs[-1] + math.log(size / k)]
        return np.array(logs[1:])

    def _stable_degree(self, length: float) -> int:
        """The least at which Taylor's polynomial does not let a fast motion grow out of the rounding."""
        terms = self._rough_terms + math.log(length) * np.arange(1, FLOAT_DEGREE + 1)
        large = np.flatnonzero(terms > math.log(min(0.1, 2 / len(self.tested))))
        return min(int(large.max(initial=-1)) + 1, FLOAT_DEGREE - 1)

    def _degree(self, seen: Seen, share: float) -> tuple[int, float]:
        """And the charge at that degree."""
        link, allowed = seen.link, share / self.caution
        if link.is_given:
            return len(link.W) - 1, float(link.charges.sum())
        if self.goal.is_exact:
            return len(self.survey.flow.states), 0.0
        degree = self._stable_degree(float(link.length))
        fitting = np.flatnonzero(np.maximum.accumulate(link.charges[:degree:-1])[::-1] <= allowed)
        if len(fitting):
            return degree + int(fitting[0]), 2 * allowed
        degree, term = FLOAT_DEGREE - 1, float(link.charges[-1])
        while term > allowed:
            degree += 1
            term *= LINK_SPAN / (degree + 1)
        return degree, 2 * allowed

    def _extra(self, pieces: Array, excess: Array) -> list[tuple[int, Multipliers]] | None:
        """Multipliers on the initial rows for the tests that fail on the box; None if the pieces are too long.

        The first and last test of a piece are values of the polynomial, which no halving changes.
        """
        survey, start, found, count = self.survey, self.survey.setting.start, [], pieces.shape[1]
        failing = np.flatnonzero(~(excess < 0)).tolist()
        for at in sorted(failing, key=lambda at: (0 < at % count < count - 1, -excess[at])):
            spread = np.zeros(len(start.floats.low))
            spread[survey.free] = pieces[at // count, at % count, :-1]
            furthest = start.support(spread, 0 * spread)
            if furthest and excess[at] < start.floats.supremum(spread) - furthest.bound:
                found.append((self.tests + at, furthest.multipliers))
            elif 0 < at % count < count - 1:
                return None
            else:
                raise Unclear("runs come too close to the limit")
        return found

    def _integral(self, pushes: Array, length: float, allowed: float) -> tuple[int, float]:
        """The halvings after which the bound on the forcing's integral is this near the truth, and that bound."""
        inputs, settled = self.survey.inputs, 0.0
        for halvings in range(MOST_SIGN_HALVINGS + 1):
            self.survey.task.spend(SAMPLING_COST(entries=pushes.size))
            upper, width = inputs.supremum(pushes).mean(axis=1), length / 2**halvings
            turns = ((pushes.min(axis=1) < 0) & (pushes.max(axis=1) > 0) & (inputs.radius > 0)).any(axis=1)
            if (upper - inputs.supremum(pushes.mean(axis=1)))[turns].sum() * width <= allowed:
                return halvings, settled + upper.sum() * width
            settled, pushes = settled + upper[~turns].sum() * width, halved(pushes[turns])
        raise Unclear("runs come too close to the limit")

    def _test_halvings(self, at: int, pushes: Array, first: Array, least: int) -> int:
        """The halvings, at least so many, after which the link's tests pass. Halving never raises one."""
        survey, goal, count = self.survey, self.goal, first.shape[1]
        noise, length = goal.noise[(at + 1) * survey.cells], float(survey.links[at].link.length)
        margin = -noise - TINY if goal.is_exact and goal.row.strict else noise + 2 * self.charged
        for halvings in range(MOST_HALVINGS + 1):
            survey.task.spend(SAMPLING_COST(entries=pushes.size + first.size, products=count * first.size))
            steps = survey.inputs.supremum(pushes)
            sums = self.forced + np.append(0, np.cumsum(steps)) * length / steps.size
            places = np.arange(len(first))[:, None] * (count - 1) + np.arange(count)
            excess = (survey.starts.supremum(first) + sums[places]).ravel() + margin
            excess[0] = -np.inf if at == 0 and goal.starts_clear else excess[0]
            if (excess < 0).all():
                return max(halvings, least)
            if halvings >= least and (extra := self._extra(first, excess)) is not None:
                self.initial += extra
                return halvings
            pushes, first = halved(pushes), halved(first)
        raise Unclear("runs come too close to the limit")

    def _halvings(self, at: int, degree: int, charge: float) -> int:
        seen, self.charged = self.survey.links[at], self.charged + charge
        own = min(degree, len(seen.first) - 1)
        pushes = (to_bernstein(own, degree, seen.link.is_given) @ seen.pushes[: own + 1, :, 0])[None]
        first = (to_bernstein(own, degree + 1, seen.link.is_given) @ seen.first[: own + 1, :, 0])[None]
        allowed = self.shares[at] / 2 + self.goal.noise[(at + 1) * self.survey.cells] / len(self.tested)
        halvings, gained = self._integral(pushes, float(seen.link.length), allowed)
        if self.tested[at]:
            halvings = self._test_halvings(at, pushes, first, halvings)
        self.forced, self.tests = self.forced + gained, self.tests + (degree + 2 << halvings)
        return halvings

    def _given(self, W: Array) -> tuple[Terms, ...]:
        """Rounded before it is turned into powers, whose coefficients cancel."""
        self.survey.task.spend(DECIMAL_COST(numbers=2 * W.size))
        ratios = [[a.as_integer_ratio() for a in row] for row in W[:, :, 0].tolist()]
        whole = np.array([[top * self.unit // bottom for top, bottom in row] for row in ratios], dtype=object)
        powers = np.array(legendre_powers(len(W) - 1), dtype=object) @ whole
        states = self.survey.flow.states
        return tuple(
            tuple((i, Fraction(a, self.unit)) for i, a in zip(states, row, strict=True) if a)
            for row in powers
        )

    def _exact(self, links: list[TaylorLinks | GivenLink]) -> Links:
        """The same links, with the exact polynomials."""
        derivative, w, found = self.survey.task.model.flows[0].update, dict(self.goal.row.negated().terms), []
        for link in links:
            powers = [w]
            for k in range(1, len(self.survey.flow.states) + 1):
                powers.append(dict.fromkeys(self.survey.flow.states, ZERO))
                for state, weight in powers[-2].items():
                    for other, a in (term for term in derivative[state].terms if term[0] < len(derivative)):
                        powers[-1][other] += weight * a * link.length / k
            w = {state: sum((c.get(state, ZERO) for c in powers), ZERO) for state in self.survey.flow.states}
            found.append(GivenLink(link.length, tuple(map(terms_of, powers)), link.halvings))
        self.unit = math.lcm(*(a.denominator for link in found for c in link.coefficients for _, a in c))
        return tuple(found)

    def range(self, multipliers: Multipliers, bound: int) -> FlowRange:
        links: list[TaylorLinks | GivenLink] = []
        for at, seen in enumerate(self.survey.links):
            degree, charge = self._degree(seen, self.shares[at])
            halvings, link = self._halvings(at, degree, charge), seen.link
            if link.is_given:
                links.append(GivenLink(link.length, self._given(link.W), halvings))
            else:
                links.append(TaylorLinks(1, link.length, degree, halvings))
        written = self._exact(links) if self.goal.is_exact else tuple(_merged(links))
        found = FlowRange(self.survey.last, multipliers, bound, self.unit, written, tuple(self.initial))
        if self.survey.is_whole or (tail := self.goal.tail()) is None:
            return found
        if not self.beyond + self.forced - self.goal.forced[-1] + 2 * self.charged < 0:
            raise Unclear("the tail comes too close to the limit")
        states = np.array(self.survey.flow.states, dtype=int)[self.reach.normed].tolist()
        return replace(found, tail_weight=shorten(tail.weight), tail_point=terms_at(states, tail.point))
