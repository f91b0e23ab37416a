"""The bound at each instant that a `polynomials` proof gives, in floats. Its links are followed sparsely."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from exactfalsify.exact.rational import ZERO, to_float
from exactfalsify.model.core import Model, Row, Terms
from exactfalsify.proof.box import Box
from exactfalsify.proof.flow_kinds import FlowRange, GivenLink, Polynomials, ReachBound, TaylorLinks
from exactfalsify.proof.kinds import Multipliers
from exactfalsify.proof.rows import combine
from exactfalsify.search.shared.bernstein import basis, from_powers, halving
from exactfalsify.search.shared.boxes import BoxImage, FloatBox
from exactfalsify.search.shared.floats import Array, matrix_of
from exactfalsify.search.shared.flows import FloatFlow, relevant_states

_POINTS = 3000


@dataclass(frozen=True)
class Stretch:
    """Upper bounds on the slack of a combination of unsafe rows: at some `times`, and over a tail.

    `tail` has its first time, its last, which may be infinite, and the bound.
    """

    unsafe: Multipliers
    times: Array
    slacks: Array
    tail: tuple[float, float, float] | None


def _pieces(coefficients: Array, halvings: int) -> Iterator[Array]:
    """The Bernstein coefficients on each piece, by de Casteljau's halving."""
    if not halvings:
        yield coefficients
        return
    for half in halving(len(coefficients) - 1):
        yield from _pieces(half @ coefficients, halvings - 1)


def _radius(bound: ReachBound) -> float:
    return to_float(1 << math.ceil(3 * bound.growth * (bound.last or ZERO) / 2))


def _reach_box(model: Model, start: Box, bound: ReachBound) -> FloatBox:
    size, inputs = len(model.states), Box.of_inputs(model)
    box, centre = BoxImage(start, range(size)), matrix_of([bound.centre], size)[0]
    widths, last = (
        matrix_of([bound.norm.widths], size)[0],
        math.inf if bound.last is None else to_float(bound.last),
    )
    ends = np.array([centre - _radius(bound) * widths, centre + _radius(bound) * widths])
    for state in np.flatnonzero(widths == 0).tolist():
        rate = model.flows[0].update[state]
        for side, (sign, first) in enumerate(((-1, box.low[state]), (1, box.high[state]))):
            most = inputs.supremum((v, sign * a) for v, a in rate.terms)
            speed = math.inf if most is None else to_float(most + sign * rate.constant)
            ends[side, state] = first if speed <= 0 else first + sign * speed * last if last else first
    return FloatBox(*ends)


