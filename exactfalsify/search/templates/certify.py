"""From bounds and cuts in floats to a proof: exact multipliers first, then exact bounds that they keep."""

from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from exactfalsify.exact import lp
from exactfalsify.exact.rational import ONE, ZERO, shorten, simplest_between, simplest_decimal
from exactfalsify.model.core import Row, Terms, dense
from exactfalsify.proof import kinds
from exactfalsify.proof.rows import row_before
from exactfalsify.search.runs.floats import Array
from exactfalsify.search.templates.fixpoint import Fixpoint
from exactfalsify.search.templates.locations import Edge, Layout
from exactfalsify.search.templates.programs import Cuts

Weights = dict[int, Fraction]
"""Multipliers by row of an edge: the source's directions count from 0, and the edge's rows from `_OWN`."""

_OWN = 10**6


class _Unproved(Exception):
    """What the floats proposed does not hold exactly."""


@dataclass(frozen=True)
class _Cut:
    """A direction after an edge is at most `constant` plus the weighted bounds of the source."""

    weights: Weights
    constant: Fraction


def _snapped(value: float, room: float) -> Fraction:
    """A simple rational that the float seems to stand for, or else a short decimal just above it."""
    exact, noise = Fraction(value), Fraction(1e-11 * (1 + abs(value)))
    simple = simplest_between(exact - noise, exact + noise)
    if simple.denominator < 30_000 or not room:
        return simple
    return simplest_decimal(exact - noise, exact + noise)


