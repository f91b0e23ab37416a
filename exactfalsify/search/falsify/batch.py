"""A batch of runs in floats that each follow a fixed policy, and their costates."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from exactfalsify.search.shared.clocks import Clocks
from exactfalsify.search.shared.emptiness import passage_rows
from exactfalsify.search.shared.floats import Array, FloatModel, FloatRows, Indices
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import BATCH_COSTATE_COST, BATCH_MOVE_COST, BATCH_MOVES, TINY, Cost


@dataclass(frozen=True)
class Policy:
    """Run k starts at `starts[k]` in `modes[k]`, and makes the enabled move with the highest `ranks[k]`.

    After t moves with inputs, the next has the scaled inputs `inputs[t, k]`. With `costates`, it takes whichever
    step goes furthest along `costates[t, k]`. The last entry of both serves for all later moves.
    """

    modes: Indices
    starts: Array
    ranks: Array
    inputs: Array
    costates: Array | None = None


@dataclass(frozen=True)
class Runs:
    """After i moves, run k is at `points[i, k]` in `modes[i, k]`, and `draws[i, k]` of them had inputs.

    `moves[i, k]` numbers its next transition. Once a run has ended, that is -1, and it stays where it is.
    """

    points: Array
    modes: Indices
    draws: Indices
    moves: Indices

    def until(self, end: int) -> "Runs":
        return Runs(self.points[:end], self.modes[:end], self.draws[:end], self.moves[:end])


class Simulator:
    """All transitions are stacked, so that one product tries them all. The last one, -1, changes nothing.

    An input that a jump's guard alone reads is `pinned` to the end that helps the guard, whatever the policy says.
    """

    def __init__(self, task: Task) -> None:
        self.task, model = task, task.model
        self.floats, self._clocks, moves = FloatModel(model, task.spend), Clocks(model), model.transitions
        passages = [passage_rows(model, move) for move in moves]
        self._rows = self.floats.rows([row for rows in passages for row in rows])
        self._owners = np.eye(len(moves) + 1)[np.repeat(np.arange(len(moves)), list(map(len, passages)))]
        size, updates = self.floats.size, [self.floats.update(move) for move in moves]
        self._matrices = np.array([*(new.matrix for new in updates), np.eye(size, self.floats.width)])
        self._offsets = np.array([*(new.offset for new in updates), np.zeros(size)])
        corners = [*map(self.floats.enabling_corner, moves), np.zeros(len(self.floats.free))]
        self.pinned = np.array(corners) * ~self._matrices[:, :, size:].any(axis=1)
        pinned, slopes = self._owners @ self.pinned, self._rows.matrix[:, size:]
        self._rows = FloatRows(
            np.hstack([self._rows.matrix[:, :size], slopes * (pinned == 0)]),
            self._rows.bounds - np.where(pinned == 0, 0, slopes * pinned).sum(axis=1),
            self._rows.strict,
        )
        self._has_inputs = np.array([*(move.has_inputs for move in moves), False])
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
        steps, jumps, draws = np.zeros((3, count), np.intp)
        stacked = self._matrices.reshape(-1, self.floats.width).T.copy()
        ranks = np.column_stack([policy.ranks + 1, np.zeros(count)])
        for index in range(room + 1):
            runs.points[index], runs.modes[index], runs.draws[index] = points, modes, draws
            if not index % BATCH_MOVES:
                self._spend(BATCH_MOVE_COST, count, BATCH_MOVES)
                if index > BATCH_MOVES and not index & (index - 1):
                    yield runs.until(index + 1)
            times = np.minimum(draws, len(policy.inputs) - 1)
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
            draws = draws + self._has_inputs[chosen]
        yield runs.until(index + 1)

    def costates(self, runs: Runs, ends: Indices, directions: Array) -> tuple[Array, Array, Array]:
        """Pull each run's direction back along its moves, from after `ends[k]` of them.

        Gives the direction at the start, and for each draw the one after it and the inputs that go furthest along that.
        """
        count, size = directions.shape
        each, length = np.arange(count), int(runs.draws[ends, np.arange(count)].max()) + 1
        pulled = np.zeros((length, count, self.floats.width))
        after, current = np.tile(directions, (length, 1, 1)), directions
        moves = np.where(np.arange(len(runs.moves))[:, None] < ends, runs.moves, -1)
        stacked = self._matrices.transpose(1, 0, 2).reshape(size, -1)
        for index in range(int(ends.max()) - 1, -1, -1):
            if not index % BATCH_MOVES:
                self._spend(BATCH_COSTATE_COST, count, BATCH_MOVES)
                current = current / (np.abs(current).max(axis=1, keepdims=True) + TINY)
            before = (current @ stacked).reshape(count, -1, self.floats.width)[each, moves[index]]
            drawing = each[self._has_inputs[moves[index]]]
            times = runs.draws[index, drawing]
            after[times, drawing], pulled[times, drawing] = current[drawing], before[drawing]
            current = before[:, :size]
        return current, after, np.sign(pulled[:, :, size:])