class _Range:
    """After links of the total length `time`, the goal is at most `w·x + k` at the state that much earlier."""

    def __init__(self, model: Model, initial: int, start: Box, goal: Row, span: FlowRange, bound: ReachBound):
        self.model, self.rows, self.span, self.bound = model, model.initial[initial].rows, span, bound
        size = len(model.states)
        self.states = relevant_states(model.flows[0].update, (state for state, _ in goal.terms))
        self.flow = FloatFlow.of(model.flows[0].update, model.inputs, self.states)
        self.adjoint, self.inputs = self.flow.A.T.tocsr(), FloatBox(self.flow.low, self.flow.high)
        self.start, self.reach = BoxImage(start, range(size)), _reach_box(model, start, bound)
        self.sizes = self.reach.magnitudes[self.states]
        self.read = np.where(abs(self.adjoint).sum(axis=1) > 0, self.sizes, 0)
        low, high = self.start.low[self.states], self.start.high[self.states]
        self.started = np.flatnonzero((low != 0) | (high != 0))
        self.box = FloatBox(low[self.started], high[self.started])
        self.w, self.k = -matrix_of([goal.terms], size)[0, self.states], to_float(goal.bound)
        self.time, self.tests, self.extras = ZERO, 0, dict(span.initial)

    def _taylor(self, link: TaylorLinks) -> tuple[Array, float]:
        powers, length = [self.w], to_float(link.length)
        for k in range(link.degree + 1):
            powers.append(self.adjoint @ powers[-1] * (length / (k + 1)))
        rounding = (link.degree + 1) / self.span.denominator
        return np.array(powers[:-1]), float(self.read @ (np.abs(powers[-1]) + rounding))

    def _residual(self, link: GivenLink, powers: list[Terms]) -> Iterator[Terms]:
        """Exactly, since in a stiff plant it is the small difference of large numbers."""
        rates, size = self.model.flows[0].update, len(self.model.states)
        for k, power in enumerate(powers):
            total = {i: (k + 1) * a for i, a in (powers[k + 1] if k + 1 < len(powers) else ())}
            for state, weight in ((state, link.length * a) for state, a in power):
                for i, a in (term for term in rates[state].terms if term[0] < size):
                    total[i] = total.get(i, ZERO) - weight * a
            yield tuple(total.items())

    def _given(self, link: GivenLink) -> tuple[Array, float]:
        unit, degree, size = self.span.denominator, len(link.coefficients) - 1, len(self.model.states)
        on_grid = [tuple((i, Fraction(math.floor(a * unit), unit)) for i, a in c) for c in link.coefficients]
        powers, residual = (
            matrix_of(c, size)[:, self.states] for c in (on_grid, [*self._residual(link, on_grid)])
        )
        self.k += float(np.abs(self.w - powers[0]) @ self.sizes)
        return powers, float((np.abs(from_powers(degree, degree) @ residual) @ self.sizes).max())

    def _tests(self, directions: Array) -> Array:
        """The supremum over the initial set of each, with the combination given for it where that helps."""
        values = self.box.supremum(directions)
        for j in (j for j in range(len(values)) if self.tests + j in self.extras):
            extra = combine(self.rows, self.extras[self.tests + j])
            weights = -matrix_of([extra.terms], len(self.model.states))
            weights[0, np.array(self.states, dtype=np.intp)[self.started]] += directions[j]
            values[j] = min(values[j], self.start.supremum(weights)[0] + to_float(extra.bound))
        return values

    def follow(self, link: TaylorLinks | GivenLink, places: Array) -> Iterator[tuple[Array, Array]]:
        """One link. For each piece, the times at these places in it, and the bounds."""
        powers, residual = self._taylor(link) if isinstance(link, TaylorLinks) else self._given(link)
        degree, length = len(powers) - 1, link.length / (1 << link.halvings)
        forcing = from_powers(degree, degree) @ np.column_stack([powers @ self.flow.B, powers @ self.flow.c])
        directions = from_powers(degree, degree + 1) @ powers[:, self.started]
        at_places = basis(degree + 1, places)
        for pushed, piece in zip(
            _pieces(forcing, link.halvings), _pieces(directions, link.halvings), strict=True
        ):
            rates = self.inputs.supremum(pushed[:, :-1]) + pushed[:, -1] + residual / to_float(link.length)
            offsets = self.k + np.append(0, np.cumsum(rates)) * to_float(length) / (degree + 1)
            yield to_float(self.time) + places * to_float(length), at_places @ (self._tests(piece) + offsets)
            self.k, self.time, self.tests = offsets[-1], self.time + length, self.tests + degree + 2
        self.w = powers.sum(axis=0)

    def tail(self) -> float:
        """The supremum of `w·x + k + λ·(R - pᵀP(x - centre))` over the reach box."""
        size, norm, weight = len(self.model.states), self.bound.norm, to_float(self.span.tail_weight)
        point, centre, widths = matrix_of([self.span.tail_point, self.bound.centre, norm.widths], size)
        normal = point / np.where(widths > 0, widths, 1) ** 2
        for factor, terms in norm.squares if weight else ():
            used, line = [state for state, _ in terms], np.array([to_float(a) for _, a in terms])
            normal[used] += to_float(factor) * (line @ point[used]) * line
        direction = -weight * normal
        direction[self.states] += self.w
        return float(
            self.reach.supremum(direction) + self.k + weight * (_radius(self.bound) + normal @ centre)
        )


def _stretch(chain: _Range, first: Fraction, last: Fraction | None) -> Stretch:
    links = [link for entry in chain.span.links for link in [entry] * getattr(entry, "count", 1)]
    pieces = sum(1 << link.halvings for link in links)
    places = np.linspace(0, 1, 2 + _POINTS // max(pieces, 1))
    found: list[tuple[Array, Array]] = []
    for link in links:
        parts = list(chain.follow(link, places))
        found += parts if chain.time > first else []  # earlier links are not tested
    times, slacks = np.concatenate(found, axis=1) if found else np.zeros((2, 0))
    begin, end = to_float(first), math.inf if last is None else to_float(last)
    has_tail = last is None or chain.time < last or chain.time <= first
    tail = (max(begin, to_float(chain.time)), end, chain.tail()) if has_tail else None
    within = (begin <= times) & (times <= end)
    return Stretch(chain.span.unsafe, times[within], slacks[within], tail)


def polynomial_stretches(model: Model, proof: Polynomials, unsafe: int) -> Iterator[Stretch]:
    """One for each range of an unsafe set that lies within the duration. The inputs must be at the claimed gain."""
    for initial, (given, entry) in enumerate(zip(model.initial, proof.initial, strict=True)):
        start, first = Box.of_rows([*given.rows, *(combine(given.rows, m) for m in entry.implied)]), ZERO
        for span in entry.unsafe[unsafe]:
            goal = combine(model.unsafe[unsafe].rows, span.unsafe)
            last = min((end for end in (span.last, model.duration) if end is not None), default=None)
            with np.errstate(all="ignore"):
                found = _stretch(
                    _Range(model, initial, start, goal, span, entry.bounds[span.bound]), first, last
                )
            yield found
            if last is None or last == model.duration:
                break
            first = last
