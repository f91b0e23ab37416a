"""Runs of a model with signals, in which each move is given the affine transition that it really makes."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from exactfalsify.exact.rational import Vector, clear_denominators
from exactfalsify.model.core import Model, Row, Transition
from exactfalsify.model.signals import Selection, with_signals
from exactfalsify.proof.kinds import Move, Trace
from exactfalsify.proof.replay import IntegerMap, RowTester, State, end_of, first_state


def inputs_of(trace: Trace, move: Move) -> Vector:
    """A jump that lists no inputs may still use the constant ones."""
    return move.inputs or trace.last_inputs


class _Follower:
    """Chooses the signals' pieces along a run, and remembers what each choice gives."""

    def __init__(self, model: Model) -> None:
        self.root = Selection(model)
        self.meets = RowTester().meets
        self._needed: dict[int, list[int]] = {}
        self._rows: dict[tuple[int, Selection], tuple[Row, ...]] = {}
        self._maps: dict[tuple[Transition, Selection], IntegerMap] = {}

    def _selection(self, point: State, rows: tuple[Row, ...], move: Transition | None = None) -> Selection:
        if (key := id(move or rows)) not in self._needed:
            forms = [row.terms for row in rows] + [new.terms for new in (move.update if move else ())]
            self._needed[key] = self.root.needed_by(forms)
        return self.root.where(self._needed[key], lambda piece: self.meets(point, piece))

    def holds(self, point: State, rows: tuple[Row, ...]) -> bool:
        selection = self._selection(point, rows)
        if (id(rows), selection) not in self._rows:
            self._rows[id(rows), selection] = tuple(map(selection.row, rows))
        return self.meets(point, self._rows[id(rows), selection])

    def _map(self, point: State, move: Transition) -> IntegerMap:
        selection = self._selection(point, move.rows, move)
        if (move, selection) not in self._maps:
            rows = selection.all_rows + tuple(map(selection.row, move.rows))
            update = tuple(map(selection.expression, move.update))
            self._maps[move, selection] = IntegerMap(replace(move, rows=rows, update=update))
        return self._maps[move, selection]

    def points(self, trace: Trace, error: int = 0) -> Iterator[tuple[State, Move | None]]:
        """Each state followed by its inputs, and the affine move that it makes, if any."""
        state = first_state(trace, error)
        for move in trace.moves:
            point = state.extended(inputs := inputs_of(trace, move))
            made = self._map(point, move.transition)
            yield point, Move(made.transition, inputs)
            state = made.apply(trace, state, inputs)
        yield state.extended(trace.last_inputs), None


def plain_run(model: Model, trace: Trace, poll: Callable[[], None] = lambda: None) -> Trace:
    """The same run without signals. Each transition keeps its `index`, and takes on the rows of its pieces."""
    if model.is_plain:
        return trace
    moves = []
    for _, move in _Follower(model).points(trace):
        poll()
        moves += [move] if move else []
    return replace(trace, moves=tuple(moves))


def ends_unsafe(model: Model, trace: Trace, poll: Callable[[], None], error: int) -> bool:
    """Whether a run keeps to its invariants and guards, and ends in an unsafe set. May raise `InDoubt`."""
    follower = _Follower(model)
    for point, move in follower.points(trace, error):
        poll()
        if not follower.holds(point, model.modes[point.mode].invariant):
            return False
        if move and not follower.meets(point, move.transition.rows):
            return False
    return any(follower.holds(point, unsafe.rows) for unsafe in model.unsafe_in(point.mode))


def last_point(model: Model, trace: Trace, poll: Callable[[], None] = lambda: None) -> State:
    """The last state of a run. Unless the model is plain, the last inputs and the signals' values follow it."""
    if model.is_plain:
        return end_of(trace, poll)
    for point, _ in _Follower(model).points(trace):
        poll()
        end = point
    signals = range(len(model.variables), len(model.names)) if end.inexact else ()
    return State(
        end.mode, end.time, *clear_denominators(with_signals(model, end.exact)), end.inexact.union(signals)
    )
