"""Following a hit on an unsafe set back through the merges: to an initial set, or to the merge that caused it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from exactfalsify.model.core import StateSet, Transition
from exactfalsify.search.forward.dynamics import Dynamics, Gate
from exactfalsify.search.forward.merging import Outline, sharpen
from exactfalsify.search.forward.programs import Separation, extent, separate
from exactfalsify.search.forward.stars import Constraints, shortened
from exactfalsify.search.forward.tree import Frame, Node, Root
from exactfalsify.search.runs.floats import Array

_MOST_ROWS_FOR_ONE_HIT = 6


@dataclass(frozen=True)
class Candidate:
    """A path from an initial set on which floats find an unsafe run. `regions` are those that it crosses."""

    start: StateSet
    moves: list[Transition]
    regions: list[Root]


@dataclass
class _Stage:
    """The way from `node`'s root to the unsafe set: `ahead` constrains that root's z and the inputs since.

    `steps` counts that way's steps. `depths` holds each member's last known depth, which can only fall.
    """

    node: Node
    ahead: Constraints
    steps: int
    depths: dict[Node, float] = field(default_factory=dict)
    visits: int = 0
    added: int = 0

    def through(self, frame: Frame, member: Node) -> Constraints:
        """The same constraints on the z of a member of the root."""
        size, star = len(frame.half), member.star
        on_state = self.ahead.matrix[:, :size] / frame.half
        matrix = np.concatenate(
            [on_state @ frame.basis @ star.generators, self.ahead.matrix[:, size:]], axis=1
        )
        bounds = self.ahead.bounds - on_state @ (frame.basis @ star.centre - frame.middle)
        return Constraints(matrix, bounds, self.ahead.tolerances, self.ahead.positions)


class Blocker:
    """Depth-first search back from a hit. A region whose members all miss gains a row that says so.

    `sharpened` is told of each region and direction beforehand.
    """

    def __init__(self, dynamics: Dynamics, room: float, sharpened: Callable[[Root, Array], None]) -> None:
        self.dynamics, self.room, self.sharpened = dynamics, room, sharpened

    def _separate(self, known: Constraints, wanted: Constraints) -> Separation:
        if not wanted:
            return Separation(1.0, False, np.zeros(len(known)), np.zeros(0))
        return separate(self.dynamics.task, known + wanted, len(known))

    def _deepest(self, stage: _Stage, frame: Frame) -> tuple[Node, Separation]:
        """Of the members that have time to reach the unsafe set, the one that goes deepest or comes nearest."""
        horizon, fresh = self.dynamics.model.horizon, dict[Node, Separation]()
        if not stage.depths:
            members = stage.node.root.members
            stage.depths = {m: np.inf for m in members if horizon is None or m.time + stage.steps <= horizon}
        while (member := max(stage.depths, key=stage.depths.__getitem__)) not in fresh:
            self.dynamics.task.spend(60 + stage.ahead.matrix.size / 50)
            fresh[member] = self._separate(member.constraints, stage.through(frame, member))
            stage.depths[member] = fresh[member].depth
        return member, fresh[member]

    def _sharpen(self, stage: _Stage, frame: Frame, weights: Array) -> bool:
        """Bound the root in the direction that these weights on the way ahead give, if that cuts anything off."""
        root, ahead, size = stage.node.root, stage.ahead, len(frame.half)
        weights = weights[len(weights) - len(ahead) :]
        total = weights @ ahead.matrix
        direction = -(total[:size] / frame.half) @ frame.basis
        if not direction.any():
            return False
        directions = shortened(direction, 40)[None, :]
        outline, star = Outline.of(self.dynamics, root.members, directions), root.node.star
        along = directions @ star.generators
        above, below = extent(self.dynamics.task, root.constraints, np.concatenate([along, -along])).bounds
        gain = float(directions[0] @ star.centre + above - outline.highest[0])
        if gain < 4 * outline.least_room[0]:
            return False
        # The way ahead is closed to the states that stay below this limit.
        limit = directions[0] @ star.centre - weights @ ahead.bounds
        gap = limit - np.abs(total[size:]).sum() - outline.highest[0]
        room = min(self.room * (above + below), (gap if gap > 0 else gain) / 4)
        self.sharpened(root, directions[0])
        sharpen(self.dynamics, root, outline, np.array([room]))
        return True

    def trace_back(self, node: Node, unsafe: Gate) -> Candidate | Root | None:
        """A path to try, or a region that must be split. None says that the node's root now avoids the hit."""
        ahead = node.star.constraints + node.star.meeting(unsafe.slacks, range(len(unsafe.rows)))
        stages = [_Stage(node, ahead, node.time - node.root.node.time)]
        while stages:
            stage, root = stages[-1], stages[-1].node.root
            if root.start is not None:
                moves = [move for passed in reversed(stages) for move in passed.node.moves()]
                return Candidate(root.start, moves, [passed.node.root for passed in stages[:-1]])
            stage.visits += 1
            found = self._separate(root.constraints, stage.ahead)
            if found.depth < 0:
                stages.pop()
                continue
            # Only a tie, which looks different from each side of a merge, can bring a member up again.
            if root.frame is None or stage.visits > _MOST_ROWS_FOR_ONE_HIT + 2 * len(root.members):
                return root
            member, nearest = self._deepest(stage, root.frame)
            if nearest.depth >= 0:
                ahead = member.star.constraints + stage.through(root.frame, member)
                stages.append(_Stage(member, ahead, stage.steps + member.time - member.root.node.time))
                continue
            stage.added += 1
            proposals = (nearest.weights, found.weights)
            if stage.added > _MOST_ROWS_FOR_ONE_HIT or not any(
                self._sharpen(stage, root.frame, weights) for weights in proposals
            ):
                return root
        return None
