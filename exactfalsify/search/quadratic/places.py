"""The places, and the paths from one to the next.

A place is a mode with a value for each discrete state. A path from it runs through jumps until it has made a step,
since a jump seldom contracts, and so leaves no room for rounding. Modes between which a run may jump at will, with
no guard and no reset, have the same reachable states. They share their places, with a region for each.
"""

from dataclasses import dataclass, replace

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import Model, Transition
from exactfalsify.proof.kinds import Multipliers, Returns, Trace
from exactfalsify.proof.path import Path
from exactfalsify.search.quadratic.discrete import Discrete, Values
from exactfalsify.search.shared.exact_programs import decide_path
from exactfalsify.search.task import GaveUp, Task
from exactfalsify.search.tuning import MOST_PATHS, MOST_PLACES, PLACE_PATH_COST


@dataclass(frozen=True)
class Place:
    modes: tuple[int, ...]
    values: Values
    age: int


@dataclass(frozen=True, eq=False)
class Edge:
    """A path from a place, or from an initial set if `source` is None.

    It lands in a `target`, or ends in the unsafe set numbered `goal`, or has a `cut` that refutes it.
    `live` numbers the rows that the discrete states leave open. Those from `decisive` on make its end unsafe.
    """

    source: int | None
    path: Path
    live: tuple[int, ...] = ()
    target: int | None = None
    goal: int | None = None
    decisive: int = 0
    cut: Multipliers | None = None


@dataclass(frozen=True)
class Stays:
    """A path of one jump to another mode of the same place."""

    place: int
    path: Path


Entry = Edge | tuple[Edge, ...] | Stays | Returns
"""A node of a path tree. One that branches is given by its edges into the unsafe sets."""


def _is_free(model: Model, move: Transition) -> bool:
    invariants = model.modes[move.source].invariant + model.modes[move.target].invariant
    return move.keeps_state and not move.rows and not invariants


def _companies(model: Model) -> list[tuple[int, ...]]:
    """For each mode, those to which free jumps lead from it and back."""
    onward = [{mode} for mode in range(len(model.modes))]
    for jump in model.jumps:
        if _is_free(model, jump):
            for reached in onward:
                reached |= onward[jump.target] if jump.source in reached else set()
    return [
        tuple(sorted(other for other in each if mode in onward[other])) for mode, each in enumerate(onward)
    ]


class _TooManyValues(Exception):
    """Its argument is the discrete state that has taken the most values."""


class Graph:
    """The places, the edge from each initial set, and in preorder the tree of each place and mode.

    Each of the first `unrolled` steps of a run has places of its own. No row tells them apart: regions may overlap.
    """

    def __init__(self, task: Task, discrete: Discrete, unrolled: int = 0) -> None:
        self._unrolled = unrolled
        self.task, self.model, self.discrete = task, task.model, discrete
        self.places: list[Place] = []
        self._numbers: dict[Place, int] = {}
        self._paths, self._companies, self.initial = 0, _companies(self.model), list[Edge]()
        for start, values in zip(self.model.initial, discrete.initial, strict=True):
            path = Path.from_root(self.model, start.mode or 0, start.rows)
            edge = self._extended(Edge(None, Path(path.mode)), path, values)
            self.initial.append(self._landing(edge, discrete.capped(values)))
        self.trees = {  # the list of places grows
            (number, mode): self._tree(number, mode)
            for number, place in enumerate(self.places)
            for mode in place.modes
        }
        entries = [entry for tree in self.trees.values() for entry in tree if isinstance(entry, Edge | tuple)]
        leaves = [edge for entry in entries for edge in (entry if isinstance(entry, tuple) else (entry,))]
        self.starts = [edge for edge in self.initial if edge.cut is None]
        self.edges = [edge for edge in leaves if edge.target is not None]
        self.hazards = [edge for edge in leaves if edge.goal is not None and edge.cut is None]

    @classmethod
    def of(cls, task: Task) -> "Graph":
        """A state that turns out to have too many values is treated like the continuous ones."""
        without: list[int] = []
        while True:
            try:
                return cls(task, Discrete(task.model, without))
            except _TooManyValues as error:
                without += error.args

    def _extended(self, edge: Edge, path: Path, *values: Values) -> Edge:
        """The edge along a path with further rows. `values` are those at its end, and after any further move."""
        self._paths += 1
        if self._paths > MOST_PATHS:
            raise GaveUp("the jumps make too many paths from one step to the next")
        self.task.spend(PLACE_PATH_COST(rows=len(path.rows) - len(edge.path.rows)))
        live = list(edge.live)
        for number in range(len(edge.path.rows), len(path.rows)):
            if not self.discrete.decides(row := path.rows[number]):
                live.append(number)
            elif self.discrete.breaks(values[path.places[number] - len(edge.path.moves)], row):
                return Edge(edge.source, path, cut=((number, ONE),))
        cut = decide_path(self.task, path) if 0 < len(edge.live) < len(live) else None
        return Edge(edge.source, path, tuple(live), cut=None if isinstance(cut, Trace) else cut)

    def _landing(self, edge: Edge, values: Values) -> Edge:
        if edge.cut is not None:
            return edge
        age = (
            0 if edge.source is None else min(self.places[edge.source].age + edge.path.steps, self._unrolled)
        )
        if (place := Place(self._companies[edge.path.mode], values, age)) not in self._numbers:
            if len(self.places) >= MOST_PLACES:
                raise self._too_many()
            self._numbers[place] = len(self.places)
            self.places.append(place)
        return replace(edge, target=self._numbers[place])

    def _too_many(self) -> Exception:
        columns = zip(*(place.values for place in self.places), strict=True)
        counts = {state: len(set(each)) for state, each in zip(self.discrete.states, columns, strict=True)}
        if not counts:
            return GaveUp("the model has too many modes")
        return _TooManyValues(max(counts, key=counts.__getitem__))

    def _tree(self, number: int, mode: int) -> list[Entry]:
        values = self.places[number].values
        path = Path.from_root(self.model, mode, self.discrete.rows(values))
        return self._below(self._extended(Edge(number, Path(mode)), path, values), values, (mode,))

    def _below(self, edge: Edge, values: Values, unchanged: tuple[int, ...]) -> list[Entry]:
        """`unchanged` has the modes that the path has been in since the state last changed."""
        if edge.cut is not None:
            return [edge]
        hazards = []
        for goal, unsafe in enumerate(self.model.unsafe):
            if unsafe.mode in (None, edge.path.mode):
                hazard = self._extended(edge, edge.path.assuming(unsafe.rows), values)
                hazards.append(replace(hazard, goal=goal, decisive=len(edge.path.rows)))
                if hazard.cut is None and hazard.live == edge.live:  # every state here is unsafe
                    return [replace(edge, goal=goal)]
        tree: list[Entry] = [tuple(hazards)]
        for move in self.model.leaving(edge.path.mode):
            tree += self._after(edge, values, unchanged, move)
        return tree

    def _after(self, edge: Edge, values: Values, unchanged: tuple[int, ...], move: Transition) -> list[Entry]:
        if move.keeps_state and move.target in unchanged:
            return [Returns()]
        path, company = edge.path.then(self.model, move), self._companies[move.target]
        if move.keeps_state and move.source in company:
            return [Stays(edge.source or 0, path)]
        child = self._extended(edge, path, values, after := self.discrete.after(values, move))
        if move.is_step or move in edge.path.moves or len(company) > 1:
            return [self._landing(child, after)]
        return self._below(child, after, (*unchanged, move.target) if move.keeps_state else (move.target,))
