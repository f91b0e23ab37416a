"""Many runs at once in floats. After each step, those that are furthest out in some direction are kept."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from exactfalsify.exact.rational import to_float
from exactfalsify.model.core import StateSet, Transition
from exactfalsify.search.runs.condensed import single_bounds
from exactfalsify.search.runs.floats import Array, FloatMove, FloatRows, vector_of
from exactfalsify.search.task import Task

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Cloud:
    """States of one mode. State i comes from state `parents[i]` of the cloud numbered `origins[i]` by the
    transition numbered `moves[i]`; or, if its origin is -1, from the initial set numbered `moves[i]`.
    """

    mode: int
    points: Array
    origins: Indices
    parents: Indices
    moves: Indices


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
        self.moves = [FloatMove.of(model, move) for move in model.transitions]
        self.invariants = [FloatRows.of(mode.invariant, self.states) for mode in model.modes]
        self._edges = [self._edges_in(mode) for mode in range(len(model.modes))]
        self.unsafe = [FloatRows.of(unsafe.rows, self.states) for unsafe in model.unsafe]
        self.centre = vector_of([u.centre for u in model.inputs])
        self.radius = vector_of([u.radius for u in model.inputs])
        self.low = np.full((len(model.modes), self.states), np.inf)
        self.high = np.full((len(model.modes), self.states), -np.inf)
        self.steps = self.last_growth = 0
        self._history: list[tuple[Indices, Indices, Indices]] = []
        plain = [move.source if move.keeps_state else -1 for move in model.transitions]
        self._plain_sources = np.array(plain + [-1] * len(model.initial))
        self._guide, self._goals = guide, self._pulled_back()
        self._scatter = self.random.standard_normal((size // 2, self.states))

    def _edges_in(self, mode: int) -> FloatRows:
        rows = [row for move in self.model.leaving(mode) for row in move.rows] + [
            *self.model.modes[mode].invariant
        ]
        return FloatRows.of([row for row in rows if all(v < self.states for v, _ in row.terms)], self.states)

    def _pulled_back(self) -> Array:
        """The ways into the unsafe sets and guards, as seen from more and more steps before."""
        rows = [*(u.matrix for u in self.unsafe), *(m.rows.matrix[:, : self.states] for m in self.moves)]
        goals = -np.vstack([np.zeros((0, self.states)), *rows])
        goals = goals[goals.any(axis=1)][: self.size // 8]
        maps = [move.map[:, : self.states] for move in self.moves if move.transition.is_step]
        found, current = [goals], np.tile(goals, (min(len(maps), 3), 1))
        habit = np.arange(len(current)) // max(len(goals), 1) + self.random.integers(len(maps) or 1)
        while len(current) and sum(map(len, found)) < self.size:
            self.task.spend(30 + len(current) * self.states**2 / 500)
            habit += self.random.random(len(current)) < 0.05
            current = np.array([row @ maps[i % len(maps)] for row, i in zip(current, habit, strict=True)])
            found.append(current := current / (np.abs(current).max(axis=1, keepdims=True) + 1e-300))
        return np.vstack(found)

    @property
    def _aims(self) -> Array:
        if self._guide is None:
            return self._goals
        times = np.clip(self.steps + np.array([-8, -3, -1, 0, 1, 3, 8]), 0, len(self._guide) - 1)
        return np.vstack([self._guide[times], self._goals])

    def _directions(self, points: Array) -> Array:
        """The aims, and directions that are even in the shape of the cloud, however thin it is."""
        spread = points.std(axis=0) + 1e-12 * np.abs(points).max(axis=0) + 1e-150
        scaled = (points - points.mean(axis=0)) / spread
        scatter, axes = self._scatter, np.eye(self.states)[: self.size]
        if self.states <= 30 and np.isfinite(scaled).all():
            values, vectors = np.linalg.eigh(scaled.T @ scaled / len(points))
            scatter = scatter @ ((vectors / np.sqrt(np.abs(values) + 1e-9)) @ vectors.T)
        return np.vstack([self._aims, axes, -axes, scatter / spread])

    def _starts(self, initial: StateSet) -> Array:
        rows = initial.rows + self.model.modes[initial.mode or 0].invariant
        given, ends = FloatRows.of(rows, self.states), single_bounds(rows, self.states)
        low, high = (np.array([np.nan if e is None else to_float(e) for e in side]) for side in ends)
        far = (
            10.0 ** self.random.integers(1, 4) * np.abs(np.nan_to_num([*low, *high, *given.bounds, 1])).max()
        )
        low, high = np.where(np.isnan(low), -far, low), np.where(np.isnan(high), far, high)
        directions = np.vstack([self._aims, self._scatter])
        corners = np.where(directions > 0, high, low)
        if any(len(row.terms) > 1 for row in rows):
            from exactfalsify.search.runs.program import Program

            program = Program(low, high)
            program.add_rows(given.matrix, given.bounds)
            self.task.spend(program.cost * len(directions))
            solutions = [program.maximise(direction) for direction in directions]
            corners = np.array([s.point for s in solutions if s is not None]).reshape(-1, self.states)
        if not len(corners) or (low > high).any():
            return corners[:0]
        return np.vstack([corners, (corners + self.random.permutation(corners)) / 2])

    def _allowed(self, rows: FloatRows, values: Array) -> NDArray[np.bool_]:
        if not len(rows.bounds):
            return np.ones(len(values), dtype=np.bool_)
        if not self.looseness:
            return rows.hold(values)
        left = values @ rows.matrix.T
        near = (left <= rows.bounds + self.looseness * np.ptp(left, axis=0)).all(axis=1)
        return near | rows.hold(values)  # type: ignore[no-any-return]

    def _onto_guard(self, cloud: Cloud, move: FloatMove, corners: Array) -> Array:
        """The multiple of each corner that ends on the edge of a later move, where extreme runs often pass."""
        rows = self._edges[move.transition.target]
        if not len(rows.bounds):
            return np.full((len(corners), 1), np.inf)
        picks = self.random.integers(len(rows.bounds), size=len(corners))
        pulled = rows.matrix[picks] @ move.map
        at_centre = (pulled[:, : self.states] * cloud.points).sum(axis=1) + pulled[
            :, self.states :
        ] @ self.centre
        slope = (pulled[:, self.states :] * corners) @ self.radius
        gap = rows.bounds[picks] - rows.matrix[picks] @ move.offset - at_centre
        return np.where(slope == 0, 2.0, gap / np.where(slope == 0, 1, slope))[:, None]

    def _successors(self, cloud: Cloud, move: FloatMove, directions: Array) -> tuple[Array, Indices]:
        """Each state with inputs at a corner and inside, and the best state and inputs for each direction."""
        count, inputs = len(cloud.points), len(self.centre)
        parents, signs = np.arange(count), np.zeros((count, inputs))
        if move.transition.is_step and self.radius.any():
            pulled = directions @ move.map
            scores = cloud.points @ pulled[:, : self.states].T
            enabled = self._allowed(move.rows, np.hstack([cloud.points, signs + self.centre]))
            best = np.where(enabled[:, None], scores, -np.inf).argmax(axis=0)
            corners = self.random.choice((-1.0, 1.0), (count, inputs))
            inner = self.random.uniform(-1, 1, (count, inputs))
            inner = np.where(
                (onto := self._onto_guard(cloud, move, corners)) ** 2 <= 1, onto * corners, inner
            )
            signs = np.vstack([np.sign(pulled[:, self.states :]), corners, -corners, inner])
            parents = np.concatenate([best, parents, parents, parents])
        values = np.hstack([cloud.points[parents], self.centre + signs * self.radius])
        points = values @ move.map.T + move.offset
        keep = self._allowed(move.rows, values) & (np.abs(points) < 1e100).all(axis=1)
        keep &= self._allowed(self.invariants[move.transition.target], points)
        self.task.spend(90 + len(points) * (0.2 + self.states * (self.states + count) / 6000))
        return points[keep], parents[keep]

    def misses(self, points: Array, unsafe: int) -> Array:
        """By how much each state misses an unsafe set, relative to the spread of all states seen."""
        rows, seen = self.unsafe[unsafe], np.isfinite(self.low).all(axis=1)
        spread = self.high[seen].max(axis=0) - self.low[seen].min(axis=0)
        scale = np.abs(rows.matrix) @ spread + 1e-9 * np.abs(rows.bounds) + 1e-150
        return ((points @ rows.matrix.T - rows.bounds) / scale).max(axis=1, initial=-1.0)  # type: ignore[no-any-return]

    def _keep(self, mode: int, parts: list[Cloud]) -> tuple[int, Cloud]:
        points = np.vstack([part.points for part in parts])
        low, high = points.min(axis=0), points.max(axis=0)
        if (np.maximum(self.low[mode] - low, high - self.high[mode]) > 1e-5 * (high - low)).any():
            self.last_growth = self.steps
        self.low[mode], self.high[mode] = np.minimum(self.low[mode], low), np.maximum(self.high[mode], high)
        directions = self._directions(points)
        self.task.spend(250 + len(points) * (0.3 + len(directions) * (self.states + 8) / 5000))
        chosen = [
            (directions @ points.T).argmax(axis=1),
            self.random.integers(len(points), size=self.size // 4),
        ]
        at_centre = np.hstack([points, np.tile(self.centre, (len(points), 1))])
        for move in self.moves:
            if move.transition.source == mode and len(move.rows.bounds):
                enabled = np.flatnonzero(self._allowed(move.rows, at_centre))
                self.task.spend(60 + len(enabled) * len(directions) * (self.states + 8) / 5000)
                if 0 < len(enabled) < len(points):
                    chosen.append(
                        enabled[(directions @ move.map[:, : self.states] @ points[enabled].T).argmax(axis=1)]
                    )
        for position, unsafe in enumerate(self.model.unsafe):
            if unsafe.mode in (None, mode):
                chosen.append(np.argsort(self.misses(points, position), kind="stable")[: 1 + self.size // 32])
        picks = np.unique(np.concatenate(chosen))
        links = [
            np.concatenate([getattr(p, name) for p in parts])[picks]
            for name in ("origins", "parents", "moves")
        ]
        self._history.append((links[0], links[1], links[2]))
        return len(self._history) - 1, Cloud(mode, points[picks], *links)

    def _advance(self, clouds: list[tuple[int, Cloud]], by_steps: bool) -> list[tuple[int, Cloud]]:
        parts: dict[int, list[Cloud]] = {}
        for number, cloud in clouds:
            directions = self._directions(cloud.points) if by_steps else self._aims
            for position, move in enumerate(self.moves):
                transition = move.transition
                if transition.source != cloud.mode or transition.is_step != by_steps:
                    continue
                points, parents = self._successors(cloud, move, directions)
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
            moves.append(self.moves[move].transition)
            cloud, state = origin, parent
