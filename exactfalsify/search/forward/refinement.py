"""Counterexample-guided refinement: a hit is followed back to an initial set, or to the merge that caused it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from exactfalsify.model.core import StateSet, Transition
from exactfalsify.search.forward.dynamics import Condition, Dynamics
from exactfalsify.search.forward.merging import Outline, sharpen
from exactfalsify.search.forward.programs import Separation, extent, greatest_depth, separate
from exactfalsify.search.forward.stars import Constraints, widened
from exactfalsify.search.forward.tree import Frame, Node, Root
from exactfalsify.search.shared.floats import Array
from exactfalsify.search.shared.multipliers import shortened
from exactfalsify.search.tuning import ARRAY_COST, DIRECTION_BITS, MERGE_ROOM, MOST_ROWS_FOR_ONE_HIT


@dataclass(frozen=True)
class Candidate:
    """A path from an initial set on which floats find an unsafe run. `regions` are those that it crosses."""

    start: StateSet
    moves: list[Transition]
    regions: list[Root]


@dataclass
class _Obligation:
    """A proof obligation: the way from `node`'s root to a condition. `ahead` constrains z and the inputs since.

    It passes `conditions`. `depths` holds a bound on the depth to which each member can take it.
    """

    node: Node
    ahead: Constraints
    conditions: list[Condition]
    depths: dict[Node, float] = field(default_factory=dict)
    visits: int = 0
    added: int = 0

    @classmethod
    def of(cls, node: Node, condition: Condition) -> "_Obligation":
        meeting = node.star.meeting(condition.slacks, range(len(condition.rows)))
        return cls(
            node,
            node.star.constraints + meeting.only(condition.unsettled(node.readings)),
            [*node.conditions(), condition],
        )

    def through(self, frame: Frame, member: Node) -> Constraints:
        """The same constraints on the z of a member of the root."""
        size, star = len(frame.half), member.star
        on_state = widened(self.ahead.matrix[:, :size], size) / frame.half
        matrix = np.concatenate(
            [on_state @ frame.basis @ star.generators, self.ahead.matrix[:, size:]], axis=1
        )
        bounds = self.ahead.bounds - on_state @ (frame.basis @ star.centre - frame.middle)
        return Constraints(matrix, bounds, self.ahead.tolerances, self.ahead.positions)


class Refiner:
    """Depth-first search back from a hit. A region whose members all miss gains a row that says so.

    `sharpened` is told of each region and direction beforehand.
    """

    def __init__(self, dynamics: Dynamics, sharpened: Callable[[Root, Array], None]) -> None:
        self.dynamics, self.sharpened = dynamics, sharpened

    def _separate(self, known: Constraints, wanted: Constraints) -> Separation:
        if not wanted:
            return Separation(1.0, False, np.zeros(len(known)), np.zeros(0))
        return separate(self.dynamics.task, known + wanted, len(known))

    def _is_on_time(self, member: Node, obligation: _Obligation) -> bool:
        """Whether the member's clocks allow the way ahead. Floats would take a strict row for a closed one."""
        readings = member.readings
        self.dynamics.task.spend(len(obligation.conditions) * bool(readings))
        for condition in obligation.conditions if readings else ():
            if any(deadline.passed(readings) for deadline in condition.deadlines):
                return False
            if condition.transition:
                readings = self.dynamics.clocks.after(readings, condition.transition)
        return True

    def _deepest(
        self, obligation: _Obligation, frame: Frame, enough: float
    ) -> tuple[Node, Separation] | None:
        """Of the members that have the time for the way ahead, the one that goes deepest or comes nearest."""
        horizon, fresh = self.dynamics.model.horizon, dict[Node, Separation]()
        if obligation.visits == 1:
            steps = sum(
                condition.transition.is_step
                for condition in obligation.conditions[:-1]
                if condition.transition
            )
            members = [
                m for m in obligation.node.root.members if horizon is None or m.time + steps <= horizon
            ]
            self.dynamics.task.spend(len(members) * ARRAY_COST(entries=obligation.ahead.matrix.size))
            obligation.depths = {
                member: greatest_depth(obligation.through(frame, member)) for member in members
            }
        while obligation.depths:
            member = max(obligation.depths, key=obligation.depths.__getitem__)
            if member not in fresh:
                fresh[member] = self._separate(member.constraints, obligation.through(frame, member))
                obligation.depths[member] = fresh[member].depth
                if fresh[member].depth < enough:
                    continue
            if fresh[member].depth < 0 or self._is_on_time(member, obligation):
                return member, fresh[member]
            del obligation.depths[member]
        return None

    def _sharpen(self, obligation: _Obligation, frame: Frame, weights: Array) -> bool:
        """Bound the root in the direction that these weights on the way ahead give, if that cuts anything off."""
        root, ahead, size = obligation.node.root, obligation.ahead, len(frame.half)
        weights = weights[len(weights) - len(ahead) :]
        total = weights @ widened(ahead.matrix, max(ahead.matrix.shape[1], size))
        direction = -(total[:size] / frame.half) @ frame.basis
        if not direction.any():
            return False
        directions = shortened(direction, DIRECTION_BITS)[None, :]
        outline, star = Outline.of(self.dynamics, root.members, directions), root.node.star
        along = directions @ star.generators
        above, below = extent(self.dynamics.task, root.constraints, np.concatenate([along, -along])).bounds
        gain = float(directions[0] @ star.centre + above - outline.highest[0])
        if gain < 4 * outline.least_room[0]:
            return False
        # The way ahead is closed to the states that stay below this limit.
        limit = directions[0] @ star.centre - weights @ ahead.bounds
        gap = limit - np.abs(total[size:]).sum() - outline.highest[0]
        room = min(MERGE_ROOM * (above + below), (gap if gap > 0 else gain) / 4)
        self.sharpened(root, directions[0])
        sharpen(self.dynamics, root, outline, np.array([room]))
        return True

    def _block(self, obligation: _Obligation, enough: float) -> Node | bool:
        """A member that can take the way ahead; or else whether the root is now closed to it."""
        root = obligation.node.root
        # Only a tie, which looks different from each side of a merge, can bring a member up over and over.
        while root.frame and obligation.visits < MOST_ROWS_FOR_ONE_HIT + 2 * len(root.members):
            obligation.visits += 1
            found = self._separate(root.constraints, obligation.ahead)
            if found.depth < 0:
                return True
            if (deepest := self._deepest(obligation, root.frame, enough)) is None:
                return False
            if deepest[1].depth >= 0:
                return deepest[0]
            obligation.added += 1
            if obligation.added > MOST_ROWS_FOR_ONE_HIT or not (
                self._sharpen(obligation, root.frame, deepest[1].weights)
                or self._sharpen(obligation, root.frame, found.weights)
            ):
                return False
        return False

    def closes(self, node: Node, condition: Condition) -> bool:
        """Close a condition to a node by sharpening its root, if none of the root's members can get there."""
        return self._block(_Obligation.of(node, condition), enough=0) is True

    def trace_back(self, node: Node, unsafe: Condition) -> Candidate | Root | None:
        """A path to try, or a region that must be split. None says that the node's root now avoids the hit."""
        obligations = [_Obligation.of(node, unsafe)]
        while obligations:
            obligation, root = obligations[-1], obligations[-1].node.root
            if root.start is not None:
                moves = [condition.transition for condition in obligation.conditions if condition.transition]
                return Candidate(root.start, moves, [passed.node.root for passed in obligations[:-1]])
            outcome = self._block(obligation, enough=np.inf)
            if isinstance(outcome, Node) and root.frame:
                ahead = outcome.star.constraints + obligation.through(root.frame, outcome)
                obligations.append(_Obligation(outcome, ahead, outcome.conditions() + obligation.conditions))
            elif outcome:
                obligations.pop()
            else:
                return root
        return None
