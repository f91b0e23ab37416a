"""Edges in floats: the end of each, and all that is not negative along it, as affine functions of its unknowns."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from exactfalsify.exact.rational import to_float
from exactfalsify.model.core import Row, Transition
from exactfalsify.proof.box import Box
from exactfalsify.proof.kinds import InputSlack
from exactfalsify.search.quadratic.discrete import pinned
from exactfalsify.search.quadratic.places import Edge, Graph
from exactfalsify.search.quadratic.view import View
from exactfalsify.search.shared.floats import Array, FloatModel, vector_of
from exactfalsify.search.shared.polytope import Polytope
from exactfalsify.search.tuning import NOISE, PASSAGE_COST


@dataclass(frozen=True, eq=False)
class Passage:
    """The unknowns are 1, the view of the first state, and the `inputs` in [-1, 1]. From an initial set they are
    1 and those states that it does not pin, each scaled to about [-1, 1].

    `end` maps them to 1 and the view of the last state, and `slacks` to the slacks of the rows at these `positions`.
    """

    edge: Edge
    end: Array
    slacks: Array
    positions: tuple[int, ...]
    inputs: tuple[InputSlack, ...] = ()

    @property
    def size(self) -> int:
        return int(self.end.shape[1])

    def in_coordinates(self, forward: Array, back: Array) -> "Passage":
        """The same, with `forward · (1, y)` in place of 1 and the view `y`. `back` is its inverse."""
        change = np.eye(self.size)
        if self.edge.source is not None:
            change[: len(back), : len(back)] = back
        return replace(self, end=forward @ self.end @ change, slacks=self.slacks @ change)


class Passages:
    """Puts the edges of a graph into floats. Rows that the view does not see are left out."""

    def __init__(self, graph: Graph, view: View) -> None:
        self._graph, self._view, self._task = graph, view, graph.task
        self._floats = FloatModel(graph.model, graph.task.spend)
        self.basis = np.array([vector_of(row) for row in view.basis]).reshape(-1, self._floats.size)
        self._rows: dict[Row, Array | None] = {}

    def _slack(self, row: Row) -> Array:
        """On the states, the free inputs, and 1."""
        slack = self._floats.slacks([row])
        return np.append(slack.matrix, slack.offset)

    def _seen_slack(self, row: Row) -> Array | None:
        if row not in self._rows:
            self._rows[row] = self._slack(row) if self._view.sees(row) else None
        return self._rows[row]

    def _end(self, state: Array) -> Array:
        return np.vstack([np.eye(1, state.shape[1]), self.basis @ state])

    def _state(self, values: dict[int, Fraction], unknowns: int) -> Array:
        state = np.zeros((self._floats.size, unknowns))
        state[list(values), 0] = vector_of(list(values.values()))
        return state

    def of(self, edge: Edge) -> Passage:
        path, free, own = edge.path, self._floats.free, 1 + len(self.basis)
        self._task.spend(PASSAGE_COST(moves=len(path.moves), rows=len(edge.live)))
        if edge.source is None:
            return self._from_start(edge)
        inputs = [
            InputSlack(place, variable, False)
            for place, move in enumerate(path.moves)
            for variable in (free if move.has_inputs else ())
        ]
        unknowns = np.eye(own + len(inputs))
        state = self._state(
            self._graph.discrete.by_state(self._graph.places[edge.source].values), len(unknowns)
        )
        state[self._view.pivots] = unknowns[1:own]
        slacks: dict[int, Array] = {}
        moves: tuple[Transition | None, ...] = (*path.moves, None)
        for place, move in enumerate(moves):
            drawn = unknowns[[column for column, u in enumerate(inputs, own) if u.place == place]]
            values = np.vstack(
                [state, drawn if len(drawn) else np.zeros((len(free), len(unknowns))), unknowns[0]]
            )
            for number in edge.live:
                if (
                    path.places[number] == place
                    and (slack := self._seen_slack(path.rows[number])) is not None
                ):
                    slacks[number] = slack @ values
            if move is not None:
                update = self._floats.update(move)
                state = np.column_stack([update.matrix, update.offset]) @ values
        end, table = self._end(state), np.array(list(slacks.values())).reshape(-1, len(unknowns))
        used = np.asarray(np.vstack([end, table, unknowns[:own]]).any(axis=0))
        kept = tuple(u for u, is_used in zip(inputs, used[own:], strict=True) if is_used)
        return Passage(edge, end[:, used], table[:, used], tuple(slacks), kept)

    def _from_start(self, edge: Edge) -> Passage:
        """A row on a state without bounds would leave no room along that state, unless the view sees the row."""
        rows, size = edge.path.rows, self._floats.size
        pins, box = pinned(Box.of_rows(rows)), Polytope.boxed(self._task.spend, rows, size).box
        bounded = [state for state in range(size) if not box.missing([state])]
        tied = self._view.support.union(*({i for i, _ in row.terms} for row in rows if len(row.terms) > 1))
        free = sorted(tied.intersection(bounded).difference(pins))
        loose = sorted(self._view.support.difference(bounded))
        state = self._state(pins, 1 + len(free) + len(loose))
        for column, i in enumerate(free, 1):
            centre, radius = (box.low[i] + box.high[i]) / 2, (box.high[i] - box.low[i]) / 2
            state[i, [0, column]] = to_float(centre), to_float(radius) or 1.0
        if loose:  # only the directions that the view sees
            _, sizes, axes = np.linalg.svd(self.basis[:, loose], full_matrices=False)
            axes = axes[sizes > NOISE * sizes[0]]
            state = state[:, : 1 + len(free) + len(axes)]
            state[loose, 1 + len(free) :] = axes.T
        values = np.vstack(
            [state, np.zeros((len(self._floats.free), state.shape[1])), np.eye(1, state.shape[1])]
        )
        positions = tuple(
            number
            for number in edge.live
            if (states := {i for i, _ in rows[number].terms}.difference(pins))
            and (states.issubset(free) or self._view.sees(rows[number]))
        )
        slacks = np.array([self._slack(rows[number]) @ values for number in positions])
        return Passage(edge, self._end(state), slacks.reshape(-1, state.shape[1]), positions)
