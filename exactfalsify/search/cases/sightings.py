"""Which pieces of the signals do runs come to? Simulation in floats makes the guess, and proofs must confirm it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from exactfalsify.model.core import Model
from exactfalsify.proof.box import Box
from exactfalsify.proof.kinds import Move, Trace
from exactfalsify.search.cases.trees import Choice, Expectation
from exactfalsify.search.shared.boxes import BoxImage
from exactfalsify.search.shared.clocks import Clocks
from exactfalsify.search.shared.float_signals import FloatSignals
from exactfalsify.search.shared.floats import Array, FloatRows, Indices, vector_of
from exactfalsify.search.shared.sparse import simulate
from exactfalsify.search.shared.starts import furthest_starts
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import (
    FLOAT_DIGITS,
    HUGE,
    SIGHTING_COST,
    SIGHTING_MOVES,
    SIGHTING_RUNS,
    SIGHTING_WORK,
)


class Sightings:
    """The combinations of pieces that have been seen, in a model whose constant inputs are states."""

    def __init__(self, model: Model) -> None:
        self.model, self.signals = model, FloatSignals(model)
        self._seen = np.zeros((0, len(model.signals)), dtype=np.intp)
        self.unsafe_run: Trace | None = None
        """One that the simulation came upon, in short decimals. It has not been replayed."""

    def add(self, pieces: Indices) -> None:
        self._seen = np.unique(np.vstack([self._seen, pieces]), axis=0)

    def _has(self, choice: Choice) -> bool:
        signals, pieces = np.array(choice).T
        return bool((self._seen[:, signals - self.signals.first] == pieces).all(axis=1).any())

    def expectation(self, by_combination: bool) -> Expectation:
        """A signal that was seen on two pieces is expected on all, unless only seen combinations are."""
        steady = (
            np.flatnonzero((self._seen == self._seen[:1]).all(axis=0))
            if len(self._seen)
            else np.zeros(0, int)
        )
        usual = {self.signals.first + at: int(self._seen[0, at]) for at in steady.tolist()}
        return Expectation(usual, self._has) if by_combination else Expectation(usual)

    def learn_from(
        self, task: Task, plain: Model, run: Trace, usual: dict[int, int], end: Choice | None
    ) -> bool:
        """Whether a run of the plain model leaves a `usual` piece, or has an `end` in a case that was not expected.

        The first such point is added. Beyond it, the run is not one of the model.
        """
        size, signals = len(plain.states), self.signals
        values = np.ones((len(run.moves) + 1, signals.first + 1))
        values[0, :size] = vector_of(run.state)
        values[:, size:-1] = [vector_of(move.inputs or run.last_inputs) for move in run.moves] + [
            vector_of(run.last_inputs)
        ]
        maps = {
            move: signals.values(move.update).T[:, [*range(signals.first), -1]] for move in plain.transitions
        }
        simulate([maps[move.transition] for move in run.moves], values, task.spend)
        pieces = signals.at(values[:, :-1])[1]
        for signal, piece in end or ():
            pieces[-1, signal - signals.first] = piece
        strays = (pieces[:, [signal - signals.first for signal in usual]] != list(usual.values())).any(axis=1)
        strays[-1] |= end is not None
        self.add(pieces[strays][:1])
        return bool(strays.any())

    def simulate(self, task: Task, plain: Model) -> None:
        """Runs whose inputs switch between corners at many rates. `plain` gives their starts and invariants."""
        runs = _Runs(replace(task, model=plain), self.model, self.signals)
        self.add(np.vstack([self._seen, *runs.pieces()]))
        self.unsafe_run = runs.unsafe_run


class _Runs:
    def __init__(self, task: Task, model: Model, signals: FloatSignals) -> None:
        self.task, self.model, self.signals, self.random = task, model, signals, np.random.default_rng(0)
        plain, size = task.model, len(model.states)
        self.inputs = BoxImage(Box.of_inputs(model), range(size, len(model.variables)))
        self.unsafe_run: Trace | None = None
        self.starts, self.points = [], np.zeros((0, size))
        for initial in plain.initial:
            directions = self.random.standard_normal((1 + SIGHTING_RUNS // len(plain.initial), size))
            found = furthest_starts(task, initial, directions, 10)
            self.starts += [initial] * len(found)
            self.points = np.vstack([self.points, found])
        self.history: list[tuple[Array, Indices]] = []

    def _trace(self, run: int) -> Trace:
        start, moves = self.starts[run], self.model.transitions
        box = BoxImage(Box.of_rows(start.rows), range(len(self.model.states)))
        *made, (last, _) = ((self.inputs.exact(inputs[run]), taken[run]) for inputs, taken in self.history)
        state = box.exact(box.rounded(self.points[run], FLOAT_DIGITS))
        return Trace(start.mode or 0, state, tuple(Move(moves[at], u) for u, at in made if at >= 0), last)

    def pieces(self) -> Iterator[Indices]:
        model, signals, random, count = self.model, self.signals, self.random, len(self.starts)
        states, modes = self.points, np.array([start.mode or 0 for start in self.starts], dtype=np.intp)
        moves = [(move, signals.rows(move.rows), signals.values(move.update)) for move in model.transitions]
        invariants = [FloatRows.of(mode.invariant, len(model.states)) for mode in self.task.model.modes]
        unsafe = [(part.mode, signals.rows(part.rows)) for part in model.unsafe]
        rates, clocks = (
            0.5 ** (1 + np.arange(count)[:, None] % 8),
            Clocks(replace(model, initial=self.task.model.initial)),
        )
        signs, steps = random.choice((-1, 1), (count, len(model.inputs))), np.zeros(count, dtype=np.intp)
        products = count * signals.width * (len(moves) * len(model.states) + len(model.signals))
        cost = SIGHTING_COST(parts=len(model.signals) + len(moves) + len(unsafe), products=products)
        for _ in range(min(SIGHTING_MOVES, 1 + int(SIGHTING_WORK / cost)) if count else 0):
            self.task.spend(cost)
            signs = np.where(random.random(signs.shape) < rates, -signs, signs)
            inputs = np.where(signs > 0, self.inputs.high, self.inputs.low)
            points, pieces = signals.at(np.hstack([states, inputs]))
            yield pieces
            taken, best, after = np.full(count, -1), np.zeros(count), states.copy()
            self.history.append((inputs, taken))
            for mode, rows in unsafe if self.unsafe_run is None else ():
                if (inside := rows.hold(points) & ((modes == mode) | (mode is None))).any():
                    self.unsafe_run = self._trace(int(inside.argmax()))
            for at, (move, guard, update) in enumerate(moves):
                clocks.snap(new := points @ update)
                can = (modes == move.source) & guard.hold(points) & invariants[move.target].hold(new)
                can &= (np.abs(new) < HUGE).all(axis=1) & ((steps != model.horizon) | (not move.is_step))
                wins = (rank := can * (1 + random.random(count))) > best
                taken[wins], best[wins], after[wins] = at, rank[wins], new[wins]
            if (taken < 0).all():
                return
            targets = np.array([move.target for move in model.transitions])
            states, modes = after, np.where(taken < 0, modes, targets[taken])
            steps += (taken >= 0) & (taken < len(model.steps))
