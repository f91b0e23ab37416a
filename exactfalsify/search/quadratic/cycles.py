"""What the cycles of a graph mean for a ladder: which places need one, and on which edges it climbs."""

from collections import Counter
from statistics import fmean

from exactfalsify.search.quadratic.places import Graph
from exactfalsify.search.tuning import LONG_PERIOD, LONG_TRANSIENT, MOST_JITTER


class Cycles:
    """The `single` places are those of a long transient. Each is passed once, and has one row in place of a ladder.

    A ladder climbs a rung on each edge into a place of `climbing`, and so once in about `period` steps. If a clock
    makes all cycles about equally long, these are only the places where paths join. Otherwise they are all.
    """

    def __init__(self, graph: Graph) -> None:
        self._onward: dict[int | None, set[int]] = {
            place: set() for place in (None, *range(len(graph.places)))
        }
        for edge in graph.starts + graph.edges:
            self._onward[edge.source].add(edge.target or 0)
        self._ways_in = Counter(target for targets in self._onward.values() for target in targets)
        transient = self._transient()
        self.single = transient if len(transient) > LONG_TRANSIENT else set()
        self.climbing, self.period = set(range(len(graph.places))), 1.0
        joins = {place for place, ways in self._ways_in.items() if ways > 1} - transient
        lengths = [length for place in joins for length in self._lengths(place, joins)]
        if lengths and LONG_PERIOD <= max(lengths) <= MOST_JITTER * min(lengths):
            self.climbing, self.period = joins, fmean(lengths)

    def _transient(self) -> set[int]:
        """The places that no cycle leads to."""
        left, found = self._ways_in.copy(), list[int | None]([None])
        for place in found:  # the list grows
            left.subtract(self._onward[place])
            found += [target for target in self._onward[place] if not left[target]]
        return {place for place in found if place is not None}

    def _lengths(self, start: int, joins: set[int]) -> list[int]:
        """Of the paths to the next of the joins. Each cycle has one, since it is entered from somewhere."""
        lengths, pending = [], [(start, 1)]
        for place, length in pending:  # the list grows
            lengths += [length for target in self._onward[place] if target in joins]
            pending += [(target, length + 1) for target in self._onward[place] - joins]
        return lengths
