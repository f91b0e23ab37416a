"""Writing places, fences and ladders as a `regions` proof."""

from collections.abc import Mapping, Sequence

from exactfalsify.exact.rational import ONE
from exactfalsify.model.core import Row
from exactfalsify.proof.kinds import (
    Branches,
    BySquares,
    Empty,
    Lands,
    Multipliers,
    Node,
    Refutation,
    Region,
    Regions,
)
from exactfalsify.proof.trees import refutation
from exactfalsify.search.quadratic.ladder import Ladder
from exactfalsify.search.quadratic.places import Edge, Entry, Graph, Stays


class Writer:
    """A region's rows are its `fences`, then those of the discrete states. `breaches` has, for each edge that
    lands, an edge across each fence of its target. An edge that no ladder refutes has one of `cuts`, by positions.
    """

    def __init__(
        self,
        graph: Graph,
        ladders: Sequence[Ladder],
        fences: Sequence[Sequence[Row]],
        breaches: Mapping[Edge, Sequence[Edge]],
        cuts: Mapping[Edge, Multipliers],
    ) -> None:
        self._graph, self._ladders, self._fences, self._breaches, self._cuts = (
            graph,
            ladders,
            fences,
            breaches,
            cuts,
        )
        self._firsts = {place: len(rows) for place, rows in enumerate(fences)}
        self._regions = {key: number for number, key in enumerate(graph.trees)}
        self._starts, self._squares = [dict.fromkeys(self._firsts, 0)], dict[Edge, Refutation]()
        for ladder in ladders:
            self._squares |= ladder.refutations(self._firsts, self._starts[-1])
            self._starts.append(
                {place: start + ladder.count(place) for place, start in self._starts[-1].items()}
            )

    def _first(self, edge: Edge) -> int:
        return 0 if edge.source is None else self._firsts[edge.source]

    def _refuted(self, edge: Edge) -> Refutation:
        cut = self._cuts.get(edge, edge.cut)
        return self._squares[edge] if cut is None else refutation(cut, self._first(edge))

    def _leaf(self, edge: Edge) -> Node:
        if edge.target is None or edge in self._cuts:
            return Empty(self._refuted(edge))
        first, discrete = self._first(edge), self._graph.discrete.rows(self._graph.places[edge.target].values)
        inside = [self._refuted(breach) for breach in self._breaches.get(edge, ())]
        inside += [refutation([(len(edge.path.rows), ONE)], first)] * len(discrete)
        *starts, negation = (0 if edge.source is None else each[edge.source] for each in self._starts)
        within = (
            each
            for ladder, start in zip(self._ladders, starts, strict=True)
            for each in ladder.within(edge, first, start, negation)
        )
        return Lands(self._regions[edge.target, edge.path.mode], tuple(inside), within=tuple(within))

    def _stays(self, entry: Stays) -> Lands:
        """Each row follows from itself."""
        rows, count = len(self._where(entry.place)), self._starts[-1][entry.place]
        negation = self._firsts[entry.place] + len(entry.path.rows)
        inside = tuple(refutation([(row, ONE), (negation, ONE)]) for row in range(rows))
        within = tuple(BySquares((), ((row, ONE), (count, ONE))) for row in range(count))
        return Lands(self._regions[entry.place, entry.path.mode], inside, within=within)

    def _node(self, entry: Entry) -> Node:
        match entry:
            case tuple():
                return Branches(tuple(map(self._refuted, entry)))
            case Stays():
                return self._stays(entry)
            case Edge():
                return self._leaf(entry)
        return entry

    def _where(self, place: int) -> tuple[Row, ...]:
        return (*self._fences[place], *self._graph.discrete.rows(self._graph.places[place].values))

    def proof(self) -> Regions:
        rows = [
            tuple(row for ladder in self._ladders for row in ladder.rows(place)) for place in self._firsts
        ]
        regions = (
            Region(mode, tuple(map(self._node, tree)), self._where(place), quadratic=rows[place])
            for (place, mode), tree in self._graph.trees.items()
        )
        return Regions(tuple((self._leaf(edge),) for edge in self._graph.initial), tuple(regions))
