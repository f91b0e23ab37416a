"""Cutting a run's flow moves short enough for the checker's test of the rows that must hold along them.

That test asks, at both ends of a move, for more slack than the slack's distance from its chord can be.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from exactfalsify.model.core import Row
from exactfalsify.proof.kinds import Move, Trace
from exactfalsify.search.shared.floats import Array, FloatRows
from exactfalsify.search.shared.motion import Motion
from exactfalsify.search.shared.simulation import Point, Simulator
from exactfalsify.search.tuning import CHORD_ROOM, MOST_CUT_HALVINGS, MOST_CUTS, MOST_EXPONENT, RUN_MOVE_COST


def rows_along(simulator: Simulator, point: Point, move: Move | None) -> tuple[Row, ...]:
    """The rows, without signals, that the invariant and a move ask of the point at which it starts."""
    invariant = simulator.model.modes[point.mode].invariant
    found: tuple[Row, ...] = ()
    for part, rows in ((invariant, invariant), *([(move.transition, move.transition.rows)] if move else ())):
        selection = simulator.selection(part, point.values)
        found += (*selection.all_rows, *map(selection.row, rows))
    return found


class _Chord:
    """The rows that may bend along one flow."""

    def __init__(self, motion: Motion, rows: tuple[Row, ...]) -> None:
        every = FloatRows.of(rows, motion.size + len(motion.flow.low))
        bends = np.abs(every.matrix[:, : motion.size] @ motion.flow.A).sum(axis=1)
        self.motion, self.bends = motion, bends[bends > 0]
        self.matrix, self.bounds = every.matrix[bends > 0], every.bounds[bends > 0]

    def _slack(self, state: Array, inputs: Array) -> Array:
        return np.asarray(self.bounds - self.matrix @ np.concatenate([state, inputs]))

    def parts(self, state: Array, inputs: Array, duration: Fraction) -> Iterator[Fraction]:
        """Lengths that add up to the duration. Where a row has no slack, no cut can help."""
        pending = [(duration, 0)]
        while pending:
            length, halvings = pending.pop()
            self.motion.spend(RUN_MOVE_COST(signals=2))
            speed, h = np.abs(self.motion.velocity(state, inputs)).max(), float(length)
            growth = 2.0 ** math.ceil(min(1.5 * self.motion.norm * h * CHORD_ROOM, MOST_EXPONENT))
            needed, slack = CHORD_ROOM * h * h / 8 * growth * speed * self.bends, self._slack(state, inputs)
            is_lost = halvings == MOST_CUT_HALVINGS or not (slack > 0).all()
            if is_lost or (slack > needed).all():
                after = self.motion.after(state, inputs, length)
                left = self._slack(after, inputs)
                if is_lost or (left > needed).all() or not (left > 0).all():
                    state = after
                    yield length
                    continue
            pending += [(length / 2, halvings + 1)] * 2


def cut_short(simulator: Simulator, trace: Trace) -> Trace:
    """The same run. It is left as it is if it would need too many moves."""
    model, size = simulator.model, simulator.size
    if not any(mode.invariant for mode in model.modes) and not any(
        simulator.root.open_in(rate.terms for rate in flow.update) for flow in model.flows
    ):
        return trace
    moves: list[Move] = []
    chords: dict[tuple[Motion, tuple[Row, ...]], _Chord] = {}
    for point, move in zip(simulator.points(trace), trace.moves, strict=False):
        if move.transition.kind != "flow":
            moves.append(move)
            continue
        key = simulator.motion(move.transition, point.values), rows_along(simulator, point, move)
        if (chord := chords.get(key)) is None:
            chord = chords[key] = _Chord(*key)
        state, inputs = point.values[:size], point.values[size : len(model.variables)]
        for length in chord.parts(state, inputs, move.duration):
            moves.append(replace(move, duration=length))
            if len(moves) > len(trace.moves) + MOST_CUTS:
                return trace
    return replace(trace, moves=tuple(moves))
