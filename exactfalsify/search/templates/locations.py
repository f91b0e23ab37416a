"""Each mode divided into locations, and the ways from one location to the next."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from exactfalsify.exact.rational import ONE, simplest_decimal, to_float
from exactfalsify.model.core import Model, Row, Terms, Transition
from exactfalsify.proof.emptiness import groups_of, is_empty
from exactfalsify.proof.kinds import Splits
from exactfalsify.proof.rows import row_before
from exactfalsify.search.runs.floats import Array
from exactfalsify.search.task import Task

_MOST_PLANES = 4
_MOST_TICKS = 250


@dataclass(frozen=True)
class Location:
    """The states of a mode on the given sides of some hyperplanes. It becomes one region.

    `recent` numbers the last transitions that changed the state. Regions may overlap, so no proof needs it.
    """

    mode: int
    sides: tuple[Row, ...]
    recent: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Edge:
    """A path from a location, or an initial set if `source` is None. Without a `target`, no run may take it.

    `rows` are the path's rows after the source's bounds, in order, all written on the first state and inputs.
    """

    source: int | None
    target: int | None
    move: Transition | None
    rows: tuple[Row, ...]


@dataclass(frozen=True)
class _Division:
    row: Row
    inside: "_Division | int"
    outside: "_Division | int"


Layout = list[Splits | Edge]
"""A part of a path tree in preorder, with an edge for each leaf."""


def _plane(row: Row) -> tuple[Terms, Fraction]:
    first = row.terms[0][1]
    return tuple((state, value / first) for state, value in row.terms), row.bound / first


def hyperplanes(model: Model, mode: int) -> list[Row]:
    """The first few rows on states alone that enclose an unsafe set or decide which move is taken."""
    rows = [row for unsafe in model.unsafe_in(mode) for row in unsafe.rows if len(unsafe.rows) > 1]
    rows += [row for move in model.leaving(mode) for row in move.rows]
    on_states = [row for row in rows if row.terms and row.terms[-1][0] < len(model.states)]
    planes = {
        plane: next(row for row in on_states if _plane(row) == plane) for plane in map(_plane, on_states)
    }
    return list(planes.values())[:_MOST_PLANES]


def _tests(model: Model) -> list[Row]:
    guards = [row for move in model.transitions for row in move.rows]
    return guards + [row for mode in model.modes for row in mode.invariant]


def clocks(model: Model) -> list[int]:
    """The states that only count or are reset, and that some guard or invariant reads."""
    read = sorted({state for row in _tests(model) for state, _ in row.terms if state < len(model.states)})
    return [i for i in read if all(move.update[i].terms in ((), ((i, ONE),)) for move in model.transitions)]


def ticks(model: Model, points: Array) -> list[Row]:
    """Rows that separate the values which the clocks take at these states of a mode, the middle ones first."""
    rows, values = [], 1
    for state in clocks(model):
        # Beyond the constants that it is compared with, a clock's values are all alike.
        marks = [row.bound / row.terms[0][1] for row in _tests(model) if [v for v, _ in row.terms] == [state]]
        seen = np.unique(points[:, state])
        seen = seen[: np.searchsorted(seen, to_float(max(marks))) + 2] if marks else seen
        gaps = [i for i in range(1, len(seen)) if seen[i] - seen[i - 1] > 1e-9 * np.abs(seen).max()]
        if (values := values * (len(gaps) + 1)) > _MOST_TICKS:
            break
        for _, i in sorted(enumerate(gaps, 1), key=lambda pair: -(pair[0] & -pair[0])):
            low, high = Fraction(seen[i - 1]), Fraction(seen[i])
            rows.append(Row(((state, ONE),), simplest_decimal((2 * low + high) / 3, (low + 2 * high) / 3)))
    return rows


class Graph:
    """The locations, and the layouts of the trees under each initial set and each location."""

    def __init__(self, task: Task, planes: list[list[Row]], memory: int) -> None:
        self.task, self.model, self._planes = task, task.model, planes
        self.locations: list[Location] = []
        self._divisions: dict[tuple[int, tuple[int, ...]], _Division | int] = {}
        model, numbers = self.model, {move: number for number, move in enumerate(self.model.transitions)}
        self.initial = []
        for initial in model.initial:
            edge = Edge(None, None, None, initial.rows + model.modes[initial.mode or 0].invariant)
            self.initial.append(self._layout(edge, self._division(initial.mode or 0, (-1,) * memory)))
        self.moving: list[Layout] = []
        self.hazards: list[list[Edge]] = []
        for number, location in enumerate(self.locations):  # the list grows as new targets appear
            own = location.sides + model.modes[location.mode].invariant
            self.hazards.append(
                [Edge(number, None, None, own + u.rows) for u in model.unsafe_in(location.mode)]
            )
            self.moving.append([])
            for move in model.leaving(location.mode):
                task.spend(30 + 20 * len(model.modes[move.target].invariant))
                after = tuple(row_before(row, move) for row in model.modes[move.target].invariant)
                recent = location.recent if move.keeps_state else (*location.recent, numbers[move])[1:]
                edge = Edge(number, None, move, own + move.rows + after)
                self.moving[-1] += self._layout(edge, self._division(move.target, recent))
        entries = (entry for layout in self.initial + self.moving for entry in layout)
        self.edges = [entry for entry in entries if isinstance(entry, Edge) and entry.target is not None]

    def _excludes(self, rows: tuple[Row, ...], row: Row) -> bool:
        """Whether the row contradicts those that share variables with it, where that is cheap to tell."""
        variables, related = groups_of((*rows, row))[-1]
        self.task.spend(30 + 5 * len(rows) + 15 * len(related) * min(len(variables), 4))
        return len(variables) <= 4 and is_empty(self.model, related)

    def _division(self, mode: int, recent: tuple[int, ...]) -> _Division | int:
        if (mode, recent) not in self._divisions:
            self._divisions[mode, recent] = self._divide(Location(mode, (), recent), self._planes[mode])
        return self._divisions[mode, recent]

    def _divide(self, part: Location, planes: list[Row]) -> _Division | int:
        known = part.sides + self.model.modes[part.mode].invariant
        cutting = [
            row
            for row in planes
            if not self._excludes(known, row) and not self._excludes(known, row.negated())
        ]
        if not cutting:
            self.locations.append(part)
            return len(self.locations) - 1
        row, *rest = cutting
        halves = (replace(part, sides=(*part.sides, side)) for side in (row, row.negated()))
        return _Division(row, *(self._divide(half, rest) for half in halves))

    def _layout(self, edge: Edge, division: _Division | int) -> Layout:
        if isinstance(division, int):
            return [Edge(edge.source, division, edge.move, edge.rows)]
        layout: Layout = [Splits(division.row)]
        for side, below in ((division.row, division.inside), (division.row.negated(), division.outside)):
            row = side if edge.move is None else row_before(side, edge.move)
            longer = Edge(edge.source, None, edge.move, (*edge.rows, row))
            layout += [longer] if self._excludes(edge.rows, row) else self._layout(longer, below)
        return layout
