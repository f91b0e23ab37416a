"""The locations, each of which becomes a region, and the paths from one to the next.

Steps that the clocks count off make one path. So a plant and a controller that runs on a clock become one linear
map over the period, which is the *lifted* system, and need a region only at the tick.
"""

from dataclasses import dataclass, replace

from exactfalsify.model.core import Row, Transition
from exactfalsify.proof.kinds import Splits
from exactfalsify.proof.path import Path
from exactfalsify.proof.rows import row_before
from exactfalsify.search.shared.clocks import Readings
from exactfalsify.search.shared.condensed import Condensed
from exactfalsify.search.shared.emptiness import groups_of, is_empty
from exactfalsify.search.shared.floats import Array, FloatMap, FloatModel, FloatRows
from exactfalsify.search.task import Task
from exactfalsify.search.templates.divisions import Division, Ticks
from exactfalsify.search.tuning import (
    EDGE_COST,
    EXCLUSION_COST,
    MOST_FOR_VERTICES,
    MOST_LIFTED_STEPS,
    MOST_LOCATIONS,
    MOST_TICKS,
)


class TooManyLocations(Exception):
    """The clocks have more readings than can be followed."""


@dataclass(frozen=True)
class Location:
    """The states of a mode with these readings of the clocks, on the given sides of some hyperplanes.

    `recent` numbers the last transitions that changed the state. Regions may overlap, so no proof needs it.
    """

    mode: int
    readings: Readings
    recent: tuple[int, ...]
    sides: tuple[Row, ...] = ()


@dataclass(frozen=True, eq=False)
class Edge:
    """A path from a location, or an initial set if `source` is None. Without a `target`, no run may take it.

    `live` numbers the rows that the clocks leave open. If they show that one fails, `late` is its number.
    An edge into an unsafe set has that set's number among those of the mode as `unsafe`.
    """

    source: int | None
    path: Path
    live: tuple[int, ...]
    target: int | None = None
    late: int | None = None
    unsafe: int | None = None

    @property
    def copies(self) -> bool:
        """Whether it is a jump without resets."""
        return len(self.path.moves) == 1 and self.path.moves[0].keeps_state


@dataclass(frozen=True)
class _Halves:
    row: Row
    inside: "_Halves | int"
    outside: "_Halves | int"


Layout = list[Splits | Edge | tuple[Edge, ...]]
"""A path tree in preorder: an edge for each leaf, and for each node that branches its edges into the unsafe sets."""


