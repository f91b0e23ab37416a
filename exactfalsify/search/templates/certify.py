"""From bounds and cuts in floats to a proof: exact multipliers first, then exact bounds that they keep."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from exactfalsify.exact.rational import ONE, ZERO, simplest_decimal
from exactfalsify.model.core import Row, Terms
from exactfalsify.proof import kinds
from exactfalsify.proof.path import Path, pull_back
from exactfalsify.proof.rows import combine
from exactfalsify.proof.trees import ProofBuilder, refutation, root_row
from exactfalsify.search.shared.exact_programs import decide_path, maximise_path, pull_back_cost
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.multipliers import rounded, simplest_near
from exactfalsify.search.shared.polytope import Polytope
from exactfalsify.search.templates.fixpoint import Fixpoint
from exactfalsify.search.templates.locations import Edge
from exactfalsify.search.templates.programs import Cuts
from exactfalsify.search.tuning import (
    FRACTIONS_COST,
    LP_DOUBT,
    MOST_EXACT_SWEEPS,
    MULTIPLIER_DIGITS,
    ROOMS,
    SETTLED,
    SHORT_BITS,
    SIMPLE_DENOMINATOR,
    SNAPPING_COST,
)

Weights = dict[int, Fraction]
"""Multipliers by position: the source's direction i is at `root_row(i)`, and the path's rows count from 0."""


class _Unproved(Exception):
    """What the floats proposed does not hold exactly."""


@dataclass(frozen=True)
class _ExactCut:
    """A direction after an edge is at most `constant` plus the weighted bounds of the source."""

    weights: Weights
    constant: Fraction


def _snapped(value: float, room: float) -> Fraction:
    """A simple rational that the float seems to stand for, or else a short decimal just above it."""
    exact, noise = Fraction(value), Fraction(SETTLED * (1 + abs(value)))
    if (simple := simplest_near(exact, noise)).denominator < SIMPLE_DENOMINATOR or not room:
        return simple
    return simplest_decimal(exact - noise, exact + noise)


class _Certifier:
    """With `room`, rounded multipliers do; without, a bound may be attained, and exact programs give them."""

    def __init__(self, fixpoint: Fixpoint, bounds: Array, room: float) -> None:
        self.fixpoint, self.floats, self.room = fixpoint, bounds, room
        self.graph, self.task, self.spend = fixpoint.graph, fixpoint.graph.task, fixpoint.graph.task.spend
        self.terms = [template.terms for template in fixpoint.templates]
        self.spend(SNAPPING_COST(bounds=bounds.size))
        self.bounds = {
            location: {i: _snapped(row[i], room) for i in np.flatnonzero(row < np.inf).tolist()}
            for location, row in enumerate(bounds[part] for part in fixpoint.parts)
            if row[0] > -np.inf
        }
        self.strict = {location: set[int]() for location in self.bounds}
        self.cuts: dict[Edge, dict[int, _ExactCut]] = {}
        self.builder = ProofBuilder[int]()

    def _own(self, edge: Edge) -> dict[int, Fraction]:
        return {} if edge.source is None else self.bounds[edge.source]

    def _row(self, edge: Edge, position: int) -> Row:
        if position >= 0 or edge.source is None:
            return edge.path.rows[position]
        i = root_row(position)
        return Row(self.terms[edge.source][i], self.bounds[edge.source][i], i in self.strict[edge.source])

    def _subsets(self, edge: Edge, proposed: Weights) -> Iterator[tuple[Path, list[int]]]:
        """Paths for an exact program, with their rows' positions: those that floats use, and then all."""
        for positions in (sorted(proposed), [*map(root_row, self._own(edge)), *edge.live]):
            own, later = [at for at in positions if at < 0], [at for at in positions if at >= 0]
            yield (
                edge.path.only(later).assuming((self._row(edge, at) for at in own), at_start=True),
                later + own,
            )

    def _cut(self, edge: Edge, direction: Terms, weights: Weights) -> _ExactCut | None:
        """With room, the bounds on the axes absorb what rounding leaves."""
        self.spend(
            pull_back_cost(edge.path) + FRACTIONS_COST(products=len(weights) * len(self.task.model.states))
        )
        on_rows = tuple(pair for pair in weights.items() if pair[0] >= 0)
        form, weights = pull_back(self.task.model, edge.path, on_rows, direction), dict(weights)
        left = dict(form.terms)
        for position, weight in weights.items():
            for state, value in self._row(edge, position).terms if position < 0 else ():
                left[state] = left.get(state, ZERO) - weight * value
        for state, value in left.items():
            if value:
                if not self.room or (axis := 2 * state + (value < 0)) not in self._own(edge):
                    return None
                at = root_row(axis)
                weights[at] = weights.get(at, ZERO) + value / self._row(edge, at).terms[0][1]
        return _ExactCut(weights, form.constant)

    def _proposed(self, edge: Edge, cuts: Cuts, which: int) -> Weights:
        own = rounded(cuts.on_bounds[which], MULTIPLIER_DIGITS)
        weights = {root_row(i): weight for i, weight in own if i in self._own(edge)}
        return weights | dict(rounded(cuts.on_rows[which], MULTIPLIER_DIGITS, edge.live))

    def _exact_cut(self, edge: Edge, which: int) -> _ExactCut:
        direction = self.terms[edge.target or 0][which]
        proposed = self._proposed(edge, self.fixpoint.policy[edge], which)
        if cut := self._cut(edge, direction, proposed):
            return cut
        for path, positions in self._subsets(edge, proposed):
            found = maximise_path(self.task, path, direction)
            if found is not None and (cut := self._cut(edge, direction, {positions[i]: y for i, y in found})):
                return cut
        raise _Unproved

    def _exact_cuts(self, edge: Edge) -> dict[int, _ExactCut]:
        if edge.source is not None:
            return {i: self._exact_cut(edge, i) for i in self.bounds[edge.target or 0]}
        start, cuts = Polytope(self.spend, edge.path.rows), {}
        for i in self.bounds[edge.target or 0]:
            direction = self.terms[edge.target or 0][i]
            self.spend(FRACTIONS_COST(products=4 * len(direction)))
            if (found := start.maximise(dict(direction))) is None:
                raise _Unproved
            cuts[i] = _ExactCut(dict(found), combine(start.rows, found).bound)
        return cuts

    def _value(self, edge: Edge, cut: _ExactCut) -> Fraction:
        self.spend(FRACTIONS_COST(products=len(cut.weights)))
        own = self._own(edge)
        return sum((weight * own[root_row(at)] for at, weight in cut.weights.items() if at < 0), cut.constant)

    def _raise_bounds(self) -> None:
        """Sweep until no cut exceeds its bound. A short value is taken as it is, so that copies stay equal."""
        for _ in range(MOST_EXACT_SWEEPS):
            raised = False
            for edge, cuts in self.cuts.items():
                bounds = self.bounds[edge.target or 0]
                for direction, cut in cuts.items():
                    if (value := self._value(edge, cut)) > bounds[direction]:
                        grain = (1 + abs(value)) / 10**MULTIPLIER_DIGITS
                        short = value.denominator.bit_length() <= SHORT_BITS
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
            self.spend(FRACTIONS_COST(products=2 * len(ties)))
            for location, direction in attained:
                self.strict[location].discard(direction)

    def _refuted(self, edge: Edge) -> kinds.Refutation:
        """That no run takes the edge."""
        if edge.late is not None:
            return self._numbered(edge, {edge.late: ONE})
        source, program = self.fixpoint.source(edge, self.floats), self.fixpoint.program(edge)
        proposed = self._proposed(edge, program.closure(source) or program.room(source), 0)
        if (cut := self._cut(edge, (), proposed)) and self._value(edge, cut) < 0:
            return self._numbered(edge, cut.weights)
        for path, positions in self._subsets(edge, proposed):
            if isinstance(found := decide_path(self.task, path), tuple):
                return self._numbered(edge, {positions[i]: y for i, y in found})
        if edge.source is None and (absurd := Polytope(self.spend, edge.path.rows).contradiction):
            return (absurd,)
        raise _Unproved

    def _numbered(self, edge: Edge, weights: Weights) -> kinds.Refutation:
        """As a certificate numbers the rows: directions without a bound are left out."""
        own = {root_row(direction): root_row(at) for at, direction in enumerate(self._own(edge))}
        return refutation(((own.get(at, at), weight) for at, weight in weights.items()), len(own))

    def _node(self, entry: kinds.Splits | Edge | tuple[Edge, ...]) -> kinds.Node:
        if isinstance(entry, kinds.Splits):
            return entry
        if isinstance(entry, tuple):
            return kinds.Branches(tuple(map(self._refuted, entry)))
        if entry not in self.cuts or entry.target is None:
            return kinds.Empty(self._refuted(entry))
        # The root's box shows the readings of the clocks, and the path's last rows are the target's sides.
        broken, target = len(entry.path.rows), self.graph.locations[entry.target]
        weights = [cut.weights for cut in self.cuts[entry].values()]
        weights += [{}] * len(self.graph.clocks.rows(target.readings))
        weights += [{at: ONE} for at in range(broken - len(target.sides), broken)]
        inside = tuple(self._numbered(entry, {**each, broken: ONE}) for each in weights)
        return kinds.Lands(self.builder.number(entry.target), inside)

    def _region(self, number: int) -> kinds.Region:
        location, strict = self.graph.locations[number], self.strict[number]
        rows = tuple(
            Row(self.terms[number][i], bound, i in strict) for i, bound in self.bounds[number].items()
        )
        tree = tuple(map(self._node, self.graph.trees[number]))
        return kinds.Region(location.mode, tree, rows + self.graph.rows_of(location))

    def proof(self) -> kinds.Regions:
        """Raises `_Unproved`."""
        self.cuts = {edge: self._exact_cuts(edge) for edge in self.fixpoint.open}
        self._raise_bounds()
        if not self.room:
            self._find_strict_bounds()
        return self.builder.proof(
            (tuple(map(self._node, layout)) for layout in self.graph.initial), self._region
        )


def certified(fixpoint: Fixpoint, bounds: Array) -> kinds.Regions | None:
    """A proof with room to spare if there is any; else as the bounds stand, since an unsafe set may touch them."""
    for edge in fixpoint.hazards:
        source = fixpoint.source(edge, bounds)
        if fixpoint.is_open(edge, bounds) and fixpoint.program(edge).depth(source).at(source)[0] > LP_DOUBT:
            return None
    for room in ROOMS:
        proposed = fixpoint.least(room)
        if proposed is not None and (not room or fixpoint.is_safe(proposed)):
            with suppress(_Unproved):
                return _Certifier(fixpoint, proposed, room).proof()
    return None
