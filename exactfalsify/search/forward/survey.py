"""Whether a node's runs can meet a condition: by its clocks, by one row, by the last cut, by an LP, exactly."""

from dataclasses import dataclass

import numpy as np

from exactfalsify.search.forward.dynamics import Condition, Dynamics
from exactfalsify.search.forward.programs import separate
from exactfalsify.search.forward.ranges import ranges_of
from exactfalsify.search.forward.stars import UNCONSTRAINED, Constraints
from exactfalsify.search.forward.ties import refute_exactly
from exactfalsify.search.forward.tree import FloatCut, Node, cut_of
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.tuning import ARRAY_COST, EFFORT_ON_TIES, EFFORT_ON_UNSAFE_SETS, TIE_PAUSE


@dataclass(frozen=True)
class Open:
    """No cut closes the condition. `binding` are those of its rows that some runs break, and `point` passes."""

    binding: Constraints
    point: Array | None


class Survey:
    """The range of each of a mode's rows over the box of a node's star, which settles most conditions."""

    def __init__(self, dynamics: Dynamics, node: Node) -> None:
        self.dynamics, self.node, self.conditions = dynamics, node, dynamics.modes[node.mode]
        ranges = (
            node.batch.ranges[node.in_batch] if node.batch else ranges_of(self.conditions.slacks, node.star)
        )
        self.scores, self.slacks, self.binds, self.is_loose, self.largest = ranges

    def examine(self, condition: Condition) -> FloatCut | Open:
        node, span = self.node, self.conditions.spans[condition]
        for deadline in condition.deadlines:
            if deadline.passed(node.readings):
                return FloatCut(((node.count + deadline.row, 1),))
        rows = list(span)
        for deadline in condition.deadlines:
            if deadline.is_met(node.readings):
                rows.remove(span[deadline.row])
        if node.root.free is not None:
            return self._by_program(condition, rows)
        if all(map(self.is_loose.__getitem__, rows)):
            return Open(UNCONSTRAINED, node.point)
        best = min(rows, key=self.scores.__getitem__)
        if self.scores[best] < 0:
            return FloatCut(((node.count + best - span.start, 1),), self.slacks[best])
        return self._by_program(condition, [row for row in rows if not self.is_loose[row]])

    def _by_program(self, condition: Condition, rows: list[int]) -> FloatCut | Open:
        node = self.node
        first = self.conditions.spans[condition].start
        is_bounded = self.node.root.free is None
        if not rows:
            return Open(UNCONSTRAINED, node.point)
        self.dynamics.task.spend(ARRAY_COST(entries=node.star.generators.size))
        meeting = node.star.meeting(condition.slacks, range(node.count, node.count + len(condition.rows)))
        wanted, known = meeting.only([row - first for row in rows]), node.constraints
        binding = meeting.only([row - first for row in rows if self.binds[row] or not is_bounded])
        if node.point is not None and wanted.hold_at(node.point):
            return Open(binding, node.point)
        system = known + wanted
        if is_bounded and (recent := node.root.recent.get(condition)):
            # The condition's own rows are keyed by their order, since their positions move on with each node.
            keys = [*known.positions, *(row + 0.5 for row in rows)]
            weights = np.array([recent.get(key, 0.0) for key in keys])
            if (highest := system.highest(weights)) < 0:
                return cut_of(system, weights, highest)
        found = separate(self.dynamics.task, system, len(known), node.root.free)
        if found.depth < 0 and is_bounded:
            node.root.programs += not node.star.constraints
            keys = [*known.positions, *(row + 0.5 for row in rows)]
            node.root.recent[condition] = dict(zip(keys, found.weights.tolist(), strict=True))
            return cut_of(system, found.weights, found.depth)
        if (found.is_tie or found.depth < 0) and self._is_worth_exactness(condition):
            proposed = {p: y for p, y in zip(system.positions, found.weights.tolist(), strict=True) if y}
            effort = EFFORT_ON_TIES if condition.transition else EFFORT_ON_UNSAFE_SETS
            if cut := refute_exactly(self.dynamics, node, condition, proposed, effort):
                self.dynamics.open_ties[condition] = 0
                return cut
        return Open(binding, found.point)

    def _is_worth_exactness(self, condition: Condition) -> bool:
        """Below a merge, a transition that keeps passing on a tie is mostly left open. A hit would undo the merge."""
        self.dynamics.open_ties[condition] += 1
        ties = self.dynamics.open_ties[condition]
        is_due = ties < 2 * TIE_PAUSE or ties % TIE_PAUSE == 0
        return condition.transition is None or self.node.root.start is not None or is_due