class Graph:
    """The locations, and the layouts of the trees under each initial set and each location."""

    def __init__(self, task: Task, division: Division, scales: Array) -> None:
        self.task, self.model, self._planes = task, task.model, division.planes
        self.floats = FloatModel(task.model, task.spend, scales)
        self.clocks = Ticks(task.model, division.clocks)
        self.locations: list[Location] = []
        self._divided: dict[Location, _Halves | int] = {}
        self._condensed: dict[Edge, tuple[FloatRows, FloatMap]] = {}
        self._nodes, self.initial = 0, []
        for initial, readings in zip(self.model.initial, self.clocks.initial, strict=True):
            path = Path.from_root(self.model, initial.mode or 0, initial.rows)
            whole = Location(path.mode, readings, (-1,) * division.memory)
            self.initial.append(self._landing(Edge(None, path, tuple(range(len(path.rows)))), whole))
        self.trees = [self._tree(number) for number, _ in enumerate(self.locations)]  # the list grows
        entries = [entry for layout in self.initial + self.trees for entry in layout]
        self.edges = [entry for entry in entries if isinstance(entry, Edge) and entry.target is not None]
        self.hazards = [
            edge for entry in entries if isinstance(entry, tuple) for edge in entry if edge.late is None
        ]

    def rows_of(self, location: Location) -> tuple[Row, ...]:
        return (*self.clocks.rows(location.readings), *location.sides)

    def condensed(self, edge: Edge) -> tuple[FloatRows, FloatMap]:
        """An edge's live rows and its last state, on its first state and its inputs."""
        if edge not in self._condensed:
            path = Condensed(self.floats, edge.path.only(edge.live))
            self._condensed[edge] = path.rows(), path.end()
        return self._condensed[edge]

    def _extended(self, edge: Edge, path: Path, readings: list[Readings]) -> Edge:
        """The edge along a longer path. `readings` are those at the edge's end, and after each further move."""
        live, late = list(edge.live), None
        self.task.spend(EDGE_COST(rows=len(path.rows)))
        for number in range(len(edge.path.rows), len(path.rows)):
            then = readings[path.places[number] - len(edge.path.moves)]
            deadlines = self.clocks.deadlines(path.rows[number : number + 1])
            if not deadlines or not deadlines[0].is_met(then):
                live.append(number)
                late = number if deadlines and deadlines[0].passed(then) else late
        return Edge(edge.source, path, tuple(live), late=late)

    def _tree(self, number: int) -> Layout:
        """A step is followed further if the clocks allow no other, and it leads to readings that have no location."""
        model, location = self.model, self.locations[number]
        path = Path.from_root(model, location.mode, self.rows_of(location))
        edge, here = Edge(number, path, tuple(range(len(path.rows)))), replace(location, sides=())
        before: Layout = []
        after: Layout = []
        passed = {here}
        while True:
            self._nodes += 1
            if self.clocks.states and (self._nodes > MOST_TICKS or len(self.locations) > MOST_LOCATIONS):
                raise TooManyLocations
            hazards = (
                self._extended(edge, edge.path.assuming(u.rows), [here.readings])
                for u in model.unsafe_in(here.mode)
            )
            before.append(tuple(replace(hazard, unsafe=at) for at, hazard in enumerate(hazards)))
            children = [self._child(edge, here, move) for move in model.leaving(here.mode)]
            steps = [
                at
                for at, (child, _) in enumerate(children)
                if child.late is None and child.path.moves[-1].is_step
            ]
            goes_on = len(steps) == 1 and len(passed) < MOST_LIFTED_STEPS and bool(self.clocks.states)
            if not goes_on or (onward := children[steps[0]][1]) in passed or onward in self._divided:
                return before + [entry for child in children for entry in self._landing(*child)] + after
            before += [entry for child in children[: steps[0]] for entry in self._landing(*child)]
            after[:0] = [entry for child in children[steps[0] + 1 :] for entry in self._landing(*child)]
            edge, here = children[steps[0]]
            passed.add(here)

    def _child(self, edge: Edge, here: Location, move: Transition) -> tuple[Edge, Location]:
        readings = self.clocks.after(here.readings, move)
        recent = here.recent if move.keeps_state else (*here.recent, self.model.transitions.index(move))[1:]
        child = self._extended(edge, edge.path.then(self.model, move), [here.readings, readings])
        return child, Location(move.target, self.clocks.widened(readings), recent)

    def _excludes(self, rows: tuple[Row, ...], row: Row) -> bool:
        """Whether the row contradicts those that share variables with it, where that is cheap to tell."""
        variables, related = groups_of((*rows, row))[-1]
        is_cheap = len(variables) <= MOST_FOR_VERTICES
        self.task.spend(EXCLUSION_COST(rows=len(rows), entries=len(related) * len(variables) * is_cheap))
        return is_cheap and is_empty(self.model, related)

    def _divide(self, part: Location, planes: tuple[Row, ...]) -> _Halves | int:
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
        return _Halves(row, *(self._divide(half, tuple(rest)) for half in halves))

    def _landing(self, edge: Edge, whole: Location) -> Layout:
        if edge.late is not None:
            return [edge]
        if whole not in self._divided:
            self._divided[whole] = self._divide(whole, self._planes[whole.mode])
        return self._split(edge, self._divided[whole])

    def _split(self, edge: Edge, halves: _Halves | int) -> Layout:
        if isinstance(halves, int):
            return [replace(edge, target=halves)]
        layout: Layout = [Splits(halves.row)]
        for side, below in ((halves.row, halves.inside), (halves.row.negated(), halves.outside)):
            path = edge.path.assuming([side])
            longer = Edge(edge.source, path, (*edge.live, len(edge.path.rows)))
            # Modes are divided by planes only where no path has more than one move.
            *rows, row = (
                row_before(r, path.moves[0]) if at else r
                for r, at in zip(path.rows, path.places, strict=True)
            )
            layout += [longer] if self._excludes(tuple(rows), row) else self._split(longer, below)
        return layout
