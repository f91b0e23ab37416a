"""All that the programs for one model share: its graph, its coordinates, and its edges in them."""

import numpy as np

from exactfalsify.search.quadratic.cloud import simulated
from exactfalsify.search.quadratic.conserved import Conserved
from exactfalsify.search.quadratic.cycles import Cycles
from exactfalsify.search.quadratic.frame import Frame
from exactfalsify.search.quadratic.passages import Passage, Passages
from exactfalsify.search.quadratic.places import Edge, Graph
from exactfalsify.search.quadratic.view import View
from exactfalsify.search.shared.floats import Array, Indices
from exactfalsify.search.shared.starts import furthest_starts
from exactfalsify.search.task import GaveUp
from exactfalsify.search.tuning import CLOUD_RUNS, HUGE, LP_CLEAR


class Setting:
    """`points` has 1 and the coordinates of some simulated states, which are in `cloud.places`.

    Raises `GaveUp` if simulation leaves no hope of a proof.
    """

    def __init__(self, graph: Graph, view: View) -> None:
        self.graph, self.view, self.task, self.model = graph, view, graph.task, graph.model
        self._floats, self.own = Passages(graph, view), 1 + len(view.basis)
        moving = [self._floats.of(edge) for edge in graph.edges]
        self.cloud = simulated(self.task.spend, moving, len(graph.places), *self._starts())
        if not np.abs(self.cloud.points).max() < HUGE:
            raise GaveUp("simulated runs diverge")
        self.frame = Frame(view, self.cloud.points, moving)
        self.points = self.cloud.points @ self.frame.forward.T
        self._passages = {
            each.edge: each.in_coordinates(self.frame.forward, self.frame.back) for each in moving
        }
        if any(map(self.is_met, graph.hazards)):
            raise GaveUp("a simulated run seems to be unsafe")
        self.conserved = Conserved(graph, view, self.frame)
        self.cycles = Cycles(graph)

    def _starts(self) -> tuple[Indices, Array]:
        places, points, random = list[int | None](), [np.zeros((0, self.own))], np.random.default_rng(0)
        for start, edge in zip(self.model.initial, self.graph.initial, strict=True):
            if edge.cut is None:
                directions = random.standard_normal((CLOUD_RUNS // 2, len(self.model.states)))
                found = furthest_starts(self.task, start, np.vstack([directions, -directions]), 1)
                points.append(np.column_stack([np.ones(len(found)), found @ self._floats.basis.T]))
                places += [edge.target] * len(found)
        if not places:
            raise GaveUp("no first state was found")
        order = random.permutation(len(places))
        return np.array(places, dtype=np.intp)[order], np.vstack(points)[order]

    def passage(self, edge: Edge) -> Passage:
        if edge not in self._passages:
            self._passages[edge] = self._floats.of(edge).in_coordinates(self.frame.forward, self.frame.back)
        return self._passages[edge]

    def is_met(self, hazard: Edge) -> bool:
        """Whether a simulated state is well inside the rows of an edge into an unsafe set."""
        slacks = self.passage(hazard).slacks[:, : self.own]
        values = self.points[self.cloud.places == hazard.source] @ slacks.T
        return bool((values > LP_CLEAR * np.abs(slacks).sum(axis=1)).all(axis=1).any())
