"""Each mode divided into locations, and the ways from one location to the next."""

from dataclasses import dataclass

from exactfalsify.model.core import Model, Row, Terms, Transition
from exactfalsify.proof.emptiness import is_empty, row_before
from exactfalsify.proof.kinds import Splits
from exactfalsify.search.task import Task

_MOST_PER_MODE = 10


@dataclass(frozen=True)
class Location:
    """The states of a mode on the given sides of some hyperplanes. It becomes one region."""

    mode: int
    sides: tuple[Row, ...]


@dataclass(frozen=True, eq=False)
class Edge:
    """A path from a location or an initial set (`source` is None), to a location or an unsafe set (`target` is).

    `rows` are the path's rows after the source's bounds, in order, all written on the first state and inputs.
    """

    source: int | None
    target: int | None
    move: Transition | None
    rows: tuple[Row, ...]


Layout = list[Splits | Edge]
"""A part of a path tree in preorder, with an edge for each leaf."""


def _plane(row: Row) -> tuple[Terms, object]:
    first = row.terms[0][1]
    return tuple((state, value / first) for state, value in row.terms), row.bound / first


def hyperplanes(model: Model, mode: int, with_unsafe: bool) -> list[Row]:
    """The rows on states alone that decide which move is taken; and those of the unsafe sets, if wanted."""
    rows = [row for move in model.leaving(mode) for row in move.rows]
    rows += [row for unsafe in model.unsafe_in(mode) for row in unsafe.rows if with_unsafe]
    on_states = [row for row in rows if row.terms and row.terms[-1][0] < len(model.states)]
    return list({_plane(row): row for row in reversed(on_states)}.values())[::-1]


class Graph:
    """The locations, and the layouts of the trees under each initial set and each location."""

    def __init__(self, task: Task, planes: list[list[Row]]) -> None:
        self.task, self.model = task, task.model
        self.locations: list[Location] = []
        self._divisions = [self._divide(mode, rows) for mode, rows in enumerate(planes)]
        model = self.model
        self.initial = [
            self._layout(None, None, s.mode or 0, s.rows + model.modes[s.mode or 0].invariant)
            for s in model.initial
        ]
        self.moving: list[list[Layout]] = []
        self.hazards: list[list[Edge]] = []
        for number, location in enumerate(self.locations):
            own = location.sides + model.modes[location.mode].invariant
            self.hazards.append(
                [Edge(number, None, None, own + u.rows) for u in model.unsafe_in(location.mode)]
            )
            self.moving.append(
                [
                    self._layout(number, move, move.target, own + move.rows)
                    for move in model.leaving(location.mode)
                ]
            )
        layouts = self.initial + [layout for layouts in self.moving for layout in layouts]
        self.edges = [entry for layout in layouts for entry in layout if isinstance(entry, Edge)]

    def _divide(self, mode: int, planes: list[Row]) -> list[Splits | int]:
        """A binary partition in preorder, without the splits that leave one side empty."""
        invariant = self.model.modes[mode].invariant
        tree: list[Splits | tuple[Row, ...]] = [()]
        for row in planes:
            grown: list[Splits | tuple[Row, ...]] = []
            for node in tree:
                self.task.spend(400)
                halves = [] if isinstance(node, Splits) else [(*node, row), (*node, row.negated())]
                divides = halves and not any(is_empty(self.model, half + invariant) for half in halves)
                grown += [Splits(row), *halves] if divides else [node]
            tree = grown if len(grown) < 2 * _MOST_PER_MODE else tree
        result: list[Splits | int] = []
        for node in tree:
            result.append(node if isinstance(node, Splits) else len(self.locations))
            self.locations += [] if isinstance(node, Splits) else [Location(mode, node)]
        return result

    def _layout(
        self, source: int | None, move: Transition | None, mode: int, rows: tuple[Row, ...]
    ) -> Layout:
        def before(after: tuple[Row, ...]) -> tuple[Row, ...]:
            self.task.spend(20 + 10 * len(after) * len(self.model.states))
            return after if move is None else tuple(row_before(row, move) for row in after)

        rows += () if move is None else before(self.model.modes[mode].invariant)
        return [
            node
            if isinstance(node, Splits)
            else Edge(source, node, move, rows + before(self.locations[node].sides))
            for node in self._divisions[mode]
        ]
