"""Many runs of a model with signals at once, in floats, with inputs that switch between corners at many rates."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from exactfalsify.exact.rational import ONE, ZERO, round_down
from exactfalsify.model.core import Model
from exactfalsify.proof.box import Box
from exactfalsify.proof.kinds import Move, Trace
from exactfalsify.search.shared.boxes import BoxImage
from exactfalsify.search.shared.clocks import Clocks
from exactfalsify.search.shared.float_signals import FloatSignals
from exactfalsify.search.shared.floats import Array, FloatRows, Indices, Mask
from exactfalsify.search.shared.starts import furthest_starts
from exactfalsify.search.task import Task
from exactfalsify.search.tuning import (
    FLOAT_DIGITS,
    HUGE,
    SIGHTING_COST,
    SIGHTING_MOVES,
    SIGHTING_PARTS,
    SIGHTING_RUNS,
    SIGHTING_WORK,
)


def _timed_moves(model: Model, longest: Fraction) -> Iterator[tuple[int, Fraction]]:
    """The position of each move among the jumps and then the one flow, and its duration."""
    time, periods = ZERO, [(at, jump.timer.every) for at, jump in enumerate(model.jumps) if jump.timer]
    while True:
        yield from ((at, ZERO) for at, every in periods if not time % every)
        left = longest if model.duration is None else min(longest, model.duration - time)
        if not (duration := min([left, *(every - time % every for _, every in periods)])):
            return
        yield len(model.jumps), duration
        time += duration


class Runs:
    """The task's plain model gives the starts and the invariants. The constant inputs of `model` are states."""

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
        self.modes = np.array([start.mode or 0 for start in self.starts], dtype=np.intp)
        self.invariants = [FloatRows.of(mode.invariant, size) for mode in plain.modes]
        self._unsafe = [(part.mode, signals.rows(part.rows)) for part in model.unsafe]
        self._history: list[tuple[Array, Indices, Fraction]] = []

    def _trace(self, run: int) -> Trace:
        start, moves = self.starts[run], self.model.transitions + self.model.flows
        box = BoxImage(Box.of_rows(start.rows), range(len(self.model.states)))
        *made, (last, _, _) = ((self.inputs.exact(u[run]), at[run], time) for u, at, time in self._history)
        state = box.exact(box.rounded(self.points[run], FLOAT_DIGITS))
        return Trace(
            start.mode or 0, state, tuple(Move(moves[at], u, t) for u, at, t in made if at >= 0), last
        )

    def _drawn(self, tried: int, most: int) -> Iterator[Array]:
        """The inputs of each move, for as many as the budget allows if each tries so many transitions."""
        model, count = self.model, len(self.starts)
        rates = 0.5 ** (1 + np.arange(count)[:, None] % 8)
        signs = self.random.choice((-1, 1), (count, len(model.inputs)))
        products = count * self.signals.width * (tried * len(model.states) + len(model.signals))
        cost = SIGHTING_COST(parts=len(model.signals) + tried + len(self._unsafe), products=products)
        for _ in range(min(most, 1 + int(SIGHTING_WORK * most / SIGHTING_MOVES / cost)) if count else 0):
            self.task.spend(cost)
            signs = np.where(self.random.random(signs.shape) < rates, -signs, signs)
            yield np.where(signs > 0, self.inputs.high, self.inputs.low)

    def _watch(self, points: Array, modes: Indices, is_alive: Mask | bool = True) -> None:
        for mode, rows in self._unsafe if self.unsafe_run is None else ():
            if (inside := rows.hold(points) & ((modes == mode) | (mode is None)) & is_alive).any():
                self.unsafe_run = self._trace(int(inside.argmax()))

    def in_steps(self) -> Iterator[Indices]:
        """The piece of each signal in each run, move by move."""
        model, signals, count = self.model, self.signals, len(self.starts)
        states, modes, steps = self.points, self.modes, np.zeros(count, dtype=np.intp)
        moves = [(move, signals.rows(move.rows), signals.values(move.update)) for move in model.transitions]
        clocks = Clocks(replace(model, initial=self.task.model.initial))
        for inputs in self._drawn(len(moves), SIGHTING_MOVES):
            points, pieces = signals.at(np.hstack([states, inputs]))
            yield pieces
            taken, best, after = np.full(count, -1), np.zeros(count), states.copy()
            self._history.append((inputs, taken, ZERO))
            self._watch(points, modes)
            for at, (move, guard, update) in enumerate(moves):
                clocks.snap(new := points @ update)
                can = (modes == move.source) & guard.hold(points) & self.invariants[move.target].hold(new)
                can &= (np.abs(new) < HUGE).all(axis=1) & ((steps != model.horizon) | (not move.is_step))
                wins = (rank := can * (1 + self.random.random(count))) > best
                taken[wins], best[wins], after[wins] = at, rank[wins], new[wins]
            if (taken < 0).all():
                return
            targets = np.array([move.target for move in model.transitions])
            states, modes = after, np.where(taken < 0, modes, targets[taken])
            steps += (taken >= 0) & (taken < len(model.steps))

    def in_time(self) -> Iterator[Indices]:
        """The same for one flow and periodic jumps. A case may be avoided only if no instant between them has it."""
        from exactfalsify.search.shared.flows import FloatFlow
        from exactfalsify.search.shared.motion import Motion

        model, plain, signals = self.model, self.task.model, self.signals
        flow = FloatFlow.of(plain.flows[0].update, plain.inputs, range(len(plain.states)))
        motion, resets = Motion(flow, self.task.spend), [signals.values(jump.update) for jump in model.jumps]
        if model.timers:
            longest = min(timer.every for timer in model.timers) / SIGHTING_PARTS
        elif model.duration is None:
            longest = round_down(1 / Fraction(flow.radius), 1) if flow.radius else ONE
        else:
            longest = model.duration / SIGHTING_MOVES
        states, is_alive = self.points, np.ones(len(self.starts), dtype=np.bool_)
        timed = _timed_moves(model, longest)
        for inputs in self._drawn(1, SIGHTING_MOVES * (SIGHTING_PARTS + len(model.jumps))):
            at, duration = next(timed, (-1, ZERO))
            points, pieces = signals.at(np.hstack([states, inputs]))
            yield pieces[is_alive]
            self._history.append((inputs, np.full(len(states), at), duration))
            self._watch(points, self.modes, is_alive)
            if at < 0 or not is_alive.any():
                return
            with np.errstate(all="ignore"):
                new = motion.after(states.T, inputs.T, duration).T if duration else points @ resets[at]
                is_alive = is_alive & self.invariants[0].hold(new) & (np.abs(new) < HUGE).all(axis=1)
            states = np.where(is_alive[:, None], new, states)
