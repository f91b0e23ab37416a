"""Many runs at once in floats. After each step, those that are furthest out in some direction are kept."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from exactfalsify.model.core import StateSet, Transition
from exactfalsify.search.shared.clocks import Clocks
from exactfalsify.search.shared.floats import Array, FloatModel, FloatRows, Indices
from exactfalsify.search.shared.starts import furthest_starts
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import (
    ARRAY_COST,
    CLOUD_COST,
    HUGE,
    LEAST_GROWTH,
    LP_TOLERANCE,
    MOST_FOR_PRINCIPAL_AXES,
    NEGLIGIBLE,
    NOISE,
    SCORING_COST,
    SUCCESSORS_COST,
    SWITCHING_RATE,
    TINY,
)


@dataclass(frozen=True)
class Cloud:
    """States of one mode. State i comes from state `parents[i]` of the cloud numbered `origins[i]` by the
    transition numbered `moves[i]`; or, if its origin is -1, from the initial set numbered `moves[i]`.
    The states were kept for being furthest in the swarm's aims or in these `directions`.
    """

    mode: int
    points: Array
    origins: Indices
    parents: Indices
    moves: Indices
    directions: Array | None = None


class Swarm:
    """`size` is about the number of states kept in a mode. Rows may be missed by `looseness` times the spread.

    `guide[t]`, if given, is the direction in which a state is most wanted after t steps.
    """

    def __init__(
        self, task: Task, size: int, seed: int = 0, looseness: float = 0, guide: Array | None = None
    ) -> None:
        self.task, self.model, self.size, self.looseness = task, task.model, size, looseness
        model = task.model
        self.states, self.random = len(model.states), np.random.default_rng(seed)
        self.floats, self._clocks = FloatModel(model, task.spend), Clocks(model)
        self._guards = {move: self.floats.rows(move.rows) for move in model.transitions}
        self._enabling = {move: self.floats.enabling_corner(move) for move in model.transitions}
        self.invariants = [FloatRows.of(mode.invariant, self.states) for mode in model.modes]
        self._edges = [self._edges_in(mode) for mode in range(len(model.modes))]
        self.unsafe = [FloatRows.of(unsafe.rows, self.states) for unsafe in model.unsafe]
        self.low = np.full((len(model.modes), self.states), np.inf)
        self.high = np.full((len(model.modes), self.states), -np.inf)
        self.steps = self.last_growth = 0
        self._history: list[tuple[Indices, Indices, Indices]] = []
        plain = [move.source if move.keeps_state else -1 for move in model.transitions]
        self._plain_sources = np.array(plain + [-1] * len(model.initial))
        self._guide, self._goals = guide, self._pulled_back()
        self._scatter = self.random.standard_normal((size // 2, self.states))

    def _edges_in(self, mode: int) -> FloatRows:
        rows = [row for move in self.model.leaving(mode) for row in move.rows]
        rows += self.model.modes[mode].invariant
        return FloatRows.of([row for row in rows if all(v < self.states for v, _ in row.terms)], self.states)

    def _pulled_back(self) -> Array:
        """The ways into the unsafe sets and guards, as seen from more and more steps before."""
        rows = [given.matrix[:, : self.states] for given in (*self.unsafe, *self._guards.values())]
        goals = -np.vstack([np.zeros((0, self.states)), *rows])
        goals = goals[goals.any(axis=1)][: self.size // 8]
        maps = [self.floats.update(step).states for step in self.model.steps]
        found, current = [goals], np.tile(goals, (min(len(maps), 3), 1))
        habit = np.arange(len(current)) // max(len(goals), 1) + self.random.integers(len(maps) or 1)
        while len(current) and sum(map(len, found)) < self.size:
            self.task.spend(ARRAY_COST(entries=current.size * self.states))
            habit += self.random.random(len(current)) < SWITCHING_RATE
            current = np.array([row @ maps[i % len(maps)] for row, i in zip(current, habit, strict=True)])
            found.append(current := current / (np.abs(current).max(axis=1, keepdims=True) + TINY))
        return np.vstack(found)

    @property
    def _aims(self) -> Array:
        if self._guide is None:
            return self._goals
        times = np.clip(self.steps + np.array([-8, -3, -1, 0, 1, 3, 8]), 0, len(self._guide) - 1)
        return np.vstack([self._guide[times], self._goals])

    def _directions(self, points: Array) -> Array:
        """Directions that are even in the shape of the cloud, however thin it is."""
        spread = points.std(axis=0) + NOISE * np.abs(points).max(axis=0) + NEGLIGIBLE
        scaled = (points - points.mean(axis=0)) / spread
        scatter, axes = self._scatter, np.eye(self.states)[: self.size]
        if self.states <= MOST_FOR_PRINCIPAL_AXES and np.isfinite(scaled).all():
            values, vectors = np.linalg.eigh(scaled.T @ scaled / len(points))
            scatter = scatter @ ((vectors / np.sqrt(np.abs(values) + LP_TOLERANCE)) @ vectors.T)
        return np.vstack([axes, -axes, scatter / spread])

    def _starts(self, initial: StateSet) -> Array:
        directions = np.vstack([self._aims, self._scatter])
        corners = furthest_starts(self.task, initial, directions, 10.0 ** self.random.integers(1, 4))
        return np.vstack([corners, (corners + self.random.permutation(corners)) / 2])

    def _allowed(self, rows: FloatRows, values: Array) -> NDArray[np.bool_]:
        if not len(rows.bounds):
            return np.ones(len(values), dtype=np.bool_)
        if not self.looseness:
            return rows.hold(values)
        left = values @ rows.matrix.T
        near = (left <= rows.bounds + self.looseness * np.ptp(left, axis=0)).all(axis=1)
        return near | rows.hold(values)  # type: ignore[no-any-return]

    def _onto_guard(self, cloud: Cloud, move: Transition, corners: Array) -> Array:
        """The multiple of each corner that ends on the edge of a later move, where extreme runs often pass."""
        rows, update = self._edges[move.target], self.floats.update(move)
        if not len(rows.bounds):
            return np.full((len(corners), 1), np.inf)
        picks = self.random.integers(len(rows.bounds), size=len(corners))
        chosen = rows.matrix[picks]
        slope = (chosen @ update.inputs * corners).sum(axis=1)
        gap = rows.bounds[picks] - (chosen * (cloud.points @ update.states.T + update.offset)).sum(axis=1)
        return np.where(slope == 0, 2.0, gap / np.where(slope == 0, 1, slope))[:, None]

    def _onto_own_guard(self, cloud: Cloud, guard: FloatRows, corners: Array) -> Array:
        """The inputs along each corner that put the state on the edge of a guard, which may be an equality."""
        picks = self.random.integers(len(guard.bounds), size=len(corners))
        chosen = guard.matrix[picks]
        slope = (chosen[:, self.states :] * corners).sum(axis=1)
        gap = guard.bounds[picks] - (chosen[:, : self.states] * cloud.points).sum(axis=1)
        return np.asarray(np.clip(gap / np.where(slope == 0, np.inf, slope), -1, 1)[:, None] * corners)

    def _may_take(self, move: Transition, points: Array) -> NDArray[np.bool_]:
        """Whether the guard holds with the inputs that help it, and the others at their centres."""
        inputs = np.broadcast_to(self._enabling[move], (len(points), len(self.floats.free)))
        return self._allowed(self._guards[move], np.hstack([points, inputs]))

    def _successors(self, cloud: Cloud, move: Transition, directions: Array) -> tuple[Array, Indices]:
        """Each state with inputs at a corner and inside, and the best state and inputs for each direction."""
        count, inputs = len(cloud.points), len(self.floats.free)
        parents, signs = np.arange(count), np.zeros((count, inputs))
        guard, update = self._guards[move], self.floats.update(move)
        if move.has_inputs and inputs:
            pulled = directions @ update.matrix
            scores = cloud.points @ pulled[:, : self.states].T
            best = np.where(self._may_take(move, cloud.points)[:, None], scores, -np.inf).argmax(axis=0)
            corners = self.random.choice((-1.0, 1.0), (count, inputs))
            inner = self.random.uniform(-1, 1, (count, inputs))
            inner = np.where(
                (onto := self._onto_guard(cloud, move, corners)) ** 2 <= 1, onto * corners, inner
            )
            furthest = np.sign(pulled[:, self.states :])
            tried = [corners, -corners, inner]
            if not move.is_step and guard.matrix[:, self.states :].any():
                furthest = np.where(furthest == 0, self._enabling[move], furthest)
                tried.append(self._onto_own_guard(cloud, guard, corners))
            signs, parents = np.vstack([furthest, *tried]), np.concatenate([best, *[parents] * len(tried)])
        values = np.hstack([cloud.points[parents], signs])
        self._clocks.snap(points := values @ update.matrix.T + update.offset)
        keep = self._allowed(guard, values) & (np.abs(points) < HUGE).all(axis=1)
        keep &= self._allowed(self.invariants[move.target], points)
        self.task.spend(
            SUCCESSORS_COST(
                steps=move.has_inputs, points=len(points), products=points.size * (self.states + count)
            )
        )
        return points[keep], parents[keep]

    def misses(self, points: Array, unsafe: int) -> Array:
        """By how much each state misses an unsafe set, relative to the spread of all states seen."""
        rows, seen = self.unsafe[unsafe], np.isfinite(self.low).all(axis=1)
        spread = self.high[seen].max(axis=0) - self.low[seen].min(axis=0)
        return rows.excess(points, spread).max(axis=1, initial=-1.0)  # type: ignore[no-any-return]

    def _keep(self, mode: int, parts: list[Cloud]) -> tuple[int, Cloud]:
        points = np.vstack([part.points for part in parts])
        low, high = points.min(axis=0), points.max(axis=0)
        if (np.maximum(self.low[mode] - low, high - self.high[mode]) > LEAST_GROWTH * (high - low)).any():
            self.last_growth = self.steps
        self.low[mode], self.high[mode] = np.minimum(self.low[mode], low), np.maximum(self.high[mode], high)
        directions = np.vstack([self._aims, own := self._directions(points)])
        scores = len(points) * len(directions)
        self.task.spend(
            CLOUD_COST(points=len(points)) + SCORING_COST(scores=scores, products=scores * self.states)
        )
        chosen = [
            (directions @ points.T).argmax(axis=1),
            self.random.integers(len(points), size=self.size // 4),
        ]
        for move in self._guards:
            if move.source == mode and move.rows:
                enabled = np.flatnonzero(self._may_take(move, points))
                scores = len(enabled) * len(directions)
                self.task.spend(SCORING_COST(scores=scores, products=scores * self.states))
                if 0 < len(enabled) < len(points):
                    pulled = directions @ self.floats.update(move).states
                    chosen.append(enabled[(pulled @ points[enabled].T).argmax(axis=1)])
        for position, unsafe in enumerate(self.model.unsafe):
            if unsafe.mode in (None, mode):
                chosen.append(np.argsort(self.misses(points, position), kind="stable")[: 1 + self.size // 32])
        picks = np.unique(np.concatenate(chosen))
        links = [
            np.concatenate([getattr(p, name) for p in parts])[picks]
            for name in ("origins", "parents", "moves")
        ]
        self._history.append((links[0], links[1], links[2]))
        return len(self._history) - 1, Cloud(mode, points[picks], links[0], links[1], links[2], own)

    def _advance(self, clouds: list[tuple[int, Cloud]], by_steps: bool) -> list[tuple[int, Cloud]]:
        parts: dict[int, list[Cloud]] = {}
        for number, cloud in clouds:
            directions = self._aims if cloud.directions is None else np.vstack([self._aims, cloud.directions])
            for position, transition in enumerate(self._guards):
                if transition.source != cloud.mode or transition.is_step != by_steps:
                    continue
                points, parents = self._successors(cloud, transition, directions)
                if transition.keeps_state:  # going straight back by a plain jump gives nothing new
                    back = self._plain_sources[cloud.moves[parents]] == transition.target
                    new = ~back | (cloud.origins[parents] < 0)
                    points, parents = points[new], parents[new]
                if len(points):
                    origins, moves = np.full(len(points), number), np.full(len(points), position)
                    part = Cloud(transition.target, points, origins, parents, moves)
                    parts.setdefault(part.mode, []).append(part)
        return [self._keep(mode, found) for mode, found in parts.items()]

    def clouds(self, most_steps: int) -> Iterator[tuple[int, Cloud]]:
        """Numbered clouds in order of time, until the extents have stood still for long."""
        current = []
        for position, initial in enumerate(self.model.initial):
            if len(points := self._starts(initial)):
                none = np.full(len(points), -1)
                first = Cloud(initial.mode or 0, points, none, none, np.full(len(points), position))
                current.append(self._keep(first.mode, [first]))
        horizon = most_steps if self.model.horizon is None else min(most_steps, self.model.horizon)
        while current:
            jumped = current
            for _ in range(min(len(self.model.jumps), len(self.model.modes)) + 1):
                yield from jumped
                if jumped is not current:
                    current = current + jumped
                jumped = self._advance(jumped, by_steps=False)
            patience = 1.5 * self.last_growth + 10 + self.size / 4 if self._guide is None else horizon
            if self.steps >= min(horizon, patience):
                return
            self.steps += 1
            current = self._advance(current, by_steps=True)

    def path_to(self, cloud: int, state: int) -> tuple[StateSet, list[Transition]]:
        """The initial set and the moves that led to a state of a cloud."""
        moves: list[Transition] = []
        while True:
            origin, parent, move = (int(links[state]) for links in self._history[cloud])
            if origin < 0:
                return self.model.initial[move], moves[::-1]
            moves.append(self.model.transitions[move])
            cloud, state = origin, parent
