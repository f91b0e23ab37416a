"""A run of a continuous model in floats, in time linear in its length. No row is tested."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from exactfalsify.exact.rational import ZERO, Vector, to_float
from exactfalsify.model.core import Affine, Model, Row, StateSet, Terms, Transition
from exactfalsify.model.signals import Selection
from exactfalsify.proof.kinds import Move, Trace
from exactfalsify.search.shared.float_signals import FloatSignals
from exactfalsify.search.shared.floats import Array, entries_of, vector_of
from exactfalsify.search.shared.flows import FloatFlow
from exactfalsify.search.shared.motion import Motion
from exactfalsify.search.shared.sparse import Matrix, matrix_from, product_cost
from exactfalsify.search.task import Spend, ignore
from exactfalsify.search.tuning import RUN_MOVE_COST, TINY


@dataclass(frozen=True, eq=False)
class Point:
    """A run after so many whole `moves` or, if it `is_inside`, part of the way along the next one.

    `values` follows `model.names`: states, inputs, signals. The inputs are those of the next move. Where that
    lists none, or the run ends, they are the run's last inputs, or failing those the centres of their intervals.
    """

    time: Fraction
    mode: int
    moves: int
    values: Array
    is_inside: bool = False


def value_at(terms: Terms, values: Array) -> float:
    return float(sum(to_float(coefficient) * values[variable] for variable, coefficient in terms))


class Simulator:
    """Keeps the float form of each transition, for any number of runs. A flow keeps the pieces that it starts on."""

    def __init__(self, model: Model, spend: Spend = ignore) -> None:
        self.model, self.spend, self.size = model, spend, len(model.states)
        self.root = Selection(model)
        self._signals = FloatSignals(replace(model, signals=model.all_signals))
        self._centres = tuple(u.centre for u in model.inputs)
        self._needed: dict[Transition | tuple[Row, ...], list[int]] = {}
        self._motions: dict[tuple[Transition, Selection], Motion] = {}
        self._resets: dict[Transition, tuple[Matrix, Array]] = {}

    def values(self, state: Array, inputs: Array) -> Array:
        """The states, the inputs and the signals."""
        given = np.concatenate([state, inputs])
        return self._signals.at(given[None])[0][0, :-1] if self.model.all_signals else given

    def inputs_of(self, trace: Trace, move: Move | None) -> Vector:
        return (move and move.inputs) or trace.last_inputs or self._centres

    def selection(self, part: Transition | tuple[Row, ...], values: Array) -> Selection:
        """The pieces, at a point, of the signals on which a transition or some rows depend."""
        if not self.model.signals:
            return self.root
        if (needed := self._needed.get(part)) is None:
            forms: tuple[Row | Affine, ...] = part if isinstance(part, tuple) else part.rows + part.update
            needed = self._needed[part] = self.root.needed_by(form.terms for form in forms)

        def holds(row: Row) -> bool:
            left, right = value_at(row.terms, values), to_float(row.bound)
            return left < right if row.strict else left <= right

        return self.root.where(needed, lambda rows: all(map(holds, rows)))

    def motion(self, flow: Transition, values: Array) -> Motion:
        if (key := (flow, self.selection(flow, values))) not in self._motions:
            derivative = [key[1].expression(rate) for rate in flow.update]
            floats = FloatFlow.of(derivative, self.model.inputs, range(self.size))
            self._motions[key] = Motion(floats, self.spend)
        return self._motions[key]

    def reset(self, jump: Transition, values: Array) -> Array:
        if jump not in self._resets:
            matrix = matrix_from(*entries_of([new.terms for new in jump.update]), (self.size, len(values)))
            self._resets[jump] = matrix, vector_of([new.constant for new in jump.update])
        matrix, constants = self._resets[jump]
        self.spend(product_cost(matrix))
        return np.asarray(matrix @ values + constants)

    def points(self, trace: Trace, instants: Iterable[Fraction] = ()) -> Iterator[Point]:
        """As `simulated`."""
        time, mode, state, wanted = ZERO, trace.mode, vector_of(trace.state), iter(instants)
        instant, cost = next(wanted, None), RUN_MOVE_COST(signals=len(self.model.all_signals))
        for position, move in enumerate((*trace.moves, None)):
            self.spend(cost)
            inputs = vector_of(self.inputs_of(trace, move))
            with np.errstate(all="ignore"):
                values = self.values(state, inputs)
            yield Point(time, mode, position, values)
            if move is None:
                return
            if move.transition.kind != "flow":
                with np.errstate(all="ignore"):
                    mode, state = move.transition.target, self.reset(move.transition, values)
                continue
            motion, end = self.motion(move.transition, values), time + move.duration
            reached, inside = time, state
            while instant is not None and instant < end:
                if instant > reached:
                    with np.errstate(all="ignore"):
                        reached, inside = instant, motion.after(inside, inputs, instant - reached)
                        values = self.values(inside, inputs)
                    yield Point(instant, mode, position, values, is_inside=True)
                instant = next(wanted, None)
            with np.errstate(all="ignore"):
                time, state = end, motion.after(state, inputs, move.duration)


def simulated(
    model: Model, trace: Trace, instants: Iterable[Fraction] = (), spend: Spend = ignore
) -> Iterator[Point]:
    """The run's first point and that after each move; and in between, those `instants` that lie inside flow moves.

    The instants must increase, and may be endless. A value beyond the range of floats is infinite or NaN.
    Raises `NotApplicable` for a flow whose coefficients are beyond that range.
    """
    return Simulator(model, spend).points(trace, instants)


def simulated_end(model: Model, trace: Trace, spend: Spend = ignore) -> Point:
    return deque(simulated(model, trace, spend=spend), maxlen=1)[0]


def depth_in(part: StateSet, point: Point) -> float:
    """The least slack of a set's rows, each relative to the size of its terms. It is negative outside the set."""
    if part.mode not in (None, point.mode):
        return -np.inf
    depths = [np.inf]
    for row in part.rows:
        terms = np.array([to_float(row.bound), *(-to_float(a) * point.values[v] for v, a in row.terms)])
        depths.append(terms.sum() / (np.abs(terms).sum() + TINY))
    return min(depths)
