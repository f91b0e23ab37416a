"""A batch of runs in floats that each follow a fixed policy, and their costates."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from exactfalsify.search.shared.clocks import Clocks
from exactfalsify.search.shared.emptiness import passage_rows
from exactfalsify.search.shared.floats import Array, FloatModel, Indices
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import BATCH_COSTATE_COST, BATCH_MOVE_COST, BATCH_MOVES, TINY, Cost


@dataclass(frozen=True)
class Policy:
    """Run k starts at `starts[k]` in `modes[k]`, and makes the enabled move with the highest `ranks[k]`.

    Its step t has the scaled inputs `inputs[t, k]`. With `costates`, it takes whichever step goes furthest along
    `costates[t, k]`. The last entry of both serves for all later steps.
    """

    modes: Indices
    starts: Array
    ranks: Array
    inputs: Array
    costates: Array | None = None


@dataclass(frozen=True)
class Runs:
    """After i moves, run k is at `points[i, k]` in `modes[i, k]`, and has made `steps[i, k]` steps.

    `moves[i, k]` numbers its next transition. Once a run has ended, that is -1, and it stays where it is.
    """

    points: Array
    modes: Indices
    steps: Indices
    moves: Indices

    def until(self, end: int) -> "Runs":
        return Runs(self.points[:end], self.modes[:end], self.steps[:end], self.moves[:end])


class Simulator:
    """All transitions are stacked, so that one product tries them all. The last one, -1, changes nothing."""

    def __init__(self, task: Task) -> None:
        self.task, model = task, task.model
        self.floats, self._clocks, moves = FloatModel(model, task.spend), Clocks(model), model.transitions
        passages = [passage_rows(model, move) for move in moves]
        self._rows = self.floats.rows([row for rows in passages for row in rows])
        self._owners = np.eye(len(moves) + 1)[np.repeat(np.arange(len(moves)), list(map(len, passages)))]
        size, updates = self.floats.size, [self.floats.update(move) for move in moves]
        self._matrices = np.array([*(new.matrix for new in updates), np.eye(size, self.floats.width)])
        self._offsets = np.array([*(new.offset for new in updates), np.zeros(size)])
        self.is_step = np.array([*(move.is_step for move in moves), False])
        self._sources = np.array([*(move.source for move in moves), -1])
        self._targets = np.array([*(move.target for move in moves), -1])

    def _spend(self, cost: Cost, runs: int, moves: int) -> None:
        self.task.spend(moves * cost(products=runs * (self._matrices.size + 2 * self._rows.matrix.size)))

    def run(self, policy: Policy, most_steps: int) -> Iterator[Runs]:
        """The runs so far, ever longer. Jumps are put last for a run that has made many in a row."""
        count, size = policy.starts.shape
        room, each, all_steps = 2 * most_steps + 2 * len(self._sources), np.arange(count), self.is_step * 4.0
        runs = Runs(np.empty((room + 1, count, size)), *np.full((3, room + 1, count), -1))
        points = policy.starts
        modes = policy.modes
        steps = np.zeros(count, np.intp)
        jumps = np.zeros(count, np.intp)
        stacked = self._matrices.reshape(-1, self.floats.width).T.copy()
        ranks = np.column_stack([policy.ranks + 1, np.zeros(count)])
        for index in range(room + 1):
            runs.points[index], runs.modes[index], runs.steps[index] = points, modes, steps
            if not index % BATCH_MOVES:
                self._spend(BATCH_MOVE_COST, count, BATCH_MOVES)
                if index > BATCH_MOVES and not index & (index - 1):
                    yield runs.until(index + 1)
            times = np.minimum(steps, len(policy.inputs) - 1)
            values = np.concatenate([points, policy.inputs[times, each]], axis=1)
            after = (values @ stacked).reshape(count, -1, size) + self._offsets
            scores = ranks + (jumps > len(self._sources))[:, None] * all_steps
            if policy.costates is not None:
                gains = (after @ policy.costates[times, each][:, :, None])[:, :, 0] * self.is_step
                scores += gains / (4 * np.abs(gains).max(axis=1, keepdims=True) + TINY)
            barred = (self._rows.broken(values) @ self._owners > 0) | (self._sources != modes[:, None])
            barred |= self.is_step & (steps >= most_steps)[:, None]
            chosen = np.where(barred, -np.inf, scores).argmax(axis=1)
            is_over = barred[each, chosen] | (jumps > 2 * len(self._sources))
            if index == room or is_over.all():
                break
            runs.moves[index] = chosen = np.where(is_over, -1, chosen)
            self._clocks.snap(points := after[each, chosen])
            modes, stepped = np.where(is_over, modes, self._targets[chosen]), self.is_step[chosen]
            steps, jumps = steps + stepped, np.where(stepped, 0, jumps + 1)
        yield runs.until(index + 1)

    def costates(self, runs: Runs, ends: Indices, directions: Array) -> tuple[Array, Array, Array]:
        """Pull each run's direction back along its moves, from after `ends[k]` of them.

        Gives the direction at the start, and for each step the one after it and the inputs that go furthest along that.
        """
        count, size = directions.shape
        each, length = np.arange(count), int(runs.steps[ends, np.arange(count)].max()) + 1
        pulled = np.zeros((length, count, self.floats.width))
        after, current = np.tile(directions, (length, 1, 1)), directions
        moves = np.where(np.arange(len(runs.moves))[:, None] < ends, runs.moves, -1)
        stacked = self._matrices.transpose(1, 0, 2).reshape(size, -1)
        for index in range(int(ends.max()) - 1, -1, -1):
            if not index % BATCH_MOVES:
                self._spend(BATCH_COSTATE_COST, count, BATCH_MOVES)
                current = current / (np.abs(current).max(axis=1, keepdims=True) + TINY)
            before = (current @ stacked).reshape(count, -1, self.floats.width)[each, moves[index]]
            stepping = each[self.is_step[moves[index]]]
            times = runs.steps[index, stepping]
            after[times, stepping], pulled[times, stepping] = current[stepping], before[stepping]
            current = before[:, :size]
        return current, after, np.sign(pulled[:, :, size:])