class _Certifier:
    """With `room`, rounded multipliers do; without, a bound may be attained, and exact programs give them."""

    def __init__(self, fixpoint: Fixpoint, bounds: Array, room: float) -> None:
        self.fixpoint, self.floats, self.room = fixpoint, bounds, room
        self.graph, self.model, self.spend = fixpoint.graph, fixpoint.graph.model, fixpoint.graph.task.spend
        self.states = len(self.model.states)
        self.terms = [template.terms for template in fixpoint.templates]
        self.spend(40 * bounds.size)
        self.bounds = {
            location: {i: _snapped(row[i], room) for i in np.flatnonzero(row < np.inf).tolist()}
            for location, row in enumerate(bounds[part] for part in fixpoint.parts)
            if row[0] > -np.inf
        }
        self.strict = {location: set[int]() for location in self.bounds}
        self.cuts: dict[Edge, dict[int, _Cut]] = {}
        self.refutations: dict[Edge, Weights] = {}

    def _own(self, edge: Edge) -> dict[int, Fraction]:
        return {} if edge.source is None else self.bounds[edge.source]

    def _row(self, edge: Edge, number: int) -> Row:
        if number >= _OWN or edge.source is None:
            return edge.rows[number - _OWN]
        return Row(
            self.terms[edge.source][number],
            self.bounds[edge.source][number],
            number in self.strict[edge.source],
        )

    def _all_rows(self, edge: Edge) -> list[int]:
        return [*self._own(edge), *range(_OWN, _OWN + len(edge.rows))]

    def _dense(self, terms: Terms) -> tuple[Fraction, ...]:
        return dense(terms, range(len(self.model.variables)))

    def _inequalities(self, edge: Edge, numbers: list[int]) -> list[lp.Inequality]:
        rows = [self._row(edge, number) for number in numbers]
        for variable, u in enumerate(self.model.inputs, self.states):
            rows += [Row(((variable, ONE),), u.high), Row(((variable, -ONE),), -u.low)]
        if len(self.model.variables) > 40:
            raise _Unproved
        self.spend(2 * lp.cost(len(rows), len(self.model.variables)))
        return [lp.Inequality(self._dense(row.terms), row.bound, row.strict) for row in rows]

    def _cut(self, edge: Edge, goal: Row, weights: Weights) -> _Cut | None:
        """The cut for `goal.terms − goal.bound`. With room, the bounds on the axes absorb what rounding leaves."""
        left, constant = dict(goal.terms), -goal.bound
        self.spend(30 + 4 * len(weights) * self.states)
        for number, weight in weights.items():
            row = self._row(edge, number)
            constant += weight * row.bound if number >= _OWN else 0
            for variable, value in row.terms:
                left[variable] = left.get(variable, ZERO) - weight * value
        weights = dict(weights)
        for variable, value in left.items():
            if variable >= self.states:
                u = self.model.inputs[variable - self.states]
                constant += value * (u.high if value > 0 else u.low)
            elif value:
                axis = 2 * variable + (value < 0)
                if not self.room or axis not in self._own(edge):
                    return None
                weights[axis] = weights.get(axis, ZERO) + value / self._row(edge, axis).terms[0][1]
        return _Cut(weights, constant)

    def _proposed(self, edge: Edge, cuts: Cuts, position: int) -> Weights:
        weights: Weights = {}
        for first, duals in ((0, cuts.on_bounds[position]), (_OWN, cuts.on_rows[position])):
            weights |= {first + i: shorten(duals[i], 12) for i in np.flatnonzero(duals).tolist()}
        return {i: weight for i, weight in weights.items() if i >= _OWN or i in self._own(edge)}

    def _by_single_rows(self, edge: Edge, goal: Row) -> Weights:
        """For each state of the goal, the tightest row of the edge that bounds it alone."""
        best: dict[int, tuple[Fraction, int, Fraction]] = {}
        wanted = dict(goal.terms)
        for number, row in enumerate(edge.rows, _OWN):
            if len(row.terms) == 1 and (weight := wanted.get(row.terms[0][0], ZERO) / row.terms[0][1]) > 0:
                option = weight * row.bound, number, weight
                best[row.terms[0][0]] = min(best.get(row.terms[0][0], option), option)
        return {number: weight for _, number, weight in best.values()}

    def _exact_cut(self, edge: Edge, direction: int) -> _Cut:
        goal = Row(self.terms[edge.target or 0][direction], ZERO)
        goal = goal if edge.move is None else row_before(goal, edge.move)
        proposed = self._proposed(edge, self.fixpoint.policy[edge], direction)
        support = list(proposed)
        if edge.source is None and all(len(edge.rows[i - _OWN].terms) == 1 for i in support):
            proposed = self._by_single_rows(edge, goal)
        if (cut := self._cut(edge, goal, proposed)) is not None:
            return cut
        for numbers in (support, self._all_rows(edge)):
            optimum = lp.maximise(self._dense(goal.terms), self._inequalities(edge, numbers))
            if optimum is not None:
                weights = {numbers[i]: value for i, value in optimum.multipliers if i < len(numbers)}
                if (cut := self._cut(edge, goal, weights)) is not None:
                    return cut
        raise _Unproved

    def _value(self, edge: Edge, cut: _Cut) -> Fraction:
        self.spend(5 + 4 * len(cut.weights))
        own = self._own(edge)
        return sum((weight * own[i] for i, weight in cut.weights.items() if i < _OWN), cut.constant)

    def _raise_bounds(self) -> None:
        """Sweep until no cut exceeds its bound. A short value is taken as it is, so that copies stay equal."""
        for _ in range(30):
            raised = False
            for edge, cuts in self.cuts.items():
                bounds = self.bounds[edge.target or 0]
                for direction, cut in cuts.items():
                    if (value := self._value(edge, cut)) > bounds[direction]:
                        grain = (1 + abs(value)) / 10**12
                        short = value.denominator.bit_length() <= 60
                        bounds[direction] = value if short else simplest_decimal(value, value + grain)
                        raised = True
            if not raised:
                return
        raise _Unproved

    def _find_strict_bounds(self) -> None:
        """The largest set of bounds that no edge attains if none of them is attained before it."""
        self.strict = {location: set(bounds) for location, bounds in self.bounds.items()}
        ties = [
            (edge, direction, cut)
            for edge, cuts in self.cuts.items()
            for direction, cut in cuts.items()
            if self._value(edge, cut) == self.bounds[edge.target or 0][direction]
        ]
        while attained := [
            (edge.target or 0, direction)
            for edge, direction, cut in ties
            if direction in self.strict[edge.target or 0]
            and not any(self._row(edge, number).strict for number in cut.weights)
        ]:
            self.spend(10 * len(ties))
            for location, direction in attained:
                self.strict[location].discard(direction)

    def _refutation(self, edge: Edge) -> Weights:
        source = self.fixpoint.source(edge, self.floats)
        program = self.fixpoint.program(edge)
        proposed = self._proposed(edge, program.closure(source) or program.room(source), 0)
        support, cut = list(proposed), self._cut(edge, Row((), ZERO), proposed)
        if cut is not None and self._value(edge, cut) < 0:
            return cut.weights
        for numbers in (support, self._all_rows(edge)):
            outcome = lp.decide(self._inequalities(edge, numbers), len(self.model.variables))
            if isinstance(outcome, lp.Infeasible):
                return {numbers[i]: value for i, value in outcome.multipliers if i < len(numbers)}
        raise _Unproved

    def _numbered(self, edge: Edge, weights: Weights) -> kinds.Refutation:
        """As a certificate numbers the rows: directions without a bound are left out."""
        own = {direction: position for position, direction in enumerate(self._own(edge))}
        pairs = ((own[i] if i < _OWN else i - _OWN + len(own), w) for i, w in weights.items())
        return (tuple(sorted(pairs)),)

    def _nodes(self, layout: Layout) -> list[kinds.Node]:
        nodes: list[kinds.Node] = []
        for edge in layout:
            if not isinstance(edge, Edge):
                nodes.append(edge)
            elif edge not in self.cuts or edge.target is None:
                nodes.append(kinds.Empty(self._numbered(edge, self._refutation(edge))))
            else:
                broken, sides = _OWN + len(edge.rows), len(self.graph.locations[edge.target].sides)
                weights = [cut.weights for cut in self.cuts[edge].values()]
                weights += [{broken - sides + i: ONE} for i in range(sides)]
                inside = tuple(self._numbered(edge, {**each, broken: ONE}) for each in weights)
                nodes.append(kinds.Lands(list(self.bounds).index(edge.target), inside))
        return nodes

    def _region(self, number: int) -> kinds.Region:
        location, strict = self.graph.locations[number], self.strict[number]
        clear = tuple(self._numbered(edge, self._refutation(edge)) for edge in self.graph.hazards[number])
        below = self._nodes(self.graph.moving[number])
        rows = tuple(
            Row(self.terms[number][i], bound, i in strict) for i, bound in self.bounds[number].items()
        )
        return kinds.Region(location.mode, (kinds.Branches(clear), *below), rows + location.sides)

    def proof(self) -> kinds.Regions:
        """Raises `_Unproved`."""
        try:
            for edge in self.fixpoint.open:
                self.cuts[edge] = {i: self._exact_cut(edge, i) for i in self.bounds[edge.target or 0]}
            self._raise_bounds()
            if not self.room:
                self._find_strict_bounds()
            regions = tuple(map(self._region, self.bounds))
            return kinds.Regions(tuple(tuple(self._nodes(layout)) for layout in self.graph.initial), regions)
        except lp.NumbersTooLong as error:
            raise _Unproved from error


def certified(fixpoint: Fixpoint, bounds: Array) -> kinds.Regions | None:
    """A proof with room to spare if there is any; else as the bounds stand, since an unsafe set may touch them."""
    for edge in fixpoint.hazards:
        source = fixpoint.source(edge, bounds)
        if fixpoint.is_open(edge, bounds) and fixpoint.program(edge).depth(source).at(source)[0] > 1e-7:
            return None
    for room in (1e-7, 1e-10, 0):
        proposed = fixpoint.least(room)
        if proposed is not None and (not room or fixpoint.is_safe(proposed)):
            with suppress(_Unproved):
                return _Certifier(fixpoint, proposed, room).proof()
    return None
